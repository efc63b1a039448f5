"""The table of numbers among the cells of a text or a sheet."""

import itertools
import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from rcof.channels.readers.cells import (
    AmbiguousError,
    has_decimal_comma,
    no_number,
    parse_cell,
    parse_column,
    shortened,
)
from rcof.channels.readers.delimited import Row, changed
from rcof.core.arrays import Array
from rcof.core.errors import InputError

INTEGER = re.compile(r"[+-]?\d+")
_STARTS_AS_NUMBER = re.compile(r"[-+(.]*\d")
_DATE_OR_ADDRESS = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}\b|\w\w?:\w\w\b")
_UNIT = re.compile(r"[(\[][A-Za-z°]+[)\]]")
_UNIT_OR_NUMBER = re.compile(rf"\d+( {_UNIT.pattern})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_INDEX_TITLE = re.compile(r"|index|idx|id|no\.?|rows?|k|(ue|users?)([ _]?(id|index))?|unnamed: 0")
_CHUNK = 256  # rows
_SAMPLE = 10_000  # rows that tell a column of words
SUMMARY = re.compile(r"(grand )?total:?|sum|mean|average")


class Table(NamedTuple):
    titles: list[str]  # one for each column; all are empty if it has none
    columns: list[Sequence[str]]
    lines: Sequence[int]  # that of each row
    labels: list[int]  # the columns of words, and one that only numbers the rows
    notes: list[str]  # on the lines that were skipped
    caption: list[str]  # the cells above it, if they are no titles
    delimiter: str | None
    has_heading: bool

    def numbers(self, places: Sequence[int]) -> Array:
        return numbers_of([self.columns[place] for place in places], self.lines, self.delimiter)


def find_table(rows: Sequence[Row], delimiter: str | None) -> Table:
    rows = without_margins(rows)
    count = len(list(itertools.takewhile(lambda row: _is_heading(row, rows[-1]), rows)))
    if count == len(rows):
        last = shortened(" ".join(rows[-1].cells))
        raise InputError(f"it holds no table of numbers; line {rows[-1].line} is {last!r}")
    headings, body = list(rows[:count]), rows[count:]
    skipped = list(headings)
    if is_numbered := _is_numbered_heading(body[0], body[1:]):
        skipped, body = [*skipped, body[0]], body[1:]
    if len(body) > 1 and SUMMARY.fullmatch(body[-1].cells[0].lower()):
        skipped, body = [*skipped, body[-1]], body[:-1]
    columns, lines = _columns(body)
    width = len(columns)
    titles, used = ([], 0) if is_numbered else _titles(headings, width)
    labels = _label_columns(columns, titles, is_numbered)
    if len(titles) == width - 1 and 0 in labels:  # R gives the rows' names no title
        titles = ["", *titles]
    if len(titles) != width:
        titles, used = [""] * width, 0
    titles = [titles[at] if at in labels else title for at, title in enumerate(_spread(titles))]
    notes = [f"skipped line {x.line}" for x in skipped if x not in headings[count - used :]]
    caption = headings[-1].cells if headings and not used else []
    return Table(titles, columns, lines, labels, notes, caption, delimiter, is_numbered)


def _columns(body: Sequence[Row]) -> tuple[list[Sequence[str]], Sequence[int]]:
    """And each row's line. Equal cells near each other are held once, which keys mostly are."""
    last, lines = body[-1], array("q")
    columns: list[list[str]] = [[] for _ in last.cells]
    for start in range(0, len(body), _CHUNK):
        rows, held = list(body[start : start + _CHUNK]), dict[str, str]()
        for line, cells in rows:
            if len(cells) != len(columns):
                raise InputError(
                    f"line {line} has {len(cells)} values, and line {last.line} has {len(columns)}"
                )
        lines.extend(row.line for row in rows)
        for column, own in zip(
            columns, zip(*(row.cells for row in rows), strict=True), strict=True
        ):
            column += map(held.setdefault, own, own)
    return list(columns), lines


def _titles(headings: list[Row], width: int) -> tuple[list[str], int]:
    """And on how many lines they stand. A second may hold their units, or the halves of each."""
    if not headings:
        return [], 0
    last = list(headings[-1].cells)
    for pattern in _UNIT, _UNIT_OR_NUMBER:
        last = with_joined(last, pattern) if len(last) > width else last
    filled, upper = list(filter(None, last)), headings[-2].cells if len(headings) > 1 else []
    if len(filled) < min(2, width):
        return [], 0
    if len(upper) == len(last) and sum(map(bool, upper)) > 1 and len(set(filled)) < len(last):
        spread = _spread(upper)
        return [f"{a} {b}".strip() for a, b in zip(spread, last, strict=True)], 2
    return last, 1


def _spread(titles: list[str]) -> list[str]:
    """A merged cell titles all the columns under it."""
    spread = titles[:1]
    for title in titles[1:]:
        spread.append(title or spread[-1])
    return spread


def with_joined(cells: list[str], pattern: re.Pattern[str] = _UNIT) -> list[str]:
    """Where spaces part the columns, they part a title such as "x (m)" too."""
    joined: list[str] = []
    for cell in cells:
        if joined and pattern.fullmatch(cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def without_margins(rows: Sequence[Row]) -> Sequence[Row]:
    """Drop the empty columns that a spreadsheet leaves on either side, or a closing delimiter."""
    ends = [*rows[:_SAMPLE], rows[-1]]
    filled = [[i for i, cell in enumerate(row.cells) if cell] for row in ends]
    # A lone cell among wider rows is a title, which may stand in the margin.
    table = [places for places in filled if len(places) > 1] or filled
    if any(
        len(places) == 1 and count_numbers(row.cells)
        for places, row in zip(filled, ends, strict=True)
    ):
        table = filled
    used = [place for places in table for place in places[:1] + places[-1:]] or [0]
    start, stop = min(used), max(used) + 1
    if start == 0 and all(len(row.cells) <= stop for row in ends):
        return rows
    is_short = len(rows) <= _SAMPLE

    def trimmed(cells: list[str]) -> list[str]:
        """A late row with something in the margin keeps it, and is then refused for its width."""
        fits = is_short or not any(cells[:start] + cells[stop:]) or not count_numbers(cells)
        return cells[start:stop] or [""] if fits else cells

    return changed(rows, trimmed)


def count_numbers(cells: list[str]) -> int:
    return sum(parse_cell(cell) is not None for cell in cells if cell)


def _is_heading(row: Row, last: Row) -> bool:
    """A title or header is mostly words. A row of data with one bad cell must not pass for one."""
    if len(row.cells) != len(last.cells):
        filled = [cell for cell in row.cells if cell]
        return not filled or 2 * count_numbers(filled) < len(filled) + _is_text(filled[0])
    above = [cell for cell, below in zip(row.cells, last.cells, strict=True) if not _is_text(below)]
    if all(cell in ("", "-") or _is_text(cell) for cell in above):  # here a dash is "no unit"
        return True
    return 2 * sum(map(_is_text, above)) > sum(map(bool, above))


def _is_text(cell: str) -> bool:
    """Whether a cell is words, and not even an attempt at a number."""
    if _DATE_OR_ADDRESS.match(cell):
        return True
    return parse_cell(cell) is None and not _STARTS_AS_NUMBER.match(cell)


def is_counting(cells: Sequence[str], start: int) -> bool:
    return all(cell == str(number) for number, cell in enumerate(cells, start))


def _is_numbered_heading(row: Row, below: Sequence[Row]) -> bool:
    """Numbers over an index column, as pandas writes them: `,0,1,2`."""
    corner, rest = row.cells[0], row.cells[1:]
    if not rest or not below or len(row.cells) != len(below[0].cells):
        return False
    if corner == "":
        index = [other.cells[0] for other in below]
        whole = all(INTEGER.fullmatch(cell) for cell in [*rest, *index])
        counting = list(map(parse_cell, index)) == list(range(len(index)))
        return whole or counting or all(map(_is_text, index))
    counts = is_counting(rest, 0) or is_counting(rest, 1)
    return counts and bool(_INDEX_TITLE.fullmatch(corner.lower()))


def _label_columns(columns: list[Sequence[str]], titles: list[str], is_indexed: bool) -> list[int]:
    """Columns of words, empty ones with no title, and a first that its title marks as an index."""
    first, titled = columns[0], len(titles) == len(columns)
    labels = {
        place
        for place, column in enumerate(columns)
        if ((place == 0 or len(column) > 1) and _is_words(column))
        or (titled and not titles[place] and not any(column))
    }
    if len(titles) == len(columns) - 1 > 1:  # as R writes it
        is_indexed = is_counting(first, 0) or is_counting(first, 1)
    elif titled and _INDEX_TITLE.fullmatch(titles[0].lower()):
        is_indexed = all(map(INTEGER.fullmatch, first)) or (not titles[0] and all(titles[1:]))
    labels |= {0} if is_indexed else set()
    return sorted(labels) if len(labels) < len(columns) else []


def _is_words(column: Sequence[str]) -> bool:
    """A cell such as NA may be a name among others."""
    has_text = False
    for cell in dict.fromkeys(column[:_SAMPLE]):
        number = parse_cell(cell)
        if number is not None and number == number:
            return False
        has_text = has_text or _is_text(cell)
    return has_text


def numbers_of(columns: list[Sequence[str]], lines: Sequence[int], delimiter: str | None) -> Array:
    """[rows, columns]."""
    cells = list(itertools.chain.from_iterable(zip(*columns, strict=True)))
    if (values := parse_column(cells)) is None:
        place = next(place for place, cell in enumerate(cells) if parse_cell(cell) is None)
        hint = '. If it means "not heard", give it to --missing' * (cells.count(cells[place]) > 1)
        raise InputError(f"line {lines[place // len(columns)]}: {no_number(cells[place])}{hint}")
    if doubt := _doubtful_comma(cells, delimiter):
        place, problem = doubt
        raise AmbiguousError(
            f"line {lines[place // len(columns)]}: {cells[place]!r} {problem}; save the file with "
            "decimal points"
        )
    return values.reshape(len(lines), len(columns))


def _doubtful_comma(cells: list[str], delimiter: str | None) -> tuple[int, str] | None:
    text = "\n".join(cells)
    suspects = (
        place for place, cell in enumerate(cells * ("," in text)) if has_decimal_comma(cell)
    )
    if (first := next(suspects, None)) is not None:
        if "." in text:
            return first, "has a comma, where other numbers have a decimal point"
        if delimiter != ";" and all(_GROUPED.fullmatch(cells[x]) for x in (first, *suspects)):
            return first, "could have a decimal comma or a thousands separator"
    elif delimiter == "," and "." not in text and (found := re.search(r"(?m)^0\d+$", text)):
        problem = "looks like the digits after a decimal comma, but commas also part the columns"
        return text.count("\n", 0, found.start()), problem
    return None
