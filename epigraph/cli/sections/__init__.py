"""The sections of a result. To add one, subclass `Section` in a file here, and list it below."""

from epigraph.cli.sections.choices import Doses, Sentinels, Spreaders
from epigraph.cli.sections.contact_pattern import Contacts
from epigraph.cli.sections.fit import Estimates, FittedModel, FurtherTables, Goodness
from epigraph.cli.sections.grid import Grid
from epigraph.cli.sections.groups import Groups, RoutesByGroup, RoutesByLayer
from epigraph.cli.sections.known_cases import KnownCases
from epigraph.cli.sections.model_description import TheModel
from epigraph.cli.sections.outbreak_results import Course, Sizes
from epigraph.cli.sections.personal_risk import Risk
from epigraph.cli.sections.provenance import Inputs, Repeat
from epigraph.cli.sections.question import Unanswered
from epigraph.cli.sections.scenario_effects import Scenarios
from epigraph.cli.sections.section import Section
from epigraph.cli.sections.theory import Theory

SECTIONS: tuple[type[Section], ...] = (
    TheModel,
    FittedModel,
    Inputs,
    Sizes,
    Grid,
    Estimates,
    Goodness,
    FurtherTables,
    Groups,
    RoutesByLayer,
    RoutesByGroup,
    Scenarios,
    Doses,
    Spreaders,
    Sentinels,
    KnownCases,
    Unanswered,
    Risk,
    Theory,
    Course,
    Contacts,
    Repeat,
)
"""In the order of their findings, and then of their details."""

__all__ = ["SECTIONS", "Section"]
