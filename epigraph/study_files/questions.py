"""The further questions of a study, each declared once.

A record in `QUESTIONS` gives the study's key and the command's option. So a new question needs its
function in the library, its record here, and its section of the report in `cli.sections`.

The commands read these records to show their help, which must not wait for NumPy or Numba. So the
library is imported inside the functions, or through the lazy `epigraph` itself.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import epigraph as eg
from epigraph.display import nearest
from epigraph.errors import ModelError, warn
from epigraph.messages import Argument, Message, Value
from epigraph.study_files.keys import StudyError, checked_keys, under_key
from epigraph.study_files.question_records import (
    Choice,
    CommandOption,
    LibraryCall,
    PersonGroups,
    Question,
    Questions,
    Simulation,
)

if TYPE_CHECKING:
    import pandas as pd

    from epigraph.study_files.people_columns import Columns

MOST_GROUPS_COMPARED = 25
"""Beyond this, there are no results for pairs of groups, or for groups in each scenario."""
_MOST_GROUPS = 1_000
_WORK_FOR_ROUTES = 5e7
"""The people and arcs of all the graphs that are searched for routes: some seconds' work."""
_FEWEST_GRAPHS_FOR_ROUTES = 30


# Results by group


def _parse_by(where: str, value: Any, asked: Questions) -> PersonGroups:
    groups, column = asked.columns.classes(where, value, asked.model.population)
    if (number := len(set(groups) - {None})) > _MOST_GROUPS:
        raise StudyError(
            where,
            f": column {column!r} makes {number:,} groups, and results can be given for "
            f"{_MOST_GROUPS:,}. Choose a column with fewer values.",
        )
    return PersonGroups(groups, column)


def _call_by(by: PersonGroups, asked: Questions, simulation: Simulation) -> Iterator[LibraryCall]:
    call = partial(simulation.runs.by, _in_natural_order(by.groups), **simulation.machine)
    yield LibraryCall("groups", "The results by group", call)


def _in_natural_order(groups: list[Any]) -> "pd.Categorical":
    """Each person's group, with "5-9" coming before "10-14"."""
    import pandas as pd

    def texts_and_numbers(name: Any) -> list[Any]:
        pieces = re.split(r"([0-9]{1,18})", str(name))
        return [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)]

    names = [name for name in dict.fromkeys(groups) if name is not None]
    any_text = any(isinstance(name, str) for name in names)
    order = sorted(names, key=texts_and_numbers if any_text else None)
    return pd.Categorical(pd.Series(groups, dtype=object), pd.Index(order, dtype=object))


def _groups_to_compare(asked: Questions) -> "pd.Categorical | None":
    """The groups of `by`, if they are few enough for a result on each pair or scenario."""
    if asked.by is None or len(set(asked.by)) > MOST_GROUPS_COMPARED:
        return None
    return _in_natural_order(asked.by)


# Routes of infection


def _parse_routes(where: str, value: Any, asked: Questions) -> bool:
    if not isinstance(value, bool):
        raise StudyError(Argument("routes", value), " must be true or false.")
    if value and not asked.model.timed:
        raise StudyError("routes cannot be told under Thresholds, where nobody has one infector.")
    if value and asked.by is None and len(asked.model.layers) == 1:
        raise StudyError("routes needs several layers, or groups to go between; give by.")
    return value


def _call_routes(wanted: bool, asked: Questions, simulation: Simulation) -> Iterator[LibraryCall]:
    runs = simulation.runs
    if not (runs.final_size > asked.model.n_initial).any():
        return
    routes = partial(runs.routes, runs=range(runs_for_routes(runs)), **simulation.machine)
    if len(asked.model.layers) > 1:
        yield LibraryCall("routes_by_layer", "The routes by layer", routes)
    groups = _groups_to_compare(asked)
    if groups is not None and len(set(asked.by or ())) > 1:
        yield LibraryCall("routes_by_group", "The routes between groups", partial(routes, groups))


def runs_for_routes(runs: "eg.Outbreaks") -> int:
    """How many of the first runs are searched. Each that spreads at all costs a whole graph."""
    from epigraph.sampling import expected_arcs

    model = runs.model
    graphs = max(_WORK_FOR_ROUTES / (model.n + expected_arcs(model)), _FEWEST_GRAPHS_FOR_ROUTES)
    spread_so_far = (runs.final_size > model.n_initial).cumsum()
    return int((spread_so_far <= graphs).sum())


# Scenarios


def _parse_scenarios(where: str, value: Any, asked: Questions) -> dict[str, Any]:
    from epigraph.study_files.scenario_keys import read_scenarios

    return read_scenarios(value, asked.model, asked.columns)


def _call_scenarios(
    scenarios: dict[str, Any], asked: Questions, simulation: Simulation
) -> Iterator[LibraryCall]:
    for scenario in scenarios.values():
        for warning in scenario.warnings:
            warn(warning)
    call = partial(
        eg.compare_scenarios,
        {name: scenario.model for name, scenario in scenarios.items()},
        by=_groups_to_compare(asked),
        major=simulation.major,
        **simulation.options,
    )
    yield LibraryCall("scenarios", "The effects of the scenarios", call)


# Choices of people


def _parse_choice(where: str, value: Any, asked: Questions, *other_keys: str) -> Choice:
    """A count of people, by itself or in a table with `among`."""
    table = value if isinstance(value, dict) else {"count": value}
    checked_keys(where, table, ["count", "among", *other_keys], ["count"])
    k = table["count"]
    if isinstance(k, bool) or not (isinstance(k, int | float) and k >= 1 and k % 1 == 0):
        raise StudyError(where, " must be a whole number of people, 1 or more, not ", Value(k), ".")
    if "among" not in table:
        return Choice(int(k))
    group = asked.columns.group(where + ".among", table["among"], asked.model.population)
    return Choice(int(k), group.ids, group.words)


def _parse_doses(where: str, value: Any, asked: Questions) -> Choice:
    from epigraph.studies import EVERY_STRATEGY

    choice = _parse_choice(where, value, asked, "strategies")
    names = value.get("strategies") if isinstance(value, dict) else None
    if names is None:
        names = _suitable_strategies(asked.model)
    elif isinstance(names, str):
        names = [names]
    if not (isinstance(names, list) and names):
        raise StudyError(where, '.strategies must be a list, such as ["random", "greedy"].')
    for name in names:
        if name not in EVERY_STRATEGY:
            advice = nearest(name, EVERY_STRATEGY)
            raise StudyError(where, ".strategies has no ", Value(name), f"; {advice}")
    return choice._replace(strategies=tuple(dict.fromkeys(names)))


def _suitable_strategies(model: "eg.Model") -> list[str]:
    """The strategies that the model allows, less those that would repeat another."""
    from epigraph.studies import EVERY_STRATEGY, check_strategy

    if eg.theory.people_are_alike(model):
        return ["random"]
    weights = [network.adjacency.data for network in model.networks]
    weighted = any(each.size and each.min() < each.max() for each in weights)
    names = []
    for name in EVERY_STRATEGY:
        if name != "strength" or weighted:  # without weights, that is the degree
            with suppress(ModelError):
                check_strategy("", model, name)
                names.append(name)
    return names


def _check_doses(where: str, choice: Choice, asked: Questions) -> None:
    from epigraph.studies import check_doses, check_strategy

    check_doses("compare_vaccination", asked.model, choice.k, choice.among)
    with under_key(where + ".strategies"):
        for name in choice.strategies:
            check_strategy("compare_vaccination", asked.model, name)


def _call_doses(choice: Choice, asked: Questions, simulation: Simulation) -> Iterator[LibraryCall]:
    def with_and_without_vaccine() -> "pd.DataFrame":
        import pandas as pd

        compare = partial(
            eg.compare_vaccination, asked.model, major=simulation.major, **simulation.options
        )
        without = compare(doses=0, strategies="random").assign(strategy="none")
        strategies = compare(doses=choice.k, strategies=choice.strategies, among=choice.among)
        return pd.concat([without, strategies], ignore_index=True)

    yield LibraryCall("doses", "The people to vaccinate", with_and_without_vaccine)


def _choice_of_people(key: str, help: str) -> Question:
    """The question that the library's function of the same name answers, given k and `among`."""

    def check(where: str, choice: Choice, asked: Questions) -> None:
        from epigraph.studies import check_number_to_choose

        check_number_to_choose(key, asked.model, choice.k, choice.among, name=key)

    def calls(choice: Choice, asked: Questions, simulation: Simulation) -> Iterator[LibraryCall]:
        function: Callable[..., Any] = getattr(eg, key)
        call = partial(function, asked.model, choice.k, among=choice.among, **simulation.options)
        yield LibraryCall(key, f"The {key}", call)

    return Question(key, _parse_choice, calls, check, CommandOption("count", help))


# Known outcomes


def _parse_people(where: str, value: Any, asked: Questions) -> list[Any]:
    if value == []:
        return []
    return asked.columns.group(where, value, asked.model.population).ids


def _refuse_overlap(where: str, people: list[Any], others: Any, reason: str) -> None:
    """Refuse known outcomes that contradict something. `others` is a list, or a random count."""
    ruled_out = set() if isinstance(others, int) else set(others)
    if both := [person for person in people if person in ruled_out]:
        raise StudyError(where, " names ", Value(both), ", but ", reason, "; correct one of these.")


def _check_infected(where: str, people: list[Any], asked: Questions) -> None:
    _refuse_overlap(where, people, asked.uninfected, Message(Argument("uninfected"), " does too"))
    _refuse_overlap(where, people, asked.model.immune, "the model makes them immune")


def _check_uninfected(where: str, people: list[Any], asked: Questions) -> None:
    _refuse_overlap(where, people, asked.model.initial, "the model starts its outbreaks with them")


def _call_condition(people: Any, asked: Questions, simulation: Simulation) -> Iterator[LibraryCall]:
    call = partial(
        eg.condition, asked.model, asked.infected, asked.uninfected, **simulation.options
    )
    yield LibraryCall("known_cases", "The likeliest index cases, given the known outcomes,", call)


QUESTIONS = (
    Question(
        "by",
        _parse_by,
        _call_by,
        option=CommandOption(
            "column",
            "Give results by group, and who infects whom: a column of the people table, or an "
            "attribute of the network's people.",
        ),
    ),
    Question(
        "routes",
        _parse_routes,
        _call_routes,
        default=lambda asked: asked.by is not None and asked.model.timed,
    ),
    Question("scenarios", _parse_scenarios, _call_scenarios),
    Question(
        "doses",
        _parse_doses,
        _call_doses,
        _check_doses,
        CommandOption("count", "Compare ways to choose N people to vaccinate."),
    ),
    _choice_of_people("spreaders", "Find the N people who would start the largest outbreak."),
    _choice_of_people("sentinels", "Find the N people to watch, to catch most outbreaks."),
    # These two share one call, which is made once since it has one name.
    Question(
        "infected",
        _parse_people,
        _call_condition,
        _check_infected,
        CommandOption(
            "ids", "A known case; repeat, or use commas. Gives the likeliest index cases."
        ),
    ),
    Question(
        "uninfected",
        _parse_people,
        _call_condition,
        _check_uninfected,
        CommandOption("ids", "Someone known never to be infected."),
    ),
)
"""In the order in which they are parsed and answered."""


def read_questions(
    keys: dict[str, Any], typed: dict[str, Any], model: "eg.Model", columns: "Columns"
) -> Questions:
    """The questions among a study's keys, or among the options `typed` for a command, which win.

    All are checked against the model here, so that no mistake waits for long work.
    """
    asked = Questions(model, columns)
    for question in QUESTIONS:
        key, value = question.key, None
        if key in typed or key in keys:
            given = typed[key] if key in typed else keys[key]
            if key in typed and question.option and question.option.takes == "ids":
                given = _split_at_commas(given, model)
            value = question.parse(Message(Argument(key)), given, asked)
        elif question.default is not None:
            value = question.default(asked)
        if value:  # false or an empty list asks nothing
            asked.values[key] = value
    for question in QUESTIONS:
        if question.check is not None and question.key in asked.values:
            try:
                question.check(Message(Argument(question.key)), asked.values[question.key], asked)
            except ModelError as error:  # the user called no function, so none is named
                raise StudyError(error.message.without_caller()) from None
    return asked


def _split_at_commas(words: list[str], model: "eg.Model") -> list[str]:
    """Typed ids, several of which may share a word unless that word is itself an id."""
    ids: list[str] = []
    for word in words:
        is_id = model.population.find(word) is not None
        ids += [word] if is_id else re.split(r" *, *", word)
    return ids
