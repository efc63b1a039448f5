"""Your precoder against the best there is: `python own_precoder.py [USERS SITES TRIALS]`.

The network is that of Demir, Björnson and Sanguinetti's textbook on cell-free massive MIMO: 40
users and 100 sites of 4 antennas on a square kilometre, with 200 mW at each site, in 20 MHz.
At that size each trial takes about a minute; try `8 16 20` first.
"""

import sys

import numpy as np

import rcof

users, sites, trials = map(int, sys.argv[1:] or (40, 100, 4))
network = f"cell-free:users={users}:antennas={4 * sites}:unit-size=4:side={100 * sites**0.5:.0f}"
radio = {"tx_power_dbm": 23, "bandwidth_mhz": 20, "noise_figure_db": 7, "trials": trials}


def local_mmse(H, snr):
    """Each site inverts only its own channels, and favours the users whom it hears well."""
    local = H.reshape(len(H), -1, sites, 4).transpose(0, 2, 1, 3)  # [batch, site, user, antenna]
    beams = np.linalg.solve(local.conj().mT @ local + np.eye(4) / snr, local.conj().mT)
    shares = np.linalg.norm(local, axis=3)[:, :, None] ** 0.5
    beams *= shares / np.linalg.norm(beams, axis=2, keepdims=True)
    return (beams / np.linalg.norm(beams, axis=(2, 3), keepdims=True)).reshape(H.mT.shape)


mine = rcof.Precoder("local MMSE", local_mmse, keep_powers=True, tuned=True)

table = rcof.compare(network, [mine, "best"], fronthaul="0.16Gbps", objective="fair", **radio)
print(table[["scheme", "rate_mbps", "user_p05_mbps", "behind", "behind_ci95"]].round(2))
rcof.plot(table, "users").savefig("users.png", dpi=200)

needed = rcof.plan(network, [mine, "czf:tuned"], rate="40Mbps", outage=0.25, **radio)
print(needed[["scheme", "fronthaul_gbps", "total_fronthaul_gbps", "note"]].round(3))
