"""The link with 5G's own code: transport blocks and QAM, where the other has words over Z_p.

No message is mixed with another, so a word is just a frame's bits, and is coded as it is sent. A
block that is repeated lasts for several frames, and so does one on the real model, where a QAM
symbol takes two. Each of those frames holds an equal share of its bits.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from rcof.codes import nr
from rcof.codes.built import NrCodes
from rcof.codes.code import Code
from rcof.codes.transport import SYMBOLS, Transport, transport_for
from rcof.core.arrays import Array, bits, join_parts, linear, split_parts
from rcof.core.errors import InputError, log
from rcof.link.modulation import Modulation, Receiver, Reception
from rcof.link.setup import Setup

_CAUTIOUS_DB = 1.0  # of SINR that is kept in hand, for each unit of caution above 1


@dataclass(frozen=True)
class Blocks(Modulation):
    """Its `code` has no checks, and is as long as the longest message."""

    step: int = field(kw_only=True)  # of `nr.steps`

    @property
    def length(self) -> int:
        return SYMBOLS

    @property
    def mcs(self) -> int:
        return int(nr.steps().mcs[self.step])

    @property
    def repetitions(self) -> int:
        return int(nr.steps().repetitions[self.step])

    @property
    def frames(self) -> int:
        return self.repetitions * 2 // self.d

    @property
    def _block_bits(self) -> int:
        return int(nr.steps().block_bits[self.step])

    @property
    def _transport(self) -> Transport:
        order, rate = nr.steps().bits_per_symbol[self.step], nr.steps().code_rate[self.step]
        return transport_for(int(order), float(rate), self._block_bits)

    def modulate(self, words: Array, dither: Array) -> Array:
        """The dither fills up a block, and flips signs so that no interference repeats with it."""
        if not self.k:  # the design counts on a stream of full power all the same
            return join_parts(np.sign(split_parts(dither))) * math.sqrt(self.snr / self.d)
        count = len(words) // self.frames
        filling = (split_parts(dither) * 2**16).astype(np.int64).astype(np.uint8)
        blocks = np.unpackbits(filling.reshape(count, -1), axis=1, count=self._block_bits)
        message = split_parts(self.message_of(words)).reshape(count, -1)
        blocks[:, : message.shape[1]] = message
        symbols = np.tile(self._transport.encode(blocks), self.repetitions)
        symbols = symbols if self.d == 2 else symbols.view(float) * math.sqrt(2)
        return symbols.reshape(dither.shape) * np.sign(dither.real) * math.sqrt(self.snr)

    def demodulate(self, heard: Array, dither: Array, sinr: float) -> tuple[Array, Array]:
        """The stream [F, n] plus noise -> the messages, and which passed their CRC.

        One that fails is thrown away.
        """
        symbols = heard * np.sign(dither.real) / math.sqrt(self.snr)
        symbols = symbols if self.d == 2 else symbols.view(complex) / math.sqrt(2)
        added = symbols.reshape(-1, self.repetitions, SYMBOLS).mean(axis=1)
        blocks, intact = self._transport.decode(added, 1 / (sinr * self.repetitions))
        kept = blocks[:, : self.frames * self.d * self.k] * intact[:, None]
        return join_parts(kept.reshape(len(heard), self.d, -1)), np.repeat(intact, self.frames)


@dataclass(frozen=True)
class BlockReceiver(Receiver):
    """It takes all else that it hears for Gaussian noise."""

    modulation: Blocks
    sinr: float = field(kw_only=True)

    def receive(self, signal: Array, dither: Array) -> Reception:
        own = self.modulation
        messages, intact = np.zeros((len(signal), 0), signal.dtype), np.ones(len(signal), bool)
        if own.k:
            sinr = max(self.sinr, 1e-9)
            unbiased = self.alpha * signal * (1 + 1 / sinr)
            messages, intact = own.demodulate(unbiased, self.coefficients @ dither, sinr)
        return Reception(own.encode(messages), messages, intact)


def choose_blocks(
    setup: Setup, asked: Array | None, caution: float, others: tuple[Setup, ...]
) -> list[Modulation]:
    """The design's own; or for rates [M] that are `asked`, the lowest MCS that holds each."""
    design, code, d = setup.design, NrCodes(setup.d), setup.d
    rates, step = design.user_rates, design.nr_steps()
    if asked is not None:
        rates, step = asked, code.step_for(asked)
        if step.max() == len(nr.steps().rate):
            top = design.airtime.net(d * nr.steps().rate[-1])
            raise InputError(f"5G's highest MCS carries {top:.3f} bits per symbol, and no more")
    elif caution > 1:
        sinr = design.sinr() / linear(_CAUTIOUS_DB * (caution - 1))
        step = np.minimum(step, code.step_at(bits(1 + sinr, d)).clip(1))
    rates = np.minimum(np.maximum(rates, 0), d * nr.steps().rate[step])
    layers = np.stack([rates / d, 0 * rates], axis=1)
    if (excess := max(each.fullness(layers) for each in (setup, *others))) > 1 + 1e-9:
        rates = rates / excess
        log.warning("the fronthaul holds the code's rate to %g", design.airtime.net(rates.max()))
    counts = np.floor(rates / d * SYMBOLS + 1e-6).astype(int)
    if not counts.any():
        raise InputError(
            f"at {design.snr_db:g} dB no MCS carries anything, so there is nothing to send; it "
            "needs a design with a higher rate, or a smaller backoff"
        )
    plain = Blocks(
        Code(csr_array((0, counts.max()), dtype=int), 2), 0, design.network.snr, d, step=0
    )
    return [
        replace(plain, k=int(k), step=int(s * (k > 0))) for k, s in zip(counts, step, strict=True)
    ]
