"""From a setup and its codes to a working chain."""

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
from rcof.network.design import shaper_of
from rcof.network.shaping import through
from rcof.network.signals import active_antennas, served_rows, streams_sent


def assemble(setup: Setup, modulations: list[Modulation]) -> Chain:
    design, network = setup.design, setup.design._network
    modulations = [replace(own, snr=linear(design.snr_db)) for own in modulations]
    active = network.per_unit(active_antennas(design)) > 0
    distribute = _by_signals if design.compressed else _by_messages
    receivers = zip(
        modulations, design.coefficients, setup.alpha, setup.law.pmf(setup.p), strict=True
    )
    return Chain(
        CentralProcessor(modulations, setup.inverse),
        distribute(setup, modulations, np.flatnonzero(active)),
        np.array(network.link_weights)[active],
        served_rows(design)[:, network.per_antenna(active)],
        [User(*receiver) for receiver in receivers],
    )


def _by_messages(setup: Setup, modulations: list[Modulation], active: Array) -> ByMessages:
    design, owners = setup.design, stream_owners(setup, np.array([own.k for own in modulations]))
    links, units = [], []
    for sent, beams in zip(
        streams_sent(design)[active],
        design._network.by_unit(design.beamformer)[active],
        strict=True,
    ):
        codes = [modulations[owner] for owner in owners[sent]]
        links.append(MessageLink(setup.p, tuple(code.k for code in codes), setup.d))
        units.append(Unit(np.flatnonzero(sent).tolist(), codes, beams[:, sent]))
    return ByMessages(links, units)


def _by_signals(setup: Setup, modulations: list[Modulation], active: Array) -> BySignals:
    design, network, shaper = setup.design, setup.design._network, shaper_of(setup.design)
    W, make = network.by_unit(design.beamformer), setup.quantizers.make
    noises = network.by_unit(through(np.eye(len(design.beamformer)), shaper, design.encoding_order))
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
    return BySignals(
        modulations[0], links, order, W[active], shaper.feedback[active], shaper.hears[active]
    )
