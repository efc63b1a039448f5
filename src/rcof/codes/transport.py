"""5G NR's transport blocks, from bits to QAM symbols and back. Sionna does the work.

Sionna is optional, so nothing imports it until a block is to be sent.
"""

import functools
import importlib.util
import math
import threading

import numpy as np

from rcof.core.arrays import Array
from rcof.core.errors import InputError

SYMBOLS = 4096  # complex ones, in a block
_ITERATIONS = 30
_AT_ONCE = 2  # blocks; more of them fall out of the cache, and take longer each
_building = threading.Lock()


def require_sionna() -> None:
    if importlib.util.find_spec("sionna") is None:
        raise InputError(
            "5G's code is sent through Sionna, which is not installed. In rcof's clone, run: pip "
            "install '.[nr]'. That brings PyTorch, which takes gigabytes unless you install its "
            "CPU build first. Without --codes real, the link sends rcof's own codes"
        )


class Transport:
    """TS 38.212's chain for one block size: CRCs, segments, LDPC code, interleaver, scrambler."""

    def __init__(self, bits_per_symbol: int, code_rate: float, block_bits: int) -> None:
        require_sionna()
        from sionna.phy import mapping, nr

        coded, where = SYMBOLS * bits_per_symbol, {"device": "cpu", "precision": "single"}
        self._encoder = nr.TBEncoder(block_bits, coded, code_rate, bits_per_symbol, **where)
        self._decoder = nr.TBDecoder(self._encoder, _ITERATIONS, **where)
        self._mapper = mapping.Mapper("qam", bits_per_symbol, **where)
        # Each part of a QAM symbol has its own bits. Alone they give the same ratios, far sooner.
        self._demapper = mapping.Demapper("app", "pam", bits_per_symbol // 2, **where)
        # Sionna finishes building at the first call, which threads must not share.
        self.decode(self.encode(np.zeros((1, block_bits))), 1.0)

    def encode(self, bits: Array) -> Array:
        """[blocks, block_bits] -> symbols [blocks, SYMBOLS] of mean power 1."""
        import torch

        coded = self._encoder(torch.from_numpy(bits.astype(np.float32)))
        return self._mapper(coded).numpy().astype(complex)

    def decode(self, heard: Array, noise: float) -> tuple[Array, Array]:
        """Symbols [blocks, SYMBOLS] in noise of this variance -> the bits, and if the CRC holds."""
        import torch

        parts = np.ascontiguousarray(heard).view(float) * math.sqrt(2)
        bits, intact = [], []
        for some in torch.from_numpy(parts.astype(np.complex64)).split(_AT_ONCE):
            ratios = self._demapper(some, torch.tensor(2 * noise, dtype=torch.float32))
            in_turn = ratios.reshape(len(some), SYMBOLS, 2, -1).mT.reshape(len(some), -1)
            decoded, checked = self._decoder(in_turn)
            bits.append(decoded.numpy().astype(np.int64))
            intact.append(checked.numpy().reshape(-1))
        return np.concatenate(bits), np.concatenate(intact)


_transport = functools.lru_cache(maxsize=32)(Transport)


def transport_for(bits_per_symbol: int, code_rate: float, block_bits: int) -> Transport:
    with _building:
        return _transport(bits_per_symbol, code_rate, block_bits)
