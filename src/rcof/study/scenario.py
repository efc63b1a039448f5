"""The channels and the way the network is run. Every question's options enter here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rcof.channels.opening import open_source, with_csi_error, with_pilots
from rcof.channels.pilots import check_paying, check_pilots
from rcof.channels.source import Source
from rcof.core.errors import InputError, log, unknown
from rcof.network.design import Design
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network
from rcof.network.objective import check_objective
from rcof.network.payment import Payment
from rcof.options import checks
from rcof.options.airtime import Airtime
from rcof.options.carrier import check_carrier
from rcof.options.declaration import settled
from rcof.options.notation import noise_power, snr_grid
from rcof.options.settings import Paying, ScenarioOptions, Training
from rcof.schemes.own import OwnScheme
from rcof.schemes.solving import SchemeRecipe
from rcof.schemes.table import check_direction, parse_scheme, with_codes

CODES = "ideal", "real"
_FAINT_DB = -10
_PHYSICAL = 0.1  # an amplitude above this has no path loss in it


@dataclass(frozen=True)
class Scenario:
    source: Source
    snr_db: list[float]
    objective: str
    direction: str
    codes: str
    noise_dbm: float | None  # if the SNRs were given as powers
    airtime: Airtime

    @property
    def payment(self) -> Payment | None:
        return None if self.source.csi.pilots is None else self.source.csi.pilots.payment

    def at_one_snr(self) -> "Scenario":
        if len(self.snr_db) > 1:
            raise InputError(f"the SNR must be one real number here, not {len(self.snr_db)}")
        return self

    def facts(self) -> dict[str, Any]:
        """What every report says of the channel's knowledge."""
        return {"knowledge": f"The processor {self.source.csi.words()[1]}."} | self.airtime.facts()

    def network(self, index: int, snr_db: float, fronthaul: float) -> Network:
        """That of channel `index`."""
        source = self.source
        units = source.unit_size, tuple(source.weights(index, index + 1)[0].tolist())
        return Network(
            snr_db, fronthaul, *units, self.objective, self.payment, most_streams=source.streams
        )

    def recipe(self, scheme: str | OwnScheme) -> SchemeRecipe:
        parsed = with_codes(parse_scheme(scheme, self.source.d, self.direction), self.codes)
        if self.codes == "real" and parsed.method.is_only_on_paper:
            log.warning("%s has no link, so its rate stays on paper", parsed.text)
        return SchemeRecipe(parsed, self.source.seed)

    def problems(self, fronthaul: Any, start: int, stop: int) -> list[tuple[Knowledge, Network]]:
        """At each SNR, for channels that have the same units."""
        bits = checks.fronthaul(self.airtime.bits(fronthaul, "fronthaul"))
        trials = self.source.trials(start, stop)
        dead = np.asarray(trials.dead_antennas().all(axis=0))
        networks = (self.network(start, snr_db, bits).without(dead) for snr_db in self.snr_db)
        return [(trials.known_at(network), network) for network in networks]

    def designs(self, scheme: str | OwnScheme, fronthaul: float | str, index: int) -> list[Design]:
        """For channel `index`, at each SNR."""
        if self.source.csi.trusts_estimates:
            raise InputError("--estimate is for compare and plan; to design on it, use --variable")
        self.warn_if_faint()
        index = checks.whole(index, "index", 0, self.source.channel_count() - 1)
        recipe, problems = self.recipe(scheme), self.problems(fronthaul, index, index + 1)
        made = (recipe.design(known[0], network) for known, network in problems)
        return [replace(design, airtime=self.airtime) for design in made]

    def warn_if_faint(self) -> None:
        source, strongest, highest = self.source, self.source.peak(), max(self.snr_db)
        if strongest == 0:
            log.warning("every entry of the channel is 0, so every rate will be")
        elif (received := highest + 20 * math.log10(strongest)) < _FAINT_DB:
            power, advice = f"an SNR of {highest:g} dB", "Raise the SNR"
            if self.noise_dbm is not None:
                power = f"{highest + self.noise_dbm:g} dBm"
                advice = f"Check the powers, and the units of {source.name}"
            elif strongest <= _PHYSICAL:
                advice = "If the channel is in physical units, use --tx-power-dbm with --noise-dbm"
                advice += ", or else --normalize" if source.stored_drops else ""
            weakness = f"the strongest link is {-received:.0f} dB below the noise"
            log.warning("even at %s %s. %s", power, weakness, advice)


def open_scenario(channels: Any, given: Mapping[str, Any], default_snr: Any = None) -> Scenario:
    """`channels` may be a `Source`. What is `given` may hold other options too."""
    options = settled(ScenarioOptions, given)
    carrier = check_carrier(options["bandwidth_mhz"], options["subcarrier_khz"], options["duty"])
    band = carrier.occupied_mhz if carrier else None
    noise_dbm = noise_power(options["noise_dbm"], options["noise_figure_db"], band)
    snrs = snr_grid(options["snr_db"], options["tx_power_dbm"], noise_dbm, default_snr)
    snr_db, objective = list(map(checks.snr_db, snrs)), check_objective(options["objective"])
    direction = check_direction(options["direction"])
    if not isinstance(codes := options["codes"], str) or codes not in CODES:
        raise unknown("kind of codes", str(codes), CODES)
    training, uplink = settled(Training, given), direction == "uplink"
    csi_share = check_paying(settled(Paying, given), training, uplink)
    pilots = check_pilots(training, noise_dbm)
    if not isinstance(channels, Source):
        channels = open_source(channels, options["seed"], options)
    if pilots and pilots.coherence and options["csi"] == "paid":
        payment = Payment(pilots.count, pilots.coherence, uplink, csi_share, channels.d)
        pilots = replace(pilots, payment=payment)
    source = with_csi_error(with_pilots(channels, pilots), given.get("csi_error_db"))
    if options["normalize"] and noise_dbm is not None:
        log.warning("--normalize takes out the path loss, which powers in dBm need; use --snr-db")
    source.csi.check_scale(source.peak(), max(snr_db))
    share = 1 - pilots.count / pilots.coherence if pilots and pilots.coherence else 1.0
    airtime = Airtime(share, carrier, source.d).as_typed(given.get("rate"), given.get("fronthaul"))
    return Scenario(source, snr_db, objective, direction, codes, noise_dbm, airtime)
