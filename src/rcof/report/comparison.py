"""A comparison as text: the verdict at each point, the mean rates, and what to keep in mind."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import pandas as pd

from rcof.core.text import counted
from rcof.options.airtime import Airtime
from rcof.report.catalogue import glossary
from rcof.report.caveats import caveats, too_thin
from rcof.report.codes import codes_note
from rcof.report.layout import (
    MEASURES,
    WINNING,
    Cell,
    Styled,
    brief,
    direction_of,
    fits,
    fixed,
    heading,
    largest,
    objective_of,
    paragraph,
    power_at,
    power_name,
    render,
    served_name,
    unit,
    unserved_note,
)
from rcof.report.quantities import shown_as
from rcof.report.ranking import (
    CLOSE,
    PAPERS_BEST,
    Key,
    Verdict,
    best_linear,
    headline,
    keys_of,
    point_columns,
    rows_by_point,
    scheme_of,
    verdict,
)
from rcof.report.savings import compared_savings
from rcof.study.runs import parts_of

_STATUSES = {
    "rank_deficient": "The users' equations were not independent, so the rate was 0",
    "singular_channel": "The channel could not be inverted, so the rate was 0",
    "search_cut_short": "A search ran out of steps, so the rate holds but may not be the best",
}
_HARDEST = {
    "downlink": "dirty-paper coding",
    "uplink": "successive decoding, then Wyner-Ziv coding",
}


def comparison_text(table: pd.DataFrame, color: bool) -> str:
    points = rows_by_point(table)
    verdicts = {key: verdict(point) for key, point in points.items()}
    shown = headline(table, point_columns(table))
    objective, served = objective_of(table), served_name(table)
    link = "each unit's link" + " (times its weight)" * table.attrs.get("weighted", False)
    rate = "Uplink rate" if direction_of(table) == "uplink" else "Rate"
    title = (
        f"{rate} per served {served}, and fronthaul R0 on {link}, in "
        f"{unit(table['model'].iloc[0])}. "
        f"The objective is {objective}: the rate is {MEASURES[objective]} of the {served}s' rates."
    )
    if (own := largest(table, "user_antennas")) > 1:
        title += f" A user has {own} streams, one for each of its antennas."
    parts = [
        heading(" ".join([title, *unserved_note(table)]), table.attrs),
        _verdicts(table, points, verdicts, color),
        *_linear(table, points, verdicts, color),
        *_speeds(table, verdicts, color),
        *_rates(shown, verdicts, color),
        _glossary(shown),
        "".join(map(paragraph, _footnotes(table, shown, verdicts))),
    ]
    return "\n".join(parts)


def _glossary(shown: pd.DataFrame) -> str:
    names = shown.sort_values("scheme", key=lambda name: name == PAPERS_BEST, kind="stable")
    return glossary(names["stands_for"].unique(), direction_of(shown))


def _point_cells(table: pd.DataFrame, key: Key) -> list[Cell]:
    swept = (value if isinstance(value, str) else f"{value:g}" for value in key[2:])
    return [*swept, f"{power_at(table, key[0]):g}", f"{key[1]:g}"]


def _point_headers(table: pd.DataFrame) -> list[str]:
    return [*point_columns(table)[2:], power_name(table), "R0"]


def _verdicts(
    table: pd.DataFrame,
    points: dict[Key, list[Any]],
    verdicts: dict[Key, Verdict | None],
    color: bool,
) -> str:
    headers = [*_point_headers(table), "winner", "rate", "lead", "over", "of bound", "total"]
    rows: list[list[Any]] = []
    for key, found in verdicts.items():
        cells = ["none", "", "", "", "", ""]
        if found is not None:
            winner = found.winner
            bounds = [row.rate for row in points[key] if scheme_of(row).method.is_bound]
            share = f"{winner.rate / bounds[0]:.0%}" if bounds and bounds[0] else ""
            total = fixed(winner.total_fronthaul, 1)
            lead = _lead(found), found.rival or ""
            cells = [winner.scheme, fixed(winner.rate), *lead, share, total]
        rows.append([*_point_cells(table, key), *cells])
    wanted = [place for place in range(len(headers)) if any(row[place] for row in rows)]
    for places in (wanted, [place for place in wanted if headers[place] != "over"]):
        left = [i for i, place in enumerate(places) if headers[place] in ("winner", "over")]
        names, *kept = ([row[place] for place in places] for row in [headers, *rows])
        if fits(render(names, kept, False, left)):
            break
    return render(names, kept, color, left)


def _linear(
    table: pd.DataFrame,
    points: dict[Key, list[Any]],
    verdicts: dict[Key, Verdict | None],
    color: bool,
) -> list[str]:
    """Only for the points at which the winner needs more than ordinary receivers."""
    rows = [
        [*_point_cells(table, key), best.scheme, fixed(best.rate), _shortfall(best)]
        for key, found in verdicts.items()
        if found
        and not scheme_of(found.winner).method.is_linear
        and (best := best_linear(points[key]))
    ]
    headers = [*_point_headers(table), "best for ordinary receivers", "rate", "behind"]
    return [render(headers, rows, color, [len(headers) - 3])] if rows else []


def _shortfall(row: Any) -> str:
    return f"{row.behind:.3f}{_interval(row.behind_ci95)}"


def _interval(half_width: float) -> str:
    return "" if math.isnan(half_width) else f" ±{half_width:.3f}"


def _speeds(table: pd.DataFrame, verdicts: dict[Key, Verdict | None], color: bool) -> list[str]:
    """What the winner gives a user: as a speed, or over a drop, or both."""
    speeds, drops = "rate_mbps" in table, "drop_size" in table
    if not (speeds or drops):
        return []
    links, totals = (shown_as(table, name) for name in ("fronthaul", "total_fronthaul"))
    link, total = (
        ([f"{links.unit} per link"], [f"{links.unit} in total"]) if speeds else (["R0"], [])
    )
    units = "Mbit/s" if speeds else "bits"
    each = [f"{units} per user", *[f"95% of users\nget, {units}"] * drops]
    rows = []
    for key, found in verdicts.items():
        if found is None:
            continue
        row, suffix = found.winner._asdict(), "_mbps" * speeds
        mean = row[f"sum_rate{suffix}"] / row["users"] if drops else row["rate_mbps"]
        rates = [mean, *[row[f"user_p05{suffix}"]] * drops]
        rows.append(
            [
                *_point_cells(table, key)[:-1],
                brief(links.values[row["Index"]]),
                row["scheme"] + " (tie)" * found.tied,
                *(fixed(rate, 1 if speeds else 3) for rate in rates),
                *(fixed(totals.values[row["Index"]], totals.digits) for _ in total),
            ]
        )
    point = [*_point_headers(table)[:-1], *link]
    return [render([*point, "winner", *each, *total], rows, color, [len(point)])]


def _lead(found: Verdict) -> str:
    if found.rival is None:
        return ""
    return f"{'tie ' * found.tied}{round(found.lead, 3) + 0:+.3f}{_interval(found.interval)}"


def _rates(shown: pd.DataFrame, verdicts: dict[Key, Verdict | None], color: bool) -> list[str]:
    """In as many tables as it takes to keep to the width."""
    cells: dict[str, dict[Key, Cell]] = {}
    for key, row in zip(keys_of(shown), shown.itertuples(), strict=True):
        found = verdicts[key]
        wins = found is not None and found.winner.scheme == row.stands_for
        cell = Styled(f"*{fixed(row.rate)}", WINNING) if wins else fixed(row.rate)
        cells.setdefault(row.scheme, {})[key] = cell

    def table_of(schemes: list[str], stacked: bool, color: bool) -> str:
        names = [
            name.replace(":", ":\n").replace("'s ", "'s\n") if stacked else name for name in schemes
        ]
        rows = [
            [*_point_cells(shown, key), *(cells[s].get(key, "") for s in schemes)]
            for key in verdicts
        ]
        return render([*_point_headers(shown), *names], rows, color)

    if fits(table_of(list(cells), False, False)):
        return [table_of(list(cells), False, color)]
    groups: list[list[str]] = [[]]
    for scheme in cells:
        if groups[-1] and not fits(table_of([*groups[-1], scheme], True, False)):
            groups.append([])
        groups[-1].append(scheme)
    return [table_of(group, True, color) for group in groups]


def _footnotes(
    table: pd.DataFrame, shown: pd.DataFrame, verdicts: dict[Key, Verdict | None]
) -> list[str]:
    fewest, most = table["trials"].min(), table["trials"].max()
    trials = counted(most, "trial") if fewest == most else f"{fewest:,} to {most:,} trials"
    if (size := largest(table, "drop_size")) > 1:
        trials += f", each a drop of {size:,} channels"
    paid = ", with the knowledge that it pays for" if "knowledge_fronthaul" in table else ""
    notes = [f"{trials}. Total is the winner's load on all the links together{paid}."]
    if most > 1:
        notes[0] += (
            f" Every mean is good to ±{shown['ci95'].max():.3f} (95%). A lead has its own "
            "interval, since all schemes see the same channels."
        )
    if any(found and found.tied for found in verdicts.values()):
        notes.append(
            "A lead inside its interval is a tie. It goes to the higher mean, unless a simpler "
            f"scheme is shown to be within {CLOSE:.0%}: linear, then integer equations, then "
            f"{_HARDEST[direction_of(table)]}."
        )
    notes += [
        codes_note(table),
        *_of_each_run(table, too_thin),
        *caveats(table, shown["stands_for"]),
    ]
    if counts := Counter(shown.loc[shown["scheme"] == PAPERS_BEST, "stands_for"]):
        listed = ", ".join(f"{name} at {counted(n, 'point')}" for name, n in counts.most_common())
        notes.append(f"The paper's best is {listed}; the other formats keep them all.")
    notes += Airtime.of(table.attrs).speeds_note() + _of_each_run(table, compared_savings)
    active = shown.groupby("scheme", sort=False)["active_antennas"].mean().round(1)
    groups = [f"{count:g} for {', '.join(part.index)}" for count, part in active.groupby(active)]
    notes += [f"Active antennas: {'; '.join(groups)}."] * (len(groups) > 1)
    for note, part in shown[shown["note"] != ""].groupby("note", sort=False):
        flatters = ", so it may be above what the objective allows" * (objective_of(table) != "sum")
        reason = note.replace("served users", "served users" + flatters)
        notes.append(f"Not ranked: {', '.join(part['scheme'].unique())} ({reason}).")
    if listed := _largest_shares(shown, "outage", ".0%"):
        notes.append(
            f"Outage: up to this share of the users cannot decode their designed rate: {listed}."
        )
    for column, meaning in _STATUSES.items():
        if listed := _largest_shares(shown, column, ".1%"):
            notes.append(f"{meaning}, on up to this share of the channels: {listed}.")
    return notes


def _of_each_run(table: pd.DataFrame, notes_of: Callable[[pd.DataFrame], list[str]]) -> list[str]:
    """A note that is not every run's says whose it is."""
    runs, whose = parts_of(table), defaultdict(list)
    for name, rows in runs:
        for note in notes_of(rows):
            whose[note].append(name)
    return [
        f"With {'; '.join(own)}: " * (len(own) < len(runs)) + note for note, own in whose.items()
    ]


def _largest_shares(shown: pd.DataFrame, column: str, spec: str) -> str:
    """Each scheme with its largest value in the column, if that is above 0."""
    shares = shown.groupby("stands_for", sort=False)[column].max()
    return ", ".join(f"{name} {share:{spec}}" for name, share in shares.items() if share > 0)
