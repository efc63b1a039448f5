"""`plot`: any table of results as a figure."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rcof.core.errors import InputError, unknown
from rcof.report import plan_plots, plots
from rcof.report.arrangement import Arrangement, arranged
from rcof.report.canvas import (
    Style,
    check_hidden,
    check_labels,
    check_panels,
    check_size,
    finish,
    literal,
    text_sizes,
    typeset,
)
from rcof.report.fitting import raise_title
from rcof.report.quantities import other_forms
from rcof.report.ranking import PAPERS_BEST, POINT, TARGET
from rcof.study.columns import filled, varied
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
    y: str | None = None,
    hide: Iterable[str] | str | None = None,
) -> Figure:
    r"""Draw a table of results. The axes show dBm and speeds if the table has them.

    Args:
        table: From `compare`, `plan`, `run_study` or `simulate_link`. It may be some of such a
            table's rows, or several tables joined by `pandas.concat`. If some are on paper and some
            as built, the curves of those on paper are faint. Each direction gets its own panels,
            and the values of a column `study` are named in the legend.
        kind: "curves" of the mean rates; their "distribution" over the trials; the distribution
            over the "users"; or a "map" of the winners. A link's curves are its frame error rates.
            A plan's are the fronthaul that each target needs, and its "site" can be drawn too.
        ax: Matplotlib axes to draw into. The plot must then be of one panel.
        x: The numeric column to draw the curves against, which may be one of your own. The default
            is whichever has most values, of the SNR, the fronthaul and what was swept.
        size: The width in inches, or the width and the height. A paper's column is 3.5 wide.
        title: The figure's title; "" for none. The default describes the network.
        xlabel: The label of the horizontal axis.
        ylabel: The label of the vertical axis.
        labels: Names for the legend, by scheme, such as {"czf:tuned": "Linear"}. In these, the
            title and the axes' labels, what stands between `\(` and `\)` is mathematics.
        y: The numeric column that goes up, such as "user_p05". It is drawn in its own unit.
        hide: What to leave out: any of "bands", "notes", "headings" and "legend".

    Returns:
        The Matplotlib figure. Save it with its `savefig`, which embeds TrueType fonts.

    Examples:
        >>> import rcof
        >>> table = rcof.compare([[1, 0.5], [0.2, 1]], "mr,czf", snr_db="0:10:30", fronthaul=4)
        >>> figure = rcof.plot(table, size=3.5, title="", labels={"mr": "Maximum ratio"})
        >>> [line.get_label() for line in figure.axes[0].lines]
        ['Maximum ratio', 'czf']
    """
    texts = {"title": title, "xlabel": xlabel, "ylabel": ylabel}
    style, draw = planned(table, kind, ax, x=x, y=y, size=size, labels=labels, hide=hide, **texts)
    with text_sizes(style):
        figure = draw()
        if ax is not None and title is not None:
            ax.set_title(style.title)
            raise_title(ax)
        finish(figure)
    return figure


def planned(
    table: pd.DataFrame, kind: str, ax: Axes | None = None, **options: Any
) -> tuple[Style, Callable[[], Figure]]:
    """Check all the options of `plot`. The table may be only an outline, until it is drawn."""
    if kind not in _KINDS:
        raise unknown("kind of plot", str(kind), _KINDS)
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("a plot needs a table of results with at least one row")
    table = check_results(table).reset_index(drop=True)
    schemes = list(map(str, table.get("scheme", pd.Series()).unique()))
    style = style_of(schemes, table.attrs.get("title", ""), ax, options)
    x, y = options["x"], options["y"]
    if (x, y) != (None, None) and (kind != "curves" or "fer" in table):
        raise InputError("only the curves of a comparison or a plan can take a column x or y")
    if "fer" not in table:
        return style, _drawing(_checked(table, kind, x, y), kind, x, y, style)
    if kind != "curves":
        raise InputError(f"a link's results have only curves, and no {kind}")
    return style, partial(plots.waterfall, table, style)


def check_results(table: pd.DataFrame) -> pd.DataFrame:
    if "fer" in table:
        _require(table, _LINK, ["user", "model", "length"])
    elif "trial" in table and "ci95" not in table:
        raise InputError("these are the users' own rates; a plot takes the summary of them")
    else:
        _require(table, _PLAN if "reachable" in table else _COMPARISON, ["scheme", "model", "note"])
    return table


def style_of(schemes: list[str], heading: str, ax: Axes | None, options: dict[str, Any]) -> Style:
    if not all(isinstance(options[x], str | None) for x in ("x", "y", "title", "xlabel", "ylabel")):
        raise InputError("x, y, title, xlabel and ylabel must be text")
    if ax is not None and options["size"] is not None:
        raise InputError("give either ax or size: the figure of ax has its own size")
    title, xlabel, ylabel = (
        x and typeset(x) for x in map(options.get, ("title", "xlabel", "ylabel"))
    )
    return Style(
        literal(heading) if title is None else title,
        xlabel,
        ylabel,
        check_labels(options["labels"] or {}, [*schemes, PAPERS_BEST]),
        *check_size(options["size"]),
        ax,
        check_hidden(options["hide"]),
    )


def _checked(table: pd.DataFrame, kind: str, x: str | None, y: str | None) -> pd.DataFrame:
    """With every column that the plots read."""
    if (is_plan := "reachable" in table) and kind not in ("curves", "site"):
        raise InputError(f"a plan has curves and a site, and no {kind} plot")
    if kind == "site" and not is_plan:
        raise InputError("a site is drawn for a plan, and this is a comparison")
    if is_plan and table["reachable"].isna().any():
        raise InputError("the table mixes a plan with other results; plot them apart")
    if table["scheme"].isna().any():
        raise InputError(
            "some rows name no scheme. pandas.read_csv drops a name such as NA, unless it is given "
            'keep_default_na=False and na_values=[""]'
        )
    if table["model"].nunique() > 1:
        raise InputError("the table mixes real and complex symbols, whose rates do not compare")
    table = filled(table).assign(scheme=table["scheme"].astype(str))
    if table["codes"].nunique() > 1 and kind != "curves":
        raise InputError(f"a {kind} plot is of one kind of codes; only curves can show both")
    for name in filter(None, (x, y)):
        if name not in table and name.endswith(("_mbps", "_gbps")) and "rate_mbps" not in table:
            raise InputError(f"the column {name} needs --bandwidth-mhz")
        if name not in table:
            raise unknown("column", name, map(str, table.select_dtypes("number").columns))
        _require(table, [name], [])
    if x and table[x].isna().any():
        raise InputError(f"the column {x} is empty in {table[x].isna().sum()} of the rows")
    return table.drop(columns=[name for name in other_forms(x or "") if name != y], errors="ignore")


def _drawing(
    table: pd.DataFrame, kind: str, x: str | None, y: str | None, style: Style
) -> Callable[[], Figure]:
    is_plan = "reachable" in table
    if is_plan and x is None and table["rate"].nunique() > 1 and not varied(table, TARGET):
        x = "rate"
    how = arranged(
        table, TARGET[::-1] if is_plan else POINT, x if kind == "curves" else "", bool(style.ax)
    )
    if kind in ("map", "site"):
        if others := how.asked[:-2]:
            raise InputError(
                f"a {kind} is of one run, and these rows differ in {others[0]}; pick one"
            )
        check_panels(1 if kind == "map" else len(how.parts(table)))
        return partial(plots.winner_map if kind == "map" else plan_plots.site_plan, table, style)
    if style.ax is None:
        check_panels(len(how.parts(table)))
    if kind == "curves":
        return partial(
            plan_plots.need_curves if is_plan else plots.rate_curves, table, style, how, y
        )
    if len(table) > MOST_ROWS:
        raise InputError(f"distributions are kept for up to {MOST_ROWS:,} rows, not {len(table):,}")
    return partial(_distributions, table, style, how, kind)


def _distributions(table: pd.DataFrame, style: Style, how: Arrangement, kind: str) -> Figure:
    if (quantiles := quantiles_of(table, kind)) is None:
        raise InputError(
            "this table holds no distributions. Those of compare do, and so does a study's "
            "directory; a CSV does not"
        )
    return plots.rate_distributions(table, quantiles, style, how, kind)


def _require(table: pd.DataFrame, numbers: list[str], others: list[str]) -> None:
    if missing := [name for name in numbers + others if name not in table]:
        raise InputError(
            f"these are not results of compare, plan or link: they lack {', '.join(missing)}"
        )
    for name in numbers:
        if not pd.api.types.is_numeric_dtype(table[name]):
            raise InputError(f"the column {name} holds more than numbers")
