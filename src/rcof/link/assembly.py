"""From a setup and its codes to a working chain."""

import functools
from dataclasses import replace

import numpy as np

from rcof.core.arrays import Array, linear, power
from rcof.link.chain import Chain
from rcof.link.codebook import stream_owners
from rcof.link.distribution import ByMessages, BySignals
from rcof.link.fronthaul import MessageLink, SignalLink
from rcof.link.modulation import Modulation
from rcof.link.processor import CentralProcessor
from rcof.link.setup import Setup
from rcof.link.unit import Unit
from rcof.link.user import User
from rcof.network.downlink.design import Downlink
from rcof.network.downlink.signals import SignalDesign


def assemble(setup: Setup, modulations: list[Modulation]) -> Chain:
    design, network = setup.design, setup.design.network
    modulations = [replace(own, snr=linear(design.snr_db)) for own in modulations]
    active = design.active_units()
    receivers = zip(
        modulations, design.coefficients, setup.alpha, setup.law.pmf(setup.p), strict=True
    )
    return Chain(
        CentralProcessor(modulations, setup.inverse),
        _distribution(design, setup, modulations, np.flatnonzero(active)),
        np.array(network.link_weights)[active],
        design.served_rows()[:, network.per_antenna(active)],
        [User(*receiver) for receiver in receivers],
    )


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
