"""`draw_estimates`: the channels and the estimates behind a comparison with pilots."""

import math
from typing import NamedTuple, Unpack

import numpy as np

from rcof.core import limits
from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.options import checks
from rcof.options.declaration import public
from rcof.options.settings import EstimateOptions
from rcof.study.comparison import Channels
from rcof.study.scenario import open_scenario
from rcof.study.sweep import networks_of


class Estimates(NamedTuple):
    channel: Array
    estimate: Array
    error_covariance: Array


@public()
def draw_estimates(source: Channels, trials: int, **options: Unpack[EstimateOptions]) -> Estimates:
    """The true channels and their estimates: those that `compare` sees with the same options.

    Args:
        source: A model, a file's path or an array, as `compare` takes it.
        trials: The number of channels, or of drops.
        snr_db: The data's SNR, at which the pilots are sent too, unless they have their own.
        tx_power_dbm: That as a power, with `noise_dbm` or `noise_figure_db`.

    Returns:
        A named tuple. `channel` and `estimate` are [n, K, L], and `error_covariance` is
        [n, K, U, N, N]. There are n = `trials` channels; or with drops, those of each drop in turn.

    Examples:
        >>> import rcof
        >>> model, point = "rayleigh:users=3:antennas=4", {"snr_db": 10, "fronthaul": 4}
        >>> _, estimate, error = rcof.draw_estimates(model, 20, pilots=3, snr_db=10)
        >>> rates = rcof.rate("rzf", estimate, error_covariance=error, **point)
        >>> table = rcof.compare(model, "rzf", trials=20, pilots=3, **point)
        >>> bool(abs(rates.mean() - table["rate"][0]) < 1e-12)
        True
    """
    if options["pilots"] is None:
        raise InputError("draw_estimates needs pilots; draw_channels gives channels alone")
    scenario = open_scenario(source, options, options["pilot_snr_db"]).at_one_snr()
    if scenario.payment and options["fronthaul"] is None:
        raise InputError("paid estimates depend on the links that carry them; give fronthaul")
    given = math.inf if options["fronthaul"] is None else options["fronthaul"]
    bits = checks.fronthaul(scenario.airtime.bits(given, "fronthaul"))
    count = scenario.source.trial_count(checks.whole(trials, "trials", 1, limits.TRIALS))
    own = scenario.source.sampled(count < scenario.source.stored_drops)
    stop = count * own.drop_size
    limits.at_most(stop * own.footprint, limits.ARRAY_ENTRIES, "entries in the covariances")
    drawn = own.trials(0, stop)
    H = np.array(drawn.channels.channel)
    blocks = stop, own.users, own.units, own.unit_size, own.unit_size
    found = Estimates(H, np.empty_like(H), np.empty(blocks, H.dtype))
    network = scenario.network(0, scenario.snr_db[0], bits)
    for each, which in networks_of(drawn, own.weights(0, stop), network):
        known = drawn[which].known_at(each)
        found.estimate[which], found.error_covariance[which] = known.channel, known.error_covariance
    return found
