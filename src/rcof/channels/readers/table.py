"""The table of numbers among the cells of a text or a sheet."""

import itertools
import re

import numpy as np

from rcof.channels.readers.cells import (
    AmbiguousError,
    has_decimal_comma,
    no_number,
    parse_cell,
    shortened,
)
from rcof.channels.readers.delimited import COMMENT, Row, Tables
from rcof.channels.readers.variable import Variable, from_array, join
from rcof.core.arrays import Array
from rcof.core.errors import InputError

_INTEGER = re.compile(r"[+-]?\d+")
_STARTS_AS_NUMBER = re.compile(r"[-+(.]*\d")
_FULL_PRECISION = re.compile(r"[.,]\d{12}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_INDEX_TITLE = re.compile(r"|index|idx|id|no\.?|rows?|k|(ue|users?)([ _]?(id|index))?|unnamed: 0")
SUMMARY = re.compile(r"(grand )?total:?|sum|mean|average")


def read_table(rows: list[Row], delimiter: str | None) -> list[Variable]:
    rows = without_margins(rows)
    count = len(list(itertools.takewhile(lambda row: _is_heading(row, rows[-1]), rows)))
    if count == len(rows):
        last = shortened(" ".join(rows[-1].cells))
        raise InputError(f"it holds no table of numbers; line {rows[-1].line} is {last!r}")
    titles = [cell.lower() for cell in rows[count - 1].cells] if count else []
    if _is_numbered_heading(rows[count], rows[count + 1 :]):
        titles, count = ["", *rows[count].cells[1:]], count + 1
    body, notes = rows[count:], [f"skipped line {row.line}" for row in rows[:count]]
    if len(body) > 1 and SUMMARY.fullmatch(body[-1].cells[0].lower()):
        notes.append(f"skipped line {body.pop().line}")
    width = len(body[-1].cells)
    for row in body:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} values, and line {body[-1].line} has {width}"
            )
    labels = _label_columns(body, titles)
    notes += [f"skipped column {place + 1}" for place in labels]
    kept = [place for place in range(width) if place not in labels]
    body = [Row(row.line, [row.cells[place] for place in kept]) for row in body]
    titles = [titles[place - width] for place in kept if width - place <= len(titles)]
    values, cells = numbers_of(body, delimiter), [row.cells for row in body]
    has_header = len(titles) == len(kept) and all(titles)
    if has_header:
        values = apply_titles(values, titles)
    first, others = [row[0] for row in cells], [row[1:] for row in cells]
    skip_row = (False,) if has_header else _could_be_labels(cells[0], cells[1:])
    skip_column = (False,) if 0 in labels else _could_be_labels(first, others)
    return _readings(values, skip_row, skip_column, notes)


MATRICES = Tables(read_table, COMMENT.match)


def without_margins(rows: list[Row]) -> list[Row]:
    """Drop the empty columns that a spreadsheet leaves on either side, or a closing delimiter."""
    filled = [[i for i, cell in enumerate(row.cells) if cell] for row in rows]
    # A lone cell among wider rows is a title, which may stand in the margin.
    table = [places for places in filled if len(places) > 1] or filled
    if any(
        len(places) == 1 and count_numbers(row.cells)
        for places, row in zip(filled, rows, strict=True)
    ):
        table = filled
    used = [place for places in table for place in places] or [0]
    span = slice(min(used), max(used) + 1)
    return [Row(row.line, row.cells[span] or [""]) for row in rows]


def count_numbers(cells: list[str]) -> int:
    return sum(parse_cell(cell) is not None for cell in cells if cell)


def _is_heading(row: Row, last: Row) -> bool:
    """A title or header is mostly words. A row of data with one bad cell must not pass for one."""
    if len(row.cells) != len(last.cells):
        filled = [cell for cell in row.cells if cell]
        return not filled or 2 * count_numbers(filled) < len(filled) + _is_text(filled[0])
    above = [cell for cell, below in zip(row.cells, last.cells, strict=True) if not _is_text(below)]
    return not any(above) or 2 * sum(map(_is_text, above)) > sum(map(bool, above))


def _is_text(cell: str) -> bool:
    """Whether a cell is words, and not even an attempt at a number."""
    return parse_cell(cell) is None and not _STARTS_AS_NUMBER.match(cell)


def is_counting(cells: list[str], start: int) -> bool:
    return cells == [str(start + i) for i in range(len(cells))]


def _is_numbered_heading(row: Row, below: list[Row]) -> bool:
    """Numbers over an index column, as pandas writes them: `,0,1,2`."""
    corner, rest = row.cells[0], row.cells[1:]
    if not rest or not below or len(row.cells) != len(below[0].cells):
        return False
    if corner == "":
        index = [other.cells[0] for other in below]
        whole = all(_INTEGER.fullmatch(cell) for cell in [*rest, *index])
        counting = list(map(parse_cell, index)) == list(range(len(index)))
        return whole or counting or all(map(_is_text, index))
    counts = is_counting(rest, 0) or is_counting(rest, 1)
    return counts and bool(_INDEX_TITLE.fullmatch(corner.lower()))


def _label_columns(body: list[Row], titles: list[str]) -> list[int]:
    """Columns of words, and a first column that its title marks as an index."""
    columns = list(zip(*(row.cells for row in body), strict=True))
    labels = [
        place
        for place, column in enumerate(columns)
        if (place == 0 or len(body) > 1) and _is_words(column)
    ]
    first, titled = list(columns[0]), len(titles) == len(columns)
    if all(_INTEGER.fullmatch(cell) for cell in first):
        cornerless = len(titles) == len(columns) - 1 > 1  # as R writes it
        index = titled and _INDEX_TITLE.fullmatch(titles[0]) is not None
        index |= cornerless and (is_counting(first, 0) or is_counting(first, 1))
    else:
        index = titled and titles[0] == "" and all(titles[1:])
    labels = sorted({*labels, 0}) if index else labels
    return labels if len(labels) < len(columns) else []


def _is_words(column: tuple[str, ...]) -> bool:
    return all(parse_cell(cell) is None for cell in column if cell) and any(map(_is_text, column))


def _could_be_labels(edge: list[str], others: list[list[str]]) -> tuple[bool, ...]:
    """The possible answers to whether a first row or column that counts 0, 1, 2 is labels."""
    rest = [cell for cells in others for cell in cells]
    from_zero = is_counting(edge, 0)
    if len(edge) < 2 or not rest or not (from_zero or is_counting(edge, 1)):
        return (False,)
    if any(_INTEGER.fullmatch(cell) for cell in rest):
        mostly = 2 * sum(not _INTEGER.fullmatch(cell) for cell in rest) > len(rest)
        return (False, True) if len(edge) > 2 and (from_zero or mostly) else (False,)
    # No program writes 0, 1, 2 as data beside bracketed complex numbers or full-length doubles.
    bracketed = any(cell.startswith("(") for cell in rest)
    long = any(_FULL_PRECISION.search(cell) for cell in rest)
    if from_zero:
        return (True,) if bracketed or (long and len(edge) > 2) else (False, True)
    return (False, True) if bracketed or long or len(edge) > 2 else (False,)


def numbers_of(body: list[Row], delimiter: str | None) -> Array:
    values = [[parse_cell(cell) for cell in row.cells] for row in body]
    for row, parsed in zip(body, values, strict=True):
        if None in parsed:
            raise InputError(f"line {row.line}: {no_number(row.cells[parsed.index(None)])}")
    _check_commas([(row.line, cell) for row in body for cell in row.cells], delimiter)
    return np.array(values)


def _check_commas(cells: list[tuple[int, str]], delimiter: str | None) -> None:
    """Refuse commas whose meaning is in doubt."""
    has_points = any("." in cell for _, cell in cells)
    suspects = [(line, cell) for line, cell in cells if has_decimal_comma(cell)]
    if has_points:
        problem = "has a comma, where other numbers have a decimal point"
    elif suspects:
        problem = "could have a decimal comma or a thousands separator"
        if delimiter == ";" or not all(_GROUPED.fullmatch(cell) for _, cell in suspects):
            return
    else:
        problem = "looks like the digits after a decimal comma, but commas also part the columns"
        suspects = [item for item in cells if delimiter == "," and re.fullmatch(r"0\d+", item[1])]
    if suspects:
        line, cell = suspects[0]
        raise AmbiguousError(f"line {line}: {cell!r} {problem}; save the file with decimal points")


def _readings(
    values: Array, skip_row: tuple[bool, ...], skip_column: tuple[bool, ...], notes: list[str]
) -> list[Variable]:
    readings = []
    for row, column in itertools.product(skip_row, skip_column):
        edges = [name for name, skip in (("row", row), ("column", column)) if skip]
        if len(skip_row) * len(skip_column) == 1:
            name, said = "table", [f"skipped the first {edge}" for edge in edges]
        elif edges:
            name = f"without-first-{'-and-'.join(edges)}"
            said = [f"if the counting numbers in the first {' and '.join(edges)} are labels"]
        else:
            name, said = "whole", ["if every number is data"]
        readings.append(
            from_array(name, values[int(row) :, int(column) :], ", ".join(notes + said))
        )
    return readings


_WORD = re.compile(r"[a-z]+")
# The marks of a real and an imaginary part. A single letter counts only if every column has one.
_PARTS = (("re real", "im imag imaginary"), ("r", "i"), ("i", "q"))
_NOT_GAINS = {"re", "real", "im", "imag", "mag", "magnitude", "abs", "phase", "angle", "db", "dbm"}
_COORDINATE = re.compile(
    r"(user|ue|antenna|ant|ap|tx|rx|col|column|subcarrier|snapshot|sample)([ _]?(id|index))?"
    r"|(time|timestamp|freq|frequency)\b.*"
)


def apply_titles(values: Array, titles: list[str]) -> Array:
    """Join columns of real and imaginary parts, and refuse columns that are not antennas."""
    words = [set(_WORD.findall(title)) for title in titles]
    for marks in _PARTS:
        real, imaginary = (
            [place for place, found in enumerate(words) if found & set(names.split())]
            for names in marks
        )
        paired = len(real) == len(imaginary) > 1 and sorted(real + imaginary) == [
            *range(len(words))
        ]
        if paired and values.dtype.kind != "c":
            return join(values[:, real], values[:, imaginary])
    for title, found in zip(titles, words, strict=True):
        if found & _NOT_GAINS or (_COORDINATE.fullmatch(title) and titles.count(title) == 1):
            raise AmbiguousError(
                f"its column {title[:40]!r} does not look like one antenna's gains; save a matrix, "
                "not a list of entries: a row per user, and per antenna a column or an re, im pair"
            )
    return values
