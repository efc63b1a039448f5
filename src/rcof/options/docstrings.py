"""What the arguments that several public functions share mean, for `help()` and the manual."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED = {
    "scheme": """A name with any options, such as "czf:tuned", or a `Precoder`. The command
        `rcof schemes` lists the names.""",
    "H": """Channels [..., K, L] of K users and L antennas, as amplitudes. A real dtype means the
        real model, and rates in bits per real symbol. A complex one means bits per complex
        symbol.""",
    "channels": """An array [..., K, L] of K users and L antennas, a model such as
        "rayleigh:users=4:antennas=4", or a file's path.""",
    "schemes": """Names, sets such as "best", and `Precoder` objects: a list, or text with commas.
        The default is "paper,best", and in the uplink "best".""",
    "snr_db": """Each sender's power limit over the noise at one receiving antenna, in dB. The
        senders are the units, or in the uplink the users.""",
    "tx_power_dbm": """That limit in dBm, in place of `snr_db`. It needs `noise_dbm` or
        `noise_figure_db`.""",
    "noise_dbm": "The noise power at one receiving antenna, in dBm.",
    "noise_figure_db": """In place of `noise_dbm`: the noise is -174 dBm/Hz over `bandwidth_mhz`,
        plus this many dB.""",
    "bandwidth_mhz": """The band's width in MHz. It allows speeds such as "10Gbps" as inputs, at
        one complex symbol per second per hertz.""",
    "fronthaul": """What each unit's link can carry, in bits per symbol. It may be `math.inf`, or
        with `bandwidth_mhz` a speed such as "10Gbps".""",
    "unit_size": """N, the number of neighbouring antennas that share a link and a power limit.
        There are U = L / N such units.""",
    "link_weights": """[U] Each unit's link as a multiple of `fronthaul`; 0 switches the unit off.
        By default all are 1.""",
    "objective": """What the designs maximise, and so what the rate is: the least of the served
        users' rates ("min"), their mean ("sum") or their geometric mean ("fair").""",
    "direction": """Who sends: the units ("downlink") or the users ("uplink"). The
        channels have the same shape in both.""",
    "seed": "A whole number from 0. The same seed gives the same random draws and results.",
    "axes": """One letter for each axis of the channels: u users, m a user's own antennas, a
        antennas or units, n a unit's antennas, b batch or drops, f subcarriers or times within a
        drop, r real and imaginary part. By default an array ends in "ua". A file needs the
        letters if it has more than two axes. With letters, the batch axes are merged into one.""",
    "error_covariance": """Says that the channels are estimates, and gives their error: matrices
        [..., K, U, N, N], or variances in the shape of the channels. It is in the units of
        `|H|^2`, and counts as noise.""",
    "variable": """Which of a file's variables holds the channels. "H_r,H_i" joins real and
        imaginary parts, and "c{:}.H" stacks a field over a MATLAB cell.""",
    "drop_nan": "Leave out the channels, users or antennas that hold NaN or infinity.",
    "drop_zero": "Leave out the channels, users or units that have no path at all.",
    "normalize": "Scale the channels to a mean `|h|^2` of 1, so that `snr_db` is a link's mean.",
    "users": "Draw this many of the channels' users for each trial. By default all take part.",
    "antennas": "Draw this many of their antennas for each trial, in whole units.",
    "gains": """Says that `channels` holds large-scale figures, on which Rayleigh fading is drawn:
        power gains ("linear" or "db"), path losses ("loss-db"), or matrices ("covariance").""",
    "realizations": """The number of fadings to draw on each placing of the users, for the models
        "rayleigh" and "cell-free", or for `gains`. A trial is then a drop, and a user's rate is its
        mean over the drop.""",
    "pilots": """Estimate the channels from this many orthogonal pilots, and design for the error.
        It needs "rayleigh", "cell-free" or `gains`. By default the channels are known exactly.""",
    "pilot_snr_db": "A pilot's power over the noise, in dB. By default it is the data's SNR.",
    "pilot_power_dbm": "A pilot's power in dBm, in place of `pilot_snr_db`.",
    "coherence": """The number of symbols for which a channel lasts. Every rate is then multiplied
        by `1 - pilots / coherence`.""",
    "estimate": """Estimates of the channels: an array of their shape, or a variable of their file.
        The designs take them for exact, and are judged on the true channels.""",
    "csi_error_db": """Design on estimates as if they were exact, and judge on the true channels.
        Each entry's random error has this power, in dB, relative to its own `|h|^2`.""",
    "trials": """The number of channels or drops to try. The default is all of an array or a file;
        fewer are a random sample of it. Where channels are drawn, the default is 1000 of them, and
        at least 100 drops.""",
    "workers": "The number of threads; by default, one for each core. It changes no result.",
    "backoff": """How far below the supported rate to send, in bits per real dimension. The default
        is what the code was measured to need, with a margin.""",
    "length": "The number of symbols in a codeword, up to 65,536.",
}
_WIDTH = 96


def documented(function: Function) -> Function:
    """Add to the `Args:` of its docstring each shared argument that it does not describe itself.

    Its signature then shows no types, since that of an array alone fills five lines of `help()`.
    """
    if function.__doc__ is None:  # under python -OO
        return function
    start, heading, rest = inspect.cleandoc(function.__doc__).partition("Returns:")
    summary, _, own = start.partition("Args:\n")
    entries = {entry.split(":")[0].strip(): entry for entry in re.split(r"\n(?= {4}\w)", own)}
    parameters = inspect.signature(function).parameters
    listed = [(entries.get(name) or _shared_entry(name)).rstrip() for name in parameters]
    function.__doc__ = "\n".join([f"{summary}Args:", *listed, "", heading + rest])
    bare = [item.replace(annotation=item.empty) for item in parameters.values()]
    function.__signature__ = inspect.Signature(bare)  # type: ignore[attr-defined]
    return function


def _shared_entry(name: str) -> str:
    text = " ".join([f"{name}:", *_SHARED[name].split()])
    return textwrap.fill(text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
