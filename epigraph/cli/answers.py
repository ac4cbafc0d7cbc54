"""Put a study's further questions to the library. One that fails does not lose the others."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import epigraph as eg
from epigraph.cli.result import MOST_GROUPS_COMPARED, Answer
from epigraph.errors import EpigraphError, held_warnings, warn
from epigraph.sampling import expected_arcs
from epigraph.study_files import Questions

_WORK_FOR_ROUTES, _FEWEST_FOR_ROUTES = 5e7, 30
"""The people and arcs of all the graphs that are searched for routes; the fewest graphs."""


def answer(asked: Questions, runs: "eg.Outbreaks", major: Any, **machine: Any) -> dict[str, Answer]:
    """The answers by name. They have the seed and the number of the runs."""
    model = runs.model
    shared: dict[str, Any] = machine | {"runs": len(runs), "rng": runs.seed}
    by, groups = asked.by and _in_order(asked.by), len(set(asked.by or ()))
    compared = by if groups <= MOST_GROUPS_COMPARED else None
    calls: dict[str, Callable[[], Any]] = {}
    if by is not None:
        calls["groups"] = partial(runs.by, by, **machine)
    if asked.routes and (runs.final_size > model.n_initial).any():
        routes = partial(runs.routes, runs=range(runs_for_routes(runs)), **machine)
        if model.layers[1:]:
            calls["routes_by_layer"] = routes
        if compared is not None and groups > 1:
            calls["routes_by_group"] = partial(routes, compared)
    if asked.scenarios:
        models: dict[Any, Any] = {name: each.model for name, each in asked.scenarios.items()}
        for each in asked.scenarios.values():
            for doubt in each.doubts:
                warn(doubt)
        calls["scenarios"] = partial(
            eg.compare_scenarios, models, by=compared, major=major, **shared
        )
    for name, choice in asked.choices.items():
        if name == "doses":
            calls[name] = partial(_doses, model, choice, major=major, **shared)
        else:
            calls[name] = partial(getattr(eg, name), model, choice.k, among=choice.among, **shared)
    if asked.infected or asked.uninfected:
        calls["known_cases"] = partial(
            eg.condition, model, asked.infected, asked.uninfected, **shared
        )
    return {name: _attempt(call) for name, call in calls.items()}


def _doses(model: "eg.Model", choice: Any, **options: Any) -> Any:
    """No vaccine, and then the strategies, on the same runs."""
    import pandas as pd

    none = eg.compare_vaccination(model, doses=0, strategies="random", **options)
    own = {"doses": choice.k, "strategies": choice.strategies, "among": choice.among}
    compared = eg.compare_vaccination(model, **own, **options)
    return pd.concat([none.assign(strategy="none"), compared], ignore_index=True)


def _in_order(groups: list[Any]) -> Any:
    """Each person's group, with "5-9" coming before "10-14"."""
    import pandas as pd

    def key(name: Any) -> list[Any]:
        parts = re.split(r"([0-9]{1,18})", str(name))
        return [int(x) if k % 2 else x for k, x in enumerate(parts)]

    names = [x for x in dict.fromkeys(groups) if x is not None]
    order = sorted(names, key=key if any(isinstance(x, str) for x in names) else None)
    return pd.Categorical(pd.Series(groups, dtype=object), pd.Index(order, dtype=object))


def runs_for_routes(runs: "eg.Outbreaks") -> int:
    """How many of the first runs are searched. Each that spreads at all costs a whole graph."""
    model = runs.model
    graphs = max(_WORK_FOR_ROUTES / (model.n + expected_arcs(model)), _FEWEST_FOR_ROUTES)
    return int(np.count_nonzero(np.cumsum(runs.final_size > model.n_initial) <= graphs))


def _attempt(call: Callable[[], Any]) -> Answer:
    value, failure = None, []
    with held_warnings() as cautions:
        try:
            value = call()
        except EpigraphError as error:
            failure = [str(error)]
        except MemoryError:
            failure = ["The machine ran out of memory; use fewer people or runs."]
    cautions = list(dict.fromkeys(cautions + failure))
    for caution in cautions:
        warn(caution)
    return Answer(value, cautions)
