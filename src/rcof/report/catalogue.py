"""The list of the schemes, for `rcof schemes`."""

import textwrap
from collections.abc import Iterable

import pandas as pd

from rcof.core.text import printable
from rcof.report.layout import WIDTH, paragraph
from rcof.schemes.descriptions import DESCRIPTIONS, OPTIONS, describe
from rcof.schemes.sets import DEFAULT_SETS, SETS
from rcof.schemes.table import FAMILIES

_WIDEST_NAME = 46


def catalogue(directions: list[str]) -> pd.DataFrame:
    rows = [
        (direction, name, *DESCRIPTIONS[direction][name], " ".join(family.options))
        for direction in directions
        for name, family in FAMILIES[direction].items()
    ]
    return pd.DataFrame(rows, columns=["direction", "name", "what", "units", "users", "options"])


def catalogue_text(table: pd.DataFrame, color: bool) -> str:
    parts = []
    for direction, rows in table.groupby("direction", sort=False):
        parts.append(f"Schemes of the {direction}:\n")
        for row in rows.itertuples():
            needs = [f"units: {row.units}; users: {row.users}"] * (row.units != "-")
            options = [f"options: {', '.join(row.options.split())}"] * bool(row.options)
            parts.append(_entry(row.name, row.what, *needs, *options))
        default = ",".join(DEFAULT_SETS[direction])
        parts.append(f"\nIts sets, which --schemes takes too. The default is {default}.\n")
        parts += [_entry(name, ", ".join(members)) for name, members in SETS[direction].items()]
        parts.append("\n")
    parts.append(paragraph("Options follow the name, as in czf:tuned:quantizer=bfp:width=9."))
    used = set(" ".join(table["options"]).split())
    return "".join(parts + [_entry(name, text) for name, text in OPTIONS.items() if name in used])


def glossary(schemes: Iterable[str], direction: str) -> str:
    """A line of plain words for each scheme, as it was typed."""
    names = list(map(printable, schemes))
    indent = min(max(map(len, names)) + 2, _WIDEST_NAME)
    return "".join(
        _entry(name, describe(name, direction), indent=indent, margin="") for name in names
    )


def _entry(name: str, *paragraphs: str, indent: int = 14, margin: str = "  ") -> str:
    width = WIDTH - indent - len(margin)
    lines = [x for text in paragraphs for x in textwrap.wrap(text, width, break_on_hyphens=False)]
    names = [f"{name}  ", *[""] * (len(lines) - 1)]
    return "".join(f"{margin}{x:<{indent}}{line}\n" for x, line in zip(names, lines, strict=True))
