"""What there is to say of one design, as data."""

from typing import Any

import numpy as np
import pandas as pd

from rcof.codes import nr
from rcof.core.arrays import linear
from rcof.equations.noise import effective_noise
from rcof.field.matrices import inverse, mod
from rcof.network.design import Design
from rcof.network.uplink.design import Uplink
from rcof.study.tables import with_direction

# A scheme with no p stands for any large one. Its A is shown mod the first of these that suits.
_EXAMPLE_PRIMES = (251, 263, 65519)
_DOWNLINK_ONLY = ("beamformer", "quantization_covariance", "unit_power")
_CAUSES = {
    "rank deficient": "the users' equations are not independent",
    "singular channel": "the channel cannot be inverted",
}
_UPLINK_ONLY = ("user_gains", "combiner", "equation_units", "wyner_ziv")


def design_facts(design: Design) -> dict[str, Any]:
    """Everything that `rcof design` shows."""
    snr, A = linear(design.snr_db), design.coefficients
    variance = effective_noise(design.effective_rows(), A, snr)[1]
    decodable, net = design.coded(design.decodable_rates()), design.airtime.net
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
        "rate": net(float(design.rate)),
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
        "user_rates": net(decodable if design.objective == "min" else design.user_rates),
        "decodable_rates": net(decodable),
        "objective": design.objective,
        "unit_size": design.unit_size,
        "link_weights": design.link_weights,
        "unit_power": design.powers(),
        "fronthaul_load": own["fronthaul_load"],
        "encoding_order": design.encoding_order,
        "quantization_covariance": own.get("quantization_covariance"),
        "successive": design.successive,
        "user_order": design.user_order,
        "error_covariance": design.error_covariance,
        **design.airtime.facts(),
        "direction": design.direction,
        **{key: own[key] for key in ("codes", "mcs", "repetitions")},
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
        f"a{m}": list(map(number_text, column)) for m, column in enumerate(facts["coefficients"].T)
    }
    columns |= equations
    if isinstance(design, Uplink):  # a row is a user's, and also the equation's in the same place
        columns |= {"gain_real": design.user_gains.real, "gain_imag": design.user_gains.imag}
        columns["equation_unit"] = design.equation_units
    table = with_direction(pd.DataFrame(shared | columns), design.direction)
    coding = ("codes", "mcs", "repetitions") if design.code.is_real else ()
    return table.assign(**{key: facts[key] for key in coding})


def _bottleneck(design: Design) -> str:
    if design.rate == 0 and (cause := _CAUSES.get(str(design.status))):
        searched = design.made_by.better_form
        return cause + f"; {searched} may mend that" * bool(searched)
    network = design.network
    if network.payment and not network.links_with(1).any() and network.links.any():
        beam = f"one beam of {network.payment.beam_bits(network.sizes.clip(1).min())} bits"
        return f"the fronthaul links, which cannot carry even {beam} in a block"
    links, place = design.data_links(), int(design.equation_rates().argmin())
    full = (design.fronthaul_load >= links * (1 - 1e-9)) & (links > 0)
    if not links.any() or design.messages_sent()[full].any():
        some = "" if full.sum() in (0, np.count_nonzero(design.fronthaul_load)) else "some of "
        return f"the fronthaul links, {some}which are full"
    if design.nr_steps().min() == len(nr.steps().mcs) - 1:
        return "the code, since every user has 5G's highest MCS"
    noise, error = design.heard_quantization()[place], design.error_noise()[place]
    user = f"user {design.users[place]}"
    where, own, last = f"at {user}", "the receiver's", f"{user}, whose equation has the most noise"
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


def number_text(value: complex) -> str:
    value = complex(*(part * (abs(part) > 1e-12 * abs(value)) for part in (value.real, value.imag)))
    whole = value == np.round(value)
    real, imaginary = (
        f"{part + 0:.0f}" if whole else f"{part:.4g}" for part in (value.real, value.imag)
    )
    if value.imag == 0:
        return real
    return f"{real}{'+' * int(value.imag > 0)}{imaginary}j" if value.real else f"{imaginary}j"
