"""The work of `epigraph fit`: read the table, fit it, and return a `Result`."""

from typing import Any

import epigraph as eg
from epigraph.cli.fit_tables import HEADINGS, DataTable
from epigraph.cli.option_values import number, parse_period
from epigraph.cli.output_folder import check_folder
from epigraph.cli.result import Result
from epigraph.errors import InputError
from epigraph.io import Dialect, UnclearColumnsError, household_table, read_table
from epigraph.model import UNIT_PERIOD

_COLUMNS = ("household", "infected", "index", "immune", "size", "vaccine")
_FORMULAS = ("susceptibility", "infectivity", "community")
_OPTIONS = {
    "households": {"columns", "index_cases", "index_counted", "community_escape", "truncated"},
    "people": {*_COLUMNS, *_FORMULAS, "size_exponent", "community_escape", "truncated"},
    "sizes": {"columns", "index_cases", "major"},
    "generations": {"columns", "n", "ongoing"},
}
_ANY_OPTION = set().union(*_OPTIONS.values())


def fit(table: str, kind: str | None, period: str, out: str | None, **options: Any) -> Result:
    """`epigraph fit`."""
    check_folder(out, "fit")
    infectious = "gamma" if period.strip().lower() == "gamma" else parse_period(period)
    reading = {name: x for name, x in options.items() if name not in _ANY_OPTION}
    given = {
        name: x
        for name, x in options.items()
        if name in _ANY_OPTION and x is not None and x is not False
    }
    for name in ("community_escape", "size_exponent"):
        if given.get(name, "estimate") != "estimate":
            given[name] = number(_flag(name), given[name])
    kinds = _kinds(kind, given)

    # A table of households is tried first, since reading one does without pandas.
    refusal = None
    if "households" in kinds:
        try:
            counts, notes = household_table(
                Dialect(**reading).open(table),
                given.get("columns"),
                Dialect(**reading),
                given.get("index_cases"),
                given.get("index_counted"),
                may_be_generations="generations" in kinds,
            )
        except InputError as error:
            if len(kinds) == 1:
                raise
            refusal = error
        else:
            if infectious != "gamma":
                design = {name: given[name] for name in given.keys() & _OPTIONS["people"]}
                fitted = eg.fit.households(counts, period=infectious, **design)
                return Result("fit", table, {table: list(notes)}, fit=fitted)
            refusal = InputError(
                "--period gamma estimates the shape only from a line list or from outbreak sizes. "
                "For a table of households, write gamma:SHAPE,MEAN."
            )
            if len(kinds) == 1:
                raise refusal

    # If the headings then name no other kind, a definite refusal of the households stands.
    unclear = refusal is None or isinstance(refusal, UnclearColumnsError)
    expected = [*HEADINGS, *given.get("columns", ()), *map(given.get, _COLUMNS + _FORMULAS)]
    try:
        data = DataTable(table, read_table(table, expected=expected, **reading))
    except InputError as error:
        raise (refusal if refusal and not unclear else error) from None
    kind = kinds[0] if len(kinds) == 1 and not refusal else data.kind()
    if kind is None:
        reason = refusal.message if refusal else f"{table}: it is not clear what a row is."
        advice = "\nIf a row is a person, an outbreak or a generation, give --kind."
        raise InputError(reason, advice if unclear else "")
    _kinds(kind, given)
    fitted = _fitted(kind, data, infectious, given)
    return Result("fit", table, {table: data.notes}, fit=fitted)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _kinds(kind: str | None, given: dict[str, Any]) -> list[str]:
    """The kinds of table that take all the options given."""
    if kind is not None:
        if unsuited := given.keys() - _OPTIONS[kind]:
            name = min(unsuited)
            takers = " or ".join(x for x in _OPTIONS if name in _OPTIONS[x])
            raise InputError(f"{_flag(name)} is for a table of {takers}, and this one has {kind}.")
        return [kind]
    kinds = [x for x, names in _OPTIONS.items() if given.keys() <= names]
    if not kinds:
        raise InputError(
            f"No kind of table takes all of {', '.join(map(_flag, sorted(given)))}; see "
            "epigraph fit --help."
        )
    return kinds


def _fitted(kind: str, data: DataTable, period: Any, given: dict[str, Any]) -> Any:
    if kind == "people":
        given |= data.line_list(given)
        return eg.fit.line_list(data.frame, period=period, **given)
    if kind == "sizes":
        initial = given.get("index_cases", 1)
        sizes, major = data.sizes(given.get("columns"), initial, given.get("major"))
        return eg.fit.minor_outbreaks(sizes, period=period, initial=initial, major=major)
    if period != UNIT_PERIOD:
        raise InputError("--period does not apply to generations, which are fitted as Reed–Frost.")
    chains, people = data.generations(given.get("columns"), given.get("n"))
    return eg.fit.generations(chains, n=people, complete=not given.get("ongoing"))
