"""From a setup and its codes to a working chain."""

import functools
from dataclasses import replace

import numpy as np
from scipy.special import roots_genlaguerre

from rcof.core.arrays import Array, linear, power
from rcof.equations.law import NoiseLaw
from rcof.link.air import Air
from rcof.link.chain import Chain
from rcof.link.codebook import stream_owners
from rcof.link.distribution import ByMessages, BySignals
from rcof.link.fronthaul import MessageLink, SignalLink
from rcof.link.modulation import Modulation
from rcof.link.processor import CentralProcessor
from rcof.link.receiver import Receiver
from rcof.link.setup import Setup
from rcof.link.unit import Unit
from rcof.network.downlink.design import Downlink
from rcof.network.downlink.signals import SignalDesign

_SAMPLES, _NODES = 4096, 16
_SHAPES = 0.5, 100.0  # of that Gamma law: one real Gaussian's square, and as good as constant


def assemble(setup: Setup, modulations: list[Modulation]) -> Chain:
    design, network = setup.design, setup.design.network
    modulations = [replace(own, snr=linear(design.snr_db)) for own in modulations]
    active = design.active_units()
    H, error = design.served_rows(), design.knowledge.of_users(design.users).error_covariance
    air = Air(H[:, network.per_antenna(active)], None if error is None else error[:, active])
    receivers = zip(
        modulations, design.coefficients, setup.alpha, _noise_pmfs(setup, air, active), strict=True
    )
    return Chain(
        CentralProcessor(modulations, setup.inverse),
        _distribution(design, setup, modulations, np.flatnonzero(active)),
        np.array(network.link_weights)[active],
        air,
        [Receiver(*receiver) for receiver in receivers],
    )


def _noise_pmfs(setup: Setup, air: Air, active: Array) -> Array:
    """[M, p] the laws by which the users decode.

    The error's noise follows the power of each symbol, so its tails are heavier than the Gaussian
    that the rate assumes, and a decoder that ruled them out would lose frames. Its variance is
    taken to have a Gamma law, fitted to a sample of the design's signals.
    """
    design, law, snr = setup.design, setup.law, setup.design.network.snr
    if air.error_covariance is None or not air.error_covariance.any():
        return law.pmf(setup.p)
    signal = design.sample_signal(np.random.default_rng(0), _SAMPLES)
    variances = air.error_variances(signal[design.network.per_antenna(active)])
    shapes = variances.mean(axis=1) ** 2 / np.maximum(variances.var(axis=1), 1e-300)
    shares, pmfs = power(setup.alpha) * design.error_noise() / (12 * snr), []
    for k, shape in enumerate(np.clip(shapes, *_SHAPES)):
        nodes, weights = roots_genlaguerre(_NODES, shape - 1)
        deviations = np.sqrt(np.maximum(law.deviation[k] ** 2 + shares[k] * (nodes / shape - 1), 0))
        mixed = NoiseLaw(deviations, np.tile(law.widths[k], (_NODES, 1)))
        pmfs.append(weights @ mixed.pmf(setup.p) / weights.sum())
    return np.array(pmfs)


@functools.singledispatch
def _distribution(
    design: Downlink, setup: Setup, modulations: list[Modulation], active: Array
) -> ByMessages | BySignals:
    owners = stream_owners(setup, np.array([own.k for own in modulations]))
    links, units = [], []
    for sent, beams in zip(
        design.messages_sent()[active],
        design.network.by_unit(design.beamformer)[active],
        strict=True,
    ):
        codes = [modulations[owner] for owner in owners[sent]]
        links.append(MessageLink(setup.p, tuple(code.k for code in codes), setup.d))
        units.append(Unit(np.flatnonzero(sent).tolist(), codes, beams[:, sent]))
    return ByMessages(links, units)


@_distribution.register
def _by_signals(
    design: SignalDesign, setup: Setup, modulations: list[Modulation], active: Array
) -> BySignals:
    network, shaper = design.network, design.shaper
    W, make = network.by_unit(design.beamformer), setup.quantizers.make
    noises = network.by_unit(design.noise_root())
    links = []
    for unit in active:
        directions = shaper.own[unit][:, shaper.own[unit].any(axis=0)]
        lengths = np.linalg.norm(directions, axis=0)
        coordinates = np.linalg.pinv(directions / lengths, rcond=0) / lengths[:, None]
        # What is quantised is the signal, and all of the noise that is not the unit's own.
        fed = np.delete(
            noises[unit], np.arange(network.unit_size) + unit * network.unit_size, axis=1
        )
        variances = power(coordinates @ np.hstack([W[unit] * network.snr**0.5, fed])).sum(axis=1)
        bits = network.links[unit] / (network.unit_size * setup.d)
        quantizer = make(variances, int(setup.budgets[unit]), bits) if make else None
        links.append(SignalLink(directions, coordinates, quantizer))
    order = np.argsort(np.argsort(design.encoding_order)[active])
    shaping = shaper.feedback[active], shaper.hears[active]
    precoding = design.user_order, design.precancelled()
    return BySignals(modulations[0], links, order, W[active], *shaping, *precoding)
