"""5G NR's modulation and coding schemes, as a staircase of rates over the SINR.

They are MCS 2 to 27 of TS 38.214, table 5.1.3.1-2. Below those, MCS 2 is repeated: the copies are
added up, so r of them need 1/r of the SINR. benchmarks/nr_thresholds.py measures nr.csv.
"""

import functools
from typing import NamedTuple

import numpy as np

from rcof.codes.degrees import table
from rcof.codes.transport import SYMBOLS
from rcof.core.arrays import Array, bits

_REPETITIONS = 8, 4, 2


class Steps(NamedTuple):
    """[steps], rising. The first is for a user who can be sent nothing."""

    mcs: Array
    repetitions: Array
    bits_per_symbol: Array
    code_rate: Array
    block_bits: Array
    sinr: Array  # the least at which at most about 1 block in 100 is lost

    @property
    def rate(self) -> Array:
        """In bits per real dimension."""
        return self.block_bits / (2 * SYMBOLS * self.repetitions)

    @property
    def threshold(self) -> Array:
        """The rate on paper at that SINR, likewise."""
        return bits(1 + self.sinr, 1)


@functools.cache
def steps() -> Steps:
    rows = table("nr.csv")
    listed = [
        (
            int(row["mcs"]),
            count,
            int(row["bits_per_symbol"]),
            row["code_rate_1024"] / 1024,
            int(row["block_bits"]),
            10 ** (row["sinr_db"] / 10) / count,
        )
        for row, count in [*((rows[0], r) for r in _REPETITIONS), *((row, 1) for row in rows)]
    ]
    return Steps._make(map(np.array, zip((-1, 1, 0, 0.0, 0, 0.0), *listed, strict=True)))
