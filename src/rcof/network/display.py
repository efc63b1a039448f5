"""A design as a notebook shows it."""

import html
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rcof.core.text import counted

if TYPE_CHECKING:
    from rcof.network.design import Design

_MOST_ROWS = 16


def design_html(design: "Design") -> str:
    rate = f"mean rate on {counted(design.rate.size, 'channel')}" if design.rate.ndim else "rate"
    headline = _paragraph(
        design.scheme,
        f"at {design.snr_db:g} dB with fronthaul {design.fronthaul:g}: {rate}",
        f"{design.rate.mean():.3f}",
        f"bits per {design.model} symbol per user (objective: {design.objective}; "
        f"status: {', '.join(np.unique(design.status))})",
    )
    if design.rate.ndim:
        return headline
    equations = (" ".join(f"{entry + 0:g}" for entry in row) for row in design.coefficients)
    rates = map("{:.3f}".format, design.user_rates)
    units: dict[str, Any] = {"unit": range(design.network.units)}
    users: dict[str, Any] = {"user": design.users, "rate": rates, "its row of A": equations}
    powers = {"power": map("{:.0%}".format, design.powers())}
    loads = {"fronthaul load": map("{:.3f}".format, design.fronthaul_load)}
    if design.direction == "uplink":
        return headline + _table(users | powers) + _table(units | loads)
    return headline + _table(users) + _table(units | powers | loads)


def _paragraph(*parts: str) -> str:
    """The parts are bold and plain in turn."""
    texts = map(html.escape, parts)
    return f"<p>{' '.join(text if i % 2 else f'<b>{text}</b>' for i, text in enumerate(texts))}</p>"


def _table(columns: Mapping[str, Iterable[object]]) -> str:
    headers, rows = list(columns), zip(*columns.values(), strict=True)
    lines = ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    if (more := len(lines) - _MOST_ROWS) > 0:
        lines[_MOST_ROWS:] = [f'<td colspan="{len(headers)}">and {more} more</td>']
    lines.insert(0, "".join(f"<th>{header}</th>" for header in headers))
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
