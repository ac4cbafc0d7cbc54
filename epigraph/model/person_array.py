"""Per-person results."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from epigraph.model.checks import is_real, is_sequence
from epigraph.model.people import People, is_keyed, is_mask
from epigraph.model.read_only import read_only

if TYPE_CHECKING:
    import pandas as pd


class PersonArray(np.ndarray):
    """An array in the order of `model.people` that knows their labels and its standard errors.

    `risk["Medici"]` and `risk.of(17)` look up a person. A whole number in brackets is a position,
    as in any array, unless no person's label could be taken for one. It is read-only. Slices,
    arithmetic and `copy()` give plain arrays.

    Parameters
    ----------
    values
        One for each person.
    people
        The model's population.
    name, method, stderr
        As the attributes.
    """

    stderr: np.ndarray
    """The standard error of each value; 0 where it was not sampled."""
    name: str
    """What the values are."""
    method: str
    """How they were found: "simulation" or "theory"."""
    _people: People

    def __new__(
        cls, values: Any, people: People, name: str, method: str, stderr: Any = 0.0
    ) -> "PersonArray":
        array = read_only(np.array(values, dtype=float)).view(cls)
        errors = np.broadcast_to(read_only(np.array(stderr)), array.shape)
        vars(array).update(_people=people, name=name, method=method, stderr=errors)
        return array

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self):
            raise AttributeError("A PersonArray cannot be changed; work on its copy().")
        super().__setattr__(name, value)

    @property
    def people(self) -> Sequence[Hashable]:
        """The people's labels."""
        return self._people.labels

    @property
    def simulated(self) -> bool:
        """Whether the values were counted in runs, rather than predicted."""
        return self.method == "simulation"

    def of(self, person: Hashable) -> float:
        """One person's value.

        Parameters
        ----------
        person
            Their label.

        Returns
        -------
        float
        """
        return float(np.asarray(self)[self._people.position(self.name, "the key", person)])

    def to_pandas(self) -> "pd.DataFrame":
        """A table of the values and their standard errors, indexed by the people's labels."""
        import pandas as pd

        index = pd.Index(self.people, name="person", tupleize_cols=False)
        return pd.DataFrame({self.name: np.asarray(self), "stderr": self.stderr}, index=index)

    def copy(self, order: Any = "C") -> Any:
        return np.array(self, order=order)

    def __copy__(self) -> Any:
        # The array itself cannot change, so it can be shared; a view that NumPy made is copied.
        return self if "_people" in vars(self) else self.copy()

    def __deepcopy__(self, memo: Any) -> Any:
        return self.__copy__()

    def __getitem__(self, key: Any) -> Any:
        array = np.asarray(self)
        people = vars(self).get("_people")  # a view that NumPy made has none
        if people is None or (people.numbered and not is_keyed(key)):
            return array[key]
        if is_keyed(key) and is_mask(key) and set(key.keys()) == set(people.labels):
            return array[people.select(self.name, "the mask", key)]
        try:
            return array[key]
        except IndexError:
            if not self._holds_labels(key):
                raise
        return self._by_label(key)

    def _holds_labels(self, key: Any) -> bool:
        """Whether a key that is no index of the array is meant as a label, or a list of them."""
        if self._people.find(key) is not None:
            return True
        if is_sequence(key):
            return any(isinstance(x, str | tuple) for x in key)
        return isinstance(key, str)

    def _by_label(self, key: Any) -> Any:
        if self._people.find(key) is None and is_sequence(key):
            return np.array([self.of(person) for person in key])
        # If some labels are also positions, brackets would mean now the one and now the other.
        if not isinstance(key, str | tuple) and any(map(self._could_be_position, self.people)):
            raise IndexError(
                f"{self.name}[{key}] asks for a position; for that person use .of({key})."
            )
        return self.of(key)

    def _could_be_position(self, label: Any) -> bool:
        return is_real(label) and -self.size <= label < self.size

    def __iter__(self) -> Any:
        return iter(np.asarray(self))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> Any:
        if not hasattr(self, "_people"):  # a view that NumPy made
            return np.asarray(self).__reduce__()
        return PersonArray, (np.asarray(self), self._people, self.name, self.method, self.stderr)

    def __repr__(self) -> str:
        return repr(np.asarray(self))
