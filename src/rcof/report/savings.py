"""How much fronthaul the buildable schemes save against O-RAN's block floating point."""

import math
from typing import Any

import numpy as np
import pandas as pd

from rcof.core.text import counted
from rcof.network.quantizers import bfp_bits, bfp_width, fixed_width, is_bfp
from rcof.report.layout import direction_of, power_at, power_name
from rcof.schemes.table import scheme_named

_USUAL_WIDTH = 9

Bracket = tuple[float, float]  # between which the fronthaul that a scheme needs lies


def planned_savings(table: pd.DataFrame) -> list[str]:
    """A sentence for each SNR of a plan at which a scheme with that format reaches the target."""
    sentences = []
    usable = table["reachable"] & np.isfinite(table["fronthaul"]) & (table["note"] == "")
    for _, point in table[usable].groupby("snr_db"):
        baselines, others = _split(point)
        if len(baselines) and len(others):
            baseline, best = (x.loc[x["fronthaul"].idxmin()] for x in (baselines, others))
            needs = best["fronthaul"], best["fronthaul"]
            sentences.append(_sentence(table, best["scheme"], needs, baseline, ""))
    return sentences


def compared_savings(table: pd.DataFrame) -> list[str]:
    """The same for a comparison, at that format's best rate, as far as the grid's points show."""
    sentences = []
    finite = table[np.isfinite(table["fronthaul"]) & (table["note"] == "")]
    for _, point in finite.sort_values("fronthaul").groupby("snr_db"):
        baselines, others = _split(point)
        baselines = baselines[baselines["rate"] > 0]
        if baselines.empty:
            continue
        usual = baselines[baselines["width"] <= _USUAL_WIDTH]
        baseline = baselines.loc[(baselines if usual.empty else usual)["rate"].idxmax()]
        enough = others[others["rate"] >= baseline["rate"]]
        if len(enough):
            best = enough.sort_values(["fronthaul", "rate"], ascending=[True, False]).iloc[0]
            below = others.loc[others["fronthaul"] < best["fronthaul"], "fronthaul"]
            needs = max(below, default=0.0), best["fronthaul"]
            aim = f" and for a rate of {baseline['rate']:.2f}"
            sentences.append(_sentence(table, best["scheme"], needs, baseline, aim))
    return sentences + ["For the exact savings, use plan."] * bool(sentences)


def _split(point: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows with block floating point, and the others that can be built: none is ideal.

    The first get the `width` that they use on a link of weight 1, and whether that is `fixed`.
    """
    schemes = [scheme_named(text, direction_of(point)) for text in point["scheme"]]
    is_baseline = np.array([is_bfp(scheme.quantizer or "") for scheme in schemes])
    real = np.array([scheme.is_buildable or "codes" in point for scheme in schemes])
    given = np.array([fixed_width(scheme.quantizer) or 0 for scheme in schemes])
    widest = bfp_width("bfp", point["fronthaul"].to_numpy() / _samples(point.iloc[0]))
    point = point.assign(fixed=given > 0, width=np.where(given > 0, given, widest))
    # Of equal baselines the first counts, and one of free width says more.
    return point[is_baseline].sort_values("fixed", kind="stable"), point[real & ~is_baseline]


def _samples(row: Any) -> int:
    """The real ones that a link carries for each symbol."""
    return int(row["unit_size"]) * (2 if row["model"] == "complex" else 1)


def _sentence(table: pd.DataFrame, scheme: str, needs: Bracket, baseline: Any, aim: str) -> str:
    where = f"{power_at(table, baseline['snr_db']):g} {power_name(table).removeprefix('SNR ')}"
    width, weighted = int(baseline["width"]), table.attrs.get("weighted", False)
    usual, least = (_samples(baseline) * bfp_bits(bits) for bits in (_USUAL_WIDTH, width))
    least = baseline["fronthaul"] if weighted else least
    own = f"{needs[1]:.2f}" if needs[0] == needs[1] else f"{needs[0]:.2f} to {needs[1]:.2f}"
    text = (
        f"At {where}{aim}, {scheme} {_saving(needs, usual)} against O-RAN's block floating point "
        f"of {_USUAL_WIDTH} bits: R0 = {own} against {usual:.2f}"
        f"{' on a link of weight 1' * weighted}"
        f"{', though that width falls short' * (width > _USUAL_WIDTH and not baseline['fixed'])}."
    )
    if baseline["fixed"] and width == _USUAL_WIDTH:
        return (
            f"{text} That is with {baseline['scheme']}; add it without width=, for the least width."
        )
    kind = "the width of" if baseline["fixed"] else "the least width that would do for"
    if math.isclose(least, usual):
        return f"{text} That is also {kind} {baseline['scheme']}."
    return (
        f"{text} It {_saving(needs, least)} against {counted(width, 'bit')} (R0 = {least:.2f}), "
        f"{kind} {baseline['scheme']}."
    )


def _saving(needs: Bracket, baseline: float) -> str:
    low, high = needs[0] / baseline, needs[1] / baseline
    about = "at least " * bool(low < high)
    if high <= 1:
        return f"saves {about}{1 - high:.0%}"
    return f"costs {about}{low - 1:.0%} more" if low >= 1 else "may or may not save"
