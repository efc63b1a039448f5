"""Where the units hang: a row for each, from a file or an array, as x, y and perhaps a height.

Titles say which column is which. Without them, the numbers are taken in that order, in metres.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rcof.channels.readers.cells import AmbiguousError, parse_cell, shortened
from rcof.channels.readers.delimited import COMMENT, Row, Tables, changed
from rcof.channels.readers.detect import open_variables
from rcof.channels.readers.table import (
    SUMMARY,
    count_numbers,
    is_counting,
    numbers_of,
    with_joined,
    without_margins,
)
from rcof.channels.readers.variable import Variable, from_array
from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.core.text import counted
from rcof.options import checks

_WORDS = {
    "x": "x xpos posx xcoord east easting",
    "y": "y ypos posy ycoord north northing",
    "height": "z zpos posz zcoord h height",
    "longitude": "lon long lng longitude",
    "latitude": "lat latitude",
}
_PLANES = ("x", "y"), ("longitude", "latitude")
_METRES = dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0)
_METRES |= {"km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048}
_EARTH_RADIUS = 6_371_000.0  # metres
_TITLES = "title the columns x and y, and z or height if there is one"


def read_positions(path: Path) -> tuple[Array, str]:
    """[U, 2 or 3] in metres; and what there is to say of how they were read."""
    with open_variables(path, None, Tables(_read_table, _is_comment)) as (_, variables):
        fitting = [x for x in variables if x.listed and _could_be_positions(x)]
        if len(fitting) != 1:
            held = "; ".join(f"{x.name} is {x.note or x.shape}" for x in variables[:4])
            raise InputError(f"it must hold one table with a row for each unit, but {held}")
        (found,) = fitting
        if found.axis_names == _PLANES[0]:
            return found.load(), found.note
        return positions_of(found.load()), ""


def positions_of(values: Any) -> Array:
    """From rows, from x + iy, or from a pandas table with titles."""
    if any(isinstance(title, str) for title in getattr(values, "columns", ())):
        lines = enumerate([values.columns, *values.to_numpy(object)], 1)
        return _read_table([Row(n, list(map(str, line))) for n, line in lines], ";")[0].load()
    array = checks.finite(values, "sites", 1)
    if array.dtype.kind == "c" and array.size == max(array.shape):
        array = np.stack([array.real.ravel(), array.imag.ravel()], axis=1)
    if array.dtype.kind == "c" or array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(
            "sites needs a row for each unit, with its x and y and perhaps its height; its shape "
            f"is {array.shape}"
        )
    return _not_degrees(array)


def _could_be_positions(variable: Variable) -> bool:
    if variable.is_complex:
        return variable.size == max(variable.shape, default=0)
    return len(variable.shape) == 2 and variable.shape[1] in (2, 3)


def _words(title: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())


def _roles(title: str) -> list[str]:
    """The coordinates that it names, in its order."""
    return [role for x in _words(title) for role, words in _WORDS.items() if x in words.split()]


def _plane(text: str) -> tuple[str, str] | None:
    return next((plane for plane in _PLANES if set(plane) <= set(_roles(text))), None)


def _is_comment(line: str) -> bool:
    """NumPy writes its titles as one."""
    return bool(COMMENT.match(line)) and not _plane(line)


def _read_table(given: Sequence[Row], delimiter: str | None) -> list[Variable]:
    rows = list(without_margins(changed(given, with_joined)))
    first = next((i for i, row in enumerate(rows) if count_numbers(row.cells) >= 2), None)
    if first is None:
        raise InputError("no line has two numbers; it needs a unit's x and y on each")
    width, skipped = len(rows[-1].cells), []
    while first and len(rows[first - 1].cells) == width and count_numbers(rows[first - 1].cells):
        first -= 1  # a unit that lacks a number is no heading
    headings, body = rows[:first], rows[first:]
    if len(body) > 1 and any(SUMMARY.fullmatch(cell.lower()) for cell in body[-1].cells):
        skipped.append(f"skipped line {body.pop().line}")
    for row in body:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.line} has {counted(len(row.cells), 'value')}, and line "
                f"{body[-1].line} has {width}"
            )
    titles = _titles(headings, width)
    values, note = _titled(body, titles, delimiter) if titles else _untitled(body, delimiter)
    note = ", ".join(filter(None, [note, *skipped]))
    return [replace(from_array("table", values, note), axis_names=_PLANES[0])]


def _titles(headings: list[Row], width: int) -> list[str]:
    """One for each column; none if the lines above the numbers are only a caption."""
    for row in reversed(headings):
        cells = row.cells[len(row.cells) > width and not _words(row.cells[0]) :]
        text, named = " ".join(cells), [cell for cell in cells if _roles(cell)]
        if _plane(text) and len(named) > 1 and len(cells) in (width, width - 1):
            return [""] * (width - len(cells)) + cells  # R gives the rows' names no title
        is_full = len(cells) == width and all(map(_words, cells[1:])) and not COMMENT.match(text)
        if is_full or (_plane(text) and _roles(text)[:2] != ["x", "y"]):
            raise InputError(
                f"line {row.line}, {shortened(', '.join(cells))!r}, does not say which column is "
                f"which; {_TITLES}"
            )
    return []


def _titled(body: list[Row], titles: list[str], delimiter: str | None) -> tuple[Array, str]:
    plane = _plane(" ".join(titles)) or _PLANES[0]
    places = []
    for role in (*plane, "height"):
        found = [place for place, title in enumerate(titles) if _roles(title)[:1] == [role]]
        if len(found) > 1 or (not found and role != "height"):
            raise AmbiguousError(f"{counted(len(found), 'column')} could be {role}; {_TITLES}")
        places += found
    values, words = _columns(body, places, delimiter), [_words(titles[x]) for x in places]
    scales = [next((_METRES[x] for x in own if x in _METRES), None) for own in words]
    values = values * [scale or 1.0 for scale in scales]
    notes = [f"skipped {shortened(x)!r}" for i, x in enumerate(titles) if x and i not in places]
    if plane != _PLANES[0]:
        values[:, :2] = _flattened(values[:, :2])
        notes.append("degrees made into metres east and north of the units' south-west corner")
    elif None in scales[:2]:
        _not_degrees(values, any(x.startswith("deg") for own in words for x in own))
    notes += ["made into metres"] if set(scales) - {None, 1.0} else []
    return values, ", ".join(notes)


def _untitled(body: list[Row], delimiter: str | None) -> tuple[Array, str]:
    corner, *numbers = body[0].cells
    if not corner and is_counting(numbers, 0) and len(body) > 1:  # as pandas writes an array
        body = [Row(row.line, row.cells[1:]) for row in body[1:]]
    columns = [list(column) for column in zip(*(row.cells for row in body), strict=True)]
    places = [place for place, column in enumerate(columns) if not _holds_names(column)]
    start = columns[places[0]] if places else []
    counts = len(places) > 2 and len(body) > 1 and (is_counting(start, 0) or is_counting(start, 1))
    if counts and len(places) == 3:
        raise AmbiguousError(f"its first column could number the units, or be their x; {_TITLES}")
    places = places[counts:]
    if len(places) not in (2, 3):
        raise InputError(f"it has {counted(len(places), 'column')} of numbers; {_TITLES}")
    below = [cell for row in body[1:] for cell in row.cells]
    if is_counting(body[0].cells, 0) and below and all("." in cell for cell in below):
        raise AmbiguousError(f"line {body[0].line} could number the columns; {_TITLES}")
    skipped = (f"skipped column {x + 1}" for x in range(len(columns)) if x not in places)
    return _not_degrees(_columns(body, places, delimiter)), ", ".join(skipped)


def _holds_names(column: list[str]) -> bool:
    """A column of numbers with one slip in it does not, and nor does one of "3 m"."""
    lengths = (re.fullmatch(r"[-+\d.,]+ ?([a-z]+)", cell) for cell in column)
    if all(found and found[1] in _METRES for found in lengths):
        return False
    names = [x for x in column if parse_cell(x) is None and any(map(str.isalpha, x))]
    return 2 * len(names) > sum(map(bool, column)) or not any(column)


def _columns(body: list[Row], places: list[int], delimiter: str | None) -> Array:
    columns: list[Sequence[str]] = [[row.cells[place] for row in body] for place in places]
    values = numbers_of(columns, [row.line for row in body], delimiter)
    for row, own in zip(body, values, strict=True):
        if own.imag.any() or not np.isfinite(own).all():
            raise InputError(f"line {row.line} lacks a finite number for one of its coordinates")
    return np.asarray(values.real)


def _not_degrees(values: Array, are_degrees: bool = False) -> Array:
    """Units are not all within a metre, and nobody places one to under a millimetre."""
    plane = values[:, :2]
    sizes, span = np.sort(np.abs(plane).max(axis=0)), np.ptp(plane, axis=0).max()
    is_close = 0 < span < 1 or (
        span < 5 and (plane.round(3) != plane).any() and sizes[1] > 5 * span
    )
    if are_degrees or (is_close and (sizes <= (90, 180)).all()):
        raise AmbiguousError(
            "the sites look like latitudes and longitudes, not metres. If they are, title the "
            "columns lat and lon; if they are metres, title them x_m and y_m"
        )
    return values


def _flattened(degrees: Array) -> Array:
    """Longitudes and latitudes, on the plane that touches the Earth there."""
    if (np.abs(degrees) > (360, 90)).any():
        raise InputError("a latitude is beyond 90 degrees, or a longitude beyond 360")
    offsets = (degrees - degrees[0] + 180) % 360 - 180
    metres = np.radians(offsets) * _EARTH_RADIUS * [np.cos(np.radians(degrees[:, 1].mean())), 1]
    return np.asarray(metres - metres.min(axis=0))
