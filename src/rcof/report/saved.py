"""Results that were saved, and perhaps joined, as text."""

import pandas as pd

from rcof.report.comparison import comparison_text
from rcof.report.plan import plan_text
from rcof.report.ranking import POINT, TARGET
from rcof.report.results import link_text
from rcof.study.columns import filled, varied

# That a comparison of an earlier release lacks, and what can be said in their place.
_LATER = {"total_fronthaul": float("nan"), "outage": 0.0, "unit_size": 1}
_CODING = {"shaping": "cube", "decisions": "hard"}  # and a link
_APART = "study", "direction", "codes", "objective"  # which a verdict's words depend on


def saved_text(table: pd.DataFrame, color: bool) -> str:
    if "fer" in table:
        return link_text(
            table.assign(**{x: y for x, y in _CODING.items() if x not in table}), color
        )
    whole, is_plan, texts = filled(table), "reachable" in table, []
    for key, rows in table.groupby([whole[x] for x in _APART if x in whole], sort=False):
        rows = rows.drop(columns=[x for x in rows if rows[x].isna().all() and _is_optional(str(x))])
        rows = rows.assign(**{name: x for name, x in _LATER.items() if name not in rows})
        if "link_fronthaul" in rows:
            rows["link_fronthaul"] = rows["link_fronthaul"].map(_numbers)
        rows.attrs = table.attrs | {"sweep": varied(rows, TARGET if is_plan else POINT)}
        name = f"{key[0]}:\n\n" if "study" in table else ""
        texts.append(name + (plan_text if is_plan else comparison_text)(rows, color))
    return "\n".join(texts)


def _is_optional(column: str) -> bool:
    """Whether a table has it only if it applies, so that a join leaves it empty."""
    names = *_APART, "drop_size", "user_antennas", "knowledge_fronthaul", "tx_power_dbm"
    return column in names or column.endswith(("_mbps", "_gbps"))


def _numbers(text: object) -> list[float]:
    return [float(x) for x in str(text).split(",") if x != "nan"]
