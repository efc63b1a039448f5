"""The plots: rate curves, rate distributions, the map of winners, and the waterfall."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from rcof.core.arrays import Array
from rcof.report.canvas import add_legend, label_left, panels, scheme_styles, style
from rcof.report.layout import unit
from rcof.report.ranking import verdict
from rcof.study.comparison import LEVELS

_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "---", "ooo", "|||")
_SHADES = ("#cfe3f1", "#f0b48a", "#ffffff", "#86cdb9", "#ead0df", "#f5dfa8", "#bbbbbb", "#8fb8de")


def rate_curves(table: pd.DataFrame, title: str) -> Figure:
    """Rate against SNR or fronthaul, whichever has more values; a panel for each of the other."""
    along, across = "snr_db", "fronthaul"
    if table[across].nunique() > table[along].nunique():
        along, across = across, along
    groups = table.groupby(across, sort=False)
    figure, axes = panels(len(groups), title)
    for ax, (value, part) in zip(axes, groups, strict=True):
        draw_curves(ax, part, along)
        ax.set_title(_setting(across, value), fontsize="medium")
    axes[0].set_ylim(bottom=0)
    label_left(axes, f"Rate per user\n({unit(table['model'].iloc[0])})")
    bands = ["Bands and bars: 95% intervals."] * int(table["ci95"].max() > 0)
    add_legend(figure, *axes[0].get_legend_handles_labels(), _footnote(table, bands))
    return figure


def draw_curves(ax: Axes, table: pd.DataFrame, along: str) -> None:
    values = np.sort(table[along].unique())
    # An unlimited fronthaul stands one step beyond the last finite one.
    finite = values[np.isfinite(values)]
    beyond = finite[-1] + (np.ptp(finite) / max(len(finite) - 1, 1) or 1) if len(finite) else 0
    for index, (look, part) in enumerate(_series(table)):
        part = part.sort_values(along)
        x, y, spread = part[along].replace(np.inf, beyond), part["rate"], part["ci95"].fillna(0)
        if len(part) == 1:
            look.setdefault("marker", "*")
            ax.errorbar([index], y, spread, capsize=3, **look)
            continue
        ax.plot(x, y, markevery=max(len(part) // 10, 1), clip_on=False, **look)
        ax.fill_between(x, y - spread, y + spread, color=look["color"], alpha=0.2, linewidth=0)
    if len(values) == 1:
        ax.set_xticks(range(len(table)), table["scheme"], rotation=30, ha="right")
        ax.set_xlabel(_setting(along, values[0]))
        return
    if len(finite) < len(values):
        ticks = finite[:: max(len(finite) // 6, 1)]
        ax.set_xticks([*ticks, beyond], [*(f"{tick:g}" for tick in ticks), "∞"])
    ax.set_xlabel(_axis_name(along, table))


def rate_distributions(
    table: pd.DataFrame, quantiles: list[Array], title: str, kind: str
) -> Figure:
    """The share of channels, or of users, at or below each rate; a panel for each grid point."""
    groups = table.groupby(["snr_db", "fronthaul"], sort=False)
    figure, axes = panels(len(groups), title)
    for ax, ((snr_db, fronthaul), point) in zip(axes, groups, strict=True):
        for index, (look, row) in enumerate(_series(point)):
            ax.plot(quantiles[row.index[0]], LEVELS, markevery=(10 + 3 * index, 40), **look)
        ax.set_title(
            f"{_setting('snr_db', snr_db)}, {_setting('fronthaul', fronthaul)}", fontsize="medium"
        )
        ax.set(xlabel=f"Rate per user ({unit(table['model'].iloc[0])})", ylim=(0, 1))
    label_left(axes, f"Share of {'users' if kind == 'users' else 'channels'} at or below")
    add_legend(figure, *axes[0].get_legend_handles_labels(), _footnote(table, []))
    return figure


def winner_map(table: pd.DataFrame, title: str) -> Figure:
    """The best scheme at each SNR and fronthaul, with its lead where there is room to print it."""
    figure, (ax,) = panels(1, title)
    figure.set_size_inches(7, 5)
    snrs, fronthauls = (sorted(table[column].unique()) for column in ("snr_db", "fronthaul"))
    looks = zip(itertools.cycle(_SHADES), itertools.cycle(_HATCHES))
    legend: dict[str, Patch] = {}
    for (snr_db, fronthaul), point in table.groupby(["snr_db", "fronthaul"]):
        winners, lead = verdict(point)
        name = winners[0] + ", tied" * (len(winners) > 1) if winners else "none"
        if name not in legend:
            shade, hatch = next(looks)
            legend[name] = Patch(facecolor=shade, hatch=hatch, edgecolor="0.45", linewidth=0.4)
        x, y = snrs.index(snr_db), fronthauls.index(fronthaul)
        cell = Rectangle((x - 0.5, y - 0.5), 1, 1)
        cell.update_from(legend[name])
        cell.set_transform(ax.transData)
        ax.add_artist(cell)
        if len(winners) == 1 and not np.isnan(lead) and len(snrs) <= 13 and len(fronthauls) <= 16:
            backing = {"facecolor": "white", "linewidth": 0, "pad": 1, "alpha": 0.85}
            ax.text(x, y, f"+{lead:.2f}", ha="center", va="center", size="x-small", bbox=backing)
    for axis, values in ((ax.xaxis, snrs), (ax.yaxis, fronthauls)):
        places = range(0, len(values), -(-len(values) // 13))
        axis.set_ticks(places, [f"{values[place]:g}" for place in places])
    ax.set(xlim=(-0.5, len(snrs) - 0.5), ylim=(-0.5, len(fronthauls) - 0.5))
    ax.set(xlabel=_axis_name("snr_db", table), ylabel=_axis_name("fronthaul", table))
    ax.grid(visible=False)
    note = f"The highest mean rate, and its lead in {unit(table['model'].iloc[0])}"
    add_legend(figure, list(legend.values()), list(legend), note)
    return figure


def waterfall(table: pd.DataFrame, title: str) -> Figure:
    """Each user's frame error rate against the SNR, for one code."""
    figure, (ax,) = panels(1, title)
    for index, (user, part) in enumerate(table.sort_values("snr_db").groupby("user")):
        look, seen = style(index), part["frame_errors"] > 0
        errors = part[seen]
        bars = [errors["fer"] - errors["fer_low"], errors["fer_high"] - errors["fer"]]
        ax.plot(errors["snr_db"], errors["fer"], label=f"user {user}", **look)
        ax.errorbar(errors["snr_db"], errors["fer"], bars, fmt="none", ecolor=look["color"], lw=0.8)
        clean = part[~seen]
        size = 9 - 2 * min(index, 3)  # so that users with the same bound do not hide each other
        ax.plot(clean["snr_db"], clean["fer_high"], ls="", marker=11, ms=size, color=look["color"])
    points = table.drop_duplicates("snr_db").sort_values("snr_db")
    code_rate, supported = table["code_rate"].iloc[0], points["supported_rate"]
    if supported.min() < code_rate < supported.max():
        limit = float(np.interp(code_rate, supported.cummax(), points["snr_db"]))
        ax.axvline(limit, label="limit for this rate", **style(0, "bound"))
    ax.set(yscale="log", xlabel=_axis_name("snr_db", table), ylabel="Frame error rate")
    ax.set_ylim(top=1.3)
    ax.set_title(
        f"rate {code_rate:.3f} {unit(table['model'].iloc[0])}, length {table['length'].iloc[0]}",
        fontsize="small",
    )
    note = "Bars: 95% intervals. Arrowheads: no error seen, so the rate is below."
    add_legend(figure, *ax.get_legend_handles_labels(), note)
    return figure


def _series(table: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """Each scheme's look, with its label, and its rows."""
    marks, groups = _marks(table), list(table.groupby("scheme", sort=False))
    looks = scheme_styles([scheme for scheme, _ in groups])
    return [
        (look | {"label": scheme + marks.get(part["note"].iloc[0], "")}, part)
        for look, (scheme, part) in zip(looks, groups, strict=True)
    ]


def _marks(table: pd.DataFrame) -> dict[str, str]:
    notes = [note for note in table["note"].unique() if note]
    return dict(zip(notes, itertools.cycle((" †", " ‡", " §", " ¶"))))


def _footnote(table: pd.DataFrame, others: list[str]) -> str:
    return "\n".join([*others, *(f"{mark.strip()} {note}" for note, mark in _marks(table).items())])


def _setting(column: str, value: float) -> str:
    if column == "snr_db":
        return f"SNR {value:g} dB"
    return f"fronthaul {value:g} bit/symbol" if np.isfinite(value) else "unlimited fronthaul"


def _axis_name(column: str, table: pd.DataFrame) -> str:
    return "SNR (dB)" if column == "snr_db" else f"Fronthaul ({unit(table['model'].iloc[0])})"
