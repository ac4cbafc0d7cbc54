"""Load the pickles of earlier releases, in which some attributes had other names."""

from typing import Any, ClassVar


class RenamedAttributes:
    """Base of a class whose objects are stored inside a pickled `Fit`."""

    _RENAMED: ClassVar[dict[str, str]] = {}
    """The present name of each attribute that had another up to release 0.3.1."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(renamed(state, self._RENAMED))


def renamed(state: dict[str, Any], new_names: dict[str, str]) -> dict[str, Any]:
    """A pickled object's attributes, under their present names."""
    return {new_names.get(name, name): value for name, value in state.items()}
