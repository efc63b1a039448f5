"""One design, as tables for a person."""

from typing import Any

import numpy as np

from rcof.core.arrays import Array
from rcof.core.text import counted
from rcof.network.design import Design
from rcof.network.downlink.design import Downlink
from rcof.network.uplink.design import Uplink
from rcof.network.uplink.signals import SignalUplink
from rcof.report.design import design_facts, number_text
from rcof.report.layout import (
    MCS_NOTE,
    MEASURES,
    WIDTH,
    fits,
    fixed,
    heading,
    mcs_text,
    paragraph,
    render,
    side_by_side,
    unit,
)

_ALPHA = "Alpha is the factor by which a user multiplies what it hears, before it decodes."
_LONGEST_LIST = 16  # rows; a longer table is folded into columns, or left to --format json


def design_text(
    design: Design, color: bool, known: dict[str, Any], noise_dbm: float | None = None
) -> str:
    facts, A = design_facts(design), design.coefficients
    plain = np.array_equal(A, np.eye(len(A)))
    measure = "" if design.objective == "min" else f" ({MEASURES[design.objective]})"
    if isinstance(design, Uplink):
        where, body = " in the uplink", _uplink(design, facts, plain, color)
    else:
        assert isinstance(design, Downlink)
        where, body = "", _users(design, facts, plain, color)
        body += _units(design, color) + _beams(design, color)
    power = f"{design.snr_db:g} dB" if noise_dbm is None else f"{design.snr_db + noise_dbm:g} dBm"
    served, users = len(design.users), len(design.channel)
    unserved = f" Only {served} of the {users} users are served." * (served < users)
    parts = [
        heading(
            f"{design.scheme}{where} at {power} with fronthaul {design.fronthaul:g}: "
            f"rate {fixed(facts['rate'])} per served user{measure}, in {unit(design.model)}."
            + unserved,
            known | {"codes": design.codes},
        )
        + paragraph(
            f"Status: {', '.join([facts['status'], *facts['violations']])}. "
            f"Bottleneck: {facts['bottleneck']}."
        ),
        *body,
        *([] if plain else _field(design, facts, color)),
        *([paragraph(MCS_NOTE)] if _mcs(design) else []),
    ]
    return "\n".join(parts)


def _users(design: Design, facts: dict[str, Any], plain: bool, color: bool) -> list[str]:
    columns = {
        "user": list(map(str, design.users)),
        "rate": list(map(fixed, design.airtime.net(design.user_rates))),
        "can decode": list(map(fixed, facts["decodable_rates"])),
        **_mcs(design),
    }
    if not plain or len(design.users) <= _LONGEST_LIST:
        columns["alpha"] = list(map(number_text, facts["alpha"]))
    if not plain:
        columns["equation"] = [
            _shortened(_equation(row), WIDTH - 50) for row in design.coefficients
        ]
    what = (
        "each decodes its own stream" if plain else "the equation of the streams that each decodes"
    )
    if design.successive:
        columns["turn"] = list(map(str, np.argsort(design.user_order)))
        what += ", dirty-paper coded against those of earlier turns"
    return [
        paragraph(f"Served users; {what} (all numbering is from 0):"),
        _table(columns, color, left=["equation"]),
        *([paragraph(_ALPHA)] if "alpha" in columns else []),
    ]


def _mcs(design: Design) -> dict[str, list[str]]:
    used = (design.mcs >= 0).any()
    return {"MCS": list(map(mcs_text, design.mcs, design.repetitions))} if used else {}


def _units(design: Design, color: bool) -> list[str]:
    network, on = design.network, np.flatnonzero(design.active_units())
    columns, notes = {"unit": list(map(str, on))}, "fronthaul load"
    if design.direction == "downlink":
        columns["power"] = list(map(fixed, design.powers()[on]))
        notes = "power as a share of the limit, and fronthaul load"
    columns["load"] = list(map(fixed, design.reported().fronthaul_load[on]))
    if set(design.link_weights) != {1}:
        columns["link"] = [f"{link:g}" for link in network.capacities[on]]
    carried = "streams" if design.direction == "downlink" else "rows of A"
    if design.messages_sent().any():
        sent = (",".join(map(str, np.flatnonzero(row))) for row in design.messages_sent()[on])
        columns[carried] = [_shortened(streams, WIDTH - 40) for streams in sent]
    elif isinstance(design, SignalUplink) and design.unit_size > 1:
        columns["signals"] = list(map(str, design.quantized_directions()[on]))
    if design.encodes_in_turn:
        columns["turn"] = list(map(str, np.argsort(design.encoding_order)[on]))
        notes += ", and turn in the encoding order"
    sizes = network.sizes[on] if len(on) else network.sizes
    size = f" of {counted(sizes.max(), 'antenna')}"
    if sizes.min() < sizes.max():
        columns["antennas"], size = list(map(str, sizes)), f" of up to {sizes.max()} antennas"
    return [
        paragraph(f"Active units ({len(on)} of {network.units}, each{size}): {notes}:"),
        _table(columns, color, left=[carried]),
    ]


def _beams(design: Downlink, color: bool) -> list[str]:
    W, active = design.beamformer, np.flatnonzero(design.active_antennas())
    if len(active) <= _LONGEST_LIST:
        headers = ["antenna", *(f"x{m}" for m in range(W.shape[1]))]
        rows = [[str(l), *map(number_text, W[l])] for l in active]
        if fits(render(headers, rows, False)):
            return ["Active antennas, and their rows of W:\n", render(headers, rows, color)]
    return [f"W is {len(W)} by {W.shape[1]}; --format json has it.\n"]


def _uplink(design: Uplink, facts: dict[str, Any], plain: bool, color: bool) -> list[str]:
    users = {
        "user": list(map(str, design.users)),
        "rate": list(map(fixed, design.airtime.net(design.user_rates))),
        "can be decoded": list(map(fixed, facts["decodable_rates"])),
        **_mcs(design),
        "power": [f"{share:.3g}" for share in design.powers()],
    }
    units = list(map(str, design.equation_units))
    notes = "power as a share of the limit"
    if not plain:
        users["gain"] = list(map(number_text, design.user_gains))
    elif design.successive:
        users["turn"] = list(map(str, np.argsort(design.user_order)))
        notes += ", and turn in the decoding order"
    elif not design.compressed:
        users["unit"] = units
        notes += ", and the unit that decodes each"
    parts = [
        paragraph(f"Served users: {notes} (all numbering is from 0):"),
        _table(users, color, []),
    ]
    if not plain:
        equations = {
            "row": list(map(str, range(len(units)))),
            "rate": list(map(fixed, design.airtime.net(design.equation_rates()))),
            **({} if design.compressed else {"unit": units}),
            "equation": [_shortened(_equation(row), WIDTH - 30) for row in design.coefficients],
        }
        who = "central processor decodes" if design.compressed else "units decode"
        parts += [f"The equations that the {who}:\n", _table(equations, color, ["equation"])]
    parts += _units(design, color)
    return (
        parts
        + ["--format json has each unit's combiner and quantisation noise.\n"] * design.compressed
    )


def _field(design: Design, facts: dict[str, Any], color: bool) -> list[str]:
    if facts["q_inverse"] is None:
        return ["A mod p has no inverse.\n"]
    field = f"{facts['p']}" if design.p else f"p (any large prime will do; here {facts['p']})"
    streams = (f"x{m}" for m in range(len(design.users)))
    headers = [*streams, "", *(f"inverse {user}" for user in design.users)]
    both = [
        [*map(number_text, left), "|", *map(number_text, right)]
        for left, right in zip(facts["q"], facts["q_inverse"], strict=True)
    ]
    verb = "recovers" if design.direction == "uplink" else "precodes"
    title = f"A mod {field}, and its inverse, which {verb} the messages"
    if fits(render(headers, both, False)):
        return [paragraph(f"{title}:"), render(headers, both, color)]
    return [paragraph(f"--format json has {title}.")]


def _table(columns: dict[str, list[str]], color: bool, left: list[str]) -> str:
    rows, aligned = list(zip(*columns.values(), strict=True)), [name in left for name in columns]
    return side_by_side(list(columns), rows, color, np.flatnonzero(aligned).tolist(), _LONGEST_LIST)


def _shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 4] + " ..."


def _equation(row: Array) -> str:
    """Such as `x0 - 2 x1 + (1+1j) x3`."""
    terms = []
    for stream in np.flatnonzero(row):
        factor = number_text(row[stream])
        factor = f"({factor})" if row[stream].real and row[stream].imag else factor
        sign, factor = ("-", factor[1:]) if factor[0] == "-" else ("+", factor)
        terms.append(f"{sign} {'' if factor == '1' else factor + ' '}x{stream}")
    return " ".join(terms).removeprefix("+ ")
