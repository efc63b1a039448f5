"""`rate` and `design`: one scheme at one operating point, on any batch of channels."""

from typing import Any, Unpack

from numpy.typing import ArrayLike

from rcof.channels.opening import is_model, open_array
from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network
from rcof.options.declaration import public
from rcof.options.settings import DesignOptions, LearntDesignOptions, OneDesign, Subjects
from rcof.schemes.own import OwnScheme
from rcof.schemes.solving import SchemeRecipe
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
    recipe, known, network = _problem(scheme, H, options)
    return recipe.rates(known, network)


@public(OneDesign, Subjects)
def design(
    scheme: str | OwnScheme, H: ArrayLike | str, **options: Unpack[LearntDesignOptions]
) -> Any:
    """How one scheme serves each channel: its users, beams, equations, quantisers and loads.

    Args:
        H: Channels [..., K, L] of K users and L antennas, as amplitudes. A real dtype means the
            real model. Or a model such as "rayleigh:users=4:antennas=4", of which the first channel
            is drawn with the seed; `pilots` need one.

    Returns:
        A `Design`, whose arrays have the batch axes of H in front.

    Examples:
        >>> import rcof
        >>> result = rcof.design("rqcof:p=17", [[1.0, 2.1], [0.9, 1.0]], snr_db=20, fronthaul=4)
        >>> result.coefficients.tolist(), str(result.status), bool(result.is_valid())
        ([[1, 2], [1, 1]], 'ok', True)
    """
    if is_model(H):
        scenario = _at_one_snr(open_scenario(H, options))
        return scenario.designs(scheme, options["fronthaul"], 0)[0].reported()
    recipe, known, network = _problem(scheme, H, options)
    return recipe.design(known, network)


def _problem(
    scheme: str | OwnScheme, H: ArrayLike, options: DesignOptions
) -> tuple[SchemeRecipe, Knowledge, Network]:
    source, batch = open_array(H, options)
    scenario = _at_one_snr(open_scenario(source, options))
    ((known, network),) = scenario.problems(options["fronthaul"], 0, source.stored_drops)
    return scenario.recipe(scheme), known.reshaped(*batch), network


def _at_one_snr(scenario: Scenario) -> Scenario:
    if len(scenario.snr_db) > 1:
        raise InputError(f"the SNR must be one real number here, not {len(scenario.snr_db)}")
    return scenario
