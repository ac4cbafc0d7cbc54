"""Match a matrix of rates to its types, check which way round it is, and print it."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigraph.errors import ModelError, warn
from epigraph.messages import Argument, Caller, Message, Placeholder, Value, joined
from epigraph.model import checks
from epigraph.model.people import is_keyed, plain

_CALLER = Caller("Mixing")
_EXPECTED_LAYOUT = (
    "rates[a][b] is one type-a infective's total rate to people of type b: a row for each "
    "infecting type and a column for each contacted type, both in sorted order by default."
)
_CONVENTIONS = {
    "rows": "a row for each infecting type",
    "columns": "a column for each infecting type",
    "per_pair": "a rate for each pair of people",
}
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)")
_UPPER_BOUND = re.compile(r"\W*(<|≤|under|below|less|up to|u\d)", re.IGNORECASE)
"""The start of a label such as "<5" or "under 5", whose number is the top of its band."""

# When to suspect that a matrix is in another convention. Small made-up matrices are often
# symmetric, or reciprocal one way round by chance, so they need much stronger evidence.
_MIN_DISTINCT_ENTRIES = 6  # above the diagonal, in a matrix that looks measured: 4 types or more
_MAX_PAIR_RATE = 1e-3  # entries that are all smaller than this look like rates for single pairs
_TOLERATED_UNMATCHED_SHARE = 0.02
# How many times smaller the unmatched share must be in the other convention.
_MARGIN_IF_MEASURED = 2
_MARGIN_IF_MADE_UP = 4
_MARGIN_IF_TWO_TYPES = 20


def contact_matrix(rates: Any, kinds: tuple[Any, ...], order: Any, categories: Any) -> np.ndarray:
    """The rates with rows and columns in the order of `kinds`.

    An axis without labels follows `order`, or else `kinds`. `categories` is the order in which a
    pandas Categorical declared the types, if one did.
    """
    axis = kinds if order is None else _checked_order(order, kinds)
    table = _as_nested_rows(rates, has_order=order is not None)
    rows = _entries_along(axis, table, rates)
    rows_of_cells = [_entries_along(axis, row, rates) for row in rows]
    size = len(axis)
    if len(rows) != size or any(len(row) != size for row in rows_of_cells):
        widths = " or ".join(map(str, sorted({len(row) for row in rows_of_cells}))) or "0"
        raise ModelError(
            _CALLER,
            Argument("rates"),
            f" is {len(rows)} by {widths}, but must be {size} by {size} for the types ",
            Value(axis),
            f". {_EXPECTED_LAYOUT}",
        )
    try:
        matrix = np.array(
            [
                checks.non_negative_array("Mixing", f"rates[{a}]", row)
                for a, row in enumerate(rows_of_cells)
            ]
        )
    except ModelError as error:
        raise ModelError(error.message, f" {_EXPECTED_LAYOUT}") from None
    labelled = is_keyed(table) and all(map(is_keyed, rows))
    if labelled and order is not None:
        raise ModelError(
            _CALLER,
            Argument("rates"),
            " is matched by its own labels; leave out ",
            Argument("order"),
            ".",
        )
    if not labelled and order is None:
        _warn_if_order_is_unclear(matrix, kinds, categories)
    places = [axis.index(kind) for kind in kinds]
    return matrix[np.ix_(places, places)]


def total_rates(matrix: np.ndarray, sizes: np.ndarray, convention: Any) -> np.ndarray:
    """One infective's total rate to each type, by row, from a matrix in any convention.

    Contacts are reciprocal: with sizes N, the N[a] rates[a][b] contacts of type a with type b are
    the N[b] rates[b][a] of b with a. A warning names a convention that fits this far better.
    """
    if not isinstance(convention, str) or convention not in _CONVENTIONS:
        choices = joined(
            "; ",
            (Message(Value(name), f" for {meaning}") for name, meaning in _CONVENTIONS.items()),
        )
        raise ModelError(_CALLER, Argument("convention", convention), " must be ", choices, ".")
    readings = {"rows": matrix, "columns": matrix.T, "per_pair": matrix * sizes}
    unmatched = {name: _unmatched_share(rates, sizes) for name, rates in readings.items()}
    _warn_if_another_convention_fits(matrix, convention, unmatched)
    return np.ascontiguousarray(readings[convention])


def _warn_if_another_convention_fits(
    matrix: np.ndarray, convention: str, unmatched: dict[str, float]
) -> None:
    """`unmatched` has, for each convention, the share of contacts that are not reciprocal."""
    above_diagonal = matrix[np.triu_indices_from(matrix, 1)]
    looks_measured = np.unique(above_diagonal).size >= _MIN_DISTINCT_ENTRIES
    candidates = ["rows", "columns"]
    if looks_measured or matrix.max() < _MAX_PAIR_RATE:
        candidates.append("per_pair")
    best = min(candidates, key=unmatched.__getitem__)
    if looks_measured:
        margin = _MARGIN_IF_MEASURED
    elif len(matrix) == 2:
        margin = _MARGIN_IF_TWO_TYPES
    else:
        margin = _MARGIN_IF_MADE_UP
    if unmatched[convention] > max(_TOLERATED_UNMATCHED_SHARE, margin * unmatched[best]):
        warn(
            _CALLER,
            Argument("rates"),
            f" may be in another convention. Read with {_CONVENTIONS[convention]}, "
            f"{unmatched[convention]:.0%} of the contacts between types are not returned by the "
            f"other type; with {_CONVENTIONS[best]}, {unmatched[best]:.0%}. If the matrix has the "
            "latter, give ",
            Argument("convention", best),
            ".",
        )


def _unmatched_share(rates: np.ndarray, sizes: np.ndarray) -> float:
    """The share of all contacts between different types that have none in return."""
    # Both factors are scaled to at most 1, so that their product cannot overflow.
    contacts = rates / (rates.max() or 1) * (sizes / sizes.max())[:, None]
    np.fill_diagonal(contacts, 0)
    return float(np.abs(contacts - contacts.T).sum() / (2 * contacts.sum() or 1))


def _checked_order(order: Any, kinds: tuple[Any, ...]) -> tuple[Any, ...]:
    listed = tuple(map(plain, order)) if checks.is_sequence(order) else ()
    if len(listed) != len(kinds) or any(kind not in listed for kind in kinds):
        raise ModelError(
            _CALLER,
            Argument("order", listed or order),
            " must list each of the types ",
            Value(kinds),
            " once, as the rows and columns of ",
            Argument("rates"),
            " have them. Leave out any type that nobody has, with its row and column.",
        )
    return listed


def _as_nested_rows(rates: Any, has_order: bool) -> Any:
    """A DataFrame as a dict or list of its rows; anything else as it is.

    If the user gave `order`, an axis with pandas' default numbering counts as having no labels.
    """
    if not hasattr(rates, "iterrows"):
        return rates

    def is_unlabelled(axis: Any) -> bool:
        return has_order and list(axis) == list(range(len(axis)))

    table = dict(rates.iterrows())
    if is_unlabelled(rates.columns):
        table = {label: list(row) for label, row in table.items()}
    return list(table.values()) if is_unlabelled(rates.index) else table


def _entries_along(axis: tuple[Any, ...], entries: Any, rates: Any) -> list[Any]:
    """The rows of the matrix `rates`, or the cells of one row, matched to `axis` if labelled."""
    if not checks.is_collection(entries):
        raise ModelError(
            _CALLER, Argument("rates", rates), f" must be a matrix. {_EXPECTED_LAYOUT}"
        )
    if not is_keyed(entries):
        return list(entries)
    if set(entries.keys()) != set(axis):
        raise ModelError(
            _CALLER,
            Argument("rates"),
            " is labelled ",
            Value(list(entries.keys())),
            ", but the types are ",
            Value(axis),
            f". {_EXPECTED_LAYOUT}",
        )
    return [entries[kind] for kind in axis]


def _warn_if_order_is_unclear(matrix: np.ndarray, kinds: tuple[Any, ...], categories: Any) -> None:
    """Warn if the types have a natural order, in which the matrix would mean other rates."""
    natural_orders = {}
    if categories is not None:
        natural_orders["Categorical"] = [x for x in map(plain, categories) if x in kinds]
    natural_orders["numbers"] = _sorted_by_numbers(kinds)
    for source, natural in natural_orders.items():
        if not natural:
            continue
        places = [natural.index(kind) for kind in kinds]
        if not np.array_equal(matrix, matrix[np.ix_(places, places)]):
            # The lists are given in full, where a Value would cut them short.
            warn(
                _CALLER,
                Argument("rates"),
                " has no labels, so its rows and columns are taken in the sorted "
                f"order {list(kinds)}, which is not that of the types' {source}, {natural}. Give ",
                Argument("order", Placeholder("[...]")),
                " as the matrix has them.",
            )
            return


def _sorted_by_numbers(kinds: tuple[Any, ...]) -> list[Any]:
    """Types as a reader would sort them: "<5", "5-17", "18-64"; or "class 2", "class 10".

    A type with no number in its label keeps its place.
    """
    # Text goes to the even places and numbers to the odd: "5-17" gives "", "5", "-", "17", "".
    pieces = {x: _NUMBER.split(str(x)) for x in kinds if isinstance(x, str | tuple)}
    sort_keys: dict[Any, Any] = {}
    for kind, parts in pieces.items():
        if len(parts) > 1:
            is_lower_bound = not _UPPER_BOUND.match(str(kind))  # so "<5" comes before "5-17"
            sort_keys[kind] = (float(parts[1]), is_lower_bound)
    if len(set(sort_keys.values())) < len(sort_keys):  # bands within groups, as in "men 5-17"
        for kind in sort_keys:
            sort_keys[kind] = [float(x) if k % 2 else x for k, x in enumerate(pieces[kind])]
    numbered = iter(sorted(sort_keys, key=sort_keys.__getitem__))
    return [next(numbered) if kind in sort_keys else kind for kind in kinds]


def matrix_text(matrix: np.ndarray, kinds: Sequence[Any]) -> str:
    """The matrix as nested lists, with the types in comments above it and beside it."""
    labels = [repr(kind) for kind in kinds]
    cells = [[f"{rate:.6g}" for rate in row] for row in matrix]
    widths = [max(map(len, column)) for column in zip(labels, *cells, strict=True)]
    lines = ["#" + "  ".join(map(str.rjust, labels, widths))]
    for row, label in zip(cells, labels, strict=True):
        lines.append(f"[{', '.join(map(str.rjust, row, widths))}],  # from {label}")
    return "[\n" + "".join(f"    {line}\n" for line in lines) + "]"
