"""Build a model from the keys of a study file."""

from pathlib import Path
from typing import Any

import numpy as np

from epigraph import model as models
from epigraph.errors import InputError, held_warnings, warn
from epigraph.io import (
    Dialect,
    PeopleTable,
    Text,
    read_edges_with_attributes,
    read_matrix,
    read_population,
)
from epigraph.messages import Argument
from epigraph.model import Edges, Layer, Model, People, Period, as_period, checks
from epigraph.study_files.keys import (
    MODEL_KEYS,
    STRENGTHS,
    TARGETS,
    StudyError,
    checked_arguments,
    checked_keys,
    find_kind,
)
from epigraph.study_files.people_columns import Column, Columns, as_label
from epigraph.study_files.values import look_up, number_keys, read_distribution

LAYERS = (
    "Global",
    "Households",
    "Groups",
    "Mixing",
    "Network",
    "Configuration",
    "Circle",
    "Lattice",
    "Thresholds",
)
_FILE_KEYS = ("path", "header", "separator", "decimal", "encoding", "sheet", "skip")


def starting_strength(period: Period, edges: Edges | None = None) -> dict[str, Any]:
    """A strength for a graph whose rates are about to be calibrated, so that any would do.

    The result reads best as a `p`, unless weights give every edge another.
    """
    if edges is not None and (edges.weights != 1).any():
        return {"pair_rate": 1.0}
    return {"p": period.positive_probability / 2}


class ModelBuilder:
    """Makes models from a study's keys, reading each of its files once."""

    def __init__(self, folder: Path, people: Any) -> None:
        self.folder = folder
        self._networks: dict[str, tuple[str, Edges, dict[str, list[Any]]]] = {}
        self._matrices: dict[str, tuple[Text, Any]] = {}
        self._people = None
        if people is not None:
            self._people = PeopleTable(**self._file("people", people, "id", "names"))
        self.columns = Columns(self._people)

    def inputs(self) -> dict[str, list[str]]:
        """For each file read so far, what was found in it."""
        found = self.columns.notes()
        for name, edges, _ in self._networks.values():
            found.setdefault(name, []).extend(edges.notes)
        for text, _ in self._matrices.values():
            known = found.setdefault(text.name, [])
            known.extend(note for note in text.notes if note not in known)
        return found

    def model(self, keys: dict[str, Any]) -> Model:
        """The model that a study's keys describe."""
        # Networks come first, since other layers may use their people's attributes.
        numbered = enumerate(keys["layers"], 1)
        tables = sorted(numbered, key=lambda pair: "attributes" not in pair[1])
        built = {k: self._layer(f"layer {k}", table, keys) for k, table in tables}
        layers = [built[k] for k in sorted(built)]
        arguments = {key: keys[key] for key in MODEL_KEYS if key in keys}
        named = None
        if self._people is not None and all(layer._people is None for layer in layers):
            named = self._people.ids
        # A model of the layers alone says who the people are, whom the other keys may name.
        bare = Model(*layers, n=arguments.get("n"), people=named)
        people = bare.population
        mixings = [layer for layer in bare.layers if isinstance(layer, models.Mixing)]
        if len(mixings) == 1 and self._people is None:
            self.columns.add_later("type", people.labels, lambda: mixings[0].types.to_numpy(object))
        for key, value in arguments.items():
            if key in ("period", "latent"):
                arguments[key] = read_distribution(key, value)
            elif key in ("initial", "immune"):
                arguments[key] = self._chosen(key, value, people)
            elif key != "n" and isinstance(value, dict):
                arguments[key] = self._multipliers(key, value, people)
        return Model(*layers, **arguments, people=named)

    def _file(self, where: str, value: Any, *more: str) -> dict[str, Any]:
        """The arguments of a reader, from a path or from a table with a path and options."""
        table = {"path": value} if isinstance(value, str) else value
        options = checked_keys(where, table, [*_FILE_KEYS, *more], ["path"])
        if not isinstance(options["path"], str) or "\0" in options["path"]:
            raise StudyError(
                f"{where}: ", Argument("path", options["path"]), " must be a path in quotes."
            )
        # A study written on Windows opens anywhere.
        return options | {
            "path": self.folder / Path(options["path"].replace("\\", "/")).expanduser()
        }

    def _layer(self, where: str, table: Any, keys: dict[str, Any]) -> Layer:
        kind = find_kind(where, table, LAYERS)
        where = f"{where} ({kind})"
        table = dict(table)
        attributes = table.pop("attributes", {}) if kind == "Network" else {}
        arguments = checked_arguments(where, table, getattr(models, kind))
        for key in arguments.keys() & {"sizes", "weights"}:
            arguments[key] = number_keys(f"{where}: {key}", arguments[key])
        if kind == "Groups":
            arguments["labels"] = self._labels(f"{where}: labels", arguments["labels"])
        elif kind == "Mixing":
            arguments |= self._mixing(where, arguments, keys.get("n"))
        elif kind == "Configuration":
            arguments["degrees"] = self._degrees(f"{where}: degrees", arguments["degrees"])
        elif kind == "Thresholds":
            arguments["laws"] = _threshold_distributions(f"{where}: laws", arguments["laws"])
        elif kind == "Network":
            arguments = self._network(where, arguments, attributes)
        if keys.keys() & TARGETS and not arguments.keys() & STRENGTHS:
            arguments |= _strength_to_calibrate(where, kind, arguments, keys)
        return getattr(models, kind)(**arguments)

    def _labels(self, where: str, value: Any) -> Any:
        """Each person's class: from a list, or from a column whose values may be merged."""
        if isinstance(value, str):
            raise StudyError(f'{where} must be a list, or {{ column = "{value}" }}.')
        if not isinstance(value, dict):
            # TOML has no null, so an empty label stands for None.
            return [None if x == "" else x for x in value] if isinstance(value, list) else value
        table = checked_keys(where, value, ["column", "values", "default"], ["column"])
        column = self.columns.find(where, table["column"])
        labels = column.labels()
        if table.keys() == {"column"}:
            return _by_id(column, labels)
        looked_up = look_up(where, {"values": {}} | table, labels.tolist())
        return _by_id(column, self._labels(where, looked_up))

    def _mixing(self, where: str, arguments: dict[str, Any], n: Any) -> dict[str, Any]:
        """The arguments of `Mixing`, whose types and rates may be in the study or in files."""
        rates, order = arguments["rates"], arguments.get("order")
        has_population_file = _is_file(arguments["types"])
        if has_population_file:
            types = self._population(f"{where}: types", arguments["types"])
        elif _is_table_of_counts(arguments["types"]):
            types = _counts_by_type(where, arguments["types"], rates)
        else:
            types = self._labels(f"{where}: types", arguments["types"])

        # TOML's keys are always text, while a type may be a number.
        by_text = {str(kind): kind for kind in types} if np.iterable(types) else {}
        if isinstance(order, list):
            order = [by_text.get(str(kind), kind) for kind in order]
        if _is_file(rates):
            present = [kind for kind in by_text.values() if kind is not None and kind == kind]
            ordered = has_population_file or order is not None
            rates = self._matrix(f"{where}: rates", rates, present, ordered)
        if has_population_file and order is None and not isinstance(rates, dict):
            order = list(types)  # a matrix without labels follows the population table
        return {
            "types": types,
            "rates": _with_types_as_keys(rates, by_text),
            "order": order,
            "n": n if has_population_file else None,
        }

    def _population(self, where: str, value: Any) -> dict[Any, Any]:
        options = self._file(where, value, "columns")
        key = repr(sorted(options.items()))
        if key not in self._matrices:
            self._matrices[key] = read_population(**options)
        return self._matrices[key][1]

    def _matrix(self, where: str, value: Any, kinds: list[Any], ordered: bool) -> Any:
        options = self._file(where, value)
        key = repr((sorted(options.items()), kinds, ordered))
        if key not in self._matrices:
            path = options.pop("path")
            dialect = Dialect(**options)
            text = dialect.open(path)
            self._matrices[key] = text, read_matrix(text, kinds, dialect, ordered=ordered)
        return self._matrices[key][1]

    def _degrees(self, where: str, value: Any) -> Any:
        if isinstance(value, dict) and "kind" in value:
            return read_distribution(where, value)
        if isinstance(value, dict) and "column" in value:
            column = checked_keys(where, value, ["column"])["column"]
            return self.columns.find(where, column).numbers()
        return number_keys(where, value)

    def _network(self, where: str, arguments: dict[str, Any], attributes: Any) -> dict[str, Any]:
        graph, weight = arguments["graph"], arguments.get("weight")
        undecided = weight is None
        if isinstance(weight, bool):
            weight = "weight" if weight else None
        if weight is not None and not isinstance(weight, str):
            raise StudyError(
                f"{where}: ",
                Argument("weight", weight),
                " must name a column or an attribute, or be true or false.",
            )
        options = self._file(f"{where}: graph", graph, "label", "missing", "format")
        options |= {key: arguments.pop(key) for key in ("columns", "directed") if key in arguments}
        if weight is None and isinstance(options.get("columns"), list) and options["columns"][2:]:
            raise StudyError(f'{where}: columns names a weight; add weight = "weight" to use it.')
        # "weight" is what the reader calls the weights that it finds, or the rows that it counts.
        options["weight"] = {None: False, "weight": None}.get(weight, weight)
        key = repr((sorted(options.items()), attributes))
        if key not in self._networks:
            ids = None if self._people is None else self._people.ids
            edges, values = read_edges_with_attributes(**options, attributes=attributes, people=ids)
            if undecided:
                unweighted = 'every pair has weight 1, since the layer has no key "weight"'
                edges = edges._replace(notes=(*edges.notes, unweighted))
                _warn_of_unused_weights(where, options)
            self._networks[key] = str(options["path"]), edges, values
        _, edges, values = self._networks[key]
        for name, each in values.items():
            self.columns.add(name, edges.labels or range(edges.n), each)
        return arguments | {"graph": edges, "weight": weight}

    def _chosen(self, where: str, value: Any, people: People) -> Any:
        """The value of `initial` or `immune`: a count, or the ids of a group."""
        if isinstance(value, list):
            return [as_label(label, people) for label in value]
        if not isinstance(value, dict):
            return value
        if value.keys() == {"column", "equals"} and value["equals"] == []:  # a grid's first point
            return []
        return self.columns.group(where, value, people).ids

    def _multipliers(self, where: str, value: dict[str, Any], people: People) -> Any:
        """Each person's `susceptibility` or `infectivity`: from a column, by class or by id."""
        table = checked_keys(where, value, ["column", "values", "default"])
        if table.keys() != {"column"}:
            checked_keys(where, table, known=table, required=["values"])
        if "column" not in table:
            return look_up(where, table, people.labels)
        column = self.columns.find(where, table["column"])
        if table.keys() == {"column"}:
            return _by_id(column, column.numbers())
        return _by_id(column, look_up(where, table, column.labels().tolist()))


Builder = ModelBuilder
"""Its name in the pickles of release 0.3."""


def _is_table_of_counts(types: Any) -> bool:
    if not isinstance(types, dict) or "column" in types:
        return False
    return all(map(checks.is_real, types.values()))


def _counts_by_type(where: str, counts: dict[str, Any], rates: Any) -> dict[Any, Any]:
    """A table { type = count }, checked against the rates."""
    has_matrix = isinstance(rates, list | dict) and not _is_file(rates)
    whole = counts and all(number >= 1 and number % 1 == 0 for number in counts.values())
    if not whole or (has_matrix and len(rates) != len(counts)):
        raise StudyError(
            f"{where}: ",
            Argument("types", counts),
            " must have a whole number of people, one or more, for each row of rates.",
        )
    if not (has_matrix or _is_file(rates)):
        raise StudyError(
            f"{where}: ", Argument("rates", rates), " must be a matrix, or a file's path."
        )
    # Types 2 and 10 are sorted as numbers, here as in a table.
    return number_keys(f"{where}: types", counts) if all(map(str.isdigit, counts)) else counts


def _with_types_as_keys(rates: Any, by_text: dict[str, Any]) -> Any:
    """A table of tables with the types themselves for keys, in place of their text."""
    if not isinstance(rates, dict):
        return rates
    return {by_text.get(key, key): _with_types_as_keys(row, by_text) for key, row in rates.items()}


def _warn_of_unused_weights(where: str, options: dict[str, Any]) -> None:
    """Warn if the file has weights, which `epigraph network` would use and a study does not."""
    weighted: dict[str, Any] = options | {"weight": None}
    try:
        with held_warnings():  # the reading that counts has issued its own
            edges, _ = read_edges_with_attributes(**weighted, attributes=None)
    except InputError:  # no weights can be told without being named
        return
    if (edges.weights != 1).any():
        warn(
            f"In {where}, every pair counts the same, though the file {options['path'].name!r} "
            f"weights them from {edges.weights.min():g} to {edges.weights.max():g}, by a value or "
            "by their number of rows. That can change every result. To use the weights, add "
            "weight = true to the layer; to do without, add weight = false."
        )


def _strength_to_calibrate(
    where: str, kind: str, arguments: dict[str, Any], keys: dict[str, Any]
) -> dict[str, Any]:
    """The strength of a layer that gives none, in a study with a target such as `r0`."""
    if kind in ("Mixing", "Thresholds"):  # whose other arguments hold their strength
        return {}
    if len(keys["layers"]) > 1:
        raise StudyError(
            f"{where} needs one of rate, pair_rate and p. The target scales all layers by one "
            "factor, so with several the study must say how strong each is beside the others."
        )
    if kind not in ("Network", "Configuration"):
        return {"rate": 1.0}
    period = (
        as_period(read_distribution("period", keys["period"]))
        if "period" in keys
        else models.UNIT_PERIOD
    )
    return starting_strength(period, arguments.get("graph"))


def _by_id(column: Column, values: Any) -> Any:
    import pandas as pd

    return pd.Series(values, index=column.ids, dtype=object)


def _is_file(value: Any) -> bool:
    return isinstance(value.get("path") if isinstance(value, dict) else value, str)


def _threshold_distributions(where: str, value: Any) -> Any:
    if not isinstance(value, list):
        return read_distribution(where, value)
    laws = {}
    for table in value:
        block = checked_keys(where, table, ["law", "count"], ["law", "count"])
        laws[read_distribution(where, block["law"])] = block["count"]
    return laws
