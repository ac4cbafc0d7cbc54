"""Read the files that people have: networks, tables of people and households, and studies."""

from epigraph.io.dialect import Dialect as Dialect
from epigraph.io.dialect import read_text as read_text
from epigraph.io.frames import read_table as read_table
from epigraph.io.households import household_table as household_table
from epigraph.io.households import read_households
from epigraph.io.matrices import read_mixing
from epigraph.io.networks import read_dialect, read_edges, read_network
from epigraph.io.networks import read_edges_with_attributes as read_edges_with_attributes
from epigraph.io.people import PeopleTable as PeopleTable
from epigraph.io.people import read_people
from epigraph.io.study import Study, read_study
from epigraph.io.study_model import starting_strength as starting_strength
from epigraph.io.study_people import Columns as Columns
from epigraph.io.study_people import as_label as as_label
from epigraph.io.study_questions import Questions as Questions
from epigraph.io.study_questions import read_questions as read_questions
from epigraph.io.study_values import PERIODS as PERIODS
from epigraph.io.study_values import law as law

# The names imported `as` themselves are for the other rooms, and are not public.
__all__ = [
    "Study",
    "read_dialect",
    "read_edges",
    "read_households",
    "read_mixing",
    "read_network",
    "read_people",
    "read_study",
]
