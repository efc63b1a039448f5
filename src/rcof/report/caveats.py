"""What a verdict says of schemes that its network holds back, or that are rated differently."""

from collections.abc import Iterable

import pandas as pd

from rcof.report.layout import direction_of, largest, objective_of
from rcof.schemes.scheme import Scheme
from rcof.schemes.table import better_form, scheme_named


def caveats(table: pd.DataFrame, shown: Iterable[str]) -> list[str]:
    """For a comparison or a plan that shows the schemes of these names."""
    schemes = [scheme_named(name, direction_of(table)) for name in dict.fromkeys(shown)]
    return [*_quantized_alone(table, schemes), *_by_statistics(table, schemes)]


def too_thin(table: pd.DataFrame) -> list[str]:
    """For a comparison."""
    facts = table.attrs
    thin = sorted(x for x in table["fronthaul"].unique() if 0 < x < facts.get("beam_fronthaul", 0))
    if not thin:
        return []
    listed = ", ".join(f"{x:g}" for x in thin)
    return [
        f"At R0 = {listed}, a link is too thin to carry one beam, which takes "
        f"{facts['beam_bits']} bits in each block, or R0 = {facts['beam_fronthaul']:.3g}. That is "
        "what holds the searches back there: such a unit can get only what needs no beam."
    ]


def _quantized_alone(table: pd.DataFrame, schemes: list[Scheme]) -> list[str]:
    compressing = table.attrs.get("own_compression", ())
    plain = [
        x
        for x in schemes
        if x.method.is_linear
        and x.method.compressed
        and not x.method.by_statistics
        and not (x.tuned or x.text in compressing)
    ]
    if largest(table, "unit_size") == 1 or not plain:
        return []
    forms = [f"{x.text} ({better_form(x) or 'a Precoder with tuned=True'})" for x in plain]
    return [
        "These quantise each of a unit's antennas alone, which costs much; the tuned form in "
        f"brackets compresses them jointly: {', '.join(forms)}."
    ]


def _by_statistics(table: pd.DataFrame, schemes: list[Scheme]) -> list[str]:
    names = [x.text for x in schemes if x.method.by_statistics]
    if not names or objective_of(table) != "min" or len(names) == len(schemes):
        return []
    return [
        f"The objective min favours {', '.join(names)}, whose rates are means over a drop's "
        "fading; the others must serve every user in each channel."
    ]
