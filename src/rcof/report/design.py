"""One design, for a person or a program."""

from typing import Any

import numpy as np
import pandas as pd

from rcof.core.arrays import Array, linear
from rcof.core.text import counted
from rcof.equations.noise import effective_noise
from rcof.field.matrices import inverse, mod
from rcof.network.design import Design
from rcof.network.downlink.design import Downlink
from rcof.network.uplink.design import Uplink
from rcof.network.uplink.signals import SignalUplink
from rcof.report.layout import (
    MEASURES,
    WIDTH,
    fits,
    fixed,
    heading,
    paragraph,
    render,
    side_by_side,
    unit,
)
from rcof.study.tables import with_direction

# A scheme with no p stands for any large one. Its A is shown mod the first of these that suits.
_EXAMPLE_PRIMES = (251, 263, 65519)
_LONGEST_LIST = 16  # rows; a longer table is folded into columns, or left to --format json
_DOWNLINK_ONLY = ("beamformer", "quantization_covariance", "unit_power")
_UPLINK_ONLY = ("user_gains", "combiner", "equation_units", "wyner_ziv")


def design_facts(design: Design) -> dict[str, Any]:
    """Everything that `rcof design` shows."""
    snr, A = linear(design.snr_db), design.coefficients
    variance = effective_noise(design.effective_rows(), A, snr)[1]
    decodable, share = design.decodable_rates(), design.data_share
    for p in [design.p] if design.p else _EXAMPLE_PRIMES:
        inverse_a, invertible = inverse(A, p)
        if invertible:
            break
    own = design.public_fields()
    facts = {
        "scheme": design.scheme,
        "model": design.model,
        "snr_db": design.snr_db,
        "fronthaul": design.fronthaul,
        "rate": float(design.rate) * share,
        "status": str(design.status),
        "violations": design.violations(),
        "bottleneck": _bottleneck(design),
        "users": design.users,
        "antennas": np.flatnonzero(design.active_antennas()),
        "beamformer": own.get("beamformer"),
        "quantization_noise": design.quantization_noise,
        "coefficients": A,
        "p": p,
        "q": mod(A, p),
        "q_inverse": inverse_a if invertible else None,
        "alpha": design.scalings(),
        "noise_variance": variance,
        # Under `min` all get `rate`, and what tells them apart is what they could decode.
        "user_rates": (decodable if design.objective == "min" else design.user_rates) * share,
        "decodable_rates": decodable * share,
        "objective": design.objective,
        "unit_size": design.unit_size,
        "link_weights": design.link_weights,
        "unit_power": design.powers(),
        "fronthaul_load": design.fronthaul_load,
        "encoding_order": design.encoding_order,
        "quantization_covariance": own.get("quantization_covariance"),
        "successive": design.successive,
        "user_order": design.user_order,
        "error_covariance": design.error_covariance,
        "data_share": share,
        "direction": design.direction,
    }
    if design.direction == "uplink":
        facts = {key: value for key, value in facts.items() if key not in _DOWNLINK_ONLY}
        facts |= {key: own[key] for key in _UPLINK_ONLY if key in own}
    return facts


def design_table(design: Design) -> pd.DataFrame:
    """One row per served user."""
    facts = design_facts(design)
    shared = {
        key: facts[key] for key in ("scheme", "snr_db", "fronthaul", "rate", "model", "status")
    }
    columns = {"user": facts["users"], "user_rate": facts["user_rates"]}
    columns |= {"alpha_real": facts["alpha"].real, "alpha_imag": facts["alpha"].imag}
    equations = {
        f"a{m}": list(map(_number, column)) for m, column in enumerate(facts["coefficients"].T)
    }
    columns |= equations
    if isinstance(design, Uplink):  # a row is a user's, and also the equation's in the same place
        columns |= {"gain_real": design.user_gains.real, "gain_imag": design.user_gains.imag}
        columns["equation_unit"] = design.equation_units
    return with_direction(pd.DataFrame(shared | columns), design.direction)


def design_text(design: Design, color: bool, known: dict[str, Any]) -> str:
    facts, A = design_facts(design), design.coefficients
    plain = np.array_equal(A, np.eye(len(A)))
    measure = "" if design.objective == "min" else f" ({MEASURES[design.objective]})"
    if isinstance(design, Uplink):
        where, body = " in the uplink", _uplink(design, facts, plain, color)
    else:
        assert isinstance(design, Downlink)
        where, body = (
            "",
            [*_users(design, facts, plain, color), *_units(design, color), *_beams(design, color)],
        )
    parts = [
        heading(
            f"{design.scheme}{where} at {design.snr_db:g} dB with fronthaul {design.fronthaul:g}: "
            f"rate {fixed(facts['rate'])} per served user{measure}, in {unit(design.model)}.",
            known,
        )
        + paragraph(
            f"Status: {', '.join([facts['status'], *facts['violations']])}. "
            f"Bottleneck: {facts['bottleneck']}."
        ),
        *body,
        *([] if plain else _field(design, facts, color)),
    ]
    return "\n".join(parts)


def _users(design: Design, facts: dict[str, Any], plain: bool, color: bool) -> list[str]:
    columns = {
        "user": list(map(str, design.users)),
        "rate": list(map(fixed, design.user_rates * design.data_share)),
        "can decode": list(map(fixed, facts["decodable_rates"])),
    }
    if not plain or len(design.users) <= _LONGEST_LIST:
        columns["alpha"] = list(map(_number, facts["alpha"]))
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
    ]


def _units(design: Design, color: bool) -> list[str]:
    network, on = design.network, np.flatnonzero(design.active_units())
    columns, notes = {"unit": list(map(str, on))}, "fronthaul load"
    if design.direction == "downlink":
        columns["power"] = list(map(fixed, design.powers()[on]))
        notes = "power as a share of the limit, and fronthaul load"
    columns["load"] = list(map(fixed, design.fronthaul_load[on]))
    if set(design.link_weights) != {1}:
        columns["link"] = [f"{link:g}" for link in network.links[on]]
    carried = "streams" if design.direction == "downlink" else "rows of A"
    if design.messages_sent().any():
        sent = (",".join(map(str, np.flatnonzero(row))) for row in design.messages_sent()[on])
        columns[carried] = [_shortened(streams, WIDTH - 40) for streams in sent]
    elif isinstance(design, SignalUplink) and design.unit_size > 1:
        columns["signals"] = list(map(str, design.quantized_directions()[on]))
    if design.encodes_in_turn:
        columns["turn"] = list(map(str, np.argsort(design.encoding_order)[on]))
        notes += ", and turn in the encoding order"
    size = f" of {counted(design.unit_size, 'antenna')}"
    return [
        paragraph(f"Active units ({len(on)} of {network.units}, each{size}): {notes}:"),
        _table(columns, color, left=[carried]),
    ]


def _beams(design: Downlink, color: bool) -> list[str]:
    W, active = design.beamformer, np.flatnonzero(design.active_antennas())
    if len(active) <= _LONGEST_LIST:
        headers = ["antenna", *(f"x{m}" for m in range(W.shape[1]))]
        rows = [[str(l), *map(_number, W[l])] for l in active]
        if fits(render(headers, rows, False)):
            return ["Active antennas, and their rows of W:\n", render(headers, rows, color)]
    return [f"W is {len(W)} by {W.shape[1]}; --format json has it.\n"]


def _uplink(design: Uplink, facts: dict[str, Any], plain: bool, color: bool) -> list[str]:
    users = {
        "user": list(map(str, design.users)),
        "rate": list(map(fixed, design.user_rates * design.data_share)),
        "can be decoded": list(map(fixed, facts["decodable_rates"])),
        "power": [f"{share:.3g}" for share in design.powers()],
    }
    units = list(map(str, design.equation_units))
    notes = "power as a share of the limit"
    if not plain:
        users["gain"] = list(map(_number, design.user_gains))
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
            "rate": list(map(fixed, design.equation_rates() * design.data_share)),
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
        [*map(_number, left), "|", *map(_number, right)]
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


def _bottleneck(design: Design) -> str:
    if design.rate == 0 and design.status == "rank deficient":
        return "the users' equations are not independent; selection=joint or tuned may mend that"
    if design.rate == 0 and design.status == "singular channel":
        return "the channel cannot be inverted; tuned does not need to"
    links, place = design.network.links, int(design.equation_rates().argmin())
    full = (design.fronthaul_load >= links * (1 - 1e-9)) & (links > 0)
    if not links.any() or design.messages_sent()[full].any():
        some = "" if full.sum() in (0, np.count_nonzero(design.fronthaul_load)) else "some of "
        return f"the fronthaul links, {some}which are full"
    noise, error = design.heard_quantization()[place], design.error_noise()[place]
    user = f"user {design.users[place]}"
    where, own, last = f"at {user}", "its own", f"{user}, whose equation has the most noise"
    if design.direction == "uplink":
        if (
            np.count_nonzero(design.coefficients[place]) > 1
            or not design.coefficients[place, place]
        ):
            user = f"equation {place}"
        where, own, last = f"for {user}", "the antennas' own", f"{user}, which has the most noise"
        thermal = max(1 - noise - error, 1e-16)
        noise, error = noise / thermal, error / thermal
    if error > max(noise, 1):
        return f"the estimate's error, whose noise {where} is {error:.3g} times {own}"
    if noise > 1:
        return f"the fronthaul links, whose quantisation noise {where} is {noise:.3g} times {own}"
    return last


def _equation(row: Array) -> str:
    """Such as `x0 - 2 x1 + (1+1j) x3`."""
    terms = []
    for stream in np.flatnonzero(row):
        factor = _number(row[stream])
        factor = f"({factor})" if row[stream].real and row[stream].imag else factor
        sign, factor = ("-", factor[1:]) if factor[0] == "-" else ("+", factor)
        terms.append(f"{sign} {'' if factor == '1' else factor + ' '}x{stream}")
    return " ".join(terms).removeprefix("+ ")


def _number(value: complex) -> str:
    value = complex(*(part * (abs(part) > 1e-12 * abs(value)) for part in (value.real, value.imag)))
    whole = value == np.round(value)
    real, imaginary = (
        f"{part + 0:.0f}" if whole else f"{part:.4g}" for part in (value.real, value.imag)
    )
    if value.imag == 0:
        return real
    return f"{real}{'+' * int(value.imag > 0)}{imaginary}j" if value.real else f"{imaginary}j"
