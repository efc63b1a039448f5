"""Link runs as text."""

import pandas as pd

from rcof.core.text import one_line
from rcof.options.airtime import Airtime
from rcof.report.layout import (
    MCS_NOTE,
    direction_of,
    fixed,
    heading,
    mcs_text,
    paragraph,
    power_at,
    power_name,
    render,
    unit,
)


def link_text(table: pd.DataFrame, color: bool) -> str:
    first, blocks = table.iloc[0], _sends_blocks(table)
    points = [
        [
            f"{power_at(table, row.snr_db):g}",
            fixed(row.fronthaul_used),
            f"{fixed(row.power)} ±{fixed(row.power_ci95)}",
            f"{row.frames:,}",
            row.stopped,
        ]
        for row in table.drop_duplicates("snr_db").itertuples()
    ]
    users = [
        [
            f"{power_at(table, row.snr_db):g}",
            str(row.user),
            *map(
                fixed, (row.theoretical_rate, row.supported_rate, row.code_rate, row.delivered_rate)
            ),
            str(row.frame_errors),
            f"{row.fer:.2g} [{row.fer_low:.2g}, {row.fer_high:.2g}]",
            mcs_text(row.mcs, row.repetitions)
            if blocks
            else f"{row.measured_entropy:.3f} / {row.predicted_entropy:.3f}",
        ]
        for row in table.itertuples()
    ]
    point_headers = [power_name(table), "fronthaul used", "power/limit", "frames", "stopped by"]
    user_headers = [power_name(table), "user", "design", "supported", "code", "delivered", "lost"]
    user_headers += ["frame errors [95%]", "MCS" if blocks else "noise entropy"]
    uplink = direction_of(table) == "uplink"
    sender, where = ("user", " in the uplink") if uplink else ("unit", "")
    notes = [
        f"Fronthaul is that of the fullest frame, and power that of the busiest {sender}.",
        MCS_NOTE
        if blocks
        else "Noise entropy is measured / predicted, in bits per real dimension.",
    ]
    if "delivered_rate_mbps" in table:
        low, high = table["delivered_rate_mbps"].agg(["min", "max"])
        speed = f"{low:.1f}" + f" to {high:.1f}" * (high > low)
        notes += [f"A user gets {speed} Mbit/s.", *Airtime.of(table.attrs).speeds_note()]
    if first["quantizer_overhead"] > 0:
        overhead = first["quantizer_overhead"]
        notes.append(
            f"The quantiser needs {overhead:.3f} bits more than the rate-distortion bound."
        )
    title = (
        f"{first['scheme']}{where} with fronthaul {first['fronthaul']:g}, run with {_means(table)}"
    )
    lines = [
        heading(
            f"{title} at length {first['length']}. Rates are in {unit(first['model'])}.",
            table.attrs,
        ),
        render(user_headers, users, color),
        render(point_headers, points, color),
        "".join(map(paragraph, notes)),
    ]
    return "\n".join(lines)


def delivery_text(table: pd.DataFrame, color: bool) -> str:
    first = table.iloc[0]
    rows = [
        [
            str(row.user),
            *map(fixed, (row.theoretical_rate, row.supported_rate, row.code_rate)),
            f"{row.bytes:,}",
            "matches" if row.intact else "DAMAGED",
            one_line(row.file),
        ]
        for row in table.itertuples()
    ]
    headers = ["user", "design", "supported", "code", "bytes sent", "checksum", "file"]
    where = " in the uplink" * (direction_of(table) == "uplink")
    title = f"Sent{where} with {_means(table)}. Rates are in {unit(first['model'])}."
    return f"{heading(title, table.attrs)}\n{render(headers, rows, color, left=[5, 6])}"


def _sends_blocks(table: pd.DataFrame) -> bool:
    return "mcs" in table and bool((table["mcs"] >= 0).any())


def _means(table: pd.DataFrame) -> str:
    if "p" not in table:  # as the first release saved it
        return "a code over Z_p"
    row = table.iloc[0]
    region = "trellis shaping" if row["shaping"] == "trellis" else "a cube"
    *first, last = f"p = {row['p']}", region, f"{row['decisions']} decisions"
    if _sends_blocks(table):
        first, last = ["5G's LDPC code"], "QAM"
    if row["quantizer"] != "none":
        first, last = [*first, last], f"the {row['quantizer']} quantiser"
    return f"{', '.join(first)} and {last}"
