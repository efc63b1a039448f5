"""`rate` and `design`: one scheme at one operating point, on any batch of channels."""

import math
from dataclasses import replace
from typing import Any, Unpack

from numpy.typing import ArrayLike

from rcof.channels.opening import is_model, open_array
from rcof.core.arrays import Array
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network
from rcof.options.declaration import public
from rcof.options.settings import DesignOptions, LearntDesignOptions, OneDesign, Subjects
from rcof.schemes.own import OwnScheme
from rcof.study.scenario import Scenario, open_scenario


@public(OneDesign, Subjects)
def rate(scheme: str | OwnScheme, H: ArrayLike, **options: Unpack[DesignOptions]) -> Array:
    """One scheme's rate per served user, on each channel.

    Returns:
        [...] The objective's value for each channel, in bits per symbol.

    Examples:
        >>> import rcof
        >>> H = [[1 + 0j, 0.0], [0.7, 1.0]]
        >>> rcof.rate("rcof", H, snr_db=20, fronthaul=6).round(4).item()
        3.7694
    """
    scenario, known, network = _problem(H, options)
    return scenario.recipe(scheme).rates(known, network)


@public(OneDesign, Subjects)
def design(
    scheme: str | OwnScheme, H: ArrayLike | str, **options: Unpack[LearntDesignOptions]
) -> Any:
    """How one scheme serves each channel: its users, beams, equations, quantisers and loads.

    Args:
        H: Channels [..., K, L] of K users and L antennas, as amplitudes. A real dtype means the
            real model. Or a model such as "rayleigh:users=4:antennas=4", of which the first channel
            is drawn with the seed. With `pilots`, the design is for its estimate.

    Returns:
        A `Design`, whose arrays have the batch axes of H in front.

    Examples:
        >>> import rcof
        >>> result = rcof.design("rqcof:p=17", [[1.0, 2.1], [0.9, 1.0]], snr_db=20, fronthaul=4)
        >>> result.coefficients.tolist(), str(result.status), bool(result.is_valid())
        ([[1, 2], [1, 1]], 'ok', True)
    """
    if is_model(H):
        scenario = open_scenario(H, options).at_one_snr()
        return scenario.designs(scheme, options["fronthaul"], 0)[0].reported()
    scenario, known, network = _problem(H, options)
    return replace(
        scenario.recipe(scheme).design(known, network), airtime=scenario.airtime
    ).reported()


def _problem(H: ArrayLike, options: DesignOptions) -> tuple[Scenario, Knowledge, Network]:
    source, batch = open_array(H, options)
    scenario = open_scenario(source, options).at_one_snr()
    ((known, network),) = scenario.problems(options["fronthaul"], 0, math.prod(batch))
    return scenario, known.reshaped(*batch), network
