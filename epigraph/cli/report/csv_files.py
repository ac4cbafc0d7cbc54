"""Tables as CSV, in which a label stays text even in a spreadsheet."""

import csv
import re
from typing import Any

import pandas as pd

_MONTH = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?)"
)
_NUMERIC = r"[\d.,:/ eE%+\-$£€¥()]"
# What a spreadsheet would not keep as the text that it is. Each is matched from the label's start.
_NOT_TEXT = re.compile(
    "|".join(
        [
            r"\s*[=+\-@＝＋－＠]|[\t\r]",  # a formula
            r"\s*'",  # so that dropping the first apostrophe always gives the label back
            rf"\s*[$£€¥(. ]*\d{_NUMERIC}*([ap]m| [ap])?\s*$",  # a number, a price, a date or a time
            rf"(?=.*\d)[\d.,/ -]*{_MONTH}[\d.,:/ -]*([ap]m)?\s*$",  # Jan-5, 5 Jan 2020, SEPT2
            r"\s*\d{4}-\d\d-\d\dT[\d:.]+Z?\s*$",  # a timestamp
            r"\s*(true|false|#n/a|#name\?|#(div/0|null|num|ref|value)!)\s*$",
        ]
    ),
    re.IGNORECASE,
)


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, int | float):
        return value
    text = str(value)
    return "'" + text if _NOT_TEXT.match(text) else text


def as_csv(table: pd.DataFrame) -> bytes:
    """The file's content."""
    texts = {name: x.map(_cell) for name, x in table.items() if x.dtype.kind not in "biuf"}
    table = table.assign(**texts).rename(columns=_cell)
    # Quotes keep a label whole where the spreadsheet splits at semicolons.
    content = table.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    # Without the mark, Excel does not take a file for UTF-8.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace")
