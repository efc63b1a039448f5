"""Every option, declared once. Its flag, its key in a study file and its help all come from here.

In a help text, other options stand in backticks, and what follows "In Python:" is left out of
`--help`. Nothing heavy is imported here, so that `--help` stays quick.
"""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Required, TypedDict

from rcof.options.declaration import Identity, Option

if TYPE_CHECKING:
    from os import PathLike

    from numpy.typing import ArrayLike

Values = float | str | Iterable[float | str]
Grid = float | str | list[float | str]  # as a study file has them
GROWS, INCIDENTAL = Identity.GROWS, Identity.INCIDENTAL
SNR_DB = "0:10:30"  # of a comparison, in a command or a study file
LENGTH = 4096


class Subjects(TypedDict):
    """Arguments that are no options, for their help alone."""

    H: Annotated["ArrayLike", Option()]
    """Channels [..., K, L] of K users and L antennas, as amplitudes. A real dtype means the real
    model, and a complex one the complex model."""
    channels: Annotated["ArrayLike | str", Option()]
    """An array [..., K, L] of K users and L antennas, a model such as
    "rayleigh:users=4:antennas=4", or a file's path."""


class Axes(TypedDict, total=False):
    axes: Annotated[str | None, Option("LETTERS")]
    """One letter for each axis of the channels: u user, m a user's own antennas, a antenna or unit,
    n a unit's antennas, b batch or drop, f subcarrier or time within a drop, p paths to be summed,
    r real and imaginary part. In Python: an array by default ends in "ua". With letters, the batch
    axes are merged into one."""


class Loading(Axes, total=False):
    variable: Annotated[str | None, Option("NAME")]
    """A file's variable. H_r,H_i joins two parts, and c{:}.H stacks a field over a MATLAB cell."""
    drop_nan: Annotated[bool, Option(default=False)]
    """Leave out what holds NaN or infinity."""
    drop_zero: Annotated[bool, Option(default=False)]
    """Leave out what has no path at all."""
    columns: Annotated[Iterable[str] | str | None, Option("NAMES", typed=list[str] | str)]
    """The columns of a table that hold the gains: titles with commas, a pattern such as 'AP*', or
    numbers such as 3:8."""
    missing: Annotated[Values | None, Option("VALUE", typed=Grid)]
    """The value that means "not heard", such as 100, or nan for what is empty. Those links get no
    gain."""


class Grouping(Axes, total=False):
    unit_size: Annotated[int | None, Option("N", before=1)]
    """How many neighbouring antennas share a link and a power limit. By default, what the axes or
    the model say, or else 1."""
    link_weights: Annotated[Iterable[float] | str | None, Option("W,W", typed=list[float] | str)]
    """Each unit's link as a multiple of `fronthaul`; 0 switches the unit off."""
    error_covariance: Annotated["ArrayLike | str | None", Option("NAME", typed=str)]
    """The channels are estimates; design for this error, which counts as noise. In Python: it may
    be matrices [..., K, U, N, N], or variances in the shape of the channels, in the units of
    `|H|^2`."""


class Placing(TypedDict, total=False):
    sites: Annotated[
        "ArrayLike | str | PathLike[str] | None", Option("FILE", typed=str | list[list[float]])
    ]
    """For cell-free: a row for each unit, with its x and y in metres, and perhaps its height above
    the users. In Python: it may be an array."""
    area: Annotated[str | tuple[float, float] | None, Option("XxY", typed=str | list[float])]
    """Where the users of `sites` stand, in metres from the origin, such as 60x40. By default, the
    box around the units."""


class Reading(Loading, Grouping, Placing, total=False):
    """How to take channels from a source, and what their antennas form."""

    normalize: Annotated[bool, Option(default=False)]
    """Scale the channels to a mean power gain of 1."""
    users: Annotated[int | None, Option("N")]
    """Draw this many of the users for each trial."""
    antennas: Annotated[int | None, Option("N")]
    """Draw this many of the antennas, in whole units."""
    gains: Annotated[str | None, Option("KIND")]
    """Draw Rayleigh fading on what the source holds: power gains (linear or db), path losses
    (loss-db), or matrices (covariance)."""
    estimate: Annotated["ArrayLike | str | None", Option("NAME", typed=str)]
    """Take this variable for the channel; judge on the true one, as if rates adapted perfectly. In
    Python: it may be an array in the shape of the channels."""
    realizations: Annotated[int, Option("F", 1)]
    """Fadings to draw on each drop, for rayleigh, cell-free or `gains`. A user's rate is its mean
    over them."""


class Seeding(TypedDict, total=False):
    seed: Annotated[int, Option("N", 0)]
    """The seed of every random draw, from 0."""


class Operation(Seeding, total=False):
    """How the network is run."""

    snr_db: Annotated[Values | None, Option("DB", typed=Grid, identity=GROWS)]
    """Each sender's power limit over the noise at one receiving antenna, in dB. Several may be a
    list, or a range such as 0:5:30 with both its ends."""
    tx_power_dbm: Annotated[Values | None, Option("DBM", typed=Grid, identity=INCIDENTAL)]
    """That limit in dBm, in place of `snr_db`. It needs `noise_dbm` or `noise_figure_db`."""
    noise_dbm: Annotated[float | None, Option("DBM", identity=INCIDENTAL)]
    """The noise power at one receiving antenna."""
    noise_figure_db: Annotated[float | None, Option("DB", identity=INCIDENTAL)]
    """In place of `noise_dbm`: the noise is -174 dBm/Hz over `bandwidth_mhz`, plus this."""
    bandwidth_mhz: Annotated[float | None, Option("MHZ", identity=INCIDENTAL)]
    """Allows speeds such as 10Gbps, and adds them to tables. By default a hertz has one complex
    symbol a second."""
    objective: Annotated[str, Option("NAME", "min")]
    """The rate is the users' least (min), mean (sum) or geometric mean (fair)."""
    direction: Annotated[str, Option("NAME", "downlink")]
    """Who sends: the units (downlink), or the users (uplink)."""
    codes: Annotated[str, Option("NAME", "ideal")]
    """Rates on paper (ideal), or as a link delivers them (real): with 5G's codes for ordinary
    receivers, rcof's own for those with a modulo, and real quantisers."""


class Training(TypedDict, total=False):
    """How the channel is learnt from pilots."""

    pilots: Annotated[int | None, Option("T")]
    """Estimate the channel from this many orthogonal pilots, and design for the error. For your
    own channels, their mean gains stand for the statistics."""
    pilot_snr_db: Annotated[float | None, Option("DB")]
    """A pilot's power over the noise; by default, the data's."""
    pilot_power_dbm: Annotated[float | None, Option("DBM", identity=INCIDENTAL)]
    """In place of `pilot_snr_db`."""
    coherence: Annotated[int | None, Option("B")]
    """Symbols for which a channel lasts. Rates lose the pilots' share."""


class Paying(TypedDict, total=False):
    csi: Annotated[str, Option("NAME", "free")]
    """Whether knowledge of the channel is free, or paid for: the links then carry the pilots and
    the beams too. That needs `pilots` and `coherence`."""
    csi_share: Annotated[float | None, Option("SHARE")]
    """The share of an uplink's links that describes the pilots, if they are paid for. By default it
    is set from the pilots, the coherence and the units' size and links."""


class Framing(TypedDict, total=False):
    subcarrier_khz: Annotated[float | None, Option("KHZ", identity=INCIDENTAL)]
    """Count speeds and noise for 5G's resource blocks in `bandwidth_mhz`, at this spacing: 15, 30
    or 120."""
    duty: Annotated[float | str, Option("SHARE", 1, identity=INCIDENTAL)]
    """The share of the symbols that go in this direction, such as 48/70. It multiplies the users'
    speeds; a link's speed stays its peak."""


class ScenarioOptions(Operation, Framing, Reading, Training, Paying, total=False):
    """What every question about a network takes."""


class Threads(TypedDict, total=False):
    workers: Annotated[int | None, Option("N", identity=INCIDENTAL)]
    """Threads; by default, one for each core."""


class Sampling(Threads, total=False):
    trials: Annotated[int | None, Option("N", identity=GROWS)]
    """Channels or drops to try. By default all of a file, of which fewer are a seeded sample; or
    1000 drawn channels, in at least 100 drops. A plan on `sites` takes 60 drops."""
    csi_error_db: Annotated[float | None, Option("DB")]
    """Trust estimates with this error, relative to each entry's power; judge on the true channels,
    as if rates adapted perfectly."""


class Schemes(TypedDict, total=False):
    schemes: Annotated[list[str] | str | None, Option("A,B", identity=GROWS)]
    """Schemes or sets, with commas, such as rzf,best; rcof schemes lists them. The default is
    paper,best, and in the uplink best. In Python: they may be a list, which can hold `Precoder`
    or `Combiner` objects too."""


class Sweeping(TypedDict, total=False):
    sweep: Annotated[
        Mapping[str, Values] | Iterable[str] | str | None,
        Option("NAME=VALUES", typed=list[str] | dict[str, Grid], identity=GROWS),
    ]
    """Run again for each value of a model's parameter, the pilots or the coherence, such as
    users=4,8,16. Several give every combination. In Python: it is a mapping, such as
    {"users": [4, 8, 16]}."""


class PerUser(TypedDict, total=False):
    per_user: Annotated[bool, Option(default=False, identity=INCIDENTAL)]
    """Give each user's rate in each trial, in place of the summary."""


class Comparing(TypedDict, total=False):
    fronthaul: Required[Annotated[Values, Option("BITS", "2,4,6", typed=Grid, identity=GROWS)]]
    """Bits per symbol on each unit's link: 2,4 or 1:8 or inf or 10Gbps."""
    max_ci95: Annotated[float | None, Option("BITS")]
    """Stop each mean once its 95% interval is within this."""


class Planning(TypedDict, total=False):
    rate: Required[Annotated[Values, Option("BITS", typed=Grid)]]
    """The target for a user, in bits per symbol, or such as 100Mbps. Several may be a list, or a
    range such as 100:100:400Mbps."""
    outage: Annotated[float, Option("SHARE", 0.05)]
    """The share of channels, or in drops of users, that may fall short."""
    split: Annotated[bool, Option(default=False)]
    """Look for unequal links of the least total. It needs `sites`, or a file."""


class OneLink(TypedDict, total=False):
    fronthaul: Required[Annotated[float | str, Option("BITS")]]
    """Bits per symbol on each unit's link, or inf, or such as 10Gbps."""


class OneDesign(OneLink, total=False):
    scheme: Required[Annotated[str, Option("NAME")]]
    """Such as czf:tuned; rcof schemes lists them. In Python: it may be a `Precoder` or a
    `Combiner`."""
    index: Annotated[int, Option("I", 0)]
    """Which channel of the source, counting from 0."""


class Coding(Seeding, total=False):
    backoff: Annotated[float | None, Option("BITS")]
    """Bits per real dimension below the supported rate at which to send. By default, what the code
    was measured to need, with a margin."""
    length: Annotated[int, Option("N", LENGTH)]
    """Symbols in a codeword, up to 65,536."""


class Sending(Coding, total=False):
    shaping: Annotated[str, Option("NAME", "best", before="cube")]
    """Words lie in a round region (trellis), or in a cube with decisions that are rounded (cube).
    best takes the region that delivers most, and does not round; a scheme with a p keeps cube."""


class LinkOptions(Sending, Threads, total=False):
    code_rate: Annotated[float | None, Option("BITS")]
    """Bits per symbol to send at, in place of `backoff`."""
    frames: Annotated[int, Option("N", 128, identity=GROWS)]
    """Codewords to send to each user."""
    max_errors: Annotated[int | None, Option("N")]
    """Stop sooner, once this many frames are lost."""


class DesignOptions(OneLink, Operation, Grouping, total=False):
    """Of `rate`."""


class LearntDesignOptions(DesignOptions, Placing, Training, Paying, total=False):
    """Of `design`."""


class EstimateLink(TypedDict, total=False):
    fronthaul: Annotated[float | str | None, Option("BITS")]
    """Bits per symbol on each unit's link. It matters only if knowledge is paid for."""


class EstimateOptions(ScenarioOptions, EstimateLink, total=False):
    """Of `draw_estimates`."""


class CompareOptions(Comparing, Sweeping, Sampling, ScenarioOptions, total=False):
    """Of `compare`."""


class PlanOptions(Planning, Sweeping, Sampling, ScenarioOptions, total=False):
    """Of `plan`."""
