"""What is in a channel file, and a command that will read it."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from rcof.channels.axes import KEY
from rcof.channels.choice import describe_shape
from rcof.channels.readers.detect import open_variables
from rcof.channels.readers.variable import QUICK_ENTRIES, SEE_RECIPES, Variable
from rcof.core import limits
from rcof.core.arrays import as_floats
from rcof.core.errors import InputError
from rcof.core.text import counted, one_line, printable
from rcof.report.layout import paragraph, render
from rcof.report.suggestions import suggestions

_SHOWN = 200


def inventory(path: Path) -> dict[str, Any]:
    with open_variables(path) as (kind, variables):
        listed = [variable for variable in variables if variable.listed]
        rows, left = [], QUICK_ENTRIES  # in all; scales beyond that are left blank
        for variable in listed[:_SHOWN]:
            scanned = bool(variable.shape) and variable.is_quick and variable.size <= left
            left -= variable.size * scanned
            rows.append(_describe(variable, scanned))
        readings, doubt, advice = suggestions(path, variables)
    first = readings[0] if readings else {"command": None, "reading": None}
    facts = {"format": kind, "count": len(listed), "variables": rows, **first}
    return facts | {"readings": readings, "doubt": doubt, "advice": advice}


def inventory_text(path: Path, facts: dict[str, Any], color: bool) -> str:
    rows = [
        [
            one_line(row["name"]),
            describe_shape(row["shape"]) if row["type"] else "",
            row["type"],
            "" if math.isnan(row["rms"]) else f"{row['rms']:.3g}",
            one_line(", ".join(filter(None, [row["note"], *_gaps(row)]))),
        ]
        for row in facts["variables"]
    ]
    shown = f", the first {len(rows)} shown" if len(rows) < facts["count"] else ""
    lines = [
        printable(f"{path}: {facts['format']}, {counted(facts['count'], 'variable')}{shown}\n"),
        render(["variable", "shape", "type", "RMS", "note"], rows, color, left=[0, 1, 2, 4]),
    ]
    if facts["readings"]:
        lines.append(
            paragraph("These are guesses, the likeliest first. Check them against what you know.")
        )
    for reading in facts["readings"]:
        lines.append(f"{reading['reading']}:\n    {printable(reading['command'])}\n")
    if facts["advice"]:
        lines.append(paragraph(facts["advice"]))
    if facts["doubt"]:
        lines.append(
            paragraph(f"The evidence is weak: {facts['doubt']}. If none fits, {SEE_RECIPES}.")
        )
    if facts["readings"]:
        lines.append(paragraph(f"--axes has a letter for each axis: {KEY}."))
    return "\n".join(lines)


def _gaps(row: dict[str, Any]) -> list[str]:
    counts = {"NaN": row["nan"], "infinite": row["infinite"]}
    return [f"{count:,} {kind}" for kind, count in counts.items() if count]


def _describe(variable: Variable, scanned: bool) -> dict[str, Any]:
    rms, missing, infinite = math.nan, 0, 0
    note = variable.note
    if scanned:
        try:
            sizes_of = np.abs(as_floats(variable.load()))
        except InputError as error:
            if "damaged" in str(error) or "truncated" in str(error):
                raise
            sizes_of, note = np.zeros(0), str(error)
        usable = sizes_of[sizes_of <= limits.AMPLITUDE]
        rms = math.sqrt((usable**2).mean()) if usable.size else math.nan
        missing, infinite = int(np.isnan(sizes_of).sum()), int(np.isinf(sizes_of).sum())
    kind = (
        "" if variable.note and not variable.shape else "complex" if variable.is_complex else "real"
    )
    axes = f"axes: {', '.join(variable.axis_names)}" if variable.axis_names else ""
    kept = f"{' and '.join(variable.ignored)} not applied" if variable.ignored else ""
    facts = {"name": variable.name, "shape": variable.shape, "type": kind}
    return facts | {
        "rms": rms,
        "nan": missing,
        "note": ", ".join(filter(None, [note, axes, kept])),
        "infinite": infinite,
    }
