"""CSV and other delimited text: splitting it into cells."""

import csv
import re
from collections.abc import Callable
from typing import NamedTuple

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

    read: Callable[[list[Row], str | None], list[Variable]]  # with their delimiter
    is_comment: Callable[[str], object]  # of a line


def read_delimited(text: str, tables: Tables) -> list[Variable]:
    lines = [
        (number, line)
        for number, line in enumerate(tidy(text).split("\n"), 1)
        if line.strip(' \t,;|"') and not tables.is_comment(line)
    ]
    if not lines:
        raise InputError("it holds no numbers")
    if lines[-1][1].rstrip().endswith("]"):
        raise InputError("it looks like JSON or a printed array; save it with numpy.save")
    last = re.sub(r'"[^"]*"', "x", lines[-1][1]).strip()
    errors = []
    for delimiter in [*(mark for mark in ";\t|," if mark in last), None]:
        try:
            return tables.read([Row(n, _split(line, delimiter)) for n, line in lines], delimiter)
        except AmbiguousError:
            raise
        except (InputError, csv.Error) as error:
            errors.append(error)
    raise InputError(str(errors[0]))


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        line = re.sub(r" ([+-]) (?=\S*[ijIJ]\b)", r"\1", " ".join(line.split()))  # 1 + 2i
    cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
    return [cell.strip().removeprefix("'") for cell in cells]
