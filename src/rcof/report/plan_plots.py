"""The plots of a plan: the fronthaul that each target needs, and the site."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from rcof.core.errors import InputError
from rcof.report import plots
from rcof.report.arrangement import Arrangement
from rcof.report.canvas import (
    Style,
    add_legend,
    finish,
    label_axes,
    panels,
    set_heading,
)
from rcof.report.layout import brief
from rcof.report.looks import Look
from rcof.report.quantities import as_it_stands, link_scale, need_of, rate_scale, shown_as
from rcof.report.ranking import TARGET, headline, least_need
from rcof.study.site_map import SiteMap, site_map_of

_UNIT: Look = {
    "marker": "^",
    "markersize": 8,
    "color": "black",
    "markeredgecolor": "white",
    "ls": "",
}
_SHORT: Look = {"marker": "x", "markersize": 4, "color": "#D55E00", "ls": ""}
_MOST_LABELS = 24  # of units, in a panel


def need_curves(table: pd.DataFrame, style: Style, how: Arrangement, y: str | None) -> Figure:
    """What each scheme needs, or the column `y`. Ratios are what count."""
    table = headline(table, ["codes", *how.asked])
    (need, low, high), missed = need_of(table), table[~np.isfinite(table["fronthaul"])]
    name = "Least fronthaul " + ("in total" if "link_fronthaul" in table else "per link")
    need = as_it_stands(table, y) if y else need._replace(name=name)
    low, high = (need.values * np.nan,) * 2 if y else (low, high)
    along = shown_as(table, how.x)
    along = along._replace(name="Target for a user", symbol="Target") if how.x == "rate" else along
    table = table.assign(_x=along.values, _y=need.values).drop(missed.index)
    if (table := table[np.isfinite(table["_y"]) & (table["_y"] > 0)]).empty:
        raise InputError("no scheme reaches any target, so there is nothing to plot")
    top = 1.15 * max(table["_y"].max(), high[np.isfinite(high)].max(), key=np.nan_to_num)
    table = table.assign(
        _low=low.fillna(need.values), _high=high.fillna(need.values).clip(None, top)
    )
    parts = how.parts(table)
    (titles, notes), (figure, axes) = plots.headings(table, parts, how), panels(len(parts), style)
    for ax, part, title in zip(axes, parts, titles, strict=True):
        plots.draw_curves(ax, part, style, how, table)
        set_heading(ax, title, style)
        ax.set(yscale="log", ylim=(table["_low"].clip(table["_y"] / 2).min() / 1.15, top))
        _plain_numbers(ax)
    xlabel = plots.settings([along], table) if table["_x"].nunique() == 1 else along.label
    label_axes(axes, xlabel, need.label, style)
    notes += [plots.BANDS] if low.notna().any() and "bands" not in style.hidden else []
    if names := ", ".join(map(style.name_of, missed["scheme"].unique())):
        notes.append(f"Where none is drawn, no fronthaul is enough: {names}.")
    plots.legend_of_lines(axes, [*notes, *plots.notes_of(table)], style)
    return figure


def _plain_numbers(ax: Axes) -> None:
    low, high = ax.get_ylim()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else range(1, 10)
    ax.yaxis.set_major_locator(LogLocator(subs=steps))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: brief(value)))
    ax.yaxis.set_minor_formatter(NullFormatter())


def site_plan(table: pd.DataFrame, style: Style) -> Figure:
    """A panel for each target and power, with the scheme that needs least."""
    rows = [row for _, point in table.groupby(TARGET) if (row := least_need(point))]
    if not rows:
        raise InputError("no scheme reaches any target, so there is nothing to plot")
    maps = [found for row in rows if (found := site_map_of(table, row))]
    if len(maps) < len(rows):
        raise InputError(
            "this table holds no site. A plan on --sites does, if all its users are served or it "
            "has --realizations; a CSV does not, nor do tables that were joined"
        )
    power, rate = (shown_as(table, name) for name in TARGET)
    scale, link = rate_scale(table).max(), shown_as(table, "fronthaul")
    every = scale * np.concatenate([each.rates for each in maps])
    colors = ScalarMappable(Normalize(0.8 * every.min(), every.max()), colormaps["viridis"])
    width, depth = np.ptp([*maps[0].units, maps[0].area[0], maps[0].area.sum(axis=0)], axis=0)
    figure, axes = panels(len(rows), style, stacked=width > 2.5 * depth)
    for ax, row, found in zip(axes, rows, maps, strict=True):
        is_short = found.rates < row.rate - 1e-9
        shades = colors.to_rgba(scale * found.rates[~is_short])
        x, y = found.users[~is_short].T
        ax.scatter(x, y, s=9, c=shades, linewidths=0)
        ax.plot(*found.users[is_short].T, **_SHORT)
        _draw_units(ax, found, link_scale(table))
        where = plots.settings([rate._replace(symbol="Target"), power], table.loc[[row.Index]])
        set_heading(ax, f"{style.name_of(row.scheme)}\n{where}", style)
    label_axes(axes, "x (m)", "y (m)", style)
    figure.colorbar(colors, ax=axes, label=f"Rate of a user\n({rate.unit})", shrink=0.8)
    looks = {f"unit, with its link in {link.unit}": _UNIT, "user under the target": _SHORT}
    add_legend(axes[0], {name: Line2D([], [], **look) for name, look in looks.items()}, [], style)
    if style.ax is None:  # around panels of a fixed shape, the layout would lose its margins
        finish(figure)
        figure.set_layout_engine("none")
    for ax in axes:
        ax.set_aspect("equal", anchor="C")
    return figure


def _draw_units(ax: Axes, found: SiteMap, scale: float) -> None:
    """Units in one place share a label."""
    ax.add_patch(Rectangle(found.area[0], *found.area[1], fill=False, color="0.5", linewidth=0.8))
    ax.plot(*found.units.T, **_UNIT)
    places, place_of = np.unique(found.units, axis=0, return_inverse=True)
    backing = {"facecolor": "white", "linewidth": 0, "pad": 1, "alpha": 0.9}
    look: Look = {"ha": "center", "size": 7 if len(places) <= _MOST_LABELS else 4, "bbox": backing}
    for index, place in enumerate(places):
        text = " + ".join(brief(scale * link, 3) for link in found.links[place_of.ravel() == index])
        ax.annotate(text, place, (0, 7), textcoords="offset points", **look)
    ax.margins(0.08)
    ax.grid(visible=False)
