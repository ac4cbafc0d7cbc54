"""A random graph with given degrees as a layer."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from epigraph.errors import ModelError, warn
from epigraph.messages import Argument, Caller, InPython, Message, Placeholder, Value
from epigraph.model import checks
from epigraph.model.law_arguments import checked_law, law_argument
from epigraph.model.layer import Layer
from epigraph.model.people import People
from epigraph.model.quantiles import Atoms, tabulate_atoms
from epigraph.model.scipy_laws import describe_law, is_discrete, is_law
from epigraph.model.tallies import is_tally

_CALLER = Caller("Configuration")
_DEGREE_TABLE = Value({Placeholder("degree"): Placeholder("probability")})
# How far the probabilities may be from adding up to 1, since people type them rounded.
_SUM_TOLERANCE = 1e-6


class Configuration(Layer):
    """Contacts along a random graph with given degrees, drawn anew for every run.

    Each person gets as many stubs as their degree, and the stubs are paired uniformly. Self-loops
    do nothing, and each of several parallel edges carries contacts of its own.

    Parameters
    ----------
    degrees
        A sequence with each person's degree; or a distribution, `{degree: probability}` or a
        discrete SciPy distribution, from which each run draws them. If the drawn degrees have an
        odd sum, one person chosen at random gets one more stub.
    n
        The number of people, unless `degrees`, the model or another layer gives it.
    simple
        Allow no loops or parallel edges. The graph is exactly uniform among simple graphs if one of
        the first pairings is simple, as is usual for degrees up to about four. Otherwise edge
        switches repair the last pairing, and mix it if it is small or has hubs; that is close to
        uniform but not exactly so. Degrees drawn from a distribution are drawn again until a simple
        graph has them.
    pair_rate, p
        The strength along each edge, exactly one of them.

    References
    ----------
    Andersson (1998).
    Janson (2020).

    Examples
    --------
    >>> Configuration({1: 0.3, 3: 0.4, 8: 0.3}, n=1000, pair_rate=0.5)
    Configuration({1: 0.3, 3: 0.4, 8: 0.3}, n=1000, pair_rate=0.5)
    """

    fixed = False
    has_degrees = True

    sequence: np.ndarray | None = None
    """Each person's degree, if those were given."""
    probabilities: dict[int, float] | None = None
    """The degree distribution, if it was given as a dict."""
    law: Any = None
    """The degree distribution, if it was given as a SciPy distribution."""
    simple: bool

    def __init__(
        self,
        degrees: Any,
        n: int | None = None,
        simple: bool = False,
        *,
        rate: float | None = None,
        pair_rate: float | None = None,
        p: float | None = None,
        name: str | None = None,
    ) -> None:
        self._set_strength(rate, pair_rate, p, name)
        self._set(simple=checks.flag("Configuration", "simple", simple))
        self._set(n=0 if n is None else checks.whole("Configuration", "n", n, 1))
        if is_law(degrees):
            self._set(law=_degree_law(degrees))
        elif isinstance(degrees, Mapping):
            self._set(probabilities=_degree_probabilities(degrees))
        elif checks.is_sequence(degrees):
            sequence = _degree_sequence(degrees, self.n, self.simple)
            self._set(sequence=sequence, n=sequence.size)
        else:
            raise ModelError(
                _CALLER,
                Argument("degrees", degrees),
                " must be a sequence, ",
                _DEGREE_TABLE,
                " or a discrete SciPy distribution; a 3-regular graph is ",
                Value({3: 1}),
                ".",
            )

    def _set_strength(self, rate: Any, pair_rate: Any, p: Any, name: Any) -> None:
        if rate is not None or (pair_rate is None and p is None):
            given = "" if rate is None else Message(", not ", Argument("rate", rate))
            raise ModelError(
                _CALLER,
                "give ",
                Argument("pair_rate"),
                " or ",
                Argument("p"),
                ", the strength of an edge",
                given,
                ".",
            )
        super()._set_strength(None, pair_rate, p, name)

    @cached_property
    def degree_law(self) -> Atoms:
        """The degrees and their probabilities. Take a heavy tail's moments from `law` instead."""
        if self.sequence is not None:
            degrees, counts = np.unique(self.sequence, return_counts=True)
            return Atoms(degrees.astype(float), counts / self.sequence.size)
        if self.probabilities is not None:
            degrees, weights = np.array(list(self.probabilities.items())).T
            return Atoms(degrees, weights / weights.sum())
        return tabulate_atoms(self.law)

    @property
    def mean_degrees(self) -> tuple[float, float]:
        """The mean degree of a random person, and of one found along an edge; perhaps infinite."""
        if self.law is None:
            degrees, weights = self.degree_law
            mean = degrees @ weights
            variance = (degrees - mean) ** 2 @ weights
        else:
            with np.errstate(all="ignore"):
                mean, variance = self.law.mean(), self.law.var()
        if not 0 <= variance < np.inf:
            return float(mean), np.inf
        size_biased_mean = float(mean + variance / mean) if mean else 0.0
        return float(mean), size_biased_mean

    def with_listed_degrees(self, generator: np.random.Generator) -> "Configuration":
        """This layer with a fixed degree for each person: evenly spaced quantiles, shuffled."""
        values, weights = self.degree_law
        levels = (generator.permutation(self.n) + 0.5) / self.n
        places = np.searchsorted(np.cumsum(weights), levels)
        degrees = values[np.minimum(places, values.size - 1)].astype(np.int64)
        degrees[0] += degrees.sum() % 2  # every edge has two ends, so the sum must be even
        sequence = _degree_sequence(degrees, self.n, self.simple)
        return self._with(sequence=sequence, law=None, probabilities=None)

    @property
    def people_alike(self) -> bool:
        return self.sequence is None

    def _placed(self, people: People) -> Self:
        if self.simple and self.probabilities and max(self.probabilities) >= len(people):
            raise ModelError(
                _CALLER,
                f"no simple graph on {len(people):,} people has a degree of "
                f"{max(self.probabilities):,}; lower the degrees or set ",
                Argument("simple", False),
                ".",
            )
        return super()._placed(people)

    def _describe(self) -> list[str]:
        if self.sequence is not None:
            parts = [f"<{self.n:,} degrees with mean {self.sequence.mean():.4g}>"]
        else:
            parts = [describe_law(self.law) if self.law else checks.show(self.probabilities)]
            if self.n:
                parts.append(f"n={self.n}")
        if self.simple:
            parts.append("simple=True")
        return parts


def _degree_law(degrees: Any) -> Any:
    law = checked_law("Configuration", "degrees", degrees)
    if not _is_on_whole_numbers(law):
        example = InPython(
            "scipy.stats.poisson(4)", otherwise=Value({"kind": "scipy.stats.poisson", "mu": 4})
        )
        raise ModelError(
            _CALLER,
            law_argument("degrees", law),
            " must be a distribution on the whole numbers, such as ",
            example,
            ".",
        )
    return law


def _is_on_whole_numbers(law: Any) -> bool:
    if not is_discrete(law):
        return False
    # SciPy's families step by 1 from the start of their support. A table lists its values as `xk`.
    values = np.append(getattr(law.dist, "xk", 0), law.support()[0])
    return not np.any(values % 1)


def _degree_probabilities(degrees: Mapping[Any, Any]) -> dict[int, float]:
    if any(checks.is_real(weight) and weight > 1 for weight in degrees.values()):
        raise ModelError(
            _CALLER,
            Argument("degrees", degrees),
            " must be ",
            _DEGREE_TABLE,
            ", so divide any counts by their total. For each person's own degree give a list",
            InPython(", such as [d for _, d in graph.degree]"),
            ".",
        )
    table = {}
    for key, weight in degrees.items():
        degree = checks.whole("Configuration", "degree", key)
        table[degree] = checks.probability("Configuration", f"degrees[{key}]", weight)
    total = sum(table.values())
    if abs(total - 1) > _SUM_TOLERANCE:
        raise ModelError(
            _CALLER,
            "the probabilities in ",
            Argument("degrees", degrees),
            f" add up to {total:.7g}, but must add up to 1.",
        )
    return {degree: weight for degree, weight in sorted(table.items()) if weight}


def _degree_sequence(degrees: Any, n: int, simple: bool) -> np.ndarray:
    sequence = checks.whole_array("Configuration", "degrees", degrees)
    if is_tally(degrees) and sequence.max() >= sequence.size:
        warn(
            _CALLER,
            Argument("degrees"),
            f" is read as the degrees of {sequence.size:,} people. "
            "If it counts the people of each degree, give ",
            InPython("(degrees / degrees.sum()).to_dict()", otherwise=_DEGREE_TABLE),
            " and ",
            Argument("n"),
            ".",
        )
    if n and n != sequence.size:
        raise ModelError(
            _CALLER,
            Argument("n", n),
            ", but ",
            Argument("degrees"),
            f" lists {sequence.size:,} people.",
        )
    if sequence.sum() % 2:
        raise ModelError(
            _CALLER,
            f"the degrees add up to {sequence.sum():,}, an odd number, but every "
            "edge has two ends. Add one to any degree, or give ",
            _DEGREE_TABLE,
            " instead.",
        )
    if simple and not is_graphical(sequence):
        raise ModelError(
            _CALLER,
            "no simple graph has ",
            Argument("degrees", sequence),
            " (they fail the Erdős–Gallai test); lower the largest or set ",
            Argument("simple", False),
            ".",
        )
    return sequence


def is_graphical(degrees: np.ndarray) -> bool:
    """Whether some simple graph has these degrees.

    Parameters
    ----------
    degrees
        Each person's degree.

    Returns
    -------
    bool
    """
    import igraph

    return bool(igraph.is_graphical(degrees.tolist(), loops=False, multiple=False))
