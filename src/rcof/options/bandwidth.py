"""Engineers' units. A hertz carries one complex symbol per second, or two real ones."""

import math
import re
from typing import Any, NamedTuple

from rcof.core.errors import InputError
from rcof.options import checks
from rcof.options.notation import grid_entries, parse_grid, snr_grid

ASSUMPTION = "one complex symbol per second per hertz, and no overheads"
_THERMAL_DBM_PER_HZ = -174
_UNIT = re.compile(r"\s*([kKmMgGtT]?)(bps|bit/s|b/s)\s*")
_MEGABITS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}


def megasymbols(bandwidth_mhz: float, d: int) -> float:
    """Per second."""
    return bandwidth_mhz * 2 / d


class Radio(NamedTuple):
    """What turns powers into SNRs, and speeds into bits per symbol; None if it was not given."""

    noise_dbm: float | None
    bandwidth_mhz: float | None

    @classmethod
    def checked(cls, noise_dbm: Any, noise_figure_db: Any, bandwidth_mhz: Any) -> "Radio":
        if bandwidth_mhz is not None:
            bandwidth_mhz = checks.positive(bandwidth_mhz, "bandwidth_mhz")
        noise = _noise_power(noise_dbm, noise_figure_db, bandwidth_mhz)
        return cls(None if noise is None else checks.number(noise, "noise_dbm"), bandwidth_mhz)

    def point(self, snr_db: Any, tx_power_dbm: Any, fronthaul: Any, d: int) -> tuple[float, float]:
        """One SNR in dB, and one fronthaul in bits per symbol."""
        given = {"snr_db": snr_db, "tx_power_dbm": tx_power_dbm}
        snr, power = (None if x is None else checks.number(x, name) for name, x in given.items())
        return snr_grid(snr, power, self.noise_dbm, None)[0], self.bits(fronthaul, "fronthaul", d)

    def bits(self, value: Any, name: str, d: int) -> float:
        """One rate or fronthaul, which may be given as a speed, in bits per symbol."""
        first, *others = bits_per_symbol(value, name, self.bandwidth_mhz, d)
        if others:
            raise InputError(f"{name} must be one real number here, not {value!r}")
        return first


def _noise_power(noise_dbm: Any, noise_figure_db: Any, bandwidth_mhz: float | None) -> Any:
    if noise_figure_db is None:
        return noise_dbm
    if noise_dbm is not None:
        raise InputError("give either --noise-dbm or --noise-figure-db, not both")
    if bandwidth_mhz is None:
        raise InputError("--noise-figure-db needs --bandwidth-mhz")
    figure = checks.number(noise_figure_db, "noise_figure_db")
    if not 0 <= figure < math.inf:
        raise InputError(f"a noise figure is 0 dB or more, not {figure:g}")
    return round(_THERMAL_DBM_PER_HZ + 10 * math.log10(bandwidth_mhz * 1e6) + figure, 10)


def bits_per_symbol(values: Any, name: str, bandwidth_mhz: float | None, d: int) -> list[float]:
    """A grid whose entries may be speeds, as in `10Gbps` or `2:2:10Gbps`."""
    values = list(grid_entries(values))
    units = [
        {p.lower() for p, _ in _UNIT.findall(v)} if isinstance(v, str) else set() for v in values
    ]
    if not any(units):
        return parse_grid(values, name)
    if bandwidth_mhz is None:
        raise InputError(f"{name} in bits per second needs --bandwidth-mhz")
    grid: list[float] = []
    for value, prefixes in zip(values, units, strict=True):
        numbers = parse_grid(_UNIT.sub("", value) if prefixes else value, name)
        if len(prefixes) != 1 and numbers not in ([0], [math.inf]):
            raise InputError(f"{name}: give {value!r} one unit, as in 1Gbps,5Gbps or 2:2:10Gbps")
        scale = _MEGABITS[prefixes.pop()] if prefixes else 1
        grid += [float(f"{x * scale / megasymbols(bandwidth_mhz, d):.14g}") for x in numbers]
    return parse_grid(grid, name)
