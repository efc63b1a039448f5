"""An LDPC code over Z_p, as users hold it."""

import heapq
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from rcof.codes.decoder import ITERATIONS, decoder_for, nearest_codewords
from rcof.codes.degrees import MOST_CHECKS, Mix, best_mix, shape_of, subcode_triples
from rcof.codes.encoder import encoder_for
from rcof.codes.graph import parity_checks
from rcof.core import limits
from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.field.primes import check_prime
from rcof.options import checks
from rcof.options.declaration import public
from rcof.options.settings import Coding


@dataclass(frozen=True)
class Decoded:
    messages: Array  # [..., k]
    converged: Array  # [...] whether a codeword was reached; if not, the message is a best guess


class Code:
    """A linear code of `length` symbols of Z_p, of which `k` are the message."""

    def __init__(self, matrix: csr_array, p: int) -> None:
        self.p = p
        self.length: int = matrix.shape[1]
        self.parity_checks = matrix
        self._encoder = encoder_for(matrix, p)
        self._decoder = decoder_for(matrix, p)
        self.k = len(self._encoder.message_places)

    def __repr__(self) -> str:
        return f"<LDPC code over Z_{self.p}: length {self.length}, k {self.k}>"

    @property
    def rate(self) -> float:
        """Bits per symbol."""
        return self.k / self.length * math.log2(self.p)

    def encode(self, messages: ArrayLike) -> Array:
        """Turn messages into codewords. Each message symbol appears in its codeword as it is.

        Args:
            messages: [..., k] Whole numbers from 0 to p - 1.

        Returns:
            [..., length] The codewords.

        Examples:
            >>> import rcof
            >>> code = rcof.codes.ldpc(7, 512, 1.5)
            >>> word = code.encode([3] * code.k)
            >>> bool((code.parity_checks @ word % 7 == 0).all())
            True
        """
        symbols = self._symbols(messages, "messages", self.k)
        words = self._encoder.encode(symbols.reshape(-1, self.k), self.length)
        return words.reshape(*symbols.shape[:-1], self.length)

    def decode(
        self, received: ArrayLike, noise_pmf: ArrayLike, *, iterations: int = ITERATIONS
    ) -> Decoded:
        """Find the messages in noisy words. Sixteen words cost little more than one.

        Args:
            received: [..., length] Codewords plus noise, modulo p.
            noise_pmf: [p] The probability of each value of the noise.
            iterations: The most passes over a word. One that makes no progress for 30 passes is
                given up sooner.

        Returns:
            An object with `messages` [..., k], and `converged` [...], which says whether a codeword
            was reached. Where none was, the message is a best guess.

        Examples:
            >>> import numpy as np, rcof
            >>> code = rcof.codes.ldpc(7, 512, 1.5)
            >>> message = np.random.default_rng(0).integers(7, size=code.k)
            >>> received = code.encode(message)
            >>> received[::20] = (received[::20] + 1) % 7
            >>> decoded = code.decode(received, [0.9, 0.05, 0, 0, 0, 0, 0.05])
            >>> bool(decoded.converged), bool((decoded.messages == message).all())
            (True, True)
        """
        words = self._symbols(received, "received", self.length)
        pmf = checks.finite(noise_pmf, "noise_pmf", 1)
        if pmf.shape != (self.p,) or pmf.dtype.kind == "c":
            raise InputError(f"noise_pmf must be {self.p} real numbers, not of shape {pmf.shape}")
        if pmf.min() < -1e-9 or abs(pmf.sum() - 1) > 1e-3:
            raise InputError(
                f"noise_pmf must be nonnegative and sum to 1; its least entry is {pmf.min():g} "
                f"and its sum {pmf.sum():g}"
            )
        limit = checks.whole(iterations, "iterations", 1, 100_000)
        codewords, converged = nearest_codewords(self._decoder, words, pmf, limit)
        return Decoded(codewords[..., self._encoder.message_places], converged)

    def _symbols(self, values: Any, name: str, count: int) -> Array:
        array = checks.numeric(values, name, 1)
        if array.shape[-1] != count:
            raise InputError(f"{name} must have {count} symbols in its last axis: {array.shape}")
        if array.dtype.kind == "c" or not (array.min() >= 0 and array.max() < self.p):
            raise InputError(f"{name} must be symbols of Z_{self.p}, from 0 to {self.p - 1}")
        symbols = array.astype(np.int64)
        if (symbols != array).any():
            raise InputError(f"{name} must be whole numbers")
        return symbols


@public(Coding)
def ldpc(p: int, length: int, rate: float, *, seed: int = 0) -> Code:
    """Build a low-density parity-check code over Z_p, the integers modulo a prime.

    Args:
        p: The prime, up to 1021.
        rate: In bits per symbol, up to log2 p. It is rounded down to a whole message symbol.

    Returns:
        A code with the methods `encode` and `decode`, and these fields.

        - `p` and `length`: as given.
        - `k`: the number of symbols in a message. If some checks happen to depend on the others,
          it is that much larger than `rate` asks.
        - `rate`: `k log2(p) / length`, in bits per symbol.
        - `parity_checks` [checks, length]: a SciPy sparse array.

    Examples:
        >>> import rcof
        >>> code = rcof.codes.ldpc(7, 512, 1.5)
        >>> code.k, round(code.rate, 3)
        (273, 1.497)
    """
    p, length = check_code_prime(p), checks.whole(length, "length", 2, limits.CODE_LENGTH)
    rate, capacity = checks.positive(rate, "rate"), math.log2(p)
    if rate > capacity + 1e-12:
        raise InputError(
            f"a symbol of Z_{p} holds {capacity:.4f} bits, so rate {rate:g} is too high"
        )
    k = dimension(p, length, rate)
    if k < 1:
        raise InputError(f"rate {rate:g} at length {length} is less than one symbol of Z_{p}")
    return build(p, length, k, best_mix(p, k / length), checks.seed(seed))


def check_code_prime(value: int) -> int:
    if (p := check_prime(value)) > limits.CODE_PRIME:
        raise InputError(f"codes are limited to p of at most {limits.CODE_PRIME}, not {p}")
    return p


def build(p: int, length: int, k: int, mix: Mix, seed: int) -> Code:
    return Code(parity_checks(shape_of(mix, length, k), p, np.random.default_rng(seed)), p)


def dimension(p: int, length: int, rate: float) -> int:
    """The most message symbols that stay within `rate` bits per symbol."""
    return math.floor(rate * length / math.log2(p) + 1e-9)


def subcode(code: Code, k: int, seed: int, sharing: bool = False) -> Code:
    """A code of dimension k, or a little more, all of whose words are words of `code`.

    Where a check is split in two, a word that meets both meets their sum. With `sharing`, the two
    may have a symbol in common.
    """
    checks, rng = code.parity_checks, np.random.default_rng([seed, k])
    degrees, wanted = np.diff(checks.indptr), code.length - k
    if not len(degrees):  # every word is a codeword: as if all symbols were in one check
        checks, degrees = csr_array(np.ones((1, code.length), np.int64)), np.array([code.length])
    parts = _parts(degrees, wanted)
    owner = np.repeat(np.arange(len(degrees)), degrees)
    # Each check deals its edges out to its parts, in a random order.
    turn = np.argsort(np.lexsort((rng.random(len(owner)), owner))) - checks.indptr[owner]
    rows = (np.cumsum(parts) - parts)[owner] + turn % parts[owner]
    matrix = csr_array((checks.data, (rows, checks.indices)), shape=(parts.sum(), code.length))
    if sharing and code.p > 2:
        some = turn < parts[owner] - 1  # one edge of each part that has a next
        edges = rows[some], checks.indices[some], checks.data[some]
        matrix += _shared_symbols(matrix, *edges, code.p, rng)
        matrix.data %= code.p
    return Code(matrix, code.p)


def _shared_symbols(
    matrix: csr_array, rows: Array, columns: Array, labels: Array, p: int, rng: np.random.Generator
) -> csr_array:
    """What moves a part of some of these edges' labels to the next row, which keeps the rows' sum.

    A check of one symbol would waste it, so each gets a second. And if nearly all symbols lie in
    just two light checks, the decoder stalls in strong noise. So some get a third, and the lightest
    rows take them first.
    """
    weights = np.bincount(matrix.indices, minlength=matrix.shape[1])
    degrees = np.diff(matrix.indptr)[rows + 1]
    lone = (degrees == 1) & (weights[columns] < MOST_CHECKS)
    edges = rng.permutation(np.flatnonzero(lone | (weights[columns] == 2)))
    edges = edges[np.argsort(degrees[edges], kind="stable")]
    edges = edges[np.sort(np.unique(columns[edges], return_index=True)[1])]
    triples = round(subcode_triples(p, 1 - matrix.shape[0] / len(weights)) * len(weights))
    edges = edges[: max(triples - (weights > 2).sum(), lone[edges].sum())]
    moved = labels[edges] * rng.integers(2, p, len(edges))  # neither none of a label, nor all
    places = np.r_[rows[edges], rows[edges] + 1], np.tile(columns[edges], 2)
    return csr_array((np.r_[-moved, moved], places), shape=matrix.shape)


def _parts(degrees: Array, wanted: int) -> Array:
    """Into how many parts each check is split, so that the parts are as even as can be."""
    parts = np.ones(len(degrees), np.int64)
    queue = [(-degree / 2, check) for check, degree in enumerate(degrees.tolist())]
    heapq.heapify(queue)
    for _ in range(wanted - len(degrees)):
        _, check = queue[0]
        parts[check] += 1
        heapq.heapreplace(queue, (-degrees[check] / (parts[check] + 1), check))
    return parts
