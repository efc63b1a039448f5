"""A link's counts as rows of results."""

import math
from typing import Any, NamedTuple

import numpy as np

from rcof.engine.execution import Finished
from rcof.link.blocks import Blocks
from rcof.link.chain import Chain
from rcof.link.setup import Setup
from rcof.options.airtime import Airtime
from rcof.study.statistics import mean_half_width, proportion_interval
from rcof.study.tables import json_number

CODING_COLUMNS = "decisions", "shaping", "codes", "mcs", "repetitions"


class LinkFacts(NamedTuple):
    """What a summary needs of a design and its codes. A list has an entry for each served user.

    None stands for what an old store did not keep.
    """

    scheme: str
    snr_db: float
    fronthaul: float | str
    model: str
    length: int
    p: int
    quantizer: str
    quantizer_overhead: float | None
    data_share: float  # of the symbols. The rates here are net of it, but k is not.
    everyone: bool  # whether all the users are served
    users: list[Any]
    theoretical_rates: list[Any]
    supported_rates: list[Any]
    message_symbols: list[Any]  # k
    predicted_entropies: list[Any]
    soft: bool = False
    modulus: int = 1
    upper_symbols: list[int] | None = None  # of Z_modulus, in a shaped word's message
    codes: str = "ideal"  # those that the design was rated for
    blocks: list[list[int]] | None = None  # with 5G's code: the MCS and the repetitions


def facts_of(setup: Setup, chain: Chain) -> LinkFacts:
    asked = setup.asked
    return LinkFacts(
        scheme=asked.scheme,
        snr_db=asked.snr_db,
        fronthaul=json_number(asked.fronthaul),
        model=asked.model,
        length=setup.length,
        p=setup.p,
        quantizer=setup.quantizers.name,
        quantizer_overhead=setup.quantizers.overhead,
        data_share=asked.airtime.data_share,
        everyone=len(asked.users) == len(asked.channel),
        users=setup.design.users.tolist(),
        theoretical_rates=asked.airtime.net(asked.user_rates).tolist(),
        supported_rates=asked.airtime.net(setup.supported).tolist(),
        message_symbols=[int(own.k) for own in chain.modulations],
        predicted_entropies=setup.model.folded(setup.law).entropy(setup.p).tolist(),
        soft=setup.model.soft,
        modulus=setup.model.modulus,
        upper_symbols=[int(own.size - own.k) for own in chain.modulations],
        codes=asked.codes,
        blocks=[[x.mcs, x.repetitions] for x in chain.modulations if isinstance(x, Blocks)] or None,
    )


def summarize(finished: Finished) -> list[dict[str, Any]]:
    facts, records = LinkFacts(**finished.facts), finished.records
    frames, d = len(records), 1 + (facts.model == "complex")
    busiest = np.ascontiguousarray(records["power"][:, records["power"].mean(axis=0).argmax()])
    rows, airtime = [], Airtime(facts.data_share)
    for place, user in enumerate(facts.users):
        k = _number(facts.message_symbols[place])
        upper = facts.upper_symbols[place] if facts.upper_symbols else 0
        layers = (k, facts.p), (upper, facts.modulus)
        rate = airtime.net(sum(d * count / facts.length * math.log2(q) for count, q in layers))
        symbols = np.maximum(d * (k + upper), 1)
        wrong = records["symbol_errors"][:, place].astype(np.int64)
        lost = int(np.count_nonzero(wrong))
        low, high = proportion_interval(lost, frames)
        # Symbol errors come a frame at a time, so their interval is that of the frames, scaled.
        damage = wrong.sum() / (lost * symbols) if lost else 1 - 1 / facts.p
        measured = np.ascontiguousarray(records["entropy"][:, place]).mean()
        entropies = measured, _number(facts.predicted_entropies[place])
        if facts.blocks:  # their noise is taken modulo nothing
            entropies = math.nan, math.nan
        rows.append(
            {
                "scheme": facts.scheme,
                "snr_db": facts.snr_db,
                "fronthaul": float(facts.fronthaul),
                "user": _number(user),
                "theoretical_rate": _number(facts.theoretical_rates[place]),
                "supported_rate": _number(facts.supported_rates[place]),
                "code_rate": rate,
                "delivered_rate": rate * (1 - lost / frames),
                "frames": frames,
                "frame_errors": lost,
                "fer": lost / frames,
                "fer_low": low,
                "fer_high": high,
                "symbol_errors": int(wrong.sum()),
                "ser": wrong.sum() / (frames * symbols),
                "ser_low": low * damage,
                "ser_high": high * damage,
                "measured_entropy": entropies[0],
                "predicted_entropy": entropies[1],
                "fronthaul_used": records["fronthaul"].max(),
                "quantizer_overhead": _number(facts.quantizer_overhead),
                "power": busiest.mean(),
                "power_ci95": mean_half_width(busiest),
                "length": facts.length,
                "model": facts.model,
                "stopped": finished.reason,
                "p": facts.p,
                "quantizer": facts.quantizer,
                **coding_columns(facts, place),
            }
        )
    return rows


def coding_columns(facts: LinkFacts, place: int) -> dict[str, Any]:
    columns: dict[str, Any] = {
        "decisions": "soft" if facts.soft or facts.blocks else "hard",
        "shaping": "trellis" if facts.modulus > 1 else "cube",
    }
    if facts.codes == "real":
        mcs, repetitions = facts.blocks[place] if facts.blocks else (-1, 1)
        columns |= {"codes": facts.codes, "mcs": mcs, "repetitions": repetitions}
    return columns


def _number(value: float | None) -> float:
    return math.nan if value is None else value
