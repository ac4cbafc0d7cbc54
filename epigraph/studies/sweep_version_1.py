"""Check a study against a sweep folder of format version 1.

That format kept only a digest of each model, with every digit of a calibrated rate, and with a
distribution's long arguments cut short. So the digest is sought among the models whose rates differ
in the last digits. Where that proves nothing, a finished point is run again and must give the saved
row. On a random graph, which that release drew otherwise, the two need only agree statistically.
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
    is_builtin_scipy_law,
    is_discrete,
    is_law,
)
from epigraph.sampling import draw_version
from epigraph.studies.sweep_folder import SweepFolder

_MOST_STEPS = 128
"""How far a rate is moved, in units of its last binary digit."""
_MOST_TRIALS = 3000
"""The most neighbouring models whose digests are tried."""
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
    unfinished: list[tuple[int, bool]] = []
    rerun = {}
    any_digest_matched = False
    for k, (old, new) in enumerate(zip(folder.points, points, strict=True)):
        model = model_at(k)
        saved_row = folder.load(k)
        matched, cut_short = _find_digest(model, old["model"])
        # A digest that leaves out some numbers is accepted only where there is no row to check.
        if matched and not (cut_short and saved_row):
            any_digest_matched = True
        elif old["parameters"] != new["parameters"] and not matched:
            raise folder.different_model_error(k, new)
        elif saved_row is None:
            # Only a layer's one strength is moved in the search, and some layers have none.
            fully_searched = all(layer.strength for layer in model.layers)
            unfinished.append((k, fully_searched))
        else:
            row = run(k)
            graph_drawn_otherwise = matched and draw_version(model) > 1
            agrees = _same_outcomes(saved_row, row) or (
                graph_drawn_otherwise and _compatible(saved_row, row)
            )
            if not agrees:
                raise folder.different_model_error(k, new)
            rerun[k] = row
    # An unfinished point has no row to go by, and none that could be mixed with another study's.
    # It passes if the rest of the study is confirmed, and there is a reason why its digest would
    # not be found.
    for k, fully_searched in unfinished:
        if not (rerun or (any_digest_matched and not fully_searched)):
            raise folder.different_model_error(k, points[k])
    return rerun


def _same_outcomes(saved: dict[str, Any], row: dict[str, Any]) -> bool:
    """Whether two rows agree to within rounding, wherever the saved one has a number."""
    return all(
        math.isclose(saved[x], row[x], rel_tol=1e-12) or math.isnan(saved[x]) for x in _OUTCOMES
    )


def _compatible(saved: dict[str, Any], row: dict[str, Any]) -> bool:
    """Whether two mean final sizes differ by no more than the widths of their intervals."""
    widths = (x["mean_final_size_high"] - x["mean_final_size_low"] for x in (saved, row))
    return abs(saved["mean_final_size"] - row["mean_final_size"]) <= math.hypot(*widths)


def _find_digest(model: Model, wanted: str) -> tuple[bool, bool]:
    """Whether the model or a neighbour has this digest, and whether that leaves out any number."""
    law_text = cache(_law_text)
    cut_short = False

    def stand_in(part: Any) -> str | None:
        nonlocal cut_short
        if not is_law(part):
            return None
        cut_short |= "..." in law_text(part)
        return law_text(part)

    @cache
    def layer_digest(number: int, steps: int) -> str:
        return digest(_moved(model.layers[number], steps), stand_in)

    unmoved = {id(x): digest(x, stand_in) for x in (model.population, model.period)}

    def model_digest(moves: tuple[int, ...]) -> str:
        known = unmoved | {id(model.layers[k]): layer_digest(k, x) for k, x in enumerate(moves)}
        return digest(model, lambda part: known.get(id(part)) or stand_in(part))

    for moves in itertools.islice(_moves(model.layers), _MOST_TRIALS):
        if model_digest(moves) == wanted:
            return True, cut_short
    return False, cut_short


def _moves(layers: tuple[Layer, ...]) -> Iterator[tuple[int, ...]]:
    """How many steps to move each layer's strength in its last digit, the smallest moves first.

    Calibration multiplies all rates by one factor. An error in that factor moves each rate by a
    number of steps in proportion to its mantissa, give or take one for rounding.
    """
    mantissas = [math.frexp(sum(layer.strength.values()))[0] for layer in layers]
    seen = set()
    for shift in sorted(range(-_MOST_STEPS, _MOST_STEPS + 1), key=abs):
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
    """The text that stands for a SciPy distribution in a digest of version 1."""
    from scipy import special

    values: Any = []
    if hasattr(law.dist, "xk"):
        values = [*law.dist.xk, *law.dist.pk]
    elif not is_builtin_scipy_law(law):
        if is_discrete(law):
            values = law.pmf(law.support()[0] + np.arange(1000))
        else:
            values = law.ppf(special.expit(np.linspace(-15, 15, 301)))
    return describe_law(law) + "".join(f" {x:.10g}" for x in values)
