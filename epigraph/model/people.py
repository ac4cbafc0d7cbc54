"""People's labels, and the arguments that refer to people."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython, Message, Value
from epigraph.model.checks import is_collection, is_real, is_sequence
from epigraph.model.frozen import Frozen

# A list may have millions of items, so only its start is examined for truth values.
_MASK_ITEMS_EXAMINED = 100
_TRUE_OR_FALSE = Message(Value(True), " or ", Value(False))


def plain(label: Any) -> Any:
    """A label without its NumPy wrapper."""
    return label.item() if isinstance(label, np.generic) else label


def is_keyed(values: Any) -> bool:
    """Whether a per-person argument is a mapping or a pandas Series, so keyed by label."""
    return hasattr(values, "items") and not hasattr(values, "columns")


def declared_categories(values: Any) -> Any:
    """The categories of a pandas Categorical, in their declared order; None for anything else."""
    return getattr(getattr(values, "dtype", None), "categories", None)


def is_mask(values: Any) -> bool:
    """Whether a per-person argument says True or False of people, rather than listing them."""
    if getattr(getattr(values, "dtype", None), "kind", None) == "b":
        return True
    items = values.values() if isinstance(values, Mapping) else values
    return any(isinstance(item, bool | np.bool_) for item in islice(items, _MASK_ITEMS_EXAMINED))


class People(Frozen):
    """The labels of a population, in order. Labels 0 … n − 1 take no memory.

    A person's *position* is their index in this order. Methods that check what a user gave take
    the `caller` and the `name` of its argument, for their errors.
    """

    labels: Sequence[Hashable]

    def __init__(
        self, labels: int | Iterable[Hashable], caller: str = "Model", name: str | None = None
    ) -> None:
        if isinstance(labels, int):
            self._set(labels=range(labels))
            return
        given = tuple(map(plain, labels))
        numbered = all(type(label) is int and label == k for k, label in enumerate(given))
        self._set(labels=range(len(given)) if numbered else given)
        if not numbered and len(self._positions) < len(given):
            twice = next(x for k, x in enumerate(given) if self._positions[x] != k)
            where = "" if name is None else Message(Argument(name), ": ")
            raise ModelError(
                Caller(caller),
                where,
                "two people are called ",
                Value(twice),
                "; labels must differ.",
            )

    def __len__(self) -> int:
        return len(self.labels)

    def __eq__(self, other: object) -> bool:
        # Different labels can print alike, and the fingerprint knows only how they print.
        return self is other or (isinstance(other, People) and self.labels == other.labels)

    def __hash__(self) -> int:
        return hash(self.labels)

    @property
    def numbered(self) -> bool:
        """Whether the labels are simply the positions."""
        return isinstance(self.labels, range)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: k for k, label in enumerate(self.labels)}

    def find(self, label: Any) -> int | None:
        """A person's position, or None."""
        if self.numbered:
            if type(label) is int:
                return label if label in self.labels else None
            known = is_real(label) and 0 <= label < len(self) and label == int(label)
            return int(label) if known else None
        try:
            return None if isinstance(label, bool | np.bool_) else self._positions.get(label)
        except TypeError:  # unhashable
            return None

    def position(self, caller: str, name: str, label: Any) -> int:
        """A person's position. In place of a `name` there may be a phrase, such as "the key"."""
        position = self.find(label)
        if position is None:
            raise self._unknown_person(caller, name, label)
        return position

    def find_all(self, labels: Sequence[Any]) -> np.ndarray:
        """The positions of several labels, with −1 where nobody has one."""
        # Where the labels are of plain types and all are found, they need none of `find`'s checks.
        plain_types = {int} if self.numbered else {int, str}
        if set(map(type, labels)) <= plain_types:
            with suppress(KeyError, ValueError):
                look_up = self.labels.index if self.numbered else self._positions.__getitem__
                return np.fromiter(map(look_up, labels), np.int64, len(labels))
        return np.array([-1 if k is None else k for k in map(self.find, labels)], np.int64)

    def positions(self, caller: str, name: str, labels: Iterable[Any]) -> np.ndarray:
        """The positions of several people."""
        integer_array = isinstance(labels, np.ndarray) and labels.dtype.kind in "iu"
        labels = np.asarray(labels).tolist() if integer_array else list(labels)
        found = self.find_all(labels)
        if (found < 0).any():
            raise self._unknown_person(caller, name, labels[found.argmin()])
        return found

    def select(self, caller: str, name: str, value: Any) -> np.ndarray:
        """The sorted positions of the people in a list or a mask."""
        if isinstance(value, tuple) and self.find(value) is not None:  # one person's label
            value = [value]
        if not is_collection(value) or hasattr(value, "columns"):
            example = InPython(
                "people.age == '65+'", otherwise=Value({"column": "age", "equals": "65+"})
            )
            message = Message(
                Caller(caller),
                Argument(name, value),
                " must be a list of people, or a mask such as ",
                example,
            )
            if self.find(value) is not None:
                message += Message("; for that one person, write ", Value([value]))
            raise ModelError(message, ".")
        if not hasattr(value, "__len__"):  # an iterator, which can be read only once
            value = list(value)
        if is_mask(value):
            return np.flatnonzero(self._checked_mask(caller, name, value))
        if isinstance(value, Mapping):
            raise ModelError(
                Caller(caller), Argument(name, value), " must map people to ", _TRUE_OR_FALSE, "."
            )
        labels = value.to_numpy() if is_keyed(value) else value
        if len(labels) == len(self) > 2 and all(is_real(x) and x in (0, 1) for x in labels):
            advice = InPython("add == 1", otherwise=Message("give ", _TRUE_OR_FALSE, " for each"))
            raise ModelError(
                Caller(caller),
                Argument(name),
                " holds 0s and 1s; to use it as a mask, ",
                advice,
                ".",
            )
        positions = self.positions(caller, name, labels)
        distinct = np.unique(positions)
        if distinct.size < positions.size:
            [(twice, _)] = Counter(positions.tolist()).most_common(1)
            raise ModelError(
                Caller(caller),
                Argument(name),
                " lists ",
                Value(self.labels[twice]),
                " more than once.",
            )
        return distinct

    def mask(self, caller: str, name: str, value: Any) -> np.ndarray:
        """A mask of the people in a list or a mask, which must hold someone."""
        mask = np.zeros(len(self), np.bool_)
        mask[self.select(caller, name, value)] = True
        if not mask.any():
            raise ModelError(
                Caller(caller), Argument(name), " picks nobody; check the spelling of the group."
            )
        return mask

    def _checked_mask(self, caller: str, name: str, mask: Any) -> np.ndarray:
        values = self.align(caller, name, mask)
        if np.asarray(values).dtype.kind != "b" or np.ndim(values) != 1:
            k = next(k for k, x in enumerate(values) if not isinstance(x, bool | np.bool_))
            raise ModelError(
                Caller(caller),
                Argument(name),
                " is a mask, but has ",
                Value(values[k]),
                " for person ",
                Value(self.labels[k]),
                "; give ",
                _TRUE_OR_FALSE,
                " for everyone.",
            )
        return np.asarray(values)

    def at(self, positions: Any) -> list[Any]:
        """The labels at some positions."""
        places = np.asarray(positions).tolist()
        return places if self.numbered else [self.labels[k] for k in places]

    def align(self, caller: str, name: str, values: Any) -> Any:
        """A per-person argument, a sequence or a mapping, as a sequence in this order."""
        if is_keyed(values):
            return self._align_mapping(caller, name, values)
        if not is_sequence(values):
            raise ModelError(
                Caller(caller),
                Argument(name, values),
                " must be a sequence with a value for each person, "
                "or a mapping from people to values.",
            )
        values = values if isinstance(values, np.ndarray) else list(values)
        if len(values) != len(self):
            raise ModelError(
                Caller(caller),
                Argument(name),
                f" has {len(values):,} values for {len(self):,} people; "
                "give one for each, in the order of ",
                InPython("model.people", otherwise="the people"),
                ".",
            )
        return values

    def _align_mapping(self, caller: str, name: str, values: Any) -> list[Any]:
        given = dict(values.items())
        if len(given) < len(values):
            People(values.keys(), caller, name)  # raises, naming the label that a Series repeats
        self.positions(caller, name, given)  # raises if a key is nobody's label
        if isinstance(values, defaultdict):
            given = values.copy()  # looking up a missing key would add it to the user's own
        elif len(given) < len(self):
            missing = [label for label in self.labels if label not in given]
            raise ModelError(
                Caller(caller),
                Argument(name),
                f" has no value for {len(missing):,} of {len(self):,} people: ",
                Value(missing),
                ". Give everyone a value",
                InPython(", or use a collections.defaultdict"),
                ".",
            )
        return [given[label] for label in self.labels]

    def _unknown_person(self, caller: str, name: str, label: Any) -> ModelError:
        is_phrase = isinstance(name, Message) or not name.isidentifier()
        if self.numbered:
            reason = f"the people are numbered 0 to {len(self) - 1}"
        else:
            reason = Message("nobody has that label; the people are ", Value(self.labels))
        subject = name if is_phrase else Argument(name)
        return ModelError(Caller(caller), subject, " names ", Value(label), ", but ", reason, ".")


def classify(caller: str, name: str, values: Any) -> tuple[People | None, np.ndarray, list[Any]]:
    """Number the classes in a per-person argument.

    Returns the people (if the argument is keyed by label), each one's class number (−1 for a
    missing value) and the classes in order of appearance.
    """
    import pandas as pd

    people = None
    if is_keyed(values):
        people = People(values.keys(), caller, name)
        values = values.values() if isinstance(values, Mapping) else values.to_numpy()
    elif not is_sequence(values) or getattr(values, "ndim", 1) != 1:
        raise ModelError(
            Caller(caller),
            Argument(name, values),
            " must be a sequence with a label for each person, or a mapping from people to labels.",
        )
    if not isinstance(values, np.ndarray):
        values = np.fromiter(values, dtype=object)
    if values.size == 0:
        raise ModelError(Caller(caller), Argument(name), " is empty; give a label for each person.")
    try:
        codes, classes = pd.factorize(values)
    except TypeError:
        raise ModelError(
            Caller(caller),
            Argument(name, values),
            " must hold one label for each person, such as a number or a string, "
            "and not lists of members.",
        ) from None
    return people, codes.astype(np.int64), [plain(label) for label in classes]


def renumber(codes: np.ndarray) -> np.ndarray:
    """Number classes 0, 1, … in order of first appearance."""
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    rank_by_first_appearance = np.argsort(np.argsort(first))
    return rank_by_first_appearance[inverse]
