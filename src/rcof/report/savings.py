"""How much fronthaul the buildable schemes save against O-RAN's block floating point."""

import numpy as np
import pandas as pd

from rcof.report.layout import power_name, powers


def planned_savings(table: pd.DataFrame) -> list[str]:
    """A sentence for each SNR of a plan at which a scheme with that format reaches the target."""
    sentences = []
    for snr_db, point in table[table["reachable"] & (table["note"] == "")].groupby("snr_db"):
        baseline, others = _split(point)
        if len(baseline) and len(others):
            needed, best = baseline["fronthaul"].min(), others.loc[others["fronthaul"].idxmin()]
            sentences.append(
                _sentence(table, snr_db, best["scheme"], best["fronthaul"], needed, "")
            )
    return sentences


def compared_savings(table: pd.DataFrame) -> list[str]:
    """The same for a comparison, at that format's best rate, read off between the grid's points."""
    sentences = []
    finite = table[np.isfinite(table["fronthaul"]) & (table["note"] == "")]
    for snr_db, point in finite.sort_values("fronthaul").groupby("snr_db"):
        baseline, others = _split(point)
        if not (len(baseline) and baseline["rate"].max() > 0):
            continue
        rate, needed = baseline.loc[baseline["rate"].idxmax(), ["rate", "fronthaul"]]
        enough = {
            scheme: np.interp(rate, [0, *curve["rate"].cummax()], [0, *curve["fronthaul"]])
            for scheme, curve in others.groupby("scheme")
            if curve["rate"].max() >= rate
        }
        if enough:
            scheme = min(enough, key=enough.__getitem__)
            sentences.append(
                _sentence(
                    table,
                    snr_db,
                    scheme,
                    enough[scheme],
                    needed,
                    f" for {rate:.2f}, by interpolation",
                )
            )
    return sentences


def _split(point: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows with block floating point, and the others that can be built: none is ideal."""
    names = point["scheme"].str.replace(" ", "")
    baseline = names.str.contains("quantizer=bfp")
    real = names.str.contains("quantizer=(?:trellis|scalar)") | names.str.match(
        "r?qcof|sharing|single-cell"
    )
    return point[baseline], point[real & ~baseline]


def _sentence(
    table: pd.DataFrame, snr_db: float, scheme: str, enough: float, needed: float, how: str
) -> str:
    where = f"{powers(table, snr_db):g} {power_name(table).removeprefix('SNR ')}"
    change = (
        f"saves {1 - enough / needed:.0%}"
        if enough <= needed
        else f"costs {enough / needed - 1:.0%} more"
    )
    return (
        f"At {where}, {scheme} {change} of the fronthaul of O-RAN's block floating point: "
        f"R0 = {enough:.2f} against {needed:.2f}{how}."
    )
