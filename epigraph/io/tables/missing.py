"""The values that the user declares to stand for nobody, with the option `missing`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epigraph.io.tables import cells
from epigraph.io.tables.text import Text
from epigraph.messages import Argument, Message, Value
from epigraph.model import checks


class MissingValues(frozenset[Any]):
    """The values declared missing, as text and as whole numbers.

    If there are any, the empty cell is among them.
    """

    @classmethod
    def declared(cls, text: Text, values: Any) -> "MissingValues":
        """The option `missing`: None, one value or several."""
        if values is None:
            return cls()
        listed = list(values) if checks.is_collection(values) else [values]
        if not all(isinstance(value, str) or checks.is_real(value) for value in listed):
            raise text.error(
                Message(
                    Argument("missing", values), " must be values, such as ", Value(["NA", -1]), "."
                )
            )
        words = {str(value).strip() for value in listed}
        numbers = {cells.whole_number(word) for word in words} - {None}
        return cls(words | numbers | ({""} if listed else set()))

    def among(self, labels: Sequence[Any] | np.ndarray) -> np.ndarray:
        """Which labels are missing; -1 is so however it is written."""
        found = (x in self or (type(x) is str and cells.whole_number(x) in self) for x in labels)
        return np.fromiter(found, dtype=bool, count=len(labels))


def renumbered(
    labels: list[Any], columns: Sequence[np.ndarray], missing: MissingValues
) -> tuple[list[Any], list[np.ndarray]]:
    """The labels that are not missing, and some columns as positions among them, or −1."""
    absent = missing.among(labels)
    places = np.where(absent, -1, np.cumsum(~absent) - 1).astype(np.int32)
    kept = [label for label, gone in zip(labels, absent.tolist(), strict=True) if not gone]
    return kept, [places[column] for column in columns]
