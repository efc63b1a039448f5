"""Result tables for a paper. They need the package booktabs."""

import math
import numbers
import textwrap
from typing import Any

import pandas as pd

from rcof.report.latex_text import escape
from rcof.report.layout import (
    direction_of,
    in_dbm,
    knowledge_lines,
    unserved_note,
)

# A page has room for the chief columns only. A column that only one kind of table has tells it.
_CHIEF = {
    "behind": "fronthaul fronthaul_gbps rate ci95 rate_mbps behind behind_ci95 user_p05",
    "reachable": "rate rate_mbps fronthaul fronthaul_gbps total_fronthaul total_fronthaul_gbps",
    "fer": "fronthaul user theoretical_rate supported_rate delivered_rate delivered_rate_mbps fer",
}
_HEADERS = {"snr_db": "SNR (dB)", "ci95": r"$\pm$", "behind_ci95": r"$\pm$", "fer": "FER"}
_HEADERS |= {"user_p05": r"5\% user", "rate_mbps": "Mbit/s", "delivered_rate_mbps": "Mbit/s"}
_HEADERS |= {"fronthaul_gbps": "Gbit/s", "total_fronthaul_gbps": "Gbit/s"}
_HEADERS |= {"tx_power_dbm": "dBm"}
_FOOTER_WIDTH = 80  # characters
_AS_GIVEN = ("snr_db", "tx_power_dbm", "fronthaul", "fronthaul_gbps", "fer", "rms")


def to_latex(table: pd.DataFrame) -> str:
    chief = next(
        (["scheme", "snr_db", *names.split()] for mark, names in _CHIEF.items() if mark in table),
        None,
    )
    columns = [name for name in chief or table if name in table]
    columns = ["tx_power_dbm" if name == "snr_db" and in_dbm(table) else name for name in columns]
    notes = list(filter(None, table["note"].unique())) if chief and "note" in table else []
    rows = []
    for row in table.to_dict("records"):
        cells = [cell(row[name], name in _AS_GIVEN) for name in columns]
        if row.get("note") in notes:
            cells[0] += f"$^{{{notes.index(row['note']) + 1}}}$"
        rows.append(" & ".join(cells) + r" \\")
    sides = "".join("r" if table[name].dtype.kind in "iuf" else "l" for name in columns)
    headers = (_HEADERS.get(name) or escape(name.replace("_", " ")) for name in columns)
    footers = [f"$^{{{number}}}$ {escape(note)}" for number, note in enumerate(notes, 1)]
    if "model" in table:
        rates = "Uplink rates" if direction_of(table) == "uplink" else "Rates"
        footers.insert(0, f"{rates} and fronthaul in bits per {table['model'].iloc[0]} symbol.")
    sentences = [*unserved_note(table), *knowledge_lines(table.attrs)]
    footers += (escape(line) for text in sentences for line in textwrap.wrap(text, _FOOTER_WIDTH))
    lines = [
        rf"\begin{{tabular}}{{{sides}}}",
        r"\toprule",
        " & ".join(headers) + r" \\",
        r"\midrule",
        *rows,
        r"\bottomrule",
        *(rf"\multicolumn{{{len(columns)}}}{{l}}{{\footnotesize {text}}} \\" for text in footers),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def cell(value: Any, as_given: bool, digits: int = 3) -> str:
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return escape(str(value))
    number = float(value)
    if not math.isfinite(number):
        return "--" if math.isnan(number) else r"$\infty$"
    return (f"{number:.4g}" if as_given else f"{number:.{digits}f}").replace("-", "$-$")
