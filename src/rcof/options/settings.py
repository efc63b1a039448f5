"""The options that say which channels and which network, declared once.

The commands and the study file both take theirs from here. Nothing heavy is imported, so that
`--help` stays quick.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Group = TypeVar("Group", bound="DataclassInstance")
Grid = float | str | list[float | str]


def option(text: str, metavar: str = "", default: Any = None) -> Any:
    return field(default=default, metadata={"help": text, "metavar": metavar})


@dataclass(frozen=True)
class Reading:
    """How to take channels from a source, and what their antennas form."""

    variable: str | None = option("The file's variable; H_r,H_i joins two parts.", "NAME")
    axes: str | None = option(
        "Per axis: u user, m its antennas, a antenna or unit, n its antennas, b batch or drop, "
        "f subcarrier or time within a drop, r re/im.",
        "LETTERS",
    )
    normalize: bool = option("Scale the file to a mean |h|^2 of 1.", default=False)
    users: int | None = option("Draw this many of the file's users for each trial.", "N")
    antennas: int | None = option("Draw this many of its antennas, in whole units.", "N")
    drop_nan: bool = option("Leave out what holds NaN or infinity, and say what.", default=False)
    unit_size: int | None = option(
        "Antennas that share a link and a power limit. [default: 1]", "N"
    )
    drop_zero: bool = option("Leave out what has no path at all, and say what.", default=False)
    gains: str | None = option(
        "The file holds power gains, losses or covariances; draw Rayleigh fading on them.",
        "linear|db|loss-db|covariance",
    )
    estimate: str | None = option(
        "Trust this variable; judge on the true one, as if rates adapted perfectly.", "NAME"
    )
    link_weights: list[float] | str | None = option(
        "Each unit's link as a multiple of the fronthaul; 0 switches it off.", "W,W"
    )
    error_covariance: str | None = option(
        "The channels are estimates; design for this variable's error.", "NAME"
    )
    realizations: int = option(
        "Fadings to draw on each drop; a user's rate is its mean over them.", "F", 1
    )


@dataclass(frozen=True)
class Operation:
    """How the network is run."""

    snr_db: Grid | None = option("Each sender's power over noise, in dB: 20, or 0:5:30.", "DB")
    tx_power_dbm: Grid | None = option(
        "Each sender's power; with --noise-dbm, for --snr-db.", "DBM"
    )
    noise_dbm: float | None = option("Noise power at each receiving antenna.", "DBM")
    bandwidth_mhz: float | None = option(
        "Allows speeds such as 10Gbps, and adds them to results.", "MHZ"
    )
    noise_figure_db: float | None = option("With --bandwidth-mhz, for --noise-dbm.", "DB")
    objective: str = option(
        "The users' least rate (min), their mean (sum) or geometric mean (fair).", "NAME", "min"
    )
    seed: int = option("Seed of every random draw.", "N", 0)
    direction: str = option(
        "Who sends: the units (downlink), or the users (uplink).", "NAME", "downlink"
    )


@dataclass(frozen=True)
class Training:
    """How the channel is learnt from pilots."""

    pilots: int | None = option(
        "Estimate the channel from this many, and design for the error.", "T"
    )
    pilot_snr_db: float | None = option("A pilot's power over noise. [default: the SNR]", "DB")
    pilot_power_dbm: float | None = option("A pilot's power; for --pilot-snr-db.", "DBM")
    coherence: int | None = option("Symbols per block; rates lose the pilots' share.", "B")


SHARED = (*fields(Operation), *fields(Reading), *fields(Training))


def pick(kind: type[Group], options: Mapping[str, Any]) -> Group:
    """Those of the `options` that this dataclass declares."""
    return kind(**{item.name: options[item.name] for item in fields(kind) if item.name in options})
