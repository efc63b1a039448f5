"""CSV and other delimited text: splitting it into cells."""

import csv
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from rcof.channels.readers.cells import (
    AmbiguousError,
    tidy,
)
from rcof.channels.readers.variable import Variable
from rcof.core.errors import InputError

COMMENT = re.compile(r'\s*"?(#(?!N/A|NUM!|DIV/0!|VALUE!)|%|//|```)')


class Row(NamedTuple):
    line: int
    cells: list[str]


class Tables(NamedTuple):
    """What to make of the cells of a text or a sheet."""

    read: Callable[[Sequence[Row], str | None], list[Variable]]  # with their delimiter
    is_comment: Callable[[str], object]  # of a line
    are_titles: Callable[[list[str]], bool] = lambda cells: False  # though they stand in a comment


class LazyRows(Sequence[Row]):
    """Each is made when it is asked for. A million held at once would take a gigabyte."""

    def __init__(self, places: range, make: Callable[[int], Row]) -> None:
        self._places, self._make = places, make

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[Row]:
        return map(self._make, self._places)

    def __getitem__(self, which: Any) -> Any:
        found = self._places[which]
        return LazyRows(found, self._make) if isinstance(found, range) else self._make(found)


def changed(rows: Sequence[Row], change: Callable[[list[str]], list[str]]) -> LazyRows:
    def make(place: int) -> Row:
        line, cells = rows[place]
        return Row(line, change(cells))

    return LazyRows(range(len(rows)), make)


def read_delimited(text: str, tables: Tables) -> list[Variable]:
    lines = tidy(text).split("\n")
    filled = array("q", (place for place, line in enumerate(lines) if line.strip(' \t,;|"')))
    kept = array("q", (place for place in filled if not tables.is_comment(lines[place])))
    if not kept:
        raise InputError("it holds no numbers")
    if lines[kept[-1]].rstrip().endswith("]"):
        raise InputError("it looks like JSON or a printed array; save it with numpy.save")
    last = re.sub(r'"[^"]*"', "x", lines[kept[-1]]).strip()
    errors: list[Exception] = []
    comments = filled[: filled.index(kept[0])]
    for place in comments:
        lines[place] = lines[place].strip().lstrip("#%/ ")
    for delimiter in [*(mark for mark in ";\t|," if mark in last), None]:
        try:
            header = _split(lines[comments[-1]], delimiter) if comments else []  # as NumPy has it
            fits = len(header) == len(_split(lines[kept[-1]], delimiter))
            places = comments[-1:] + kept if fits and tables.are_titles(header) else kept
            rows = LazyRows(range(len(places)), partial(_row, lines, places, delimiter))
            return tables.read(rows, delimiter)
        except AmbiguousError:
            if not errors or len(rows[-1].cells) > 1:  # else this delimiter was not the one
                raise
        except (InputError, csv.Error) as error:
            errors.append(error)
    raise InputError(str(errors[0]))


def _row(lines: list[str], places: Sequence[int], delimiter: str | None, index: int) -> Row:
    return Row(places[index] + 1, _split(lines[places[index]], delimiter))


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        line = re.sub(r" ([+-]) (?=\S*[ijIJ]\b)", r"\1", " ".join(line.split()))  # 1 + 2i
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    is_bare = line.isprintable() and " " not in line and "'" not in line
    return cells if is_bare else [cell.strip().removeprefix("'") for cell in cells]
