"""The multipliers that `Model.scale_contacts` puts on some of a layer's pair rates.

They are kept as rules about people, and not as a list of pairs. So a scaled layer is still the
households or the circle that it was, and a rule for a school of 2,000 takes 2,000 numbers.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Self

import numpy as np

from epigraph.model.frozen import Frozen

FIRST_SIDE, SECOND_SIDE = 1, 2
"""The bits of a person's code under a rule about the contacts between two sets of people."""


class ScalingRule(Frozen):
    """One call of `scale_contacts`: a factor, and the pairs to which it applies in both directions.

    Each person has a code, and the code 0 means that the rule touches none of their contacts.
    """

    factor: float
    across: bool
    """Whether the codes are groups, and the rule picks the pairs from two different ones.

    Otherwise they are bits, and it picks the pairs with one person on each side.
    """
    codes: np.ndarray

    def __init__(self, factor: float, codes: np.ndarray, across: bool) -> None:
        self._set(factor=factor, codes=codes, across=across)

    @classmethod
    def between(cls, factor: float, first: np.ndarray, second: np.ndarray) -> Self:
        """The rule for the contacts between the people of two masks, which may overlap."""
        codes = FIRST_SIDE * first.astype(np.uint8) | SECOND_SIDE * second.astype(np.uint8)
        return cls(factor, codes, across=False)

    @classmethod
    def across_groups(cls, factor: float, group_of: np.ndarray) -> Self:
        """The rule for the contacts between different groups. The group −1 is no group."""
        return cls(factor, (group_of + 1).astype(np.uint32), across=True)

    @property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the people on the two sides of a rule that is not `across`."""
        return self.codes & FIRST_SIDE > 0, self.codes & SECOND_SIDE > 0

    def applies_to(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Whether the rule applies to each of some pairs of positions."""
        source, target = self.codes[sources], self.codes[targets]
        if self.across:
            return (source != target) & (source > 0) & (target > 0)
        # The shift moves SECOND_SIDE onto FIRST_SIDE, so `&` finds one person on each side.
        forward = source & (target >> 1)
        backward = target & (source >> 1)
        return (forward | backward) > 0

    def picked_in_group(self, group_of: np.ndarray) -> np.ndarray:
        """For each person, with how many others in their own group the rule pairs them."""

        def count_in_own_group(mask: np.ndarray) -> np.ndarray:
            return np.bincount(group_of[mask], minlength=group_of.max() + 1)[group_of]

        if self.across:
            # Everyone there who has a code, less those who have the same one.
            group_and_code = group_of * (int(self.codes.max()) + 1) + self.codes
            _, cell, sizes = np.unique(group_and_code, return_inverse=True, return_counts=True)
            return np.where(self.codes > 0, count_in_own_group(self.codes > 0) - sizes[cell], 0)
        first, second = self.sides
        # Someone on both sides is paired with all on either, themself apart; someone on one side,
        # with all on the other.
        return np.select(
            [first & second, first, second],
            [
                count_in_own_group(first | second) - 1,
                count_in_own_group(second),
                count_in_own_group(first),
            ],
        )

    def ceilings(self) -> np.ndarray:
        """For each person, a number that none of their multipliers under this rule exceeds."""
        ceilings = np.where(self.codes > 0, max(self.factor, 1.0), 1.0)
        if not self.across:
            first, second = self.sides
            with_everyone = (first & second.all()) | (second & first.all())
            ceilings[with_everyone] = self.factor
        return ceilings


class PairMultipliers(Frozen):
    """A layer's rules. A pair's multiplier is the product of the factors of those that pick it."""

    rules: tuple[ScalingRule, ...]

    def __init__(self, rules: Iterable[ScalingRule]) -> None:
        self._set(rules=tuple(rules))

    def apply(self, rates: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Some pairs' rates times their multipliers. A factor of 0 cuts even an infinite rate."""
        for rule in self.rules:
            scaled = rule.factor * rates if rule.factor else 0.0
            rates = np.where(rule.applies_to(sources, targets), scaled, rates)
        return rates

    @cached_property
    def ceilings(self) -> np.ndarray:
        """For each person, a number that none of their multipliers exceeds."""
        product = self.rules[0].ceilings()
        for rule in self.rules[1:]:
            product *= rule.ceilings()
        return product

    def common_value(self) -> float | None:
        """The multiplier, if it is known to be the same for all pairs of people."""
        everyone = np.zeros(self.rules[0].codes.size, np.int64)  # in a single group
        value = 1.0
        for rule in self.rules:
            if rule.picked_in_group(everyone).min() < everyone.size - 1:
                return None
            value *= rule.factor
        return value

    def rearranged(self, change: Callable[[np.ndarray], np.ndarray]) -> "PairMultipliers":
        """The same rules for people whom `change` puts in another order, or pads with zeros."""
        return PairMultipliers(
            ScalingRule(rule.factor, change(rule.codes), rule.across) for rule in self.rules
        )

    def __repr__(self) -> str:
        factors = dict.fromkeys(f"{rule.factor:g}" for rule in self.rules)
        return f"<some contacts scaled by {' and '.join(factors)}>"
