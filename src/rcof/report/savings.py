"""What a plan saves against O-RAN; and, without that scheme, against block floating point."""

import math
from typing import Any

import numpy as np
import pandas as pd

from rcof.core.text import counted
from rcof.network.quantizers import USUAL_WIDTH, bfp_bits, bfp_width, fixed_width, is_bfp
from rcof.report.layout import direction_of, fixed, power_at, power_name
from rcof.report.quantities import link_scale, need_of, shown_as
from rcof.report.ranking import TARGET, least_need
from rcof.schemes.oran import FORMATS
from rcof.schemes.table import scheme_named

_ADD_ORAN = "O-RAN has cheaper formats than that; for a saving against them, plan the scheme oran."
_NO_SAVING = 0.005

Bracket = tuple[float, float]  # between which the fronthaul that a scheme needs lies


class Answers:
    """Of a plan: who needs least, and how that stands against O-RAN."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table, (self.need, self.low, self.high) = table, need_of(table)
        self.is_split = "link_fronthaul" in table

    def at(self, point: pd.DataFrame) -> list[str]:
        """A line on O-RAN, if it was planned; one on the best; one on ordinary receivers."""
        direction = direction_of(point)
        is_oran = point["scheme"].map(lambda x: scheme_named(x, direction).method.is_deployed)
        is_oran &= "oran_format" in point
        oran, others = least_need(point[is_oran].assign(note="")), point[~is_oran]
        lines = [f"O-RAN: {self._of_oran(oran)}."] if is_oran.any() else []
        for label, linear in ("Best", False), ("Ordinary receivers", True):
            if row := least_need(others, linear):
                against = f"; {self._against(row, oran)}" if oran else ""
                lines.append(f"{label}: {row.scheme} needs {self._shown(row)}{against}.")
            elif len(others):
                lines.append(f"{label}: no {'other ' if oran else ''}scheme reaches it.")
        return lines

    def _shown(self, row: Any) -> str:
        return fixed(self.need.values[row.Index], self.need.digits)

    def _of_oran(self, row: Any) -> str:
        if row is None:
            return "no fronthaul is enough, so there is no saving to state"
        text = f"its {_format(row.oran_format)} needs {self._shown(row)}"
        if row.oran_format == "antennas":
            return text
        plain = row.category_a_total if self.is_split else row.category_a_fronthaul
        return f"{text}, and Category A {fixed(plain * link_scale(self.table), self.need.digits)}"

    def _against(self, row: Any, oran: Any) -> str:
        ratio = self.need.values[row.Index] / self.need.values[oran.Index]
        rival = f"against O-RAN's {_format(oran.oran_format)}"
        if ratio > 1 - _NO_SAVING:
            more = f", but {ratio - 1:.0%} more" if ratio > 1 + _NO_SAVING else ""
            return f"no saving {rival}{more}"
        is_real = (
            "codes" in self.table or scheme_named(row.scheme, direction_of(self.table)).is_buildable
        )
        doubt = (
            ", though the intervals overlap" if self.high[row.Index] >= self.low[oran.Index] else ""
        )
        return f"it saves {1 - ratio:.0%}{'' if is_real else ' on paper'} {rival}{doubt}"


def _format(names: str) -> str:
    formats = [FORMATS[name] for name in dict.fromkeys(names.split())]
    return formats[0] if len(formats) == 1 else f"mix of {' and '.join(formats)}"


def formats_taken(table: pd.DataFrame) -> dict[str, str]:
    """By each of a plan's schemes that is O-RAN's."""
    if "oran_format" not in table:
        return {}
    formats = table["oran_format"]  # an empty column comes back from a CSV as numbers
    taken = table[formats.notna() & (formats != "")].groupby("scheme")
    return {str(name): _format(" ".join(rows["oran_format"])) for name, rows in taken}


def full_load_note(table: pd.DataFrame) -> list[str]:
    if "oran_format" not in table:
        return []
    schemes = (scheme_named(name, direction_of(table)) for name in table["scheme"].unique())
    width = min(scheme.width for scheme in schemes if scheme.method.is_deployed)
    bits, first = _samples(table.iloc[0]) * bfp_bits(width), table.iloc[0]
    load = f"R0 = {bits:.2f}"
    if "rate_mbps" in table:
        load = f"{bits * link_scale(table):.3f} {shown_as(table, 'fronthaul').unit}"
    return [
        "O-RAN schedules only the resource blocks that the target needs. Open stacks often have "
        f"only Category A, and send them all: with {counted(first['unit_size'], 'antenna')} of "
        f"{width} bits, each link then needs {load}."
    ]


def planned_savings(table: pd.DataFrame) -> list[str]:
    """A sentence for each target that a scheme with block floating point reaches."""
    if "oran_format" in table or "link_fronthaul" in table:
        return []
    sentences = []
    usable = table["reachable"] & np.isfinite(table["fronthaul"]) & (table["note"] == "")
    for (_, rate), point in table[usable].groupby(TARGET):
        baselines, others = _split(point)
        if len(baselines) and len(others):
            baseline, best = (x.loc[x["fronthaul"].idxmin()] for x in (baselines, others))
            needs = best["fronthaul"], best["fronthaul"]
            aim = f" and for a rate of {rate:.2f}" if table["rate"].nunique() > 1 else ""
            sentences.append(_sentence(table, best["scheme"], needs, baseline, aim))
    return [*sentences, _ADD_ORAN] if sentences else []


def compared_savings(table: pd.DataFrame) -> list[str]:
    """The same for a comparison, at that format's best rate, as far as the grid's points show."""
    sentences = []
    finite = table[np.isfinite(table["fronthaul"]) & (table["note"] == "")]
    for _, point in finite.sort_values("fronthaul").groupby("snr_db"):
        baselines, others = _split(point)
        baselines = baselines[baselines["rate"] > 0]
        if baselines.empty:
            continue
        usual = baselines[baselines["width"] <= USUAL_WIDTH]
        baseline = baselines.loc[(baselines if usual.empty else usual)["rate"].idxmax()]
        enough = others[others["rate"] >= baseline["rate"]]
        if len(enough):
            best = enough.sort_values(["fronthaul", "rate"], ascending=[True, False]).iloc[0]
            below = others.loc[others["fronthaul"] < best["fronthaul"], "fronthaul"]
            needs = max(below, default=0.0), best["fronthaul"]
            aim = f" and for a rate of {baseline['rate']:.2f}"
            sentences.append(_sentence(table, best["scheme"], needs, baseline, aim))
    return [*sentences, _ADD_ORAN] if sentences else []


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
    usual, least = (_samples(baseline) * bfp_bits(bits) for bits in (USUAL_WIDTH, width))
    least = baseline["fronthaul"] if weighted else least
    own = f"{needs[1]:.2f}" if needs[0] == needs[1] else f"{needs[0]:.2f} to {needs[1]:.2f}"
    text = (
        f"At {where}{aim}, {scheme} {_saving(needs, usual)} against Category A's block floating "
        f"point of {USUAL_WIDTH} bits: R0 = {own} against {usual:.2f}"
        f"{' on a link of weight 1' * weighted}"
        f"{', though that width falls short' * (width > USUAL_WIDTH and not baseline['fixed'])}."
    )
    if baseline["fixed"] and width == USUAL_WIDTH:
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
