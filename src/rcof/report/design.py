"""One design, for a person or a program."""

from typing import Any

import numpy as np
import pandas as pd

from rcof.core.arrays import Array, bits, dimensions, linear, power
from rcof.equations.noise import effective_noise
from rcof.field.matrices import inverse, mod
from rcof.network.design import (
    Design,
    active_antennas,
    antenna_power,
    effective_rows,
    received_noise,
)
from rcof.network.rates import user_rates
from rcof.report.layout import fixed, render, unit
from rcof.schemes.table import parse_scheme

# A scheme with no p stands for any large one. Its Q is shown for the first of these that suits.
_EXAMPLE_PRIMES = (251, 263, 65519)


def design_facts(design: Design) -> dict[str, Any]:
    """Everything that `rcof design` shows."""
    snr, A = linear(design.snr_db), design.coefficients
    scaling, variance = effective_noise(effective_rows(design), A, snr)
    rates = user_rates(design, parse_scheme(design.scheme).noise)
    for p in [design.p] if design.p else _EXAMPLE_PRIMES:
        inverse_q, invertible = inverse(A, p)
        if invertible:
            break
    return {
        "scheme": design.scheme,
        "model": design.model,
        "snr_db": design.snr_db,
        "fronthaul": design.fronthaul,
        "rate": float(design.rate),
        "status": str(design.status),
        "violations": design.violations(),
        "bottleneck": _bottleneck(design, rates),
        "users": design.users,
        "antennas": np.flatnonzero(active_antennas(design)),
        "beamformer": design.beamformer,
        "quantization_noise": design.quantization_noise,
        "coefficients": A,
        "p": p,
        "q": mod(A, p),
        "q_inverse": inverse_q if invertible else None,
        "alpha": scaling / np.sqrt(received_noise(design)),
        "noise_variance": variance,
        "user_rates": rates,
    }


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
    return pd.DataFrame(shared | columns | equations)


def design_text(design: Design, color: bool) -> str:
    facts = design_facts(design)
    streams = [f"x{stream}" for stream in range(len(design.users))]
    columns = (facts[key] for key in ("users", "coefficients", "alpha", "user_rates"))
    users = [
        [str(user), *map(_number, row), _number(alpha), fixed(rate)]
        for user, row, alpha, rate in zip(*columns, strict=True)
    ]
    lines = [
        f"{design.scheme} at {design.snr_db:g} dB with fronthaul {design.fronthaul:g}: rate "
        f"{fixed(facts['rate'])} per served user, in {unit(design.model)}.",
        f"Status: {', '.join([facts['status'], *facts['violations']])}. "
        f"Bottleneck: {facts['bottleneck']}.",
        "\nServed users, and the row of A that each decodes (all numbering is from 0):\n",
        render(["user", *streams, "alpha", "rate"], users, color),
        f"Active antennas ({len(facts['antennas'])} of {len(design.beamformer)}), "
        "and their rows of W:\n",
        render(["antenna", *streams, "power/limit", "fronthaul"], _antenna_rows(design), color),
    ]
    if facts["q_inverse"] is None:
        return "\n".join([*lines, "Q = A mod p has no inverse.\n"])
    field = f"{facts['p']}" if design.p else f"p (any large prime will do; here {facts['p']})"
    headers = [
        *(f"Q {name}" for name in streams),
        "",
        *(f"inverse {user}" for user in design.users),
    ]
    both = [
        [*map(_number, left), "|", *map(_number, right)]
        for left, right in zip(facts["q"], facts["q_inverse"], strict=True)
    ]
    lines += [f"Q = A mod {field}, and its inverse, which precodes the messages:\n"]
    return "\n".join([*lines, render(headers, both, color)])


def _antenna_rows(design: Design) -> list[list[str]]:
    shares, W, q = antenna_power(design), design.beamformer, design.quantization_noise
    loads = np.full(len(W), np.inf if design.compressed else float(design.rate))
    signal = linear(design.snr_db) * power(W).sum(axis=1)
    loads[q > 0] = bits(1 + signal[q > 0] / q[q > 0], dimensions(W))
    return [
        [str(antenna), *map(_number, W[antenna]), fixed(shares[antenna]), fixed(loads[antenna])]
        for antenna in np.flatnonzero(active_antennas(design))
    ]


def _bottleneck(design: Design, rates: Array) -> str:
    if design.rate == 0 and design.status == "rank deficient":
        return "the users' equations are not independent; selection=joint or tuned may mend that"
    if design.rate == 0 and design.status == "singular channel":
        return "the channel cannot be inverted; tuned does not need to"
    if (design.rate >= design.fronthaul and not design.compressed) or design.fronthaul == 0:
        return "the fronthaul links, which are full"
    place = int(rates.argmin())
    user = f"user {design.users[place]}"
    noise = float(received_noise(design)[place]) - 1
    if noise > 1:
        return (
            f"the fronthaul links, whose quantisation noise at {user} is {noise:.3g} times its own"
        )
    return f"{user}, whose equation has the most noise"


def _number(value: complex) -> str:
    value = complex(*(part * (abs(part) > 1e-12 * abs(value)) for part in (value.real, value.imag)))
    whole = value == np.round(value)
    real, imaginary = (
        f"{part + 0:.0f}" if whole else f"{part:.4g}" for part in (value.real, value.imag)
    )
    if value.imag == 0:
        return real
    return f"{real}{'+' * int(value.imag > 0)}{imaginary}j" if value.real else f"{imaginary}j"
