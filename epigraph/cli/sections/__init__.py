"""The sections of a result. To add one, subclass `Section` in a file here, and list it below."""

from epigraph.cli.sections.choices import Doses, Sentinels, Spreaders
from epigraph.cli.sections.contact_pattern import ContactPattern
from epigraph.cli.sections.fit_results import Estimates, FittedModel, FurtherTables, GoodnessOfFit
from epigraph.cli.sections.grid import GridPoints
from epigraph.cli.sections.groups import ResultsByGroup, RoutesByGroup, RoutesByLayer
from epigraph.cli.sections.known_cases import KnownCases
from epigraph.cli.sections.model_description import TheModel
from epigraph.cli.sections.outbreak_results import Course, Sizes
from epigraph.cli.sections.personal_risk import Risk
from epigraph.cli.sections.provenance import Inputs, Repeat
from epigraph.cli.sections.question_section import Unanswered
from epigraph.cli.sections.scenario_effects import Scenarios
from epigraph.cli.sections.section import Section
from epigraph.cli.sections.theory_results import Theory

SECTIONS: tuple[type[Section], ...] = (
    TheModel,
    FittedModel,
    Inputs,
    Sizes,
    GridPoints,
    Estimates,
    GoodnessOfFit,
    FurtherTables,
    ResultsByGroup,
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
    ContactPattern,
    Repeat,
)
"""In the order of their findings, and then of their details."""

__all__ = ["SECTIONS", "Section"]
