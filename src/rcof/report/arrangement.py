"""Which of a table's columns go along a plot's axis, into its panels, and into its legend."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from rcof.core.errors import InputError
from rcof.report.quantities import base_column, shown_as
from rcof.study.columns import NAMED, varied

_OUTCOMES = "total_fronthaul", "active_antennas"  # along which a curve runs as the fronthaul grows


class Arrangement(NamedTuple):
    asked: list[str]  # all that tell one scheme's rows apart
    x: str  # empty, if the plot has no curves along a column
    panels: list[str]
    series: list[str]  # which the legend names, beside the scheme

    def parts(self, table: pd.DataFrame) -> list[pd.DataFrame]:
        """The rows of each panel."""
        keys = [shown_as(table, name).values for name in self.panels] or [lambda _: 0]
        return [rows for _, rows in table.groupby(keys, sort=False, dropna=False)]


def arranged(
    table: pd.DataFrame, point: Sequence[str], x: str | None, is_one_panel: bool
) -> Arrangement:
    """For an `x` of None, the column with the most values; of equals, the first that was swept."""
    context = varied(table, point)
    named = [name for name in context if name in NAMED]
    free = [*(name for name in context if name not in named), *point]
    if x is None:
        numeric = [name for name in free if pd.api.types.is_numeric_dtype(table[name])]
        whole = (name for name in numeric if table[name].notna().all())
        counts = {name: shown_as(table, name).values.nunique() for name in whole}
        x = max(counts, key=counts.__getitem__) if max(counts.values()) > 1 else point[0]
    x = base_column(x)
    series = [name for name in named if name == "study" or is_one_panel]
    along = [point[-1] if x in _OUTCOMES else x] if x else []
    others = [name for name in free if name not in along]
    for count in range(len(others) + 1):
        for names in itertools.combinations(others, count) if x else [tuple(others)]:
            keys = [shown_as(table, name).values for name in (*named, *along, *names)]
            rows = pd.concat([table["scheme"], table["codes"], *keys], axis=1, ignore_index=True)
            if not rows.duplicated().any():
                panels = [*(name for name in named if name not in series), *names]
                return Arrangement([*named, *free], x, panels, series)
    raise InputError(
        "a scheme stands twice at one point; give each its own name, or tell the tables apart by a "
        "column, such as study"
    )
