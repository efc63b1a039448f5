"""`rate` and `design`: one scheme at one operating point, on any batch of channels."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from rcof.channels.arrays import from_array
from rcof.core.arrays import Array, dimensions
from rcof.core.errors import InputError
from rcof.network.design import Design
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network, Weights, make_network
from rcof.options import checks
from rcof.options.bandwidth import Radio
from rcof.options.docstrings import documented
from rcof.schemes.batch import Batch
from rcof.schemes.downlink.precoder import Precoder
from rcof.schemes.outcome import Outcome
from rcof.schemes.scheme import Scheme
from rcof.schemes.table import family_of, is_sum_rate, parse_scheme, solve
from rcof.system.threads import map_slices

Kept = TypeVar("Kept")


@documented
def rate(
    scheme: str | Precoder,
    H: ArrayLike,
    *,
    snr_db: float | None = None,
    fronthaul: float | str,
    seed: int = 0,
    unit_size: int = 1,
    link_weights: Weights = None,
    objective: str = "min",
    axes: str | None = None,
    error_covariance: ArrayLike | None = None,
    direction: str = "downlink",
    tx_power_dbm: float | None = None,
    noise_dbm: float | None = None,
    bandwidth_mhz: float | None = None,
    noise_figure_db: float | None = None,
) -> Array:
    """One scheme's rate per served user, on each channel.

    Returns:
        [...] The objective's value for each channel, in bits per symbol.

    Examples:
        >>> import rcof
        >>> H = [[1 + 0j, 0.0], [0.7, 1.0]]
        >>> rcof.rate("rcof", H, snr_db=20, fronthaul=6).round(4).item()
        3.7694
    """
    known, size = from_array(H, axes, unit_size, error_covariance, link_weights)
    radio = Radio.checked(noise_dbm, noise_figure_db, bandwidth_mhz)
    point = radio.point(snr_db, tx_power_dbm, fronthaul, dimensions(known.channel))
    network = make_network(known.channel.shape[-1], *point, size, link_weights, objective)
    parsed = parse_scheme(scheme, dimensions(known.channel), direction)
    rates = _solve(parsed, known, network, seed, lambda result: result.rate)
    return np.concatenate(rates).reshape(known.channel.shape[:-2])


@documented
def design(
    scheme: str | Precoder,
    H: ArrayLike,
    *,
    snr_db: float | None = None,
    fronthaul: float | str,
    seed: int = 0,
    unit_size: int = 1,
    link_weights: Weights = None,
    objective: str = "min",
    axes: str | None = None,
    error_covariance: ArrayLike | None = None,
    direction: str = "downlink",
    tx_power_dbm: float | None = None,
    noise_dbm: float | None = None,
    bandwidth_mhz: float | None = None,
    noise_figure_db: float | None = None,
) -> Any:
    """How one scheme serves each channel: its users, beams, equations, quantisers and loads.

    Returns:
        A `Design`, whose arrays have the batch axes of H in front.

    Examples:
        >>> import rcof
        >>> result = rcof.design("rqcof:p=17", [[1.0, 2.1], [0.9, 1.0]], snr_db=20, fronthaul=4)
        >>> result.coefficients.tolist(), str(result.status), bool(result.is_valid())
        ([[1, 2], [1, 1]], 'ok', True)
    """
    known, size = from_array(H, axes, unit_size, error_covariance, link_weights)
    radio = Radio.checked(noise_dbm, noise_figure_db, bandwidth_mhz)
    point = radio.point(snr_db, tx_power_dbm, fronthaul, dimensions(known.channel))
    network = make_network(known.channel.shape[-1], *point, size, link_weights, objective)
    return design_for(
        parse_scheme(scheme, dimensions(known.channel), direction), known, network, seed
    )


def design_for(scheme: Scheme, known: Knowledge, network: Network, seed: int) -> Design:
    name, batch = scheme.name, known.channel.shape[:-2]
    if is_sum_rate(scheme):
        other = f", and {name}:tuned has one" if family_of(scheme).tuned else ""
        raise InputError(
            f"{name} is only a reference, and has no design; rate and compare give it{other}"
        )
    first, *others = _solve(scheme, known, network, seed, lambda result: cast(Design, result))
    return first.joined(
        others, lambda arrays: np.concatenate(arrays).reshape(batch + arrays[0].shape[1:])
    )


def redesign(design: Design, known: Knowledge, snr_db: float, **options: Any) -> Design:
    """What the scheme and seed that made `design` make of this, with some options changed."""
    scheme, seed = design.recipe
    network = replace(design.network, snr_db=snr_db)
    return design_for(replace(scheme, **options), known, network, seed)


def _solve(
    scheme: Scheme,
    known: Knowledge,
    network: Network,
    seed: int,
    keep: Callable[[Design | Outcome], Kept],
) -> list[Kept]:
    """What is kept of the result on each slice of the batch."""
    seed = checks.seed(seed)
    checks.received_snr(checks.peak(known.channel), network.snr_db)
    if known.error_covariance is not None:
        checks.received_snr(float(np.abs(known.error_covariance).max()) ** 0.5, network.snr_db)
    flat, entries = known.flat(), math.prod(known.channel.shape[-2:])
    searched = 2000 if family_of(scheme).compressed else 500  # entries worth a thread
    grain = 1 + (searched if scheme.tuned else 200_000 // entries) // entries
    return map_slices(lambda part: keep(solve(Batch(part, network, seed), scheme)), flat, grain)
