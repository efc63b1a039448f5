"""The plots: rate curves, rate distributions, the map of winners, and the waterfall."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from rcof.core.arrays import Array
from rcof.report.canvas import add_legend, label_left, literal, panels
from rcof.report.layout import direction_of, power_name, powers, unit
from rcof.report.looks import look_of, numbered, scheme_looks
from rcof.report.ranking import POINT, headline, verdict
from rcof.study.quantiles import LEVELS

_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "---", "ooo", "|||")
# A reference, such as the bound, may leave the plot rather than squeeze the schemes below it.
_HEADROOM = 1.3


def rate_curves(table: pd.DataFrame, title: str, given: Axes | None = None) -> Figure:
    """Rate against SNR or fronthaul, whichever has more values; a panel for each of the other."""
    table, along, across = headline(table), "snr_db", "fronthaul"
    if table[across].nunique() > table[along].nunique():
        along, across = across, along
    groups = table.groupby(across, sort=False)
    figure, axes = panels(len(groups), title, given)
    top = _reach(table, table["rate"] + table["ci95"].fillna(0))
    for ax, (value, part) in zip(axes, groups, strict=True):
        draw_curves(ax, part, along)
        ax.set_title(_setting(across, value, table), fontsize="medium")
        ax.set_ylim(0, top)
        _mention_what_is_beyond(ax, part, part["rate"], top, "↑")
    label_left(axes, _rate_name(table).replace(" (", "\n("))
    bands = ["Bands and bars: 95% intervals."] * int(table["ci95"].max() > 0)
    add_legend(axes[0], *axes[0].get_legend_handles_labels(), _footnote(table, bands))
    return figure


def _reach(table: pd.DataFrame, highest: pd.Series) -> float:
    """Where the rate axis ends, given how high each row goes."""
    ranked = highest[table["note"] == ""].max()
    return (
        float(1.04 * (min(highest.max(), _HEADROOM * ranked) if ranked > 0 else highest.max())) or 1
    )


def _mention_what_is_beyond(
    ax: Axes, table: pd.DataFrame, highest: pd.Series, end: float, arrow: str
) -> None:
    beyond = highest[highest > end].groupby(table["scheme"], sort=False).max()
    text = "\n".join(f"{literal(name)} reaches {rate:.3g} {arrow}" for name, rate in beyond.items())
    place = (0.02, 0.98, "left", "top") if arrow == "↑" else (0.98, 0.02, "right", "bottom")
    if text:
        ax.text(*place[:2], text, ha=place[2], va=place[3], size="x-small", transform=ax.transAxes)


def draw_curves(ax: Axes, table: pd.DataFrame, along: str) -> None:
    if along == "snr_db":
        table = table.assign(given=table[along], snr_db=powers(table, table[along]))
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
        ax.plot(x, y, markevery=max(len(part) // 10, 1), clip_on=bool(part["note"].iloc[0]), **look)
        ax.fill_between(x, y - spread, y + spread, color=look["color"], alpha=0.2, linewidth=0)
    if len(values) == 1:
        ax.set_xticks(range(len(table)), table["scheme"].map(literal), rotation=30, ha="right")
        ax.set_xlabel(_setting(along, table.get("given", table[along]).iloc[0], table))
        return
    if len(finite) < len(values):
        ticks = finite[:: max(len(finite) // 6, 1)]
        ax.set_xticks([*ticks, beyond], [*(f"{tick:g}" for tick in ticks), "∞"])
    ax.set_xlabel(_axis_name(along, table))


def rate_distributions(
    table: pd.DataFrame, quantiles: list[Array], title: str, kind: str, given: Axes | None = None
) -> Figure:
    """The share of channels, or of `users`, at or below each rate; a panel for each grid point."""
    table = headline(table)
    groups = table.groupby(POINT, sort=False)
    figure, axes = panels(len(groups), title, given)
    highest = pd.Series([quantiles[row][-1] for row in table.index], table.index)
    end, users = _reach(table, highest), kind == "users"
    for ax, ((snr_db, fronthaul), point) in zip(axes, groups, strict=True):
        for index, (look, row) in enumerate(_series(point)):
            ax.plot(quantiles[row.index[0]], LEVELS, markevery=(10 + 3 * index, 40), **look)
        settings = _setting("snr_db", snr_db, table), _setting("fronthaul", fronthaul, table)
        ax.set_title(", ".join(settings), fontsize="medium")
        ax.set(xlabel=_rate_name(table, users), xlim=(0, end), ylim=(0, 1))
        _mention_what_is_beyond(ax, point, highest[point.index], end, "→")
    label_left(axes, f"Share of {'users' if users else 'channels'} at or below")
    add_legend(axes[0], *axes[0].get_legend_handles_labels(), _footnote(table, []))
    return figure


def winner_map(table: pd.DataFrame, title: str, given: Axes | None = None) -> Figure:
    """The best scheme at each SNR and fronthaul, with its lead where there is room to print it."""
    figure, (ax,) = panels(1, title, given)
    if given is None:
        figure.set_size_inches(7, 5)
    snrs, fronthauls = (sorted(table[column].unique()) for column in POINT)
    names = list(table["scheme"].unique())
    colors = {name: look["color"] for name, look in zip(names, scheme_looks(names), strict=True)}
    hatches, legend = itertools.cycle(_HATCHES), dict[str, Patch]()
    for (snr_db, fronthaul), point in table.groupby(POINT):
        found = verdict(point)
        name = found.winner.scheme if found else "none"
        if name not in legend:
            shade = to_rgba(colors.get(name, "white"), 0.55)
            legend[name] = Patch(
                facecolor=shade, hatch=next(hatches), edgecolor="0.45", linewidth=0.4
            )
        x, y = snrs.index(snr_db), fronthauls.index(fronthaul)
        cell = Rectangle((x - 0.5, y - 0.5), 1, 1)
        cell.update_from(legend[name])
        cell.set_transform(ax.transData)
        ax.add_artist(cell)
        if found and found.rival and len(snrs) <= 13 and len(fronthauls) <= 16:
            backing = {"facecolor": "white", "linewidth": 0, "pad": 1, "alpha": 0.85}
            lead = "tie" if found.tied else f"+{found.lead:.2f}"
            ax.text(x, y, lead, ha="center", va="center", size="x-small", bbox=backing)
    for axis, values in ((ax.xaxis, [powers(table, snr) for snr in snrs]), (ax.yaxis, fronthauls)):
        places = range(0, len(values), -(-len(values) // 13))
        axis.set_ticks(places, [f"{values[place]:g}" for place in places])
    ax.set(xlim=(-0.5, len(snrs) - 0.5), ylim=(-0.5, len(fronthauls) - 0.5))
    ax.set(xlabel=_axis_name("snr_db", table), ylabel=_axis_name("fronthaul", table))
    ax.grid(visible=False)
    note = f"The winner, and its lead in {unit(table['model'].iloc[0])}"
    add_legend(ax, list(legend.values()), list(map(literal, legend)), note)
    return figure


def waterfall(table: pd.DataFrame, title: str, given: Axes | None = None) -> Figure:
    """Each user's frame error rate against the SNR, for one code."""
    figure, (ax,) = panels(1, title, given)
    for index, (user, part) in enumerate(table.sort_values("snr_db").groupby("user")):
        look, seen = numbered(index), part["frame_errors"] > 0
        errors = part[seen]
        bars = [errors["fer"] - errors["fer_low"], errors["fer_high"] - errors["fer"]]
        ax.plot(errors["snr_db"], errors["fer"], label=literal(f"user {user}"), **look)
        ax.errorbar(errors["snr_db"], errors["fer"], bars, fmt="none", ecolor=look["color"], lw=0.8)
        clean = part[~seen]
        size = 9 - 2 * min(index, 3)  # so that users with the same bound do not hide each other
        ax.plot(clean["snr_db"], clean["fer_high"], ls="", marker=11, ms=size, color=look["color"])
    points = table.drop_duplicates("snr_db").sort_values("snr_db")
    code_rate, supported = table["code_rate"].iloc[0], points["supported_rate"]
    if supported.min() < code_rate < supported.max():
        limit = float(np.interp(code_rate, supported.cummax(), points["snr_db"]))
        ax.axvline(limit, label="limit for this rate", **look_of("bound"))
    ax.set(yscale="log", xlabel=_axis_name("snr_db", table), ylabel="Frame error rate")
    ax.set_ylim(top=1.3)
    ax.set_title(
        f"rate {code_rate:.3f} {unit(table['model'].iloc[0])}, length {table['length'].iloc[0]}",
        fontsize="small",
    )
    note = "Bars: 95% intervals. Arrowheads: no error seen, so the rate is below."
    add_legend(ax, *ax.get_legend_handles_labels(), note)
    return figure


def _series(table: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """Each scheme's look, with its label, and its rows."""
    marks, groups = _marks(table), list(table.groupby("scheme", sort=False))
    looks = scheme_looks([scheme for scheme, _ in groups])
    return [
        (look | {"label": literal(scheme) + marks.get(part["note"].iloc[0], "")}, part)
        for look, (scheme, part) in zip(looks, groups, strict=True)
    ]


def _marks(table: pd.DataFrame) -> dict[str, str]:
    notes = [note for note in table["note"].unique() if note]
    return dict(zip(notes, itertools.cycle((" †", " ‡", " §", " ¶"))))


def _footnote(table: pd.DataFrame, others: list[str]) -> str:
    return "\n".join([*others, *(f"{mark.strip()} {note}" for note, mark in _marks(table).items())])


def _setting(column: str, value: float, table: pd.DataFrame) -> str:
    if column == "snr_db":
        return (
            f"{powers(table, value):g} dBm" if power_name(table) == "dBm" else f"SNR {value:g} dB"
        )
    if "fronthaul_gbps" in table and np.isfinite(value):
        speed = table.loc[table["fronthaul"] == value, "fronthaul_gbps"].iloc[0]
        return f"fronthaul {speed:.4g} Gbit/s"
    return f"fronthaul {value:g} bit/symbol" if np.isfinite(value) else "unlimited fronthaul"


def _axis_name(column: str, table: pd.DataFrame) -> str:
    if column == "snr_db":
        sender = "user" if direction_of(table) == "uplink" else "unit"
        return f"Transmit power per {sender} (dBm)" if power_name(table) == "dBm" else "SNR (dB)"
    return f"Fronthaul ({unit(table['model'].iloc[0])})"


def _rate_name(table: pd.DataFrame, each_user: bool = False) -> str:
    names = {"sum": "Mean rate per user", "fair": "Geometric mean rate"}
    name = (
        "Rate of a user"
        if each_user
        else names.get(table.attrs.get("objective", ""), "Rate per user")
    )
    return f"{name} ({unit(table['model'].iloc[0])})"
