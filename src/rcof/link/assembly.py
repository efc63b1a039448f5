"""From a setup and its codes to a working chain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, linear, power
from rcof.link.blocks import BlockReceiver, Blocks
from rcof.link.chain import CentralProcessor, Chain, DownlinkChain, UplinkChain
from rcof.link.codebook import stream_codes
from rcof.link.collection import OfMessages, OfSignals
from rcof.link.distribution import ByMessages, BySignals, Unit
from rcof.link.fronthaul import MessageLink, SignalLink
from rcof.link.modulation import Modulation, Receiver
from rcof.link.setup import Setup, air_of
from rcof.network.downlink.design import Downlink
from rcof.network.downlink.signals import SignalDesign
from rcof.network.fronthaul import WithSignals
from rcof.network.uplink.design import Uplink
from rcof.network.uplink.signals import SignalUplink


class _Parts(NamedTuple):
    """What the fronthaul of either direction is made from."""

    setup: Setup
    codes: list[Modulation]  # of each stream of a downlink, or each equation of an uplink
    active: Array  # the units that are

    def messages(self) -> list[Array]:
        """Which of those each active unit's link carries."""
        return [np.flatnonzero(sent) for sent in self.setup.design.messages_sent()[self.active]]

    def message_links(self) -> list[MessageLink]:
        layers = (tuple(self.codes[m].layers for m in sent) for sent in self.messages())
        return [MessageLink(own, self.setup.d) for own in layers]

    def signal_link(self, unit: int, noise: Array, sources: Array) -> SignalLink:
        """From the roots [N, any] of the unit's quantisation noise, and of what it quantises."""
        setup, design, make = self.setup, self.setup.design, self.setup.quantizers.make
        assert isinstance(design, WithSignals)
        directions = noise[:, noise.any(axis=0)]
        lengths = np.linalg.norm(directions, axis=0)
        coordinates = np.linalg.pinv(directions / lengths, rcond=0) / lengths[:, None]
        variances = power(coordinates @ sources).sum(axis=1)
        bits = design.data_links()[unit] / design.link_samples()[unit]
        quantizer = make(variances, int(setup.budgets[unit]), bits) if make else None
        return SignalLink(directions, coordinates, quantizer)


def assemble(setup: Setup, modulations: list[Modulation]) -> Chain:
    design, network = setup.design, setup.design.network
    modulations = [replace(own, snr=linear(design.snr_db)) for own in modulations]
    active, air = design.active_units(), air_of(design)
    parts = _Parts(setup, stream_codes(setup, modulations), np.flatnonzero(active))
    processor = CentralProcessor(modulations, setup.inverse)
    common = processor, np.array(network.link_weights)[active], air
    if isinstance(design, Uplink):
        collection = _collection(design, parts, _receivers(setup, parts.codes))
        return UplinkChain(*common, design.user_gains, design.coefficients, collection)
    assert isinstance(design, Downlink)
    return DownlinkChain(*common, _distribution(design, parts), _receivers(setup, modulations))


def _receivers(setup: Setup, codes: list[Modulation]) -> list[Receiver]:
    parts = zip(codes, setup.design.coefficients, setup.alpha, setup.pmfs, strict=True)
    return [
        BlockReceiver(code, *rest, sinr=sinr) if isinstance(code, Blocks) else Receiver(code, *rest)
        for (code, *rest), sinr in zip(parts, setup.design.sinr(), strict=True)
    ]


def _distribution(design: Downlink, parts: _Parts) -> ByMessages | BySignals:
    if isinstance(design, SignalDesign):
        return _by_signals(design, parts)
    beams = design.network.by_unit(design.beamformer)[parts.active]
    units = [
        Unit(sent.tolist(), [parts.codes[m] for m in sent], own[:, sent])
        for sent, own in zip(parts.messages(), beams, strict=True)
    ]
    return ByMessages(parts.message_links(), units)


def _by_signals(design: SignalDesign, parts: _Parts) -> BySignals:
    network, shaper, active = design.network, design.shaper, parts.active
    W, noises = network.by_unit(design.beamformer), network.by_unit(design.noise_root())
    links = []
    for unit in active:
        # What is quantised is the signal, and all of the noise that is not the unit's own.
        own = np.arange(network.unit_size) + unit * network.unit_size
        sources = np.hstack([W[unit] * network.snr**0.5, np.delete(noises[unit], own, axis=1)])
        links.append(parts.signal_link(unit, shaper.own[unit], sources))
    order = np.argsort(np.argsort(design.encoding_order)[active])
    shaping = shaper.feedback[active], shaper.hears[active]
    precoding = design.user_order, design.precancelled()
    return BySignals(parts.codes, links, order, W[active], *shaping, *precoding)


def _collection(design: Uplink, parts: _Parts, receivers: list[Receiver]) -> OfMessages | OfSignals:
    active, M = parts.active, len(receivers)
    filters = design.filters().reshape(M, -1, design.unit_size)[:, active]
    if not isinstance(design, SignalUplink):
        return OfMessages(parts.message_links(), parts.messages(), filters, receivers)
    deviations = np.sqrt(design.quantization_noise).reshape(-1, design.unit_size)
    sources = np.concatenate(design.forwarded(), axis=-1)
    links = [parts.signal_link(u, np.diag(deviations[u]), sources[u]) for u in active]
    decoding = filters.reshape(M, -1), design.user_order, design.cancelled(), receivers
    return OfSignals(links, design.combiner[active], *decoding)
