"""Read the files that people have: networks, tables of people, and outbreak data."""

import importlib
from typing import Any

from epigraph.io.networks.mixing_files import read_matrix as read_matrix
from epigraph.io.networks.mixing_files import read_mixing
from epigraph.io.networks.mixing_files import read_population as read_population
from epigraph.io.networks.network_readers import read_dialect, read_edges, read_network
from epigraph.io.networks.network_readers import (
    read_edges_with_attributes as read_edges_with_attributes,
)
from epigraph.io.outbreaks.household_files import UnclearColumnsError as UnclearColumnsError
from epigraph.io.outbreaks.household_files import household_table as household_table
from epigraph.io.outbreaks.household_files import read_households
from epigraph.io.tables.dialect import Dialect as Dialect
from epigraph.io.tables.dialect import read_text as read_text
from epigraph.io.tables.frames import read_table as read_table
from epigraph.io.tables.people_table import PeopleTable as PeopleTable
from epigraph.io.tables.people_table import read_people
from epigraph.io.tables.text import Text as Text

# The names imported `as` themselves are for the other subpackages, and are not public.
__all__ = [
    "read_dialect",
    "read_edges",
    "read_households",
    "read_mixing",
    "read_network",
    "read_people",
]


def __getattr__(name: str) -> Any:
    """`Study` and `read_study` were released here, before study files had their own subpackage."""
    if name in ("Study", "read_study"):
        return getattr(importlib.import_module("epigraph.study_files"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
