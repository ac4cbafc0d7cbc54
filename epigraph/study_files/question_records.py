"""What a further question consists of. `questions` has the record of each."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    from epigraph.model import Model
    from epigraph.simulation import Outbreaks
    from epigraph.study_files.people_columns import Columns
    from epigraph.study_files.scenario_keys import Scenario


class PersonGroups(NamedTuple):
    """The value of `by`."""

    groups: list[Any]
    """Each person's group or None, in the model's order."""
    column: str


class Choice(NamedTuple):
    """How many people to choose, and from whom."""

    k: int
    among: list[Any] | None = None
    words: str = "everyone"
    """Who those are, for the report."""
    strategies: tuple[str, ...] = ()


@dataclass
class Questions:
    """What is asked of a model besides the sizes of its outbreaks."""

    model: "Model"
    columns: "Columns"
    values: dict[str, Any] = field(default_factory=dict)
    """Each question's parsed value, by its key. The properties serve those that others need."""

    @property
    def by(self) -> list[Any] | None:
        """Each person's group or None, if results are by group."""
        return self.values["by"].groups if "by" in self.values else None

    @property
    def scenarios(self) -> dict[str, "Scenario"]:
        """By name, with the baseline first."""
        return self.values.get("scenarios", {})

    @property
    def infected(self) -> list[Any]:
        return self.values.get("infected", [])

    @property
    def uninfected(self) -> list[Any]:
        return self.values.get("uninfected", [])


class Simulation(NamedTuple):
    """The study's own runs, whose seed and number every question shares."""

    runs: "Outbreaks"
    major: Any
    machine: dict[str, Any]
    """The arguments `workers` and `executor`."""

    @property
    def options(self) -> dict[str, Any]:
        """The arguments for a function that makes runs of its own."""
        return self.machine | {"runs": len(self.runs), "rng": self.runs.seed}


class LibraryCall(NamedTuple):
    """One call that answers a question, or a part of it."""

    name: str
    """By which the report's section finds the answer. It is also the key in the JSON."""
    subject: str
    """What could not be found, should the call fail."""
    function: Callable[[], Any]


class CommandOption(NamedTuple):
    """How a question is asked on the command line, where its option has the name of its key."""

    takes: Literal["count", "column", "ids"]
    help: str


@dataclass(frozen=True)
class Question:
    """All that study files and commands know of one question.

    `parse` and `check` take `where`, which opens a message about the key or the option; its value;
    and the questions so far, which hold the model and the people's columns.
    """

    key: str
    parse: Callable[[str, Any, Questions], Any]
    """From the value in the file to the one that `check` and `calls` get."""
    calls: Callable[[Any, Questions, Simulation], Iterable[LibraryCall]]
    check: Callable[[str, Any, Questions], None] | None = None
    """Refuses what the call would refuse, before any long work."""
    option: CommandOption | None = None
    default: Callable[[Questions], Any] | None = None
    """Its parsed value if the key is left out, where other questions imply it."""
