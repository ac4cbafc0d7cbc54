"""The final outcome of stochastic SIR epidemics.

One `Model` gives a graph to inspect (`contact_graph`), many runs to count (`simulate`) and
theory to predict (`theory`, `exact`).
"""

import sys

import lazy_loader

from epigraph.moved_modules import MovedModules

__version__ = "0.3.2"

# The public names are listed in __init__.pyi and load on first use, so that the command line
# answers --help without importing the numerical libraries.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.append(MovedModules())
