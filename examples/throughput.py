"""What fronthaul gives 95% of my two-antenna users 100 Mbit/s, and what does 9-bit O-RAN need?

Run `python throughput.py [DROPS]`. Three users stand anywhere on a square of 300 m, with a radio
unit of four antennas in each quarter. The band is 20 MHz wide. In each direction, the three
schemes are a textbook one over O-RAN's usual 9 bits, the same over the least width that would do,
and an optimised one with a good quantiser.
"""

import sys

import numpy as np

import rcof

drops = int(sys.argv[1]) if len(sys.argv) > 1 else 40
rng = np.random.default_rng(1)
units = np.array([75 + 75j, 225 + 75j, 75 + 225j, 225 + 225j])
users = rng.uniform(0, 300, (drops, 3, 2)) @ [1, 1j]
distance = np.hypot(abs(users[..., None] - units), 10)
gains_db = -30.5 - 36.7 * np.log10(distance) + rng.normal(0, 4, distance.shape)
gains_db = np.repeat(gains_db[:, :, None], 2, axis=2)  # [drop, user, user's antenna, unit]

network = {
    "gains": "db",
    "axes": "buma",
    "unit_size": 4,
    "realizations": 4,  # independent fadings across the band
    "bandwidth_mhz": 20,
    "noise_figure_db": 7,
    "pilots": 6,
    "pilot_power_dbm": 23,
    "coherence": 200,
    "trials": drops,
}
schemes = {
    "downlink": ["rzf:quantizer=bfp:width=9", "rzf:quantizer=bfp", "czf:tuned:quantizer=trellis"],
    "uplink": ["mmse:quantizer=bfp:width=9", "mmse:quantizer=bfp", "sic:tuned:quantizer=trellis"],
}
plans = {}
for direction, power_dbm in ("downlink", 30), ("uplink", 23):
    plans[direction] = table = rcof.plan(
        gains_db,
        schemes[direction],
        rate="100Mbps",
        outage=0.05,
        direction=direction,
        tx_power_dbm=power_dbm,
        **network,
    )
    shown = table[["scheme", "fronthaul_gbps", "total_fronthaul_gbps"]]
    print(f"\nThe {direction}:", shown.round(2).to_string(index=False), sep="\n")
