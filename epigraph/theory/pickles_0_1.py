"""Let the pickles of release 0.1 find their classes, which were then in other modules.

That release's `Isolated` also pickled its working objects. They load as inert namespaces under a
name that nothing reads, and are made anew.
"""

from types import SimpleNamespace

from epigraph.theory.local.sampled import SampledLaw as SampledLaw
from epigraph.theory.major.risk import Profile as Profile
from epigraph.theory.poisson.stein_chen import Isolated as Isolated
from epigraph.theory.poisson.tails import PoissonConditions as PoissonConditions
from epigraph.theory.structure import LocalRates

Crowd = Escapes = SimpleNamespace
Pattern = LocalRates
