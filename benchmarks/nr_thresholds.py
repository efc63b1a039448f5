"""Measure src/rcof/codes/nr.csv: `python -m benchmarks.nr_thresholds [MCS ...]`. It needs Sionna.

Each row has the least SINR, in steps of 0.02 dB, at which Sionna's decoder loses at most 3 of 500
transport blocks in Gaussian noise. A block keeps its noise from step to step, so one that has been
decoded is not tried again at a higher SINR. So few losses place the point of 1% only to about 0.04
dB, so a margin of 0.05 dB is added. It takes about an hour of one core.
"""

import sys

import numpy as np
import torch
from sionna.phy.nr.utils import calculate_tb_size

from rcof.codes.transport import SYMBOLS, transport_for
from rcof.core.arrays import gaussian, linear

# TS 38.214, table 5.1.3.1-2, from MCS 2 on: the code rates times 1024, by the bits of a symbol.
TABLE = {
    2: (308, 449, 602),
    4: (378, 434, 490, 553, 616, 658),
    6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
    8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
}
ROWS = dict(enumerate(((order, rate) for order, rates in TABLE.items() for rate in rates), 2))
STEP_DB, MARGIN_DB, BLOCKS, MOST_LOST = 0.02, 0.05, 500, 3


def is_lost(transport, size, block, sinr_db):
    rng, noise = np.random.default_rng([size, block]), 1 / linear(sinr_db)
    bits = rng.integers(2, size=(1, size))
    heard = transport.encode(bits) + gaussian(rng, (1, SYMBOLS), 2) * noise**0.5
    return (transport.decode(heard, noise)[0] != bits).any()


def threshold(transport, size):
    sinr_db = round(10 * np.log10(2 ** (size / SYMBOLS) - 1), 1)  # Shannon's
    while is_lost(transport, size, 0, sinr_db + 0.3):
        sinr_db += 0.2
    lost = []
    for block in range(BLOCKS):
        lost += [block] * int(is_lost(transport, size, block, sinr_db))
        while len(lost) > MOST_LOST:
            sinr_db += STEP_DB
            lost = [each for each in lost if is_lost(transport, size, each, sinr_db)]
    return sinr_db + MARGIN_DB


if __name__ == "__main__":
    torch.set_num_threads(1)
    print("mcs,bits_per_symbol,code_rate_1024,block_bits,sinr_db")
    for mcs in map(int, sys.argv[1:] or ROWS):
        order, rate = ROWS[mcs]
        size = int(calculate_tb_size(order, rate / 1024, num_coded_bits=SYMBOLS * order)[0])
        found = threshold(transport_for(order, rate / 1024, size), size)
        print(f"{mcs},{order},{rate:g},{size},{found:.2f}", flush=True)
