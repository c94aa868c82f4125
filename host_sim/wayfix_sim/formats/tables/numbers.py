"""Numbers as spreadsheets write them: decimal commas, grouped thousands, typographic signs."""

import math
import re
import unicodedata

_EMPTY = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-"))
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?"),
}
_ENDS_IN_FRACTION = re.compile(r"[+-]?[\d., ']*([.,])\d+(?:[eE][+-]?\d+)?")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


class EmptyValueError(ValueError):
    """A cell is blank or NaN."""


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    return text.strip().lstrip("'=").strip('"')  # ' and =" " keep a cell as text


def find_decimal_mark(rows: list[list[str]], separator: str) -> str:
    """By majority. A number like 1,234 could be either, so it has no vote."""
    votes = {".": 0, ",": 0}
    for cell in (_tidy(cell) for row in rows for cell in row):
        if match := _ENDS_IN_FRACTION.fullmatch(cell):
            other = "," if match[1] == "." else "."
            votes[match[1]] += not _GROUPED[other].fullmatch(cell)
    if votes["."] == votes[","]:
        return "," if separator == ";" and any("," in cell for row in rows for cell in row) else "."
    return max(votes, key=votes.__getitem__)


def parse_number(text: str, decimal_mark: str) -> float:
    """Raises EmptyValueError, or ValueError for anything else that is not a finite number."""
    text = _tidy(text)
    if text.lower() in _EMPTY:
        raise EmptyValueError
    plain = text
    if _GROUPED[decimal_mark].fullmatch(text):
        plain = re.sub(r"[. ']" if decimal_mark == "," else r"[, ']", "", text)
    try:
        value = float(plain.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text[:40]!r} is not a number")
    return value
