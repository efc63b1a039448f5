"""`plot`: any table of results as a figure."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rcof.core.errors import InputError, unknown
from rcof.report import plots
from rcof.report.fonts import find_fonts
from rcof.study.quantiles import KINDS, MOST_ROWS, quantiles_of

_COMPARISON = ["snr_db", "fronthaul", "rate", "ci95"]
_LINK = ["snr_db", "frame_errors", "fer", "fer_low", "fer_high", "code_rate", "supported_rate"]


def plot(table: pd.DataFrame, kind: str = "curves", ax: Axes | None = None) -> Figure:
    """Draw a table from `compare`, `run_study` or `simulate_link`, or some of its rows.

    `kind` is "curves" of the mean rates, their "distribution" over channels or over "users", or a
    "map" of the winners. A link's curves are its waterfall. With `ax`, the plot goes there, and
    must be of one panel.

    >>> import rcof
    >>> table = rcof.compare([[1, 0.5], [0.2, 1]], "mr,czf", snr_db="0:10:30", fronthaul=4)
    >>> len(plot(table).axes[0].lines)
    2
    """
    figure = _draw(table, kind, ax)
    find_fonts(figure)
    return figure


def _draw(table: pd.DataFrame, kind: str, ax: Axes | None) -> Figure:
    if kind not in ("curves", *KINDS, "map"):
        raise unknown("kind of plot", str(kind), ("curves", *KINDS, "map"))
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("a plot needs a table of results with at least one row")
    table, title = table.reset_index(drop=True), table.attrs.get("title", "")
    if "fer" in table:
        _require(table, _LINK, ["user", "model", "length"])
        if kind != "curves":
            raise InputError(f"a link's results have only curves, and no {kind}")
        return plots.waterfall(table, title, ax)
    _require(table, _COMPARISON, ["scheme", "model", "note"])
    if table.duplicated(["scheme", "snr_db", "fronthaul"]).any():
        raise InputError("a scheme stands twice at one point; give each its own name")
    table = table.assign(
        note=table["note"].astype(object).fillna("").astype(str), scheme=table["scheme"].astype(str)
    )
    if kind not in KINDS:
        return (plots.winner_map if kind == "map" else plots.rate_curves)(table, title, ax)
    if (quantiles := quantiles_of(table, kind)) is None:
        raise InputError(
            "this table holds no distributions. Those of compare do, up to "
            f"{MOST_ROWS:,} rows, and so does a study's directory; a CSV does not"
        )
    return plots.rate_distributions(table, quantiles, title, kind, ax)


def _require(table: pd.DataFrame, numbers: list[str], others: list[str]) -> None:
    if missing := [name for name in numbers + others if name not in table]:
        raise InputError(
            f"these are not results of compare or link: they lack {', '.join(missing)}"
        )
    for name in numbers:
        if not pd.api.types.is_numeric_dtype(table[name]):
            raise InputError(f"the column {name} holds more than numbers")
