"""Codes within codes: where a check is split in two, a word that meets both meets their sum."""

import heapq

import numpy as np
from scipy.sparse import csr_array

from rcof.codes.code import Code
from rcof.core.arrays import Array


def subcode(code: Code, k: int, seed: int) -> Code:
    """A code of dimension k, or a little more, all of whose words are words of `code`."""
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
    return Code(matrix, code.p)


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
