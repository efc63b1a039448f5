"""`simulate_link`: random messages through the coded link, counted and summarised."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from rcof.codes.delivery import check_length, join_margin
from rcof.core import limits
from rcof.core.arrays import Array, split_parts
from rcof.core.errors import InputError
from rcof.engine.execution import Runner, locally, whole
from rcof.engine.work import StoppingRule, Task, Work
from rcof.link.assembly import assemble
from rcof.link.chain import Chain, draw_messages
from rcof.link.codebook import choose_codes
from rcof.link.coding import middle, set_up
from rcof.link.setup import Setup
from rcof.network.design import Design
from rcof.options import checks
from rcof.options.airtime import Airtime
from rcof.options.declaration import public, settled
from rcof.options.settings import LinkOptions
from rcof.study.link_results import CODING_COLUMNS, facts_of, summarize
from rcof.study.scenario import Scenario
from rcof.study.statistics import entropy_estimate
from rcof.study.sweep import point_key
from rcof.study.tables import with_direction, with_power
from rcof.system.notebook import python_progress

_CHECK_EVERY = 16  # the decoder takes this many frames at once


@dataclass(frozen=True)
class LinkSweep:
    setups: list[Setup]
    chains: list[Chain]
    options: LinkOptions
    methods: tuple[str, ...]  # on which its results depend, beside its scheme's and the link's
    revision: str = ""  # of all of those, if it is to be stored

    def work(self) -> Work:
        options, users = self.options, len(self.chains[0].modulations)
        design = self.setups[0].design
        senders, antennas = len(design.powers()), design.channel.shape[1]
        asked = (setup.asked for setup in self.setups)
        keys = [point_key(each.scheme, each.snr_db, each.fronthaul) for each in asked]
        fields = [("symbol_errors", "<u4", (users,)), ("entropy", "<f8", (users,))]
        record = np.dtype([*fields, ("fronthaul", "<f8"), ("power", "<f8", (senders,))])

        def task(start: int, stop: int, chosen: list[int]) -> Task:
            chains = [self.chains[index] for index in chosen]
            return partial(_measure_all, chains, range(start, stop), options["seed"], record)

        rule = None
        if (most := options["max_errors"]) is not None:
            rule = StoppingRule(
                "max_errors", _CHECK_EVERY, _lost_frames, lambda lost: lost[0] >= most
            )
        largest = max(1, min(256, 2**22 // (self.chains[0].widest.code.length * antennas)))
        sizes = (min(_CHECK_EVERY, largest), largest)
        facts = [facts_of(*point)._asdict() for point in zip(self.setups, self.chains, strict=True)]
        revisions = [self.revision] * len(keys)
        return Work(
            keys, revisions, options["frames"], "frames", record, task, sizes, rule, facts=facts
        )


@public()
def simulate_link(
    designs: Design | Sequence[Design], **options: Unpack[LinkOptions]
) -> pd.DataFrame:
    """Send random coded messages by a design, and count what arrives.

    The link makes the design anew for the trellis quantiser, if its scheme names no `quantizer=`.
    Unless it names a `p=`, the link picks the prime and the shaping that deliver most.

    Args:
        designs: A `Design` for one channel. Or a list of them that differ only in their SNR; those
            share one code, which is chosen at the middle SNR.

    Returns:
        A DataFrame with a row for each design and served user. `theoretical_rate`, `code_rate` and
        `delivered_rate` are in bits per symbol, and `fer` is the share of the frames that were
        lost. The manual's page "The coded link" lists every column.

    Examples:
        >>> import rcof
        >>> design = rcof.design("rqcof:p=17", [[1.0, 2.1], [0.9, 1.0]], snr_db=20, fronthaul=4)
        >>> rcof.simulate_link(design, length=1024, frames=16)["frame_errors"].tolist()
        [0, 0]
    """
    listed = list(designs) if isinstance(designs, Sequence) else [designs]
    with python_progress(ways_to_less(options)) as update:
        return run_link(make_link_sweep(listed, options), locally(options["workers"], update))


def ways_to_less(options: LinkOptions, spelled: Callable[[str], str] = str) -> str:
    """Advice for a long wait."""
    sooner = "" if options["max_errors"] else f", or {spelled('max_errors')}"
    return f"For less, give fewer {spelled('frames')}{sooner}."


def make_link_sweep(
    designs: list[Design], options: LinkOptions, from_pilots: bool = False
) -> LinkSweep:
    """Designs that are `from_pilots` may each have their own estimate of the one channel."""
    options = settled(LinkOptions, options)
    options["frames"] = checks.whole(options["frames"], "frames", 1, limits.TRIALS)
    options["seed"] = seed = checks.seed(options["seed"])
    options["length"] = check_length(options["length"])
    if options["max_errors"] is not None:
        options["max_errors"] = checks.whole(options["max_errors"], "max_errors", 1, limits.TRIALS)
    if not designs or not all(isinstance(design, Design) for design in designs):
        raise InputError("a link needs one or more designs, as rcof.design returns them")
    first = designs[0]
    if len({design.snr_db for design in designs}) < len(designs) or not all(
        (design.scheme, design.direction, design.codes)
        == (first.scheme, first.direction, first.codes)
        and replace(design.network, snr_db=first.snr_db) == first.network
        and (from_pilots or np.array_equal(design.channel, first.channel))
        for design in designs
    ):
        raise InputError("designs that share a code must differ in their SNR, and in nothing else")
    waterfall = len(designs) > 1 or options["code_rate"] is not None
    setups = set_up(designs, options, options["code_rate"], borrows=waterfall)
    chosen, asked = setups[middle(designs)], (options["backoff"], options["code_rate"])
    caution = 1 if len(setups) == 1 else 0.5  # which puts a waterfall near the middle SNR
    codes = choose_codes(chosen, *asked, seed, caution, tuple(setups))
    margins = join_margin(chosen.p, chosen.lower_capacity / chosen.d, chosen.length)
    methods: tuple[str, ...] = ("join margin",) if asked == (None, None) and np.any(margins) else ()
    methods += ("soft link",) * chosen.model.soft
    return LinkSweep(setups, [assemble(setup, codes) for setup in setups], options, methods)


class Setting(NamedTuple):
    """What a table says of where its designs came from."""

    facts: dict[str, Any]
    airtime: Airtime
    noise_dbm: float | None = None

    @classmethod
    def of(cls, scenario: Scenario) -> "Setting":
        return cls(scenario.facts(), scenario.airtime, scenario.noise_dbm)


def run_link(sweep: LinkSweep, runner: Runner, setting: Setting | None = None) -> pd.DataFrame:
    table = pd.DataFrame([row for point in runner(sweep.work()) for row in summarize(point)])
    if setting:
        table.attrs |= setting.facts
        table = setting.airtime.with_speeds(table)
    table = with_direction(table, sweep.setups[0].design.direction)
    table = with_power(table, setting.noise_dbm if setting else None)
    for name in filter(table.__contains__, CODING_COLUMNS):  # moved, to follow the older columns
        table[name] = table.pop(name)
    return whole(table, "frames")


def _measure_all(chains: list[Chain], frames: range, seed: int, record: np.dtype) -> list[Array]:
    return [_measure(chain, frames, seed, record) for chain in chains]


def _measure(chain: Chain, wanted: range, seed: int, record: np.dtype) -> Array:
    frames = chain.whole(wanted)
    records = np.zeros(len(frames), record)
    messages = draw_messages(chain.widest, seed, frames, len(chain.modulations))
    arrived, noise, fronthaul, power = chain.carry(messages, frames, seed)
    for user, own in enumerate(arrived):
        wrong = split_parts(own) != split_parts(chain.modulations[user].own(messages[:, user]))
        records["symbol_errors"][:, user] = wrong.sum(axis=(1, 2))
        symbols = split_parts(noise[:, user]).astype(np.int64)
        histograms = (np.bincount(frame.ravel()) for frame in symbols)
        records["entropy"][:, user] = [entropy_estimate(counts) for counts in histograms]
    records["fronthaul"] = fronthaul.max(axis=1)
    records["power"][:, : power.shape[1]] = power
    return records[wanted.start - frames.start :][: len(wanted)]


def _lost_frames(records: Array) -> Array:
    return np.array([records["symbol_errors"].any(axis=1).sum()])
