"""A comparison or a plan as a table that fits one column of a paper. It needs booktabs."""

import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rcof.report.latex import cell, escape, format_sentences, name_of, to_latex
from rcof.report.layout import (
    MEASURES,
    brief,
    directions_of,
    knowledge_lines,
    objective_of,
    served_name,
    trials_text,
    unserved_note,
)
from rcof.report.quantities import need_of, shown_as
from rcof.report.ranking import POINT, TARGET, headline, least_need, verdict
from rcof.study.columns import filled, varied

# In points, at \footnotesize: a column of an IEEE paper, a character, and the least gap of cells.
_COLUMN, _CHARACTER, _GAP = 252, 4.3, 6
_INTERVAL = r"95\% within $\pm$"
_LONGEST_NAME = 26  # characters in a line


def to_compact_latex(table: pd.DataFrame, labels: Mapping[str, str] | None = None) -> str:
    """Schemes by grid points, in as many blocks as one column of a paper needs."""
    if "behind" not in table and "reachable" not in table:
        return to_latex(table, labels)
    is_plan, table = "reachable" in table, filled(table.reset_index(drop=True))
    context = varied(table, TARGET if is_plan else POINT)
    context += ["codes"] * (table["codes"].nunique() > 1)
    asked = [*context, *(TARGET if is_plan else POINT)]
    shown = headline(table, asked)
    keys = [shown_as(table, name) for name in asked]
    if is_plan:
        value, low, high = need_of(shown)
        widths = np.maximum(value.values - low, high - value.values)
        keys[-1:] = [keys[-1]._replace(symbol="Target")] * (table["rate"].nunique() > 1)
    else:
        value, widths = shown_as(shown, "rate"), shown_as(shown, "ci95").values
    top = value.values[np.isfinite(value.values)].max()
    digits = 1 if top >= 30 else 3 if top < 1 else 2
    notes = list(filter(None, shown.loc[value.values.notna(), "note"].unique()))
    noted = shown[shown["note"].isin(notes)]
    marks = {
        scheme: f"$^{{{','.join(str(notes.index(x) + 1) for x in own.unique())}}}$"
        for scheme, own in noted.groupby("scheme")["note"]
    }
    names = {x: _broken(x, labels) + marks.get(x, "") for x in shown["scheme"]}
    points = []
    for key, rows in table.groupby([each.values for each in keys], dropna=False):
        own = shown[shown.index.isin(rows.index)]
        best, cells = _best(rows, own, is_plan), {}
        for index, row in own.iterrows():
            text = cell(value.values[index], False, digits)
            cells[row["scheme"]] = rf"\textbf{{{text}}}" if row["stands_for"] == best else text
        # Rounded up, since it is a limit.
        width = np.ceil(widths[own.index].max() * 10**digits - 1e-9) / 10**digits + 0
        points.append(_Point(key, cells, cell(width, False, digits)))
    parts = (x if isinstance(x, str) else brief(x) for point in points for x in point.key)
    widest = max(len(f"{top:.{digits}f}"), *map(len, parts))
    longest = max(
        len(x) for x in (*(k.short for k in keys), *((labels or {}).get(x, x) for x in names))
    )
    left = _COLUMN - min(max(longest, 18), _LONGEST_NAME) * _CHARACTER
    room = max(int(left // (widest * _CHARACTER + _GAP)), 1)
    inner = len({point.key[-1] for point in points})  # a block holds whole powers, if it can
    room = min(room - room % inner if inner <= room else room, len(points))
    lines = [
        r"\begin{minipage}{\linewidth}\footnotesize\setlength{\tabcolsep}{0pt}",
        rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}l{'r' * room}}}",
    ]
    for start in range(0, len(points), room):
        block = points[start : start + room]
        lines.append(r"\midrule" if start else r"\toprule")
        for place, each in enumerate(keys):
            lines.append(_row(escape(each.short), [cell(x.key[place], True) for x in block]))
        lines.append(r"\midrule")
        lines += [
            _row(name, [x.cells.get(scheme, "") for x in block])
            for scheme, name in names.items()
            if any(scheme in x.cells for x in block)
        ]
        if widths.notna().any():
            lines += [r"\addlinespace[2pt]", _row(_INTERVAL, [x.width for x in block])]
    footer = [
        *map(escape, [_caption(table, value.unit, is_plan), *unserved_note(table)]),
        *format_sentences(table, labels),
        *map(escape, knowledge_lines(table.attrs)),
        *(f"$^{{{number}}}${escape(note)}." for number, note in enumerate(notes, 1)),
    ]
    lines += [r"\bottomrule", r"\end{tabular*}\par\smallskip", " ".join(footer), r"\end{minipage}"]
    return "\n".join(lines) + "\n"


class _Point(NamedTuple):
    key: tuple[Any, ...]
    cells: dict[str, str]  # by scheme
    width: str  # of its widest interval, to either side


def _best(rows: pd.DataFrame, shown: pd.DataFrame, is_plan: bool) -> str | None:
    if is_plan:
        row = least_need(shown.assign(scheme=shown["stands_for"]))
        return row.scheme if row else None
    found = verdict(rows.itertuples())
    return found.winner.scheme if found else None


def _caption(table: pd.DataFrame, units: str, is_plan: bool) -> str:
    first, up = table.iloc[0], " or ".join(directions_of(table)) + " "
    if is_plan:
        rate = shown_as(table, "rate")
        target = (
            "each target" if rate.values.nunique() > 1 else f"{rate.values.iloc[0]:g} {rate.unit}"
        )
        where = "in total" if "link_fronthaul" in table else "per link"
        return (
            f"Least {up}fronthaul {where}, in {units}, for {target} per user at an outage of "
            f"{100 * first['outage']:g}%, from {trials_text(table)}. "
            "A dash means that none is enough."
        )
    measure = ", or ".join(
        MEASURES[name] + f" ({name})" * (not objective_of(table))
        for name in table.get("objective", pd.Series([objective_of(table)])).unique()
    ).capitalize()
    return (
        f"{measure} of the served {served_name(table)}s' {up}rates, in {units} per "
        f"{served_name(table)}, as a mean over {trials_text(table)}. Fronthaul is per link. The "
        "winner is in bold; a tie goes to the simpler scheme."
    )


def _broken(scheme: str, labels: Mapping[str, str] | None) -> str:
    """On several lines, if it is long and holds no mathematics."""
    name = (labels or {}).get(scheme, scheme)
    if name_of(scheme, labels) != escape(name):
        return name_of(scheme, labels)
    lines = textwrap.wrap(
        name.replace(":", ":\t"), _LONGEST_NAME, expand_tabs=False, replace_whitespace=False
    )
    lines = [escape(line.replace("\t", "")) for line in lines]
    stacked = r"\\ ".join(lines)
    return (
        stacked
        if len(lines) <= 1
        else rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{stacked}\end{{tabular}}"
    )


def _row(first: str, cells: list[str]) -> str:
    return " & ".join([first, *cells]) + r" \\"
