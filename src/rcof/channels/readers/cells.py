"""One cell of a text table, as MATLAB, NumPy, pandas and spreadsheets spell numbers."""

import contextlib
import math
import re
from collections.abc import Sequence

import numpy as np

from rcof.core.arrays import Array
from rcof.core.errors import InputError

_MINUSES = dict.fromkeys(map(ord, "\N{MINUS SIGN}\N{EN DASH}\N{FIGURE DASH}"), "-")
_SPACES = dict.fromkeys(map(ord, "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"), " ")
_INVISIBLE = {ord("\N{ZERO WIDTH SPACE}"): ""}
_MISSING = {"", "-", "na", "n/a", "#n/a", "<na>", "null", "none", "#num!", "#div/0!", "#value!"}

_LONGEST = 4000  # characters in a complex number; a double never needs more than 800
_REAL = r"(?:(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)"
_PLAIN = re.compile(rf"[+-]?{_REAL}", re.ASCII)
_COMPLEX = re.compile(rf"(?:([+-]?{_REAL}) *(?=[+-]))?([+-]{{0,2}}) *({_REAL})? *\*?[ij]", re.ASCII)
_SIMPLE = re.compile(r"[-+\d.,eE\n]*", re.ASCII)
_PAIR = re.compile(r"\(([^,]+),([^,]+)\)")


class AmbiguousError(InputError):
    """The text can be read, but in two ways. Trying another delimiter would hide that."""


def tidy(text: str) -> str:
    return text if text.isascii() else text.translate(_MINUSES | _SPACES | _INVISIBLE)


def parse_cell(cell: str) -> float | complex | None:
    """The number in a cell, NaN if it is marked as missing, or None if it is not a number."""
    text = cell.lower()
    if _PLAIN.fullmatch(text):
        return _real(text)
    if text in _MISSING:
        return math.nan
    if len(text := " ".join(text.split())) > _LONGEST:
        return None
    bare = text[1:-1].strip() if text.startswith("(") and text.endswith(")") else text
    if (match := _COMPLEX.fullmatch(bare)) and (match[1] or match[3]):
        sign = -1 if match[2].count("-") == 1 else 1
        return complex(_real(match[1] or "0"), sign * _real(match[3] or "1"))
    if (pair := _PAIR.fullmatch(text)) and all(_PLAIN.fullmatch(x.strip()) for x in pair.groups()):
        return complex(_real(pair[1]), _real(pair[2]))
    return None


def parse_column(cells: Sequence[str]) -> Array | None:
    """As `parse_cell`, for many; None if some cell is not a number."""
    text = "\n".join(cells)
    if _SIMPLE.fullmatch(text) and not re.search(r"(?<!\d),|,(?!\d)", text):
        with contextlib.suppress(ValueError):
            return np.array(text.replace(",", ".").split("\n") if "," in text else cells, float)
    numbers = {}
    for cell in dict.fromkeys(cells):
        if (number := parse_cell(cell)) is None:
            return None
        numbers[cell] = number
    return np.array(list(map(numbers.__getitem__, cells)))


def no_number(cell: str) -> str:
    if len(cell) > _LONGEST:
        return f"{shortened(cell)!r} has {len(cell):,} characters, too many to read as one number"
    return f"{cell!r} is not a number"


def shortened(text: str) -> str:
    return text if len(text) <= 100 else f"{text[:45]} ... {text[-45:]}"


def has_decimal_comma(cell: str) -> bool:
    return "," in cell and (cell.lower().endswith(("i)", "j)")) or not _PAIR.fullmatch(cell))


def _real(text: str) -> float:
    return float(text.replace(",", ".").replace("d", "e"))
