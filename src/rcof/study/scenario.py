"""The channels and the way the network is run, from the options that every question shares."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from rcof.channels.arrays import unless_default
from rcof.channels.source import Source, open_source
from rcof.core.errors import InputError
from rcof.core.notation import snr_grid
from rcof.core.settings import Operation, Reading
from rcof.network.design import Design
from rcof.network.objective import check_objective
from rcof.schemes.api import design_for
from rcof.schemes.table import parse_scheme
from rcof.study.sweep import Sweep, make_sweep

Settings = TypeVar("Settings", Reading, Operation)


@dataclass(frozen=True)
class Scenario:
    source: Source
    snr_db: list[float]
    objective: str
    noise_dbm: float | None

    def sweep(
        self,
        schemes: Any,
        fronthaul: Any,
        trials: int | None,
        csi_error_db: float | None,
        max_ci95: float | None = None,
    ) -> Sweep:
        sweep = make_sweep(
            self.source, schemes, self.snr_db, fronthaul, trials, csi_error_db, max_ci95
        )
        return replace(sweep, objective=self.objective, noise_dbm=self.noise_dbm)

    def designs(self, scheme: str, fronthaul: float, index: int) -> list[Design]:
        """For trial `index`, at each SNR."""
        source = self.source
        if source.known is not None:
            raise InputError("--estimate is for compare and plan; to design on it, use --variable")
        source.check_scale(self.snr_db)
        H = source.one(index)
        networks = (source.network(index, snr, fronthaul, self.objective) for snr in self.snr_db)
        return [
            design_for(parse_scheme(scheme, source.d), H, network, source.seed)
            for network in networks
        ]


def open_scenario(channels: Any, options: Mapping[str, Any], default_snr: Any = None) -> Scenario:
    """`options` holds any of the fields of `Reading` and `Operation`, and may hold more."""
    run = _pick(Operation, options)
    snr_db = snr_grid(run.snr_db, run.tx_power_dbm, run.noise_dbm, default_snr)
    objective = check_objective(run.objective)
    source = open_source(channels, run.seed, _pick(Reading, options))
    return Scenario(source, snr_db, objective, run.noise_dbm)


def from_keywords(channels: Any, keywords: Mapping[str, Any]) -> Scenario:
    """For a function of the Python interface, from its arguments."""
    return open_scenario(channels, {**keywords, "unit_size": unless_default(keywords["unit_size"])})


def _pick(kind: type[Settings], options: Mapping[str, Any]) -> Settings:
    return kind(**{item.name: options[item.name] for item in fields(kind) if item.name in options})
