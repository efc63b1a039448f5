"""What a verdict says of its codes: who has which, or where real ones would likely change it."""

from typing import Any

import pandas as pd

from rcof.codes.built import CodeKind
from rcof.codes.transport import SYMBOLS
from rcof.options.airtime import Airtime
from rcof.report.layout import direction_of, power_at, power_name
from rcof.report.ranking import rows_by_point, scheme_of, verdict
from rcof.schemes.scheme import Scheme
from rcof.schemes.table import scheme_named

_DOUBT = 0.05  # of a rough rate
_MOST_LISTED = 4


def codes_note(table: pd.DataFrame) -> str:
    """For a comparison or a plan."""
    if "codes" in table:
        return _who_has_which(table)
    points = rows_by_point(table) if "behind" in table else {}
    share = Airtime.of(table.attrs).data_share
    doubtful = [key for key, point in points.items() if is_doubtful(point, share)]
    if not doubtful:
        return "Real codes cost some schemes more than others; --codes real gives this as built."
    where, is_swept = ", ".join(f"{key[1]:g}" for key in doubtful), len(doubtful[0]) > 2
    if is_swept or len(doubtful) > _MOST_LISTED or table["snr_db"].nunique() > 1 < len(doubtful):
        where = f"{len(doubtful)} of these {len(points)} points"
    elif table["snr_db"].nunique() > 1:
        power = power_name(table).removeprefix("SNR ")
        where = f"{power_at(table, doubtful[0][0]):g} {power} and R0 = {where}"
    else:
        where = f"R0 = {where}"
    return (
        f"Real codes are likely to change this verdict at {where}; --codes real gives it as built."
    )


def is_doubtful(point: list[Any], data_share: float) -> bool:
    """Whether real codes would break a tie, or bring a scheme that they cost less near the top."""
    if (found := verdict(point)) is None:
        return False
    scale = data_share * (2 if point[0].model == "complex" else 1)

    def rough(row: Any, rate: float) -> float:
        return _rough_rate(scheme_of(row), rate / scale)

    winner = found.winner
    kept = rough(winner, winner.rate)
    rivals = [(row, rough(row, winner.rate)) for row in point if not row.note]
    return any(
        (alike > kept and rough(row, row.rate) > (1 - _DOUBT) * kept)
        or (found.tied and row.scheme == found.rival and alike != kept)
        for row, alike in rivals
    )


def _rough_rate(scheme: Scheme, paper: float) -> float:
    """As built, per real dimension. `python -m benchmarks built` shows how well it foretells."""
    if (kind := scheme.real_code_kind) is CodeKind.IDEAL:
        return 0.0
    if not scheme.method.compressed:  # a full link costs nothing, and more routes make up for much
        return (0.93 if kind is CodeKind.OWN else 0.91) * paper
    if kind is CodeKind.NR:
        return max(0.8 * paper - 0.12, 0)
    return max(paper - (0.28 if paper > 1.05 else 0.42), 0)  # low rates cannot be shaped


def _who_has_which(table: pd.DataFrame) -> str:
    names, direction = table["scheme"].unique(), direction_of(table)
    kinds = {name: scheme_named(name, direction).real_code_kind for name in names}
    own = [name for name, kind in kinds.items() if kind is CodeKind.OWN]
    sentences = [
        f"Words have {SYMBOLS} symbols. About 1 in 100 may be lost, and none is sent again."
    ]
    if own:
        radios = "receivers" if direction == "downlink" else "transmitters and receivers"
        sentences.append(f"With rcof's own codes, which need new {radios}: {', '.join(own)}.")
    if CodeKind.NR in kinds.values():
        who = "The others have" if own else "The schemes have"
        sentences.append(f"{who} 5G's LDPC code and QAM.")
    return " ".join(sentences)
