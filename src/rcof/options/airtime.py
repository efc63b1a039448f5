"""From a rate per symbol to what a user is told, and back. Only the edges of rcof convert."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from rcof.core.errors import InputError
from rcof.options.carrier import Carrier
from rcof.options.notation import grid_entries, parse_grid

if TYPE_CHECKING:
    import pandas as pd

_UNIT = re.compile(r"\s*([kKmMgGtT]?)(bps|bit/s|b/s)\s*")
MEGABITS = {"bit/s": 1e-6, "kbit/s": 1e-3, "Mbit/s": 1.0, "Gbit/s": 1e3, "Tbit/s": 1e6}
_BY_PREFIX = {name.removesuffix("bit/s").lower(): name for name in MEGABITS}
_RATES = "rate sum_rate user_p05 user_rate best_rate supported_rate code_rate delivered_rate"
_LINKS = "fronthaul total_fronthaul fronthaul_used"


@dataclass(frozen=True)
class Airtime:
    """Which symbols carry data, and how many there are: a complex one is two real ones."""

    data_share: float = 1.0  # the rest are pilots
    carrier: Carrier | None = None
    d: int = 2
    rate_unit: str = "Mbit/s"  # in which speeds are shown
    link_unit: str = "Gbit/s"

    @classmethod
    def of(cls, facts: Mapping[Any, Any]) -> "Airtime":
        """As a table's `attrs` keep it, for its notes."""
        own = {name: facts[name] for name in Carrier.__dataclass_fields__ if name in facts}
        units = {name: facts[name] for name in ("rate_unit", "link_unit") if name in facts}
        return cls(facts.get("data_share", 1.0), Carrier(**own) if own else None, **units)

    def facts(self) -> dict[str, float]:
        return {"data_share": self.data_share}

    def speed_facts(self) -> dict[str, Any]:
        units = {"rate_unit": self.rate_unit, "link_unit": self.link_unit}
        return asdict(self.carrier) | units if self.carrier else {}

    def as_typed(self, rate: Any, fronthaul: Any) -> "Airtime":
        """Showing speeds in the first unit that each of these names, if it names one."""
        return replace(
            self,
            rate_unit=_typed_unit(rate) or self.rate_unit,
            link_unit=_typed_unit(fronthaul) or self.link_unit,
        )

    def net(self, rate: Any) -> Any:
        """A rate per symbol of data, as one per symbol."""
        return rate * self.data_share

    def gross(self, rate: Any) -> Any:
        return rate / self.data_share

    def mbps(self, bits: Any, of_users: bool) -> Any:
        """Of bits per symbol. A link's speed is its peak."""
        assert self.carrier is not None
        duty = self.carrier.duty if of_users else 1
        return bits * (self.carrier.megasymbols * 2 / self.d * duty)

    def shown(self, rate: float) -> str:
        if self.carrier is None:
            return f"{rate:.3f}"
        speed = self.mbps(rate, True) / MEGABITS[self.rate_unit]
        return f"{rate:.3f} ({speed:.{digits_in(self.rate_unit)}f} {self.rate_unit})"

    def with_speeds(self, table: "pd.DataFrame", links: str = _LINKS) -> "pd.DataFrame":
        """In Mbit/s and Gbit/s, beside the columns in bits per symbol."""
        if self.carrier is None:
            return table
        table = table.assign(
            **{f"{x}_mbps": self.mbps(table[x], True) for x in _RATES.split() if x in table},
            **{f"{x}_gbps": self.mbps(table[x], False) / 1000 for x in links.split() if x in table},
        )
        table.attrs |= self.speed_facts()
        return table

    def speeds_note(self) -> list[str]:
        return [self.carrier.note(self.data_share < 1)] if self.carrier else []

    def pilots_note(self, most_data_share: float | None = None) -> list[str]:
        """The share is a range in a table that joins several runs."""
        spent, least = 1 - self.data_share, ""
        if most_data_share is not None:
            least = f"{100 * (1 - most_data_share):.3g} to "
        share = f"{least}{100 * spent:.3g}%"
        cost = f"The pilots take {share} of the symbols, and every rate is net of that."
        return [cost] if spent > 0 else []

    def grid(self, values: Any, name: str, of_users: bool = False) -> list[float]:
        """In bits per symbol. Its entries may be speeds, as in `10Gbps` or `2:2:10Gbps`."""
        values = list(grid_entries(values))
        units = [_UNIT.findall(value) if isinstance(value, str) else [] for value in values]
        if not any(units):
            return parse_grid(values, name)
        if self.carrier is None:
            raise InputError(f"{name} in bits per second needs --bandwidth-mhz")
        grid: list[float] = []
        for value, found in zip(values, units, strict=True):
            prefixes = {prefix.lower() for prefix, _ in found}
            numbers = parse_grid(_UNIT.sub("", value) if prefixes else value, name)
            if len(prefixes) != 1 and numbers not in ([0], [math.inf]):
                example = "1Gbps,5Gbps or 2:2:10Gbps"
                raise InputError(f"{name}: give {value!r} one unit, as in {example}")
            scale = MEGABITS[_BY_PREFIX[prefixes.pop()]] if prefixes else 1
            grid += [float(f"{x * scale / self.mbps(1, of_users):.14g}") for x in numbers]
        return parse_grid(grid, name)

    def bits(self, value: Any, name: str) -> float:
        """One such value, for a link."""
        first, *others = self.grid(value, name)
        if others:
            raise InputError(f"{name} must be one real number here, not {value!r}")
        return first


def digits_in(unit: str) -> int:
    """After the point, for a speed in this unit; or for bits per symbol."""
    return {"bit/s": 0, "kbit/s": 0, "Mbit/s": 1, "Tbit/s": 6}.get(unit, 3)


def _typed_unit(values: Any) -> str | None:
    entries = values if isinstance(values, list | tuple) else [values]
    found = _UNIT.search(",".join(x for x in entries if isinstance(x, str)))
    return _BY_PREFIX[found[1].lower()] if found else None
