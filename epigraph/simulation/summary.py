"""Estimates, intervals and a histogram from final sizes."""

import html
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from epigraph.display import count, for_json
from epigraph.model import Model

ESTIMATES = {
    "outbreak_probability": "Outbreak probability",
    "attack_rate": "Attack rate if major",
    "mean_final_size": "Mean final size",
}
"""The intervals in a `Summary`, and their labels."""

_LEVEL = 0.95
_BINS = 12
_BAR_WIDTH = 40
# An interval narrower than this, or a variance smaller than this, is zero but for rounding.
_NEGLIGIBLE_WIDTH = 1e-9
_NEGLIGIBLE_VARIANCE = 1e-24
# Above 1, since the correction to a variance divides by the effective number of pairs less one.
_MIN_EFFECTIVE_PAIRS = 1 + 1e-3


class Interval(NamedTuple):
    """An estimate with its 95% confidence interval. What the runs cannot tell is NaN."""

    estimate: float
    low: float
    high: float

    def __float__(self) -> float:
        return self.estimate

    def times(self, factor: float) -> "Interval":
        """The same for a positive multiple of the quantity."""
        return Interval(*(factor * x for x in self))

    def columns(self, name: str) -> dict[str, float]:
        """The estimate under `name`, and the ends under `name_low` and `name_high`."""
        return dict(zip((name, f"{name}_low", f"{name}_high"), self, strict=True))

    def __str__(self) -> str:
        if math.isnan(self.low):
            return "none observed" if math.isnan(self.estimate) else f"{self.estimate:,.6g}"
        width = self.high - self.low
        # Enough decimal places to give the width two significant digits.
        places = max(0, 1 - math.floor(math.log10(width))) if width > _NEGLIGIBLE_WIDTH else 4
        estimate, low, high = (f"{x:,.{places}f}" for x in self)
        return f"{estimate}  ({low} to {high})"


def proportion_interval(successes: int, trials: int) -> Interval:
    """Wilson's (1927) interval, which stays sensible with no successes or no failures."""
    return _wilson(successes / trials, trials, float(special.ndtri((1 + _LEVEL) / 2)))


def _wilson(p: float, trials: float, z: float) -> Interval:
    shrink = 1 + z * z / trials
    centre = (p + z * z / (2 * trials)) / shrink
    half = z * math.sqrt(p * (1 - p) / trials + (z / (2 * trials)) ** 2) / shrink
    low = centre - half if p > 0 else 0.0
    high = centre + half if p < 1 else 1.0
    return Interval(p, low, high)


def mean_interval(values: np.ndarray, least: float, most: float) -> Interval:
    """Student's interval for a mean that is known to lie from `least` to `most`."""
    if values.size < 2:
        return Interval(float(values[0]) if values.size else math.nan, math.nan, math.nan)
    mean = float(values.mean())
    quantile = special.stdtrit(values.size - 1, (1 + _LEVEL) / 2)
    half = float(quantile * values.std(ddof=1)) / math.sqrt(values.size)
    return Interval(mean, max(mean - half, float(least)), min(mean + half, float(most)))


def share_interval(parts: np.ndarray, wholes: Any) -> Interval:
    """An interval for Σ parts / Σ wholes, from independent pairs with 0 ≤ part ≤ whole.

    It is Wilson's interval at the number of trials that would give the observed variance, so what
    happens within a pair may be as dependent as it likes.
    """
    wholes = np.broadcast_to(wholes, parts.shape).astype(float)
    pairs = np.count_nonzero(wholes)
    total = wholes.sum()
    p = min(float(parts.sum() / total), 1.0) if pairs else math.nan
    if pairs < 2:
        return Interval(p, math.nan, math.nan)
    # Kish's effective sample size: where a few pairs hold most of the total, only they count.
    effective = max(float(total**2 / np.square(wholes).sum()), _MIN_EFFECTIVE_PAIRS)
    # The variance of a ratio estimator, with Bessel's correction.
    variance = float(np.square(parts - p * wholes).sum() / total**2) * effective / (effective - 1)
    z = float(special.stdtrit(max(effective - 1, 1), (1 + _LEVEL) / 2))
    if variance < _NEGLIGIBLE_VARIANCE:
        # The pairs all agree, but some share of others could differ wholly: up to Wilson's bound
        # for an event that was never seen.
        unseen = z * z / (effective + z * z)
        return Interval(p, p * (1 - unseen), p + (1 - p) * unseen)
    return _wilson(p, p * (1 - p) / variance, z)


class Bin(NamedTuple):
    """The number of runs with a final size from `low` to `high`, both included."""

    low: int
    high: int
    runs: int


def bars(histogram: tuple[Bin, ...]) -> list[tuple[str, int, int]]:
    """Each bin's label, count and bar length. A bin with any run has a bar."""
    most = max(bin.runs for bin in histogram)
    rows = []
    for low, high, runs in histogram:
        label = f"{low:,} to {high:,}" if high > low else f"{low:,}"
        rows.append((label, runs, math.ceil(_BAR_WIDTH * runs / most)))
    return rows


@dataclass(frozen=True, repr=False)
class Summary:
    """What `Outbreaks.summary` reports. Print it, or take `to_dict()` for JSON."""

    n: int
    runs: int
    seed: int
    major_threshold: int
    major_runs: int
    outbreak_probability: Interval
    """The fraction of runs that are major."""
    attack_rate: Interval
    """The mean of final size over n, among major outbreaks."""
    mean_final_size: Interval
    """The mean over all runs."""
    histogram: tuple[Bin, ...]

    def to_dict(self) -> dict[str, Any]:
        """The summary, ready for JSON.

        Returns
        -------
        dict
            Plain numbers, lists and dicts, with None for NaN.
        """
        return for_json(vars(self))

    def _title(self) -> str:
        return (
            f"{count(self.runs, 'run')} among {self.n:,} people, seed {self.seed}. "
            f"Major means {self.major_threshold:,} or more cases; intervals are 95%."
        )

    def _estimates(self) -> dict[str, Interval]:
        return {label: getattr(self, name) for name, label in ESTIMATES.items()}

    def __repr__(self) -> str:
        lines = [self._title(), ""]
        lines += [f"{name:22}{value}" for name, value in self._estimates().items()]
        lines.append("")
        rows = [("Final size", "Runs", 0)]
        rows += [(size, f"{runs:,}", bar) for size, runs, bar in bars(self.histogram)]
        size_width = max(len(size) for size, _, _ in rows)
        runs_width = max(len(runs) for _, runs, _ in rows)
        for size, runs, bar in rows:
            lines.append(f"{size:>{size_width}}  {runs:>{runs_width}}  {'#' * bar}".rstrip())
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        estimates = "".join(
            f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in self._estimates().items()
        )
        rows = "".join(
            f"<tr><td>{size}</td><td>{runs:,}</td><td><div style='background:#0072B2;"
            f"height:1em;width:{bar / 2}em'></div></td></tr>"
            for size, runs, bar in bars(self.histogram)
        )
        return (
            f"<p>{html.escape(self._title())}</p><table>{estimates}</table>"
            f"<table><tr><th>Final size</th><th>Runs</th><th></th></tr>{rows}</table>"
        )


def _histogram(final_size: np.ndarray) -> tuple[Bin, ...]:
    least, most = int(final_size.min()), int(final_size.max())
    width = math.ceil((most - least + 1) / _BINS)
    counts = np.bincount((final_size - least) // width).tolist()
    lows = range(least, most + 1, width)
    return tuple(
        Bin(low, min(low + width - 1, most), runs) for low, runs in zip(lows, counts, strict=True)
    )


def summarise(model: Model, seed: int, final_size: np.ndarray, threshold: int) -> Summary:
    """Summarise the final sizes, of which those from `threshold` up are major."""
    major = final_size[final_size >= threshold]
    return Summary(
        n=model.n,
        runs=final_size.size,
        seed=seed,
        major_threshold=threshold,
        major_runs=major.size,
        outbreak_probability=proportion_interval(major.size, final_size.size),
        attack_rate=mean_interval(major / model.n, 0, 1),
        mean_final_size=mean_interval(final_size, model.n_initial, model.n),
        histogram=_histogram(final_size),
    )
