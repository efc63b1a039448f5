"""How much fronthaul the buildable schemes save against O-RAN's block floating point."""

from typing import Any

import numpy as np
import pandas as pd

from rcof.core.text import counted
from rcof.network.quantizers import bfp_bits, bfp_width
from rcof.report.layout import power_at, power_name

_USUAL_WIDTH = 9


def planned_savings(table: pd.DataFrame) -> list[str]:
    """A sentence for each SNR of a plan at which a scheme with that format reaches the target."""
    sentences = []
    usable = table["reachable"] & np.isfinite(table["fronthaul"]) & (table["note"] == "")
    for _, point in table[usable].groupby("snr_db"):
        baselines, others = _split(point)
        if len(baselines) and len(others):
            baseline, best = (x.loc[x["fronthaul"].idxmin()] for x in (baselines, others))
            sentences.append(_sentence(table, best["scheme"], best["fronthaul"], baseline, ""))
    return sentences


def compared_savings(table: pd.DataFrame) -> list[str]:
    """The same for a comparison, at that format's best rate, read off between the grid's points."""
    sentences = []
    finite = table[np.isfinite(table["fronthaul"]) & (table["note"] == "")]
    for _, point in finite.sort_values("fronthaul").groupby("snr_db"):
        baselines, others = _split(point)
        baselines = baselines[baselines["rate"] > 0]
        if baselines.empty:
            continue
        usual = baselines[baselines["width"] <= _USUAL_WIDTH]
        baseline = baselines.loc[(baselines if usual.empty else usual)["rate"].idxmax()]
        rate = baseline["rate"]
        enough = {
            scheme: np.interp(rate, [0, *curve["rate"].cummax()], [0, *curve["fronthaul"]])
            for scheme, curve in others.groupby("scheme")
            if curve["rate"].max() >= rate
        }
        if enough:
            scheme = min(enough, key=enough.__getitem__)
            aim = f" and for a rate of {rate:.2f} (by interpolation)"
            sentences.append(_sentence(table, scheme, enough[scheme], baseline, aim))
    return sentences


def _split(point: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows with block floating point, and the others that can be built: none is ideal.

    The first get the `width` that they use on a link of weight 1, and whether that is `fixed`.
    """
    names = point["scheme"].str.replace(" ", "")
    is_baseline = names.str.contains("quantizer=bfp")
    real = names.str.contains("quantizer=(?:trellis|scalar)") | names.str.match(
        "r?qcof|sharing|single-cell"
    )
    given = names.str.extract(r":width=(\d+)", expand=False).astype(float)
    widest = bfp_width("bfp", point["fronthaul"].to_numpy() / _samples(point.iloc[0]))
    point = point.assign(fixed=given.notna(), width=np.where(given.notna(), given, widest))
    return point[is_baseline], point[real & ~is_baseline]


def _samples(row: Any) -> int:
    """The real ones that a link carries for each symbol."""
    return int(row["unit_size"]) * (2 if row["model"] == "complex" else 1)


def _sentence(table: pd.DataFrame, scheme: str, enough: float, baseline: Any, aim: str) -> str:
    def against(needed: float) -> str:
        ratio = enough / needed
        return f"saves {1 - ratio:.0%}" if ratio <= 1 else f"costs {ratio - 1:.0%} more"

    where = f"{power_at(table, baseline['snr_db']):g} {power_name(table).removeprefix('SNR ')}"
    width, weighted = int(baseline["width"]), table.attrs.get("weighted", False)
    usual, least = (_samples(baseline) * bfp_bits(bits) for bits in (_USUAL_WIDTH, width))
    least = baseline["fronthaul"] if weighted else least
    text = (
        f"At {where}{aim}, {scheme} {against(usual)} against O-RAN's block floating point of "
        f"{_USUAL_WIDTH} bits: R0 = {enough:.2f} against {usual:.2f}"
        f"{' on a link of weight 1' * weighted}"
        f"{', though that width falls short' * (width > _USUAL_WIDTH and not baseline['fixed'])}."
    )
    if baseline["fixed"] and width == _USUAL_WIDTH:
        return (
            f"{text} That is with {baseline['scheme']}; add it without width=, for the least width."
        )
    kind = "the width of" if baseline["fixed"] else "the least width that would do for"
    return (
        f"{text} It {against(least)} against {counted(width, 'bit')} (R0 = {least:.2f}), "
        f"{kind} {baseline['scheme']}."
    )
