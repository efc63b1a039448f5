"""Plans and link runs as text."""

import pandas as pd

from rcof.report.layout import MEASURES, fixed, paragraph, power_name, powers, render, unit


def plan_text(table: pd.DataFrame, color: bool) -> str:
    """At each SNR, the schemes that need least come first."""
    first, objective = table.iloc[0], table.attrs.get("objective", "min")
    order = table.assign(reference=table["reachable"] & (table["note"] != ""))
    order = order.sort_values(
        ["snr_db", "reference", "fronthaul", "total_fronthaul"], kind="stable"
    )
    marks = {
        note: f"({number})" for number, note in enumerate(filter(None, order["note"].unique()), 1)
    }
    rows = [
        [
            row.scheme,
            f"{powers(table, row.snr_db):g}",
            fixed(row.fronthaul) if row.reachable else "cannot",
            fixed(row.active_antennas, 1),
            fixed(row.total_fronthaul, 2),
            marks.get(row.note, ""),
        ]
        for row in order.itertuples()
    ]
    measure = "" if objective == "min" else f" ({MEASURES[objective]} of the users' rates)"
    title = (
        f"Least fronthaul for a rate of {first['rate']:g} per served user{measure} on all but "
        f"{100 * first['outage']:g}% of {first['trials']:,} trials, in {unit(first['model'])}."
    )
    headers = ["scheme", power_name(table), "R0", "antennas", "total", ""]
    notes = "".join(paragraph(f"{mark} {note}") for note, mark in marks.items())
    return "\n".join(
        filter(None, [paragraph(title), render(headers, rows, color, left=[0, 5]), notes])
    )


def link_text(table: pd.DataFrame, color: bool) -> str:
    first = table.iloc[0]
    points = [
        [
            f"{row.snr_db:g}",
            fixed(row.theoretical_rate),
            fixed(row.supported_rate),
            fixed(row.fronthaul_used),
            f"{fixed(row.power)} ±{fixed(row.power_ci95)}",
            f"{row.frames:,}",
            row.stopped,
        ]
        for row in table.drop_duplicates("snr_db").itertuples()
    ]
    users = [
        [
            f"{row.snr_db:g}",
            str(row.user),
            fixed(row.delivered_rate),
            str(row.frame_errors),
            f"{row.fer:.2g} [{row.fer_low:.2g}, {row.fer_high:.2g}]",
            f"{row.ser:.2g} [{row.ser_low:.2g}, {row.ser_high:.2g}]",
            f"{row.measured_entropy:.3f} / {row.predicted_entropy:.3f}",
        ]
        for row in table.itertuples()
    ]
    point_headers = [
        "SNR dB",
        "theoretical",
        "supported",
        "fronthaul used",
        "power/limit",
        "frames",
        "stopped by",
    ]
    user_headers = [
        "SNR dB",
        "user",
        "delivered",
        "lost",
        "frame errors [95%]",
        "symbol errors [95%]",
        "noise entropy",
    ]
    lines = [
        f"{first['scheme']} with fronthaul {first['fronthaul']:g}: a code of rate "
        f"{first['code_rate']:.3f} and length {first['length']}, in {unit(first['model'])}.\n",
        render(point_headers, points, color),
        render(user_headers, users, color),
        "Fronthaul is that of the fullest frame, and power that of the busiest antenna.",
        "Noise entropy is measured / predicted, in bits per real dimension.",
    ]
    if first["quantizer_overhead"] > 0:
        loss = (table["theoretical_rate"] - table["supported_rate"]).max()
        lines.append(
            f"The real quantiser needs {first['quantizer_overhead']:.3f} bits more than the "
            f"rate-distortion bound; that loss lowers the supported rate by {loss:.3f}."
        )
    return "\n".join(lines) + "\n"


def delivery_text(table: pd.DataFrame, color: bool) -> str:
    first = table.iloc[0]
    rows = [
        [str(row.user), row.file, f"{row.bytes:,}", "matches" if row.intact else "DAMAGED"]
        for row in table.itertuples()
    ]
    return (
        f"Sent at rate {first['code_rate']:.3f}, of {first['supported_rate']:.3f} supported and "
        f"{first['theoretical_rate']:.3f} in theory, in {unit(first['model'])}.\n\n"
        + render(["user", "file", "bytes sent", "checksum"], rows, color, left=[1, 3])
    )
