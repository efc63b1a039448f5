"""The plots: rate curves, rate distributions, the map of winners, and the waterfall."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.report.arrangement import Arrangement
from rcof.report.canvas import Style, add_legend, label_axes, literal, panels, set_heading
from rcof.report.layout import brief, served_name, trial_name, unit, unserved_note
from rcof.report.looks import Look, look_of, numbered, scheme_looks, variant
from rcof.report.quantities import Quantity, as_it_stands, rate_scale, shown_as
from rcof.report.ranking import POINT, headline, verdict
from rcof.study.quantiles import LEVELS

_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "---", "ooo", "|||")
# A reference, such as the bound, may leave the plot rather than squeeze the schemes below it.
_HEADROOM = 1.3
_FAINT = {"alpha": 0.35, "linewidth": 0.9, "markersize": 3}
_CODES = {
    ("real",): "As built, with real codes.",
    ("ideal", "real"): "Strong lines: as built, with real codes. Faint lines: on paper.",
}
_INTERVALS = {"rate": "ci95", "rate_mbps": "ci95", "behind": "behind_ci95"}
BANDS = "Bands and bars: 95% intervals."


def rate_curves(table: pd.DataFrame, style: Style, how: Arrangement, y: str | None) -> Figure:
    """The rate, or the column `y`, with a panel for each value of what else varies."""
    table = headline(table, ["codes", *how.asked])
    along, up = shown_as(table, how.x), as_it_stands(table, y) if y else shown_as(table, "rate")
    interval = _INTERVALS.get(y or "rate")
    scale = (up.values / table["rate"]).fillna(0) if interval == "ci95" else 1
    spread = table[interval].fillna(0) * scale if interval else 0
    table = table.assign(_x=along.values, _y=up.values, _low=up.values - spread)
    table = table.assign(_high=up.values + spread)[np.isfinite(up.values)]
    if table.empty:
        raise InputError(f"the column {y} has no finite value to draw")
    parts, top = how.parts(table), _reach(table, table["_high"])
    figure, axes = panels(len(parts), style)
    titles, common = headings(table, parts, how)
    for ax, part, title in zip(axes, parts, titles, strict=True):
        draw_curves(ax, part, style, how, table)
        set_heading(ax, title, style, _beyond(part, part["_y"], top, "↑", style))
        ax.set_ylim(min(1.04 * table["_y"].min(), 0), top)
    single = table["_x"].nunique() == 1
    label_axes(axes, settings([along], table) if single else along.label, up.label, style)
    bands = [BANDS] * bool((table["_high"] > table["_y"]).any() and "bands" not in style.hidden)
    legend_of_lines(axes, [*common, *bands, *notes_of(table)], style)
    return figure


def headings(
    table: pd.DataFrame, parts: list[pd.DataFrame], how: Arrangement
) -> tuple[list[str], list[str]]:
    """Each panel's; and as a note, what several panels have in common."""
    named = [
        shown_as(table, name)._replace(symbol="Target") if name == "rate" else shown_as(table, name)
        for name in how.asked
        if name not in (how.x, *how.series)
    ]
    if len(parts) == 1:
        return [literal(settings(named, table))], []
    own = [each for each in named if each.values.nunique(dropna=False) > 1]
    titles, common = [literal(settings(own, part)) for part in parts], settings(named, table)
    return titles, [literal(f"All at {common}.")] if common else []


def settings(quantities: list[Quantity], rows: pd.DataFrame) -> str:
    """Those that have one value in these rows."""
    found = [(each, each.values[rows.index].unique()) for each in quantities]
    return ", ".join(each.setting(values[0]) for each, values in found if len(values) == 1)


def legend_of_lines(axes: list[Axes], notes: list[str], style: Style) -> None:
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    add_legend(axes[0], entries, notes, style)


def _reach(table: pd.DataFrame, highest: pd.Series) -> float:
    """Where the rate axis ends, given how high each row goes."""
    ranked = highest[table["note"] == ""].max()
    reach = min(highest.max(), _HEADROOM * ranked) if ranked > 0 else highest.max()
    return float(1.04 * reach) if reach > 0 else 1.0


def _beyond(table: pd.DataFrame, highest: pd.Series, end: float, arrow: str, style: Style) -> str:
    beyond = highest[highest > end].groupby(table["scheme"], sort=False).max()
    return "\n".join(
        f"{style.name_of(str(x))} reaches {brief(top, 3)} {arrow}" for x, top in beyond.items()
    )


def draw_curves(
    ax: Axes, table: pd.DataFrame, style: Style, how: Arrangement, whole: pd.DataFrame
) -> None:
    """Of the columns `_x` and `_y`, in a band from `_low` to `_high`; one panel of the `whole`."""
    values, banded = np.sort(whole["_x"].unique()), "bands" not in style.hidden
    # An unlimited fronthaul stands one step beyond the last finite one.
    finite = values[np.isfinite(values)]
    beyond = finite[-1] + (np.ptp(finite) / max(len(finite) - 1, 1) or 1) if len(finite) else 0
    series = _series(table, style, how, whole)
    for index, look, part in _by_codes(series, table["codes"].nunique() > 1):
        part = part.sort_values("_x")
        x, (y, low, high) = (
            part["_x"].replace(np.inf, beyond),
            part[["_y", "_low", "_high"]].T.values,
        )
        if len(part) == 1:
            look.setdefault("marker", "*")
            bars = [y - low, high - y] if banded else None
            ax.errorbar([index] if len(values) == 1 else x, y, bars, capsize=3, **look)
            continue
        ax.plot(x, y, markevery=max(len(part) // 10, 1), clip_on=bool(part["note"].iloc[0]), **look)
        if banded and "alpha" not in look:
            ax.fill_between(x, low, high, color=look["color"], alpha=0.2, linewidth=0)
    if len(values) == 1:  # the schemes stand side by side, and the legend names them
        ax.set(xticks=[], xlim=(-0.7, max(len(series) - 0.3, ax.get_xlim()[1])))
    elif len(finite) < len(values):
        ticks = finite[:: max(len(finite) // 6, 1)]
        ax.set_xticks([*ticks, beyond], [*(f"{tick:g}" for tick in ticks), "∞"])
    else:  # steps of 2.5 would need a digit more, and the numbers would touch
        whole = bool((values == values.round()).all())
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=whole, steps=[1, 2, 5, 10]))


def _by_codes(
    series: list[tuple[Look, pd.DataFrame]], both: bool
) -> Iterator[tuple[int, Look, pd.DataFrame]]:
    """Beside rates as built, those on paper are faint. A scheme has one entry in the legend."""
    for index, (look, rows) in enumerate(series):
        for codes, part in rows.groupby("codes"):
            own = look if len(part) == len(rows) or codes == "real" else look | {"label": None}
            yield index, own | _FAINT if both and codes == "ideal" else own, part


def rate_distributions(
    table: pd.DataFrame, quantiles: list[Array], style: Style, how: Arrangement, kind: str
) -> Figure:
    """The share of trials, or of `users`, at or below each rate; a panel for each grid point."""
    table = headline(table, how.asked)
    parts, rate = how.parts(table), shown_as(table, "rate")
    figure, axes = panels(len(parts), style)
    curves = {row: quantiles[row] * scale for row, scale in rate_scale(table).items()}
    highest = pd.Series({row: curve[-1] for row, curve in curves.items()})
    end, (titles, common) = _reach(table, highest), headings(table, parts, how)
    for ax, point, title in zip(axes, parts, titles, strict=True):
        for index, (look, row) in enumerate(_series(point, style, how, table)):
            ax.plot(curves[row.index[0]], LEVELS, markevery=(10 + 3 * index, 40), **look)
        set_heading(ax, title, style, _beyond(point, highest[point.index], end, "→", style))
        ax.set(xlim=(0, end), ylim=(0, 1))
    whose = f"{trial_name(table)}s"
    if kind == "users":  # in drops, those who are not served count with 0
        whose = "served users" if unserved_note(table) and "drop_size" not in table else "users"
        rate = rate._replace(
            name="Throughput of a user" if "drop_size" in table else "Rate of a user"
        )
    label_axes(axes, rate.label, f"Share of {whose} (at or below)", style)
    legend_of_lines(axes, [*common, *notes_of(table)], style)
    return figure


def winner_map(table: pd.DataFrame, style: Style) -> Figure:
    """The best scheme at each SNR and fronthaul, with its lead where there is room to print it."""
    figure, (ax,) = panels(1, replace(style, width=style.width or 7))
    power, link, rate = (shown_as(table, name) for name in (*POINT, "rate"))
    powers, links = (sorted(each.values.unique()) for each in (power, link))
    names, scale = list(table["scheme"].unique()), rate_scale(table).max()
    colors = {name: look["color"] for name, look in zip(names, scheme_looks(names), strict=True)}
    hatches, legend = itertools.cycle(_HATCHES), dict[str, Patch]()
    inches = np.array([ax.bbox.width, ax.bbox.height]) / figure.dpi
    roomy = (inches / (len(powers), len(links)) > (0.38, 0.16)).all()
    for (x_value, y_value), point in table.groupby([power.values, link.values]):
        found = verdict(point.itertuples())
        name = found.winner.scheme if found else "none"
        if name not in legend:
            shade = to_rgba(colors.get(name, "white"), 0.55)
            legend[name] = Patch(
                facecolor=shade, hatch=next(hatches), edgecolor="0.45", linewidth=0.4
            )
        x, y = powers.index(x_value), links.index(y_value)
        cell = Rectangle((x - 0.5, y - 0.5), 1, 1)
        cell.update_from(legend[name])
        cell.set_transform(ax.transData)
        ax.add_artist(cell)
        if found and found.rival and roomy:
            backing = {"facecolor": "white", "linewidth": 0, "pad": 1, "alpha": 0.85}
            lead = "tie" if found.tied else f"+{found.lead * scale:.{2 if scale < 10 else 1}f}"
            ax.text(x, y, lead, ha="center", va="center", size=7, bbox=backing)
    for axis, values, room in zip((ax.xaxis, ax.yaxis), (powers, links), inches, strict=True):
        places = range(0, len(values), math.ceil(len(values) / max(3 * room, 1)))
        axis.set_ticks(places, [brief(values[place]) for place in places])
    ax.set(xlim=(-0.5, len(powers) - 0.5), ylim=(-0.5, len(links) - 0.5))
    label_axes([ax], power.label, link.label, style)
    ax.grid(visible=False)
    notes = [
        "The winner" + f", and its lead in {rate.unit} per {served_name(table)}" * bool(roomy),
        *_codes_note(table),
        *unserved_note(table),
    ]
    add_legend(ax, {style.name_of(name): patch for name, patch in legend.items()}, notes, style)
    return figure


def waterfall(table: pd.DataFrame, style: Style) -> Figure:
    """Each user's frame error rate against the SNR, for one code."""
    figure, (ax,) = panels(1, style)
    power = shown_as(table, "snr_db")
    table = table.assign(snr_db=power.values)
    for index, (user, part) in enumerate(table.sort_values("snr_db").groupby("user")):
        look, seen = numbered(index), part["frame_errors"] > 0
        errors = part[seen]
        bars = [errors["fer"] - errors["fer_low"], errors["fer_high"] - errors["fer"]]
        ax.plot(errors["snr_db"], errors["fer"], label=literal(f"user {user}"), **look)
        if "bands" not in style.hidden:
            ax.errorbar(
                errors["snr_db"], errors["fer"], bars, fmt="none", ecolor=look["color"], lw=0.8
            )
        clean = part[~seen]
        size = 9 - 2 * min(index, 3)  # so that users with the same bound do not hide each other
        ax.plot(clean["snr_db"], clean["fer_high"], ls="", marker=11, ms=size, color=look["color"])
    points = table.drop_duplicates("snr_db").sort_values("snr_db")
    code_rate, supported = table["code_rate"].iloc[0], points["supported_rate"]
    if supported.min() < code_rate < supported.max():
        limit = float(np.interp(code_rate, supported.cummax(), points["snr_db"]))
        ax.axvline(limit, label="limit for this rate", **look_of("bound"))
    ax.set_yscale("log")
    label_axes([ax], power.label, "Frame error rate", style)
    ax.set_ylim(top=1.3)
    sent = f"rate {code_rate:.3f} {unit(table['model'].iloc[0])} per user"
    set_heading(ax, f"{sent}, length {table['length'].iloc[0]}", style)
    note = "" if "bands" in style.hidden else "Bars: 95% intervals. "
    note += "Arrowheads: no error seen, so the rate is below."
    legend_of_lines([ax], [note], style)
    return figure


def _series(
    table: pd.DataFrame, style: Style, how: Arrangement, whole: pd.DataFrame
) -> list[tuple[Look, pd.DataFrame]]:
    """Each line's look, with its label, and its rows. They are the same in all of the `whole`."""
    names = list(whole["scheme"].unique())
    looks = dict(zip(names, scheme_looks(names), strict=True))
    marks = {} if "notes" in style.hidden else _marks(whole)
    kinds = list(dict.fromkeys(map(tuple, whole[how.series].to_numpy())))
    found = []
    for (scheme, *kind), part in table.groupby(["scheme", *how.series], sort=False):
        look, label = looks[scheme], style.name_of(scheme)
        if kind:
            look = variant(look, kinds.index(tuple(kind)))
            label += literal(f" ({', '.join(map(str, kind))})")
        found.append((look | {"label": label + marks.get(max(part["note"]), "")}, part))
    return found


def _marks(table: pd.DataFrame) -> dict[str, str]:
    notes = [note for note in table["note"].unique() if note]
    return dict(zip(notes, itertools.cycle((" †", " ‡", " §", " ¶"))))


def notes_of(table: pd.DataFrame) -> list[str]:
    marked = [f"{mark.strip()} {literal(note)}" for note, mark in _marks(table).items()]
    return [*_codes_note(table), *unserved_note(table), *marked]


def _codes_note(table: pd.DataFrame) -> list[str]:
    kinds = tuple(sorted(table["codes"].unique()))
    return [_CODES[kinds]] if kinds in _CODES else []
