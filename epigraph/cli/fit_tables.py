"""Tell what a table of outbreak data holds, and take from it what a function of `fit` needs."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from epigraph.display import count, show
from epigraph.errors import InputError
from epigraph.headings import find_column, heading_key


def _spellings(starts: str, words: str, ends: str = "") -> set[str]:
    """Each of some words, with or without one of the prefixes and one of the suffixes."""
    return {
        start + word + end
        for start in ("", *starts.split())
        for word in words.split()
        for end in ("", *ends.split())
    }


_NUMBER_OF = "n no noof num number numberof total"
_ID = "id no nr number code name"
_OUTBREAKS = "outbreak cluster chain"
_HOUSEHOLD = _spellings("", "household hh family home house", _ID)
_INFECTED = {"infected", "infection", "positive", "result", "testresult", "outcome", "case", "ill"}
_INDEX = {"index", "indexcase", "isindex", "primary", "primarycase"}
_OUTBREAK = _spellings("", _OUTBREAKS, _ID) | {"id"}
_CASES = _spellings(_NUMBER_OF + " new", "cases infected infections")
_SIZE = _spellings(_OUTBREAKS + " final total", "size sizes")
_COUNT = _spellings(_NUMBER_OF, "outbreaks clusters chains") | {"count", "counts", "frequency"}
_COUNT |= {"freq", "number", "observed"}
_GENERATION = _spellings("", "generation gen", "no number")
_PEOPLE = {"n", "population", "populationsize", "groupsize", "householdsize"}

HEADINGS = _HOUSEHOLD | _INFECTED | _OUTBREAK | _CASES | _SIZE | _COUNT | _GENERATION
"""What helps to find the header."""


class DataTable:
    """A file's table, as `io.read_table` gives it, with notes on how it was taken."""

    def __init__(self, path: str, frame: Any) -> None:
        self.path, self.frame = path, frame
        self.notes: list[str] = list(frame.attrs["note_list"])

    def _named(self, keys: set[str]) -> list[Any]:
        return [name for name in self.frame.columns if heading_key(name) in keys]

    def _other_numbers(self, *used: Any) -> list[Any]:
        """The columns of numbers that have no part yet, and do not name the rows."""
        others = self.frame.drop(columns=[*used, *self._named(_OUTBREAK)])
        return [name for name in others.select_dtypes("number") if isinstance(name, str)]

    def kind(self) -> str | None:
        """What the headings say that a row is, if they leave no doubt."""
        homes, sizes = self._named(_HOUSEHOLD), self._named(_SIZE)
        if self._named(_GENERATION):
            return "generations"
        if homes:
            results = self._named(_INFECTED)
            counted = self._named(_spellings(_NUMBER_OF, "susceptibles contacts"))
            repeats = self.frame[homes[0]].duplicated().any()
            return "people" if results and repeats and not counted else None
        if len(sizes) == 1 and heading_key(sizes[0]).startswith(tuple(_OUTBREAKS.split())):
            return "sizes"
        sizes = sizes or (self._named(_CASES) if self._named(_OUTBREAK - {"id"}) else [])
        known = [*sizes, *self._named(_COUNT | {"n"})]
        return "sizes" if len(sizes) == 1 and not self._other_numbers(*known) else None

    def _error(self, fault: str, row: Any = None) -> InputError:
        place = "" if row is None else f", {self.frame.index.name} {row}"
        return InputError(f"{self.path}{place}: {fault}")

    def _unclear(self, wanted: str, advice: str, among: Sequence[Any] = ()) -> InputError:
        listed = ", ".join(map(show, among or self.frame.columns[:20]))
        return self._error(f"it is not clear which of {listed} holds {wanted}. Give {advice}.")

    def _chosen(self, columns: Sequence[str | int], form: str, lengths: range) -> list[Any]:
        headings = list(self.frame.columns)
        try:
            found = [headings[find_column(headings, name)] for name in columns]
        except LookupError as reason:
            raise self._error(f"--columns: {reason}.") from None
        if len(found) not in lengths or len(set(found)) < len(found):
            raise self._error(f"--columns must be {form}, each a different column.")
        return found

    def _whole(self, name: Any, least: int, cells: Any = None) -> list[int]:
        found = []
        for row, cell in (self.frame[name] if cells is None else cells).items():
            whole = re.fullmatch(r"(\d{1,15}|[1-9]\d{0,2}(?:,\d{3}){1,4})(?:\.0)?", str(cell))
            if not whole or (value := int(whole[1].replace(",", ""))) < least:
                held = "blank" if self.frame[name].isna()[row] else show(self.frame[name][row])
                rule = f"It must be a whole number, {least} or more."
                raise self._error(f"{show(name)} is {held}. {rule}", row)
            found.append(value)
        return found

    def _note(self, row: str, roles: dict[str, Any]) -> None:
        used = ", ".join(f"{role} from {show(name)}" for role, name in roles.items())
        self.notes.append(f"a row for each {row}: {used}")

    def line_list(self, given: dict[str, Any]) -> dict[str, Any]:
        """The columns of households, results and index cases, where the options leave them open."""
        roles = {role: given.get(role) for role in ("household", "infected", "index")}
        if roles["index"] is None and not given.get("truncated"):
            # pandas calls its row numbers "index".
            marks = [x for x in self._named(_INDEX) if not self.frame[x].is_unique]
            if len(marks) > 1:
                raise self._unclear("the index cases", "--index COLUMN, or --index none", marks)
            roles["index"] = marks[0] if marks else None
        elif roles["index"] == "none" and "none" not in self.frame:
            roles["index"] = None
        for role, keys in (("household", _HOUSEHOLD), ("infected", _INFECTED)):
            if roles[role] is None:
                found = self._named({role}) or self._named(keys)
                if len(found) != 1:
                    wanted = "the household" if role == "household" else "who was infected"
                    raise self._unclear(wanted, f"--{role} COLUMN", found)
                roles[role] = found[0]
        self._note("person", {role: x for role, x in roles.items() if x not in (None, "unknown")})
        return roles

    def sizes(
        self, columns: Sequence[str | int] | None, initial: int, major: int | None
    ) -> tuple[Counter[int], int | None]:
        """The number of outbreaks of each size, and the size from which one is only major."""
        if columns is None:
            sizes = self._named(_SIZE) or self._named(_CASES)
            sizes = list(self.frame.columns) if self.frame.shape[1] == 1 else sizes
            counts = self._named(_COUNT | {"n"}) if self.frame.shape[1] > 1 else []
            found = sizes + counts
            # Where no size comes twice, another column of numbers may well be the count.
            may_be_counted = len(found) == 1 and self.frame[found[0]].is_unique
            if (
                len(sizes) != 1
                or len(found) > 2
                or (may_be_counted and self._other_numbers(*found))
            ):
                raise self._unclear("the size, and which any count", "--columns SIZE[,COUNT]")
            if not counts:
                self._refuse_repeated_outbreaks()
        else:
            found = self._chosen(columns, "SIZE[,COUNT]", range(1, 3))
        written = self.frame[found[0]].map(str)
        bare = written.str.replace(r"^(>=|≥)\s*|\s*(\+|or more)$", "", regex=True)
        values = self._whole(found[0], initial, bare)
        numbers = self._whole(found[1], 0) if found[1:] else [1] * len(values)
        if open_ended := [x for x, marked in zip(values, written != bare, strict=True) if marked]:
            if major is not None and major > min(open_ended):
                raise self._error(f"--major must be at most {min(open_ended)}, as sizes end there.")
            major = major or min(open_ended)
            self.notes.append(f"an outbreak of {major:,} or more only counts as major")
        tally = Counter[int]()
        for size, number in zip(values, numbers, strict=True):
            tally[size] += number
        roles = dict(zip(("size", "outbreaks"), found, strict=False))
        self._note("size of outbreak" if found[1:] else "outbreak", roles)
        return tally, major

    def _refuse_repeated_outbreaks(self) -> None:
        for name in self._named(_OUTBREAK - {"id"}):
            repeats = self.frame.index[self.frame[name].duplicated()]
            if len(repeats):
                raise self._error(
                    f"{show(name)} repeats {show(self.frame[name][repeats[0]])}. Give one row for "
                    "each outbreak; if these are different ones, give --columns SIZE.",
                    repeats[0],
                )

    def generations(
        self, columns: Sequence[str | int] | None, n: int | None
    ) -> tuple[list[list[int]], list[int]]:
        """Each outbreak's cases by generation, and the size of its population."""
        form = "GENERATION,CASES[,OUTBREAK]"
        if columns is None:
            parts = [self._named(_GENERATION), self._named(_CASES | {"count", "counts"})]
            parts.append(self._named((_OUTBREAK - {"id"}) | _HOUSEHOLD))
            if [len(x) for x in parts[:2]] != [1, 1] or len(parts[2]) > 1:
                raise self._unclear("the generation, and which its cases", f"--columns {form}")
            found = [name for part in parts for name in part]
        else:
            found = self._chosen(columns, form, range(2, 4))
        roles = dict(zip(("generation", "cases", "outbreak"), found, strict=False))
        listed = [name for name in self._named(_PEOPLE) if name not in found]
        if n is None and len(listed) != 1:
            raise self._error(
                "give --n, the number of people who were not immune, the first cases included; or "
                "a column 'n' with that of each outbreak."
            )
        roles |= {"n": listed[0]} if n is None else {}
        people = [n] * len(self.frame) if n else self._whole(listed[0], 1)
        blanks = self.frame.index[self.frame[found[2:]].isna().any(axis=1)]
        if len(blanks):
            raise self._error(
                f"{show(found[2])} is blank; every row needs its outbreak.", blanks[0]
            )
        names = self.frame[found[2]].tolist() if found[2:] else [None] * len(self.frame)
        chains: dict[Any, dict[int, int]] = {}
        sizes: dict[Any, int] = {}
        numbers = (self._whole(name, 0) for name in found[:2])
        for row, name, size, generation, cases in zip(
            self.frame.index, names, people, *numbers, strict=True
        ):
            if generation in chains.setdefault(name, {}):
                raise self._error(
                    f"generation {generation} comes twice. For several outbreaks, name the column "
                    f"that tells them apart: --columns {form}. If a row is a household, give "
                    "--kind households.",
                    row,
                )
            if sizes.setdefault(name, size) != size:
                raise self._error(f"{show(listed[0])} must be the same for a whole outbreak.", row)
            chains[name][generation] = cases
        first = min((min(chain) for chain in chains.values()), default=0)
        for name, chain in chains.items():
            start = min(first, 1)
            if gaps := set(range(start, start + len(chain))) - set(chain):
                which = "" if name is None else f" of outbreak {show(name)}"
                raise self._error(f"generation {min(gaps)}{which} has no row.")
        self._note("generation", roles)
        self.notes.append(
            f"{count(len(chains), 'outbreak')}; generation {first} holds the index cases"
        )
        return [[x[k] for k in sorted(x)] for x in chains.values()], list(sizes.values())
