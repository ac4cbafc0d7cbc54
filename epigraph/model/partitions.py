"""Layers that split the population into groups, within which everyone meets everyone."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from epigraph.display import count
from epigraph.errors import ModelError, warn
from epigraph.model import checks
from epigraph.model.layer import Layer, pairs_within
from epigraph.model.pair_multipliers import ScalingRule
from epigraph.model.people import classify, renumber
from epigraph.model.periods import Period
from epigraph.model.tallies import is_tally, may_be_tally

_FEW_GROUPS = 10_000
_NOT_SIZES = "Give each person's group; for the sizes of groups, use Households(list_of_sizes)."


class Partition(Layer):
    """Base of `Households` and `Groups`. In a group of a given size, β = rate / (size − 1)."""

    local = True

    group_of: np.ndarray
    """Each person's group, numbered in order of appearance."""

    @cached_property
    def group_sizes(self) -> np.ndarray:
        """The size of each group."""
        return np.bincount(self.group_of)

    @cached_property
    def size_counts(self) -> dict[int, int]:
        """How many groups there are of each size, smallest size first."""
        sizes, counts = np.unique(self.group_sizes, return_counts=True)
        return dict(zip(sizes.tolist(), counts.tolist(), strict=True))

    def locate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For some people, a number that tells their groups apart, and their groups' sizes."""
        return self.group_of[positions], self.group_sizes[self.group_of[positions]]

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return pairs_within(self.group_of)

    def pair_rates(self, period: Period, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        rates = self.beta(period, self.group_sizes[self.group_of[sources]] - 1)
        return self._multiplied(rates, sources, targets)

    def has_pair_in(self, rule: ScalingRule) -> bool:
        if self.redefined:
            return super().has_pair_in(rule)
        return bool(rule.picked_in_group((self.plain_equivalent() or self).group_of).any())

    def plain_equivalent(self) -> "Partition | None":
        """Smaller groups, if all that the multipliers do is to split or close groups."""
        if self.pair_multipliers is None:
            return self
        return self._groups_after_cuts

    @cached_property
    def _groups_after_cuts(self) -> "Groups | None":
        rules = self.pair_multipliers.rules if self.pair_multipliers else ()
        own_rates = self.redefined or type(self).beta is not Layer.beta
        if own_rates or any(rule.factor for rule in rules):
            return None
        group_of = self.group_of
        for rule in rules:
            if (split := _split_by_cut(group_of, rule)) is None:
                return None
            group_of = split
        sizes = np.bincount(group_of)[group_of]
        if self.rate is not None and (sizes != self.group_sizes[self.group_of])[sizes > 1].any():
            return None  # in a smaller group, a total rate would be shared among fewer people
        return Groups._of(group_of, name=self.name, **self.strength)

    @property
    def people_alike(self) -> bool:
        return len(self.size_counts) == 1 and self.pair_multipliers is None

    def common_pair_rate(self, period: Period) -> float | None:
        if set(self.size_counts) == {1}:
            return 0.0
        if self.n in self.size_counts:
            return float(self.beta(period, self.n - 1))
        return super().common_pair_rate(period)


def _split_by_cut(group_of: np.ndarray, rule: ScalingRule) -> np.ndarray | None:
    """The groups that remain when a rule's pairs are cut; None if what remains is not groups."""
    picked = rule.picked_in_group(group_of)
    touched = (np.bincount(group_of, picked) > 0)[group_of]
    remaining = np.bincount(group_of)[group_of] - 1 - picked
    # The only candidate: those who keep any contact stay with the people who share their code.
    cells = group_of * (int(rule.codes.max()) + 1) + rule.codes * touched
    split = renumber(np.where(remaining > 0, cells, -1 - np.arange(group_of.size)))
    same_number = np.bincount(split)[split] - 1 == remaining
    return split if same_number.all() and not rule.picked_in_group(split).any() else None


class Households(Partition):
    """Households, as consecutive blocks of people.

    Parameters
    ----------
    sizes
        A list with the size of each household, or `{size: number of households}`.
    rate, pair_rate, p
        The strength, exactly one of them; `rate` is shared among the other members.
    name
        What the layer's arcs are called.

    References
    ----------
    Ball, Mollison and Scalia-Tomba (1997).

    Examples
    --------
    >>> Households({2: 100, 4: 50}, rate=2.0).n
    400
    """

    stretches: np.ndarray
    """A row (size, count) for each stretch of equally large households, in order."""

    def __init__(
        self,
        sizes: Sequence[int] | Mapping[int, int] | np.ndarray,
        *,
        rate: float | None = None,
        pair_rate: float | None = None,
        p: float | None = None,
        name: str | None = None,
    ) -> None:
        self._set_strength(rate, pair_rate, p, name)
        if isinstance(sizes, Mapping):
            if any(checks.is_real(count) and 0 < count < 1 for count in sizes.values()):
                raise ModelError(
                    f"Households: sizes={checks.show(sizes)} must give whole numbers of "
                    "households, not shares; multiply those by the number of households, and round."
                )
            rows = [
                (
                    checks.whole("Households", "size", size, 1),
                    checks.whole("Households", f"the count sizes[{size}]", count),
                )
                for size, count in sizes.items()
            ]
            stretches = np.array([row for row in rows if row[1]], dtype=np.int64)
            if not stretches.size:
                raise ModelError(f"Households: sizes={checks.show(sizes)} holds no household.")
        elif checks.is_sequence(sizes):
            each = checks.whole_array("Households", "sizes", sizes, 1)
            starts = np.flatnonzero(np.diff(each, prepend=0))
            stretches = np.column_stack([each[starts], np.diff(starts, append=each.size)])
        else:
            raise ModelError(
                f"Households: sizes={checks.show(sizes)} must be a list of sizes or "
                "{size: count}; 250 households of four are {4: 250}."
            )
        self._set(stretches=stretches, n=int(stretches[:, 0] @ stretches[:, 1]))

    @cached_property
    def group_sizes(self) -> np.ndarray:
        return np.repeat(self.stretches[:, 0], self.stretches[:, 1])

    @cached_property
    def group_of(self) -> np.ndarray:  # type: ignore[override]
        return np.repeat(np.arange(self.group_sizes.size), self.group_sizes)

    @cached_property
    def size_counts(self) -> dict[int, int]:
        counts: Counter[int] = Counter()
        for size, number in self.stretches.tolist():
            counts[size] += number
        return dict(sorted(counts.items()))

    def locate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sizes, counts = self.stretches.T  # without an array over everyone
        starts = np.cumsum(sizes * counts) - sizes * counts
        stretch = np.searchsorted(starts, positions, side="right") - 1
        return positions - (positions - starts[stretch]) % sizes[stretch], sizes[stretch]

    def _describe(self) -> list[str]:
        if len(self.size_counts) <= 10:
            return [repr(self.size_counts)]
        return [f"<{self.n:,} people in {sum(self.size_counts.values()):,} households>"]


class Groups(Partition):
    """Any partition, such as classes or workplaces. Several layers give overlapping groups.

    Parameters
    ----------
    labels
        Each person's group, as a sequence or a mapping from people. Someone whose label is `None`
        or NaN, or whom a mapping leaves out, is in no group, and counts as a group of one.
    rate, pair_rate, p
        The strength, exactly one of them; `rate` is shared among the other members.
    name
        What the layer's arcs are called.

    Examples
    --------
    >>> Groups(["a", "b", "a", None, "b"], p=0.5).size_counts
    {1: 1, 2: 2}
    """

    def __init__(
        self,
        labels: Any,
        *,
        rate: float | None = None,
        pair_rate: float | None = None,
        p: float | None = None,
        name: str | None = None,
    ) -> None:
        self._set_strength(rate, pair_rate, p, name)
        if is_tally(labels):
            raise ModelError(f"Groups: labels is a tally from value_counts(). {_NOT_SIZES}")
        people, codes, found = classify("Groups", "labels", labels)
        if len(found) == codes.size > 1 and may_be_tally(found, most=_FEW_GROUPS):
            warn(f"Groups: no two of these {codes.size} people share a group. {_NOT_SIZES}")
        codes = np.where(codes < 0, -1 - np.arange(codes.size), codes)
        self._set(group_of=renumber(codes), n=codes.size, _people=people)

    @classmethod
    def _of(cls, numbers: np.ndarray, name: str | None, **strength: float) -> Self:
        """Groups from numbers that need no checks."""
        return cls([0], name=name, **strength)._with(group_of=renumber(numbers), n=numbers.size)

    def _widened(self, n: int) -> Self:
        return self._with(group_of=np.append(self.group_of, np.arange(self.n, n)))

    def _reordered(self, order: np.ndarray) -> Self:
        return self._with(group_of=renumber(self.group_of[order]))

    def _describe(self) -> list[str]:
        shared = self.group_sizes[self.group_sizes > 1]
        members = f"{shared.sum():,} of " * bool(shared.sum() < self.n)
        return [f"<{members}{self.n:,} people in {count(shared.size, 'group')}>"]
