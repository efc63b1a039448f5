"""`plot`: any table of results as a figure."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rcof.core.errors import InputError, unknown
from rcof.report import plan_plots, plots
from rcof.report.canvas import Style, check_labels, check_size, find_fonts, literal, text_sizes
from rcof.report.quantities import other_forms
from rcof.report.ranking import PAPERS_BEST, TARGET
from rcof.study.quantiles import KINDS, MOST_ROWS, quantiles_of

_COMPARISON = ["snr_db", "fronthaul", "rate", "ci95"]
_PLAN = ["snr_db", "rate", "fronthaul", "total_fronthaul"]
_KINDS = "curves", *KINDS, "map", "site"
_LINK = ["snr_db", "frame_errors", "fer", "fer_low", "fer_high", "code_rate", "supported_rate"]


def plot(
    table: pd.DataFrame,
    kind: str = "curves",
    ax: Axes | None = None,
    *,
    x: str | None = None,
    size: float | tuple[float, float] | str | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """Draw a table of results. The axes show dBm and speeds if the table has them.

    Args:
        table: From `compare`, `plan`, `run_study` or `simulate_link`. It may be some of such a
            table's rows, or several tables joined by `pandas.concat`. If some are on paper and some
            as built, the curves of those on paper are faint.
        kind: "curves" of the mean rates; their "distribution" over the trials; the distribution
            over the "users"; or a "map" of the winners. A link's curves are its frame error rates.
            A plan's are the fronthaul that each target needs, and its "site" can be drawn too.
        ax: Matplotlib axes to draw into. The plot must then be of one panel.
        x: The numeric column to draw the curves against, which may be one of your own. The default
            is the SNR or the fronthaul, whichever has more values.
        size: The width in inches, or the width and the height. A paper's column is 3.5 wide.
        title: The figure's title; "" for none. The default describes the network.
        xlabel: The label of the horizontal axis.
        ylabel: The label of the vertical axis.
        labels: Names for the legend, by scheme, such as {"czf:tuned": "Linear"}.

    Returns:
        The Matplotlib figure. Save it with its `savefig`.

    Examples:
        >>> import rcof
        >>> table = rcof.compare([[1, 0.5], [0.2, 1]], "mr,czf", snr_db="0:10:30", fronthaul=4)
        >>> figure = rcof.plot(table, size=3.5, title="", labels={"mr": "Maximum ratio"})
        >>> [line.get_label() for line in figure.axes[0].lines]
        ['Maximum ratio', 'czf']
    """
    if kind not in _KINDS:
        raise unknown("kind of plot", str(kind), _KINDS)
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("a plot needs a table of results with at least one row")
    if not all(isinstance(text, str | None) for text in (x, title, xlabel, ylabel)):
        raise InputError("x, title, xlabel and ylabel must be text")
    if ax is not None and size is not None:
        raise InputError("give either ax or size: the figure of ax has its own size")
    table = table.reset_index(drop=True)
    schemes = [*map(str, table.get("scheme", pd.Series()).unique()), PAPERS_BEST]
    heading = table.attrs.get("title", "") if title is None else title
    style = Style(
        heading, xlabel, ylabel, check_labels(labels or {}, schemes), *check_size(size), ax
    )
    with text_sizes(style):
        figure = _draw(table, kind, x, style)
    if ax is not None and title is not None:
        ax.set_title(literal(title))
    find_fonts(figure)
    return figure


def _draw(table: pd.DataFrame, kind: str, x: str | None, style: Style) -> Figure:
    if x is not None and (kind != "curves" or "fer" in table or "reachable" in table):
        raise InputError("only the curves of a comparison can be drawn against a column x")
    if "fer" in table:
        _require(table, _LINK, ["user", "model", "length"])
        if kind != "curves":
            raise InputError(f"a link's results have only curves, and no {kind}")
        return plots.waterfall(table, style)
    check_kind(kind, is_plan := "reachable" in table)
    _require(table, _PLAN if is_plan else _COMPARISON, ["scheme", "model", "note"])
    if table["scheme"].isna().any():
        raise InputError(
            "some rows name no scheme. pandas.read_csv drops a name such as NA, unless it is given "
            'keep_default_na=False and na_values=[""]'
        )
    if table["model"].nunique() > 1:
        raise InputError("the table mixes real and complex symbols, whose rates do not compare")
    table = table.assign(
        note=table["note"].astype(object).fillna("").astype(str),
        scheme=table["scheme"].astype(str),
        codes=table["codes"].fillna("ideal") if "codes" in table else "ideal",
    )
    if table["codes"].nunique() > 1 and kind != "curves":
        raise InputError(f"a {kind} plot is of one kind of codes; only curves can show both")
    if is_plan:
        return _draw_plan(table, kind, style)
    if x is not None:
        if x not in table:
            raise unknown("column", x, map(str, table.select_dtypes("number").columns))
        _require(table, [x], [])
        table = table.drop(columns=other_forms(x), errors="ignore")
        if table[x].isna().any():
            raise InputError(f"the column {x} is empty in {table[x].isna().sum()} of the rows")
    elif table.duplicated(["scheme", "codes", "snr_db", "fronthaul"]).any():
        raise InputError(
            "a scheme stands twice at one point; give each its own name"
            + ", or draw against a column in which they differ, such as users" * (kind == "curves")
        )
    if kind not in KINDS:
        return (
            plots.winner_map(table, style) if kind == "map" else plots.rate_curves(table, style, x)
        )
    if (quantiles := quantiles_of(table, kind)) is None:
        raise InputError(
            "this table holds no distributions. Those of compare do, up to "
            f"{MOST_ROWS:,} rows, and so does a study's directory; a CSV does not, nor do "
            "tables that were joined"
        )
    return plots.rate_distributions(table, quantiles, style, kind)


def check_kind(kind: str, is_plan: bool) -> None:
    if is_plan and kind not in ("curves", "site"):
        raise InputError(f"a plan has curves and a site, and no {kind} plot")
    if kind == "site" and not is_plan:
        raise InputError("a site is drawn for a plan, and this is a comparison")


def _draw_plan(table: pd.DataFrame, kind: str, style: Style) -> Figure:
    if table["reachable"].isna().any():
        raise InputError("the table mixes a plan with other results; plot them apart")
    if table.duplicated(["scheme", "codes", *TARGET]).any():
        raise InputError("a scheme stands twice at one target; give each its own name")
    return (plan_plots.site_plan if kind == "site" else plan_plots.need_curves)(table, style)


def _require(table: pd.DataFrame, numbers: list[str], others: list[str]) -> None:
    if missing := [name for name in numbers + others if name not in table]:
        raise InputError(
            f"these are not results of compare, plan or link: they lack {', '.join(missing)}"
        )
    for name in numbers:
        if not pd.api.types.is_numeric_dtype(table[name]):
            raise InputError(f"the column {name} holds more than numbers")
