"""A design as a notebook shows it."""

import html
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from rcof.core.text import counted
from rcof.network.signals import unit_power

if TYPE_CHECKING:
    from rcof.network.design import Design

_MOST_ROWS = 16


def design_html(design: "Design") -> str:
    count, statuses = design.rate.size, ", ".join(np.unique(design.status))
    rate = f"mean rate on {counted(count, 'channel')}" if design.rate.ndim else "rate"
    headline = (
        f"<p><b>{html.escape(design.scheme)}</b> at {design.snr_db:g} dB with fronthaul "
        f"{design.fronthaul:g}: {rate} <b>{design.rate.mean():.3f}</b> bits per {design.model} "
        f"symbol per user (objective: {design.objective}; status: {statuses})</p>"
    )
    if design.rate.ndim:
        return headline
    equations = (" ".join(f"{entry + 0:g}" for entry in row) for row in design.coefficients)
    users = zip(design.users, map("{:.3f}".format, design.user_rates), equations, strict=True)
    loads = enumerate(zip(unit_power(design), design.fronthaul_load, strict=True))
    units = ((unit, f"{power:.0%}", f"{load:.3f}") for unit, (power, load) in loads)
    return (
        headline
        + _table(["user", "rate", "its row of A"], users)
        + _table(["unit", "power", "fronthaul load"], units)
    )


def _table(headers: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    if (more := len(lines) - _MOST_ROWS) > 0:
        lines[_MOST_ROWS:] = [f'<td colspan="{len(headers)}">and {more} more</td>']
    lines.insert(0, "".join(f"<th>{header}</th>" for header in headers))
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
