"""Check a study against a sweep folder of format version 1.

That format kept only a digest of each model, with every digit of a calibrated rate, and with a
law's long arguments cut short. So the digest is sought among the model's neighbours in the last
digits. Where that proves nothing, a finished point is run again and must give the saved row;
or, on a random graph, which that release drew otherwise, must agree with it within their errors.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from epigraph.model import (
    Layer,
    Model,
    describe_law,
    digest,
    is_discrete,
    is_law,
    is_scipys_own,
)
from epigraph.sampling import draw_version
from epigraph.studies.sweep_folder import SweepFolder

_STEPS, _MOST_TRIALS = 128, 3000
_OUTCOMES = (
    "n",
    "major_threshold",
    "outbreak_probability",
    "mean_final_size",
    "mean_final_size_high",
)


def confirm(
    folder: SweepFolder,
    points: list[dict[str, Any]],
    model_at: Callable[[int], Model],
    run: Callable[[int], dict[str, Any]],
) -> dict[int, dict[str, Any]]:
    """Refuse unless the folder's points are these, and give the new rows of those run again.

    Equal runs do not prove equal theory, so those rows must take the place of the saved ones.
    """
    unproven, confirmed, rerun = [], False, {}
    for k, (old, new) in enumerate(zip(folder.points, points, strict=True)):
        model, row = model_at(k), folder.load(k)
        found, cut_short = _find_digest(model, old["model"])
        if found and not (cut_short and row):
            confirmed = True
        elif old["parameters"] != new["parameters"] and not found:
            raise folder.other_model(k, new)
        elif row is None:
            unproven.append((k, all(layer.strength for layer in model.layers)))
        elif _same_outcomes(row, again := run(k)) or (
            found and draw_version(model) > 1 and _compatible(row, again)
        ):
            rerun[k] = again
        else:
            raise folder.other_model(k, new)
    # An unfinished point has no row to go by, and none to mix. It passes if the rest of the study
    # is confirmed, and there is a reason why its digest would not be found.
    for k, searched in unproven:
        if not (rerun or (confirmed and not searched)):
            raise folder.other_model(k, points[k])
    return rerun


def _same_outcomes(saved: dict[str, Any], row: dict[str, Any]) -> bool:
    return all(
        math.isclose(saved[x], row[x], rel_tol=1e-12) or saved[x] != saved[x] for x in _OUTCOMES
    )


def _compatible(saved: dict[str, Any], row: dict[str, Any]) -> bool:
    """Whether two mean final sizes differ by no more than the widths of their intervals."""
    widths = (x["mean_final_size_high"] - x["mean_final_size_low"] for x in (saved, row))
    return abs(saved["mean_final_size"] - row["mean_final_size"]) <= math.hypot(*widths)


def _find_digest(model: Model, wanted: str) -> tuple[bool, bool]:
    """Whether the model or a neighbour has this digest, and whether that leaves out any number."""
    laws = cache(_law_text)
    cut_short = False

    def stand_in(part: Any) -> str | None:
        nonlocal cut_short
        if not is_law(part):
            return None
        cut_short |= "..." in laws(part)
        return laws(part)

    @cache
    def layer_digest(number: int, steps: int) -> str:
        return digest(_moved(model.layers[number], steps), stand_in)

    fixed = {id(x): digest(x, stand_in) for x in (model.population, model.period)}
    for moves in itertools.islice(_moves(model.layers), _MOST_TRIALS):
        known = fixed | {id(model.layers[k]): layer_digest(k, x) for k, x in enumerate(moves)}
        if digest(model, lambda part: known.get(id(part)) or stand_in(part)) == wanted:  # noqa: B023
            return True, cut_short
    return False, cut_short


def _moves(layers: tuple[Layer, ...]) -> Iterator[tuple[int, ...]]:
    """Steps in each layer's last digit, nearest first, as one factor on all rates would make."""
    mantissas = [math.frexp(sum(layer.strength.values()))[0] for layer in layers]
    seen = set()
    for shift in sorted(range(-_STEPS, _STEPS + 1), key=abs):
        near = ([round(shift * x) + d for d in (0, -1, 1)] if x else [0] for x in mantissas)
        for moves in itertools.product(*near):
            if moves not in seen:
                seen.add(moves)
                yield moves


def _moved(layer: Layer, steps: int) -> Layer:
    if not steps:
        return layer
    [(name, value)] = layer.strength.items()
    value = max(0.0, value + steps * math.ulp(value))
    return layer.with_strength(**{name: min(value, 1.0) if name == "p" else value})


def _law_text(law: Any) -> str:
    """What stood for a SciPy law in the digest."""
    from scipy import special

    values: Any = []
    if hasattr(law.dist, "xk"):
        values = [*law.dist.xk, *law.dist.pk]
    elif not is_scipys_own(law):
        if is_discrete(law):
            values = law.pmf(law.support()[0] + np.arange(1000))
        else:
            values = law.ppf(special.expit(np.linspace(-15, 15, 301)))
    return describe_law(law) + "".join(f" {x:.10g}" for x in values)
