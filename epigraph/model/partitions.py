"""Layers that split the population into groups, within which everyone meets everyone."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from epigraph.display import count
from epigraph.errors import ModelError, warn
from epigraph.messages import Argument, Caller, InPython, Message, Placeholder, Value
from epigraph.model import checks
from epigraph.model.layer import Layer, pairs_within
from epigraph.model.pair_multipliers import ScalingRule
from epigraph.model.people import classify, renumber
from epigraph.model.periods import Period
from epigraph.model.tallies import is_tally, may_be_tally

# A longer list of labels is not examined for being the sizes of groups, given by mistake.
_MAX_LABELS_EXAMINED = 10_000
_MAX_PRINTED_SIZES = 10
_ADVICE_ON_SIZES = Message(
    "Give each person's group; for the sizes of groups, use ",
    InPython("Households(list_of_sizes)", otherwise="a Households layer"),
    ".",
)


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
        if self.rate is not None and self._has_smaller_group(group_of):
            return None  # in a smaller group, a total rate would be shared among fewer people
        return Groups._from_numbers(group_of, name=self.name, **self.strength)

    @cached_property
    def open_groups(self) -> "Groups | None":
        """The groups that remain, if the multipliers only close whole groups; otherwise None."""
        groups = None if self.pair_multipliers is None else self._groups_after_cuts
        return None if groups is None or self._has_smaller_group(groups.group_of) else groups

    def _has_smaller_group(self, group_of: np.ndarray) -> bool:
        """Whether, in a finer partition, someone is neither alone nor in their whole group."""
        new_size = np.bincount(group_of)[group_of]
        return bool((new_size != self.group_sizes[self.group_of])[new_size > 1].any())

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
    contacts_cut = rule.picked_in_group(group_of)
    contacts_left = np.bincount(group_of)[group_of] - 1 - contacts_cut
    in_affected_group = (np.bincount(group_of, contacts_cut) > 0)[group_of]
    # Only one split can work: an affected group divides by its members' codes under the rule, and
    # those left with no contact are each alone.
    codes = np.where(in_affected_group, rule.codes, 0)
    group_and_code = group_of * (int(rule.codes.max()) + 1) + codes
    split = renumber(np.where(contacts_left > 0, group_and_code, _each_alone(group_of.size)))
    # It does work if it keeps no pair that was cut, and loses none that was not.
    contacts_in_split = np.bincount(split)[split] - 1
    if (contacts_in_split == contacts_left).all() and not rule.picked_in_group(split).any():
        return split
    return None


def _each_alone(n: int) -> np.ndarray:
    """A different group number for each person. They are negative, so no real group has one."""
    return -1 - np.arange(n)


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
    """A row (size, count) for each stretch of equally large households: a run-length encoding."""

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
            stretches = _stretches_from_counts(sizes)
        elif checks.is_sequence(sizes):
            each = checks.whole_array("Households", "sizes", sizes, 1)
            starts = np.flatnonzero(np.diff(each, prepend=0))  # where the size changes
            stretches = np.column_stack([each[starts], np.diff(starts, append=each.size)])
        else:
            raise ModelError(
                Caller("Households"),
                Argument("sizes", sizes),
                " must be a list of sizes or ",
                Value({Placeholder("size"): Placeholder("count")}),
                "; 250 households of four are ",
                Value({4: 250}),
                ".",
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
        # A household is known by its first member, whom arithmetic finds without an array of n.
        sizes, counts = self.stretches.T
        starts = np.cumsum(sizes * counts) - sizes * counts
        stretch = np.searchsorted(starts, positions, side="right") - 1
        place_in_household = (positions - starts[stretch]) % sizes[stretch]
        return positions - place_in_household, sizes[stretch]

    def _describe(self) -> list[str]:
        if len(self.size_counts) <= _MAX_PRINTED_SIZES:
            return [repr(self.size_counts)]
        return [f"<{self.n:,} people in {sum(self.size_counts.values()):,} households>"]


def _stretches_from_counts(sizes: Mapping[Any, Any]) -> np.ndarray:
    """Check `{size: count}`, and give a row for each size that some household has."""
    if any(checks.is_real(number) and 0 < number < 1 for number in sizes.values()):
        raise ModelError(
            Caller("Households"),
            Argument("sizes", sizes),
            " must give whole numbers of households, not shares; multiply those by the number of "
            "households, and round.",
        )
    rows = []
    for key, value in sizes.items():
        size = checks.whole("Households", "size", key, 1)
        number = checks.whole("Households", f"sizes[{key}]", value)
        if number:
            rows.append((size, number))
    if not rows:
        raise ModelError(Caller("Households"), Argument("sizes", sizes), " holds no household.")
    return np.array(rows, dtype=np.int64)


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
            raise ModelError(
                Caller("Groups"),
                Argument("labels"),
                " is a tally",
                InPython(" from value_counts()"),
                ". ",
                _ADVICE_ON_SIZES,
            )
        people, codes, found = classify("Groups", "labels", labels)
        all_differ = len(found) == codes.size > 1
        if all_differ and may_be_tally(found, most=_MAX_LABELS_EXAMINED):
            warn(
                Caller("Groups"),
                f"no two of these {codes.size} people share a group. ",
                _ADVICE_ON_SIZES,
            )
        codes = np.where(codes < 0, _each_alone(codes.size), codes)
        self._set(group_of=renumber(codes), n=codes.size, _people=people)

    @classmethod
    def _from_numbers(cls, numbers: np.ndarray, name: str | None, **strength: float) -> Self:
        """Groups from numbers that need no checks."""
        return cls([0], name=name, **strength)._with(group_of=renumber(numbers), n=numbers.size)

    def _widened(self, n: int) -> Self:
        return self._with(group_of=np.append(self.group_of, np.arange(self.n, n)))

    def _reordered(self, order: np.ndarray) -> Self:
        return self._with(group_of=renumber(self.group_of[order]))

    def _describe(self) -> list[str]:
        shared = self.group_sizes[self.group_sizes > 1]
        people = f"{self.n:,} people"
        if shared.sum() < self.n:
            people = f"{shared.sum():,} of {people}"
        return [f"<{people} in {count(shared.size, 'group')}>"]
