"""Plans and link runs as text."""

import pandas as pd

from rcof.core.text import counted
from rcof.options.airtime import Airtime
from rcof.report.catalogue import glossary
from rcof.report.caveats import caveats
from rcof.report.codes import codes_note
from rcof.report.layout import (
    MCS_NOTE,
    MEASURES,
    direction_of,
    fixed,
    heading,
    mcs_text,
    objective_of,
    paragraph,
    power_at,
    power_name,
    render,
    served_name,
    trial_name,
    unit,
    unserved_note,
)
from rcof.report.savings import planned_savings


def plan_text(table: pd.DataFrame, color: bool) -> str:
    """At each SNR, the schemes that need least come first."""
    first, objective = table.iloc[0], objective_of(table)
    order = table.assign(reference=table["reachable"] & (table["note"] != ""))
    order = order.sort_values(
        ["snr_db", "reference", "fronthaul", "total_fronthaul"], kind="stable"
    )
    marks = {
        note: f"({number})" for number, note in enumerate(filter(None, order["note"].unique()), 1)
    }
    speeds = {"fronthaul_gbps": "Gbit/s per link", "total_fronthaul_gbps": "in total"}
    speeds = speeds if "rate_mbps" in table else {}
    target = f"{first['rate']:g}" + (f" ({first['rate_mbps']:g} Mbit/s)" if speeds else "")
    rows = [
        [
            row.scheme,
            f"{power_at(table, row.snr_db):g}",
            fixed(row.fronthaul) if row.reachable else "cannot",
            fixed(row.active_antennas, 1),
            fixed(row.total_fronthaul, 2),
            *(fixed(getattr(row, name)) for name in speeds),
            marks.get(row.note, ""),
        ]
        for row in order.itertuples()
    ]
    rate = "an uplink rate" if direction_of(table) == "uplink" else "a rate"
    trials = counted(first["trials"], trial_name(table))
    if "drop_size" in table:
        own = f", over its {first['user_antennas']} antennas" * int(first["user_antennas"] > 1)
        aim = f"per user{own}, for all but {100 * first['outage']:g}% of the users in {trials}"
        measure = f"the designs maximise {MEASURES[objective]} of the {served_name(table)}s' rates"
    else:
        aim = f"per served user on all but {100 * first['outage']:g}% of {trials}"
        measure = f"the rate is {MEASURES[objective]} of the users' rates"
    title = (
        f"Least fronthaul for {rate} of {target} {aim}, in {unit(first['model'])}. "
        f"The objective is {objective}: {measure}."
    )
    headers = ["scheme", power_name(table), "R0", "antennas", "total", *speeds.values(), ""]
    notes = [f"{mark} {note}" for note, mark in marks.items()]
    notes += [*Airtime.of(table.attrs).speeds_note(), *planned_savings(table), codes_note(table)]
    notes += caveats(table, order["scheme"])
    parts = [
        heading(" ".join([title, *unserved_note(table)]), table.attrs),
        render(headers, rows, color, left=[0, len(headers) - 1]),
        glossary(order["scheme"].unique(), direction_of(table)),
    ]
    return "\n".join([*parts, "".join(map(paragraph, notes))])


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
            row.file,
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
    row = table.iloc[0]
    region = "trellis shaping" if row["shaping"] == "trellis" else "a cube"
    *first, last = f"p = {row['p']}", region, f"{row['decisions']} decisions"
    if _sends_blocks(table):
        first, last = ["5G's LDPC code"], "QAM"
    if row["quantizer"] != "none":
        first, last = [*first, last], f"the {row['quantizer']} quantiser"
    return f"{', '.join(first)} and {last}"
