"""The questions in a study, checked against its model so that no mistake waits for long work."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epigraph.display import nearest, show
from epigraph.errors import ModelError
from epigraph.model import Model, People, checks
from epigraph.study_files.people_columns import Columns
from epigraph.study_files.scenario_keys import Scenario, read_scenarios
from epigraph.study_files.values import StudyError, checked_keys

_CHOICES: tuple[str, ...] = ("doses", "spreaders", "sentinels")
QUESTION_KEYS = ("by", "routes", "scenarios", *_CHOICES, "infected", "uninfected")
_MOST_GROUPS = 1_000


class Choice(NamedTuple):
    """How many people to choose, and from whom."""

    k: int
    among: list[Any] | None = None
    words: str = "everyone"
    strategies: tuple[str, ...] = ()


@dataclass
class Questions:
    """What is asked besides the sizes of outbreaks."""

    by: list[Any] | None = None
    """Each person's group or None, in the model's order."""
    by_name: str = "group"
    routes: bool = False
    scenarios: dict[str, Scenario] = field(default_factory=dict)
    """With the baseline first."""
    choices: dict[str, Choice] = field(default_factory=dict)
    """Under "doses", "spreaders" and "sentinels"."""
    infected: list[Any] = field(default_factory=list)
    uninfected: list[Any] = field(default_factory=list)


def read_questions(
    keys: dict[str, Any], model: Model, columns: Columns, options: Collection[str] = ()
) -> Questions:
    """The questions among some keys. Messages name those in `options` as a command's options."""
    where = {key: "--" * (key in options) + key for key in QUESTION_KEYS}
    asked = Questions()
    if "by" in keys:
        asked.by, asked.by_name = _groups(where["by"], keys["by"], model, columns)
    asked.routes = keys.get("routes", "by" in keys and model.timed)
    if not isinstance(asked.routes, bool):
        raise StudyError(f"routes={show(asked.routes)} must be true or false.")
    if asked.routes and not model.timed:
        raise StudyError("routes cannot be told under Thresholds, where nobody has one infector.")
    if keys.get("routes") and asked.by is None and len(model.layers) == 1:
        raise StudyError("routes needs several layers, or groups to go between; give by.")
    for key in (x for x in _CHOICES if x in keys):
        asked.choices[key] = _choice(key, where[key], keys[key], model, columns)
    for key in (x for x in ("infected", "uninfected") if keys.get(x, []) != []):
        value = _split(keys[key], model.population) if key in options else keys[key]
        setattr(asked, key, columns.group(where[key], value, model.population).ids)
    _check_outcomes(asked, where, model)
    if "scenarios" in keys:
        asked.scenarios = read_scenarios(keys["scenarios"], model, columns)
    return asked


def _split(typed: list[str], people: People) -> list[str]:
    """Typed ids, several of which may share a word unless that word is itself an id."""
    whole = {word for word in typed if people.find(word) is not None}
    return [x for word in typed for x in ([word] if word in whole else re.split(r" *, *", word))]


def _groups(where: str, value: Any, model: Model, columns: Columns) -> tuple[list[Any], str]:
    groups, name = columns.classes(where, value, model.population)
    if (size := len(set(groups) - {None})) > _MOST_GROUPS:
        raise StudyError(
            f"{where}: column {name!r} makes {size:,} groups, and results can be given for "
            f"{_MOST_GROUPS:,}. Choose a column with fewer values."
        )
    return groups, name


def _choice(key: str, where: str, value: Any, model: Model, columns: Columns) -> Choice:
    """A count of people, perhaps in a table with `among` and, for doses, `strategies`."""
    table, doses = value if isinstance(value, dict) else {"count": value}, key == "doses"
    checked_keys(where, table, ["count", "among", *["strategies"] * doses], ["count"])
    k = table["count"]
    said = f"{key}.count = {show(k)}" if table is value else f"{key}={show(k)}"
    if not (checks.is_real(k) and 1 <= k < np.inf and k == int(k)):
        raise StudyError(f"{said} must be a whole number of people, 1 or more.")
    if not (doses or model.timed):
        raise StudyError(f"{where} cannot be chosen under Thresholds.")
    choice, allowed = Choice(int(k)), np.ones(model.n, np.bool_)
    if "among" in table:
        group = columns.group(f"{where}.among", table["among"], model.population)
        choice = Choice(choice.k, *group)
        allowed = model.population.mask(key, "among", group.ids)
    for listed in (model.immune_positions, model.initial_positions if doses else None):
        if listed is not None:
            allowed[listed] = False
    most = min(allowed.sum(), model.n - model.n_immune)
    if doses:  # the random immune get no dose, and may all be in the group
        unlisted = model.n_immune * (model.immune_positions is None)
        most = min(model.n_susceptible, max(allowed.sum() - unlisted, 0))
        choice = choice._replace(strategies=_strategies(where, table.get("strategies"), model))
    if k > most:
        raise StudyError(f"{said} is more than the {most:,} people who can be chosen.")
    return choice


def _strategies(where: str, names: Any, model: Model) -> tuple[str, ...]:
    from epigraph.studies import EVERY_STRATEGY, check_strategy
    from epigraph.theory import people_are_alike

    if names is None:
        weighted = any(np.ptp(x.adjacency.data) for x in model.networks if x.adjacency.nnz)
        names = []
        for name in ["random"] if people_are_alike(model) else EVERY_STRATEGY:
            with suppress(ModelError):
                check_strategy(where, model, name)
                names += [name] * (weighted or name != "strength")
    names = [names] if isinstance(names, str) else names
    if not (isinstance(names, list) and names):
        raise StudyError(f'{where}.strategies must be a list, such as ["random", "greedy"].')
    for name in names:
        if name not in EVERY_STRATEGY:
            advice = nearest(name, EVERY_STRATEGY)
            raise StudyError(f"{where}.strategies has no {show(name)}; {advice}")
        check_strategy(f"{where}.strategies", model, name)
    return tuple(dict.fromkeys(names))


def _check_outcomes(asked: Questions, where: dict[str, str], model: Model) -> None:
    """Refuse known outcomes that contradict each other or the model."""
    for key, others, words in [
        ("infected", asked.uninfected, f"{where['uninfected']} does too"),
        ("infected", model.immune, "the model makes them immune"),
        ("uninfected", model.initial, "the model starts its outbreaks with them"),
    ]:
        ruled_out = set(() if isinstance(others, int) else others)
        if both := [x for x in getattr(asked, key) if x in ruled_out]:
            raise StudyError(f"{where[key]} names {show(both)}, but {words}; correct one of these.")
