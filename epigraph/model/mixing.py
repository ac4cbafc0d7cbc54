"""Layers in which anyone can meet anyone."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from epigraph.errors import ModelError, warn
from epigraph.messages import Argument, Caller, Message, Placeholder, Value
from epigraph.model import checks
from epigraph.model.contact_matrix import contact_matrix, matrix_text, total_rates
from epigraph.model.layer import Layer, common_value, pairs_within
from epigraph.model.partitions import Households
from epigraph.model.people import People, classify, declared_categories, is_keyed, plain
from epigraph.model.periods import Period
from epigraph.model.tallies import is_tally, may_be_tally

if TYPE_CHECKING:
    import pandas as pd

_MIXING = Caller("Mixing")
_MAX_PRINTED_TYPES = 20
_SHUFFLE_SEED = 0
"""Fixed, so that the same arguments always give the same model."""


class Global(Layer):
    """Homogeneous mixing: everyone meets everyone, at the pair rate β = rate / n.

    Parameters
    ----------
    rate, pair_rate, p
        The strength, exactly one of them; `rate` is shared among all n people.
    name
        What the layer's arcs are called.

    Examples
    --------
    >>> Global(rate=2.0)
    Global(rate=2.0)
    """

    homogeneous = True

    def __init__(
        self,
        *,
        rate: float | None = None,
        pair_rate: float | None = None,
        p: float | None = None,
        name: str | None = None,
    ) -> None:
        self._set_strength(rate, pair_rate, p, name)

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return pairs_within(np.zeros(self.n, dtype=np.int64))

    def pair_rates(self, period: Period, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return np.full(len(sources), self.beta(period, self.n))

    @property
    def people_alike(self) -> bool:
        return True

    def common_pair_rate(self, period: Period) -> float:
        return float(self.beta(period, self.n))


class Mixing(Layer):
    """Mixing by type, such as age group.

    Parameters
    ----------
    types
        Each person's type, as a sequence or a mapping from people. A dict with one positive whole
        number for each row of `rates`, or a Series from `value_counts()`, is read as
        `{type: count}`, and places the types in consecutive blocks in sorted order.
    rates
        `rates[a][b]` is one type-a infective's total rate to type b, so the pair rate is that over
        the number of type-b people. A DataFrame or a dict of dicts is matched by its labels.
    order
        The types in the order of the rows and columns of `rates`, where it has no labels. By
        default they are sorted, text as text: "18-64" comes before "5-17", with a warning.
    convention
        "rows" for `rates` as above, which is how surveys list their participants' contacts;
        "columns" for its transpose; "per_pair" if an entry is the rate from one type-a person to
        one type-b person. A warning says if the contacts are far more reciprocal in another.
    n
        The number of people, to share out in the proportions of `{type: count or share}`. Each
        person keeps the total rates that they have in the population as given.
    shuffle
        For types given by their counts: True places them among the people at random, the same way
        every time, and False in blocks. By default they are in blocks, with a warning in a model
        with `Households`, whose homes would each hold one type.
    name
        What the layer's arcs are called.

    Examples
    --------
    >>> Mixing({"adult": 700, "child": 300}, [[1.0, 0.3], [0.7, 2.0]]).n
    1000
    >>> Mixing({"5-17": 300, "18+": 700}, [[2.0, 0.7], [0.3, 1.0]], order=["5-17", "18+"])
    Mixing({'18+': 700, '5-17': 300}, rates=[
        #'18+'  '5-17'
        [    1,    0.3],  # from '18+'
        [  0.7,      2],  # from '5-17'
    ])
    """

    kinds: tuple[Any, ...]
    """The types, sorted."""
    counts: np.ndarray
    """The number of people of each type."""
    rates: np.ndarray
    """One infective's total rate to each type, with a row for each infecting type."""
    codes: np.ndarray | None = None
    """Each person's type, as a position in `kinds`; None if the types are in consecutive blocks."""
    _in_blocks_by_default = False
    """Whether the types are in blocks though the user did not ask, and has not yet been warned."""

    def __init__(
        self,
        types: Any,
        rates: Any,
        *,
        order: Any = None,
        convention: str = "rows",
        n: int | None = None,
        shuffle: bool | None = None,
        name: str | None = None,
    ) -> None:
        # `sizes` are the numbers of each type as given, and `counts` those in this population.
        if n is not None or _has_entry_per_type(types, rates):
            tally = _checked_counts(types) if n is None else _checked_shares(types)
            kinds = _sorted_types(list(tally))
            sizes = np.array([tally[kind] for kind in kinds])
            counts = sizes.astype(np.int64) if n is None else _shared_out(n, sizes, kinds)
            categories = declared_categories(getattr(types, "index", None))
        else:
            people, codes, kinds = _type_of_each_person(types)
            sizes = counts = np.bincount(codes)
            categories = declared_categories(types)
            self._set(codes=codes, _people=people)
        matrix = contact_matrix(rates, kinds, order, categories)
        matrix = total_rates(matrix, sizes.astype(float), convention)
        self._set(kinds=kinds, counts=counts, n=int(counts.sum()), rates=matrix)
        # With fewer than two people to a type, a list of numbers was probably meant as counts.
        if self.codes is not None and may_be_tally(types, most=2 * len(kinds) - 1):
            warn(
                _MIXING,
                Argument("types"),
                f" is read as the types of {self.n} people, not as counts. For counts give ",
                Value({Placeholder("type"): Placeholder("count")}),
                ", with one for each row of ",
                Argument("rates"),
                ".",
            )
        if shuffle is None:
            self._set(_in_blocks_by_default=self.codes is None and len(kinds) > 1)
        elif checks.flag("Mixing", "shuffle", shuffle):
            self._set(codes=self._shuffled_codes())
        self._set_name(name)

    def _shuffled_codes(self) -> np.ndarray:
        if self.codes is not None:
            raise ModelError(
                _MIXING,
                Argument("shuffle"),
                " is for counts, but ",
                Argument("types"),
                " has each person's type.",
            )
        checks.fits_in_memory(Message(_MIXING, "shuffling"), 16 * self.n, "Use fewer people.")
        blocks = np.arange(len(self.kinds)).repeat(self.counts)
        return np.random.default_rng(_SHUFFLE_SEED).permutation(blocks)

    @cached_property
    def type_of(self) -> np.ndarray:
        """Each person's type, as a position in `kinds`."""
        if self.codes is not None:
            return self.codes
        return np.repeat(np.arange(len(self.kinds)), self.counts)

    @property
    def types(self) -> "pd.Series":
        """Each person's type, as `Outbreaks.by` takes it. Its `map` gives a value for each."""
        import pandas as pd

        people = range(self.n) if self._people is None else self._people.labels
        types = pd.Series(self.kinds).take(self.type_of)
        return types.set_axis(pd.Index(people, tupleize_cols=False))

    def _reordered(self, order: np.ndarray) -> Self:
        return self._with(codes=self.type_of[order])

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return pairs_within(np.zeros(self.n, dtype=np.int64))

    def pair_rates(self, period: Period, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return (self.rates / self.counts)[self.type_of[sources], self.type_of[targets]]

    def common_pair_rate(self, period: Period) -> float | None:
        return common_value(self.rates / self.counts)

    def scaled(self, factor: float, period: Period) -> Self:
        return self._with(rates=self.rates * factor)

    def _describe(self) -> list[str]:
        counts = dict(zip(self.kinds, self.counts.tolist(), strict=True))
        if len(counts) > _MAX_PRINTED_TYPES:
            return [checks.show(counts), f"rates=<{len(counts)} by {len(counts)}>"]
        return [repr(counts), f"rates={matrix_text(self.rates, self.kinds)}"]


def warn_if_households_hold_one_type(layers: tuple[Layer, ...]) -> tuple[Layer, ...]:
    """Warn if types lie in blocks by default, and households are consecutive people too.

    Returns the layers, marked so that a model made from this one does not warn again.
    """
    in_blocks = any(isinstance(x, Mixing) and x._in_blocks_by_default for x in layers)
    if not in_blocks:
        return layers
    if not any(isinstance(x, Households) and max(x.size_counts) > 1 for x in layers):
        return layers
    warn(
        "Mixing puts each type in a block of people, and Households takes people in that order, "
        "so nearly every home holds one type. Give Mixing ",
        Argument("shuffle", True),
        " to spread the types at random, or ",
        Argument("shuffle", False),
        " if that is meant.",
    )
    return tuple(
        x._with(_in_blocks_by_default=False) if isinstance(x, Mixing) else x for x in layers
    )


def _type_of_each_person(types: Any) -> tuple[People | None, np.ndarray, tuple[Any, ...]]:
    """The people if they are named, each one's position among the sorted types, and those types."""
    people, codes, found = classify("Mixing", "types", types)
    if (codes < 0).any():
        first = int(np.argmax(codes < 0))
        person = first if people is None else people.labels[first]
        raise ModelError(_MIXING, Argument("types"), " has no type for person ", Value(person), ".")
    kinds = _sorted_types(found)
    rank = {kind: k for k, kind in enumerate(kinds)}
    return people, np.array([rank[kind] for kind in found])[codes], kinds


def _has_entry_per_type(types: Any, rates: Any) -> bool:
    """Whether `types` has an entry for each type, and not for each person."""
    if is_tally(types):
        return True
    if not (is_keyed(types) and hasattr(rates, "__len__") and len(types) == len(rates) > 0):
        return False
    if isinstance(types, Mapping) and all(_is_count(count) for count in types.values()):
        return True
    keys = list(types.keys())
    if is_keyed(rates) or hasattr(rates, "iterrows"):  # its labels tell
        return set(rates.keys()) == set(keys) and all(checks.is_real(types[k]) for k in keys)
    return may_be_tally(types, most=len(rates))


def _is_count(value: Any) -> bool:
    return checks.is_real(value) and value >= 1 and float(value).is_integer()


def _is_missing(label: Any) -> bool:
    return label is None or label != label  # NaN differs from itself


def _checked_counts(types: Any) -> dict[Any, int]:
    for kind, count in types.items():
        if not _is_count(count):
            if count == 0:
                advice = Message(
                    "Leave out a type that nobody has, with its row and column of ",
                    Argument("rates"),
                )
            else:
                advice = Message(
                    "Multiply shares by the number of people and round, or give that number as ",
                    Argument("n"),
                )
            raise ModelError(
                _MIXING,
                Argument("types"),
                " gives ",
                Value(count),
                " for ",
                Value(kind),
                ", but needs a whole number of people, one or more, for each type. ",
                advice,
                ".",
            )
        if _is_missing(kind):
            raise ModelError(
                _MIXING, Argument("types"), " counts ", Value(count), " people with no type."
            )
    return {plain(kind): int(count) for kind, count in types.items()}


def _checked_shares(types: Any) -> dict[Any, float]:
    if not is_keyed(types) or not len(types) or any(map(_is_missing, dict(types))):
        form = Value({Placeholder("type"): Placeholder("count or share")})
        raise ModelError(
            _MIXING, "with ", Argument("n"), ", ", Argument("types", types), " must be ", form, "."
        )
    return {
        plain(kind): checks.positive("Mixing", f"types[{kind!r}]", share)
        for kind, share in types.items()
    }


def _shared_out(n: Any, sizes: np.ndarray, kinds: tuple[Any, ...]) -> np.ndarray:
    """Whole numbers in proportion to the sizes, by the largest remainders."""
    n = checks.whole("Mixing", "n", n, 1)
    exact = n * (sizes / sizes.sum())
    counts = np.floor(exact).astype(np.int64)
    largest_remainder_first = np.argsort(counts - exact, kind="stable")
    counts[largest_remainder_first[: n - counts.sum()]] += 1
    if not counts.all():
        raise ModelError(
            _MIXING,
            Argument("n", n),
            " leaves nobody of type ",
            Value(kinds[counts.argmin()]),
            f"; use {np.ceil(sizes.sum() / sizes.min()):,.0f} people or more.",
        )
    return counts


def _sorted_types(kinds: list[Any]) -> tuple[Any, ...]:
    try:
        return tuple(sorted(kinds))
    except TypeError:
        raise ModelError(
            _MIXING, "the types ", Value(kinds), " cannot be sorted; use all numbers or all text."
        ) from None
