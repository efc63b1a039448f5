"""A plan as text: the answer for each target, what each scheme needs, and what to keep in mind."""

import math
from typing import Any

import numpy as np
import pandas as pd

from rcof.core.text import counted
from rcof.options.airtime import Airtime
from rcof.report.catalogue import glossary
from rcof.report.caveats import caveats
from rcof.report.codes import codes_note
from rcof.report.layout import (
    MEASURES,
    brief,
    direction_of,
    fixed,
    heading,
    objective_of,
    paragraph,
    power_at,
    power_name,
    render,
    served_name,
    trial_name,
    unit,
    unserved_note,
)
from rcof.report.quantities import has_speeds, link_scale, need_of, shown_as
from rcof.report.ranking import PAPERS_BEST, TARGET, headline, need_column
from rcof.report.savings import Answers, full_load_note, planned_savings
from rcof.study.runs import parts_of
from rcof.study.statistics import trials_to_bound


def plan_text(table: pd.DataFrame, color: bool) -> str:
    """For each run, target and SNR, the schemes that need least come first."""
    return "\n".join(
        f"With {name}:\n\n" * bool(name) + _run_text(x, color) for name, x in parts_of(table)
    )


def _run_text(table: pd.DataFrame, color: bool) -> str:
    shown = headline(table, TARGET)
    shown = shown.assign(reference=shown["reachable"] & (shown["note"] != ""))
    keys = ["rate", "snr_db", "reference", need_column(table), "total_fronthaul"]
    shown = shown.sort_values(keys, kind="stable")
    marks = {x: f"({n})" for n, x in enumerate(filter(None, shown["note"].unique()), 1)}
    targets = [part for _, part in shown.groupby("rate")]
    tables = [
        f"For {_target(part)}:\n" * (len(targets) > 1) + _needs(part, marks, color)
        for part in targets
    ]
    notes = [f"{mark} {note}" for note, mark in marks.items()] + _notes(table, shown)
    parts = [
        heading(" ".join([_title(table), *unserved_note(table)]), table.attrs),
        *_answers(table),
        *tables,
        *_links(shown),
        glossary(shown["stands_for"].unique(), direction_of(table)),
        "".join(map(paragraph, notes)),
    ]
    return "\n".join(parts)


def _target(rows: pd.DataFrame) -> str:
    rate = shown_as(rows, "rate")
    return (
        f"{rate.values.iloc[0]:.6g} {rate.unit}"
        if has_speeds(rows)
        else f"a rate of {rate.values.iloc[0]:g}"
    )


def _title(table: pd.DataFrame) -> str:
    first, objective = table.iloc[0], objective_of(table)
    rate = "an uplink rate" if direction_of(table) == "uplink" else "a rate"
    if table["rate"].nunique() == 1:
        rate += f" of {first['rate']:g}" + (f" ({_target(table)})" if has_speeds(table) else "")
    trials = counted(first["trials"], trial_name(table))
    if "drop_size" in table:
        own = f", over its {first['user_antennas']} antennas" * int(first["user_antennas"] > 1)
        aim = f"per user{own}, for all but {100 * first['outage']:g}% of the users in {trials}"
        measure = f"the designs maximise {MEASURES[objective]} of the {served_name(table)}s' rates"
    else:
        aim = f"per served user on all but {100 * first['outage']:g}% of {trials}"
        measure = f"the rate is {MEASURES[objective]} of the users' rates"
    return (
        f"Least fronthaul for {rate} {aim}, in {unit(first['model'])}. "
        f"The objective is {objective}: {measure}."
    )


def _answers(table: pd.DataFrame) -> list[str]:
    if table["scheme"].nunique() == 1 and "oran_format" not in table:
        return []
    answers, blocks = Answers(table), []
    where = "on all the links together" if answers.is_split else "on each link"
    for (_, snr_db), point in table.groupby(TARGET[::-1]):
        power = f"{power_at(table, snr_db):g} {power_name(table).removeprefix('SNR ')}"
        lines = (paragraph(line, "  ") for line in answers.at(point))
        blocks.append(
            f"For {_target(point)} at {power}, in {answers.need.unit} {where}:\n" + "".join(lines)
        )
    return blocks


def _needs(rows: pd.DataFrame, marks: dict[str, str], color: bool) -> str:
    link, total = (shown_as(rows, name) for name in ("fronthaul", "total_fronthaul"))
    (need, low, high), is_split = need_of(rows), "link_fronthaul" in rows
    columns: dict[str, Any] = {
        "scheme": rows["scheme"],
        power_name(rows): [f"{power_at(rows, snr_db):g}" for snr_db in rows["snr_db"]],
        "R0": ["cannot" if math.isnan(x) else fixed(x) for x in rows["fronthaul"]],
        "antennas": [fixed(x, 1) for x in rows["active_antennas"]],
        "total": [fixed(x, 2) for x in rows["total_fronthaul"]],
    }
    if has_speeds(rows):
        columns[f"{link.unit} {'widest' if is_split else 'per link'}"] = map(fixed, link.values)
        columns["in total"] = map(fixed, total.values)
    if low.notna().any():
        name = "R0" if need.name == link.name and not has_speeds(rows) else "a link"
        columns[f"95% for {'the total' if is_split else name}"] = map(_interval, low, high)
    columns[""] = [marks.get(note, "") for note in rows["note"]]
    cells = zip(*columns.values(), strict=True)
    return render(list(columns), cells, color, left=[0, len(columns) - 1])


def _interval(low: float, high: float) -> str:
    if not math.isfinite(low):
        return "-"
    return f"{fixed(low)} to {fixed(high)}" if math.isfinite(high) else f"{fixed(low)} or more"


def _links(shown: pd.DataFrame) -> list[str]:
    """Of a split."""
    if "link_fronthaul" not in shown or not shown["reachable"].any():
        return []
    lines = [f"Each link, in {shown_as(shown, 'fronthaul').unit}, in the order of the units:\n"]
    for index, row in shown[shown["reachable"]].iterrows():
        which = [
            row["scheme"],
            *[f"for {_target(shown.loc[[index]])}"] * (shown["rate"].nunique() > 1),
        ]
        if shown["snr_db"].nunique() > 1:
            which.append(
                f"at {power_at(shown, row['snr_db']):g} {power_name(shown).removeprefix('SNR ')}"
            )
        links = ", ".join(map(brief, np.multiply(row["link_fronthaul"], link_scale(shown))))
        lines.append(paragraph(f"{' '.join(which)}: {links}", "  "))
    return ["".join(lines)]


def _notes(table: pd.DataFrame, shown: pd.DataFrame) -> list[str]:
    first, notes = table.iloc[0], []
    if (np.isinf(shown["fronthaul_high"]) & np.isfinite(shown["fronthaul"])).any():
        reason = "too many trials may fall short with any fronthaul"
        if not first["outage"]:
            reason = "with an outage of 0, another trial may always need more"
        elif first["trials"] < (enough := trials_to_bound(first["outage"])):
            reason = (
                f"an outage of {100 * first['outage']:g}% takes up to {enough:,} trials to bound"
            )
        notes.append(f"An interval has no upper end, since {reason}.")
    if names := ", ".join(shown.loc[shown["scheme"] == PAPERS_BEST, "stands_for"].unique()):
        notes.append(f"The paper's best is {names}; the other formats keep them all.")
    notes += [*Airtime.of(table.attrs).speeds_note(), *full_load_note(table)]
    return [
        *notes,
        *planned_savings(table),
        codes_note(table),
        *caveats(table, shown["stands_for"]),
    ]
