"""Carrying files through the link. Each travels behind its length and its SHA-256 checksum."""

import hashlib
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.core.text import counted
from rcof.link.assembly import assemble
from rcof.link.chain import Chain
from rcof.link.codebook import choose_codes
from rcof.link.coding import set_up
from rcof.link.fronthaul import message_from, numbers_of
from rcof.link.modulation import Modulation
from rcof.link.radix import block_lengths
from rcof.network.design import Design
from rcof.options import checks
from rcof.options.declaration import public
from rcof.options.settings import Sending
from rcof.system.activity import Progress, no_progress

# One lost frame spoils a file, so files keep further from capacity than a measurement does.
FILE_CAUTION = 1.6
_LENGTH_BYTES, _HEADER_BYTES = 8, 40
_FRAMES_AT_ONCE = 4  # a frame in flight takes about a megabyte for each user; more are no quicker

Payloads = Sequence[bytes] | Mapping[int, bytes]


@dataclass(frozen=True)
class Delivery:
    data: bytes  # what was decoded
    intact: bool  # whether the checksum that came with it matches


@public()
def send(design: Design, payloads: Payloads, **options: Unpack[Sending]) -> list[Delivery]:
    """Carry bytes over the simulated link: to the served users, or in the uplink from them.

    Args:
        design: A `Design` for one channel.
        payloads: A bytes object for each of `design.users`, in that order, or for the first few. Or
            a mapping from some of those users to theirs. The others are sent filling meanwhile. A
            user who gets no rate can have only an empty one.

    Returns:
        A list with an object for each payload. Its `data` is the bytes that were decoded, and
        `intact` says whether they match the checksum that travelled with them.

    Examples:
        >>> import rcof
        >>> design = rcof.design("rqcof:p=17", [[1.0, 2.1], [0.9, 1.0]], snr_db=20, fronthaul=4)
        >>> first, second = rcof.link.send(design, [b"to the first", b"and the second"], length=512)
        >>> second.data, second.intact
        (b'and the second', True)
    """
    (setup,), seed = set_up([design], options), checks.seed(options["seed"])
    placed = by_place(design, payloads)
    chain = assemble(setup, choose_codes(setup, options["backoff"], None, seed, FILE_CAUTION))
    return transfer(chain, placed, seed, no_progress)


def by_place(design: Design, payloads: Payloads) -> dict[int, bytes]:
    """By the places of their users among those who are served."""
    served = design.users.tolist()
    given = list(payloads.values() if isinstance(payloads, Mapping) else payloads)
    if not given or not all(isinstance(payload, bytes | bytearray) for payload in given):
        raise InputError("payloads must be a list of bytes")
    if len(given) > len(served):
        raise InputError(
            f"the design serves {counted(len(served), 'user')}, so it takes at most one file for "
            f"each, not {len(given)}"
        )
    users = list(payloads) if isinstance(payloads, Mapping) else served[: len(given)]
    for user in (user for user in users if user not in served):
        raise InputError(f"user {user} is not served; those are {', '.join(map(str, served))}")
    return dict(zip(map(served.index, users), given, strict=True))


def transfer(
    chain: Chain, placed: dict[int, bytes], seed: int, progress: Progress
) -> list[Delivery]:
    modulations, widest = chain.modulations, chain.widest
    payloads = [placed.get(place, b"") for place in range(len(modulations))]
    sizes = [sum(_block_bytes(modulation)) for modulation in modulations]
    if not any(sizes):
        raise InputError("a frame at this rate holds less than a byte; use a longer code")
    for place, (payload, size) in enumerate(zip(payloads, sizes, strict=True)):
        if payload and not size:
            raise InputError(
                f"the served user in place {place} gets no rate, so its file cannot be sent; "
                "the objective min serves every user"
            )
    streams = [_Stream(payload, size) for payload, size in zip(payloads, sizes, strict=True)]
    count = chain.whole(range(max(stream.frames for stream in streams))).stop
    step = chain.whole(range(_FRAMES_AT_ONCE)).stop
    for start in range(0, count, step):
        frames = range(start, min(start + step, count))
        messages = np.zeros(
            (len(frames), len(streams), widest.size), complex if widest.d == 2 else int
        )
        for user, (stream, own) in enumerate(zip(streams, modulations, strict=True)):
            for place, frame in enumerate(frames):
                messages[place, user, : own.size] = _to_message(stream.part(frame), own)
        decoded = chain.carry(messages, frames, seed).messages
        for stream, received, own in zip(streams, decoded, modulations, strict=True):
            stream.receive(b"".join(_to_bytes(message, own) for message in received))
        progress(frames.stop, count)
    return [streams[place].delivery() for place in placed]


class _Stream:
    """One user's bytes on their way, in frames of `size`. They are never copied whole."""

    def __init__(self, payload: bytes, size: int) -> None:
        self._sent_header, self._payload, self._size = _header(payload), payload, size
        self.frames = -(-(_HEADER_BYTES + len(payload)) // size) if size else 0
        self._header, self._data = b"" if size else self._sent_header, io.BytesIO()

    def part(self, frame: int) -> bytes:
        start, stop = frame * self._size, (frame + 1) * self._size
        own = slice(max(start - _HEADER_BYTES, 0), max(stop - _HEADER_BYTES, 0))
        return self._sent_header[start:stop] + self._payload[own]

    def receive(self, data: bytes) -> None:
        """What follows the length that the header gives is filling."""
        lacking = _HEADER_BYTES - len(self._header)
        self._header += data[:lacking]
        length = int.from_bytes(self._header[:_LENGTH_BYTES], "little")
        self._data.write(data[lacking:][: length - self._data.tell()])

    def delivery(self) -> Delivery:
        data = self._data.getvalue()
        return Delivery(data, _header(data) == self._header)


def _header(payload: bytes) -> bytes:
    return len(payload).to_bytes(_LENGTH_BYTES, "little") + hashlib.sha256(payload).digest()


def _block_bytes(modulation: Modulation) -> list[int]:
    counts = (p**n for k, p in modulation.layers for n in block_lengths(modulation.d * k))
    return [(count.bit_length() - 1) // 8 for count in counts]


def _to_message(data: bytes, modulation: Modulation) -> Array:
    """One frame's bytes, or fewer -> [size]."""
    numbers, start = [], 0
    for size in _block_bytes(modulation):
        numbers.append(int.from_bytes(data[start : start + size], "little"))
        start += size
    return message_from(numbers, modulation.layers, modulation.d)


def _to_bytes(message: Array, modulation: Modulation) -> bytes:
    numbers = numbers_of(message, modulation.layers)
    blocks = zip(numbers, _block_bytes(modulation), strict=True)
    return b"".join((number % 256**size).to_bytes(size, "little") for number, size in blocks)
