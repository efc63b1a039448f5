"""Which scheme wins at each point of a comparison, and which schemes a report leads with."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rcof.report.layout import direction_of, directions_of
from rcof.schemes.scheme import DOWNLINK, UPLINK, Scheme
from rcof.schemes.table import SETS, scheme_named

PAPERS_BEST = "paper's best"
POINT = ["snr_db", "fronthaul"]
Key = tuple[Any, ...]  # of a grid point: its SNR and fronthaul, and then what was swept
TARGET = ["snr_db", "rate"]  # a point of a plan
_UNSEEN = 5e-4  # closer than a table shows
CLOSE = 0.01  # of the best rate: a simpler scheme must be shown to be as near as this to win a tie


class Verdict(NamedTuple):
    winner: Any  # its row
    rival: str | None  # the best of the others
    lead: float  # over that one; below 0 if the winner is the simpler of two that tie
    interval: float  # the half-width of the lead's paired 95% interval
    tied: bool


def rows_by_point(table: pd.DataFrame) -> dict[Key, list[Any]]:
    """As tuples, since a table for each point would be slow."""
    points = defaultdict(list)
    for key, row in zip(keys_of(table), table.itertuples(), strict=True):
        points[key].append(row)
    return dict(points)


def point_columns(table: pd.DataFrame) -> list[str]:
    return [*POINT, *table.attrs.get("sweep", ())]


def keys_of(table: pd.DataFrame) -> Iterable[Key]:
    return zip(*(table[name].tolist() for name in point_columns(table)), strict=True)


def scheme_of(row: Any) -> Scheme:
    return scheme_named(row.scheme, UPLINK if getattr(row, "direction", "") == UPLINK else DOWNLINK)


def verdict(point: Iterable[Any]) -> Verdict | None:
    """Of the rows at one grid point; None if no scheme has a rate.

    Rows with a note are references, and do not compete. A lead inside its interval is a tie. That
    goes to a simpler scheme if the whole of its interval is close, and else to the highest mean.
    """
    rows = sorted((row for row in point if not row.note), key=lambda row: -row.rate)
    if not rows or rows[0].rate < _UNSEEN:
        return None
    tied = [row for row in rows if row.behind < _UNSEEN or row.behind <= row.behind_ci95]
    margin = max(CLOSE * rows[0].rate, _UNSEEN)
    close = [row for row in tied if not row.behind + row.behind_ci95 > margin] or rows[:1]
    winner = min(close, key=lambda row: scheme_of(row).complexity)
    if len(rows) == 1:
        return Verdict(winner, None, math.nan, math.nan, False)
    if winner is rows[0]:
        return Verdict(winner, rows[1].scheme, rows[1].behind, rows[1].behind_ci95, len(tied) > 1)
    return Verdict(winner, rows[0].scheme, -winner.behind, winner.behind_ci95, True)


def best_linear(point: Iterable[Any]) -> Any:
    """The row of the best ranked scheme for ordinary receivers; None if there is none."""
    rows = [row for row in point if not row.note and scheme_of(row).method.is_linear]
    top = max((row.rate for row in rows), default=0)
    close = [row for row in rows if row.rate > top - _UNSEEN]
    return min(close, key=lambda row: scheme_of(row).complexity, default=None)


def need_column(plan: pd.DataFrame) -> str:
    """That by which its schemes are ranked."""
    return "total_fronthaul" if "link_fronthaul" in plan else "fronthaul"


def least_need(point: pd.DataFrame, linear: bool = False) -> Any:
    """The row of a plan that needs least, if any ranked scheme reaches the target."""
    column = need_column(point)
    rows = [
        (round(getattr(row, column), 9), scheme.complexity, row)
        for row in point[np.isfinite(point[column]) & (point["note"] == "")].itertuples()
        if (scheme := scheme_of(row)).method.is_linear or not linear
    ]
    return min(rows, key=lambda each: each[:2])[2] if rows else None


def headline(table: pd.DataFrame, point: Sequence[str] = POINT) -> pd.DataFrame:
    """The rows to show. Beside stronger ones, the set `paper` is one entry: its best at each point.

    Those rows keep their index, and have their real name in the column `stands_for`.
    """
    if len(directions_of(table)) > 1:
        ways = table.groupby(table["direction"].fillna("downlink"), sort=False)
        return pd.concat(headline(rows, point) for _, rows in ways)
    table = table.assign(stands_for=table["scheme"])
    sets = SETS[direction_of(table)]
    if not {*sets["paper"], *sets["linear"]} <= set(table["scheme"]):
        return table
    folded = table["scheme"].isin(set(sets["paper"]) - set(sets["best"]))
    ranked = table[folded & (table["note"] == "")]
    merit = -ranked[need_column(table)] if "reachable" in table else ranked["rate"]
    best = table.loc[merit.groupby([ranked[x] for x in point], sort=False, dropna=False).idxmax()]
    best = best.assign(scheme=PAPERS_BEST)
    rest = table[~folded]
    shown = pd.concat([rest[rest["note"] == ""], best, rest[rest["note"] != ""]])
    shown.attrs = table.attrs
    return shown
