"""What a sweep keeps of each trial, and the figures that are read from that."""

from typing import NamedTuple

import numpy as np

from rcof.channels.axes import Drops
from rcof.core.arrays import Array
from rcof.network.status import Status
from rcof.options.airtime import Airtime
from rcof.schemes.oran import FORMATS
from rcof.schemes.outcome import Outcome

_FIRST_FIELDS = [("rate", "<f8"), ("status", "u1"), ("active_antennas", "<u2")]
FIRST_RECORD = np.dtype(_FIRST_FIELDS)  # as store format 1 has it
_FAULTS = list(Status)[1:]


class Layout(NamedTuple):
    """A drop's record holds means over its channels, and the throughput of every user."""

    streams: int
    terminals: int
    drops: Drops | None
    objective: str
    with_outage: bool
    airtime: Airtime  # the rates that it keeps are net
    paid: bool  # whether its loads hold knowledge too, and are per symbol of the block
    with_formats: bool = False  # O-RAN's; a store does not keep them

    @property
    def dtype(self) -> np.dtype:
        """Under `min` a channel's users all have its rate, so their own are not kept.

        The served `users` are floats, so that they are NaN where an older store lacks them.
        """
        links = [("total_fronthaul", "<f8"), ("active_links", "<f8")]
        extras = [("outage", "<f8")] * self.with_outage + [
            ("knowledge_fronthaul", "<f8")
        ] * self.paid
        formats = [("formats", "<f8", (len(FORMATS),))] * self.with_formats
        if self.drops is None:
            users = [("user_rates", "<f8", (self.streams,))] * (self.objective != "min")
            users += [("users", "<f4", (self.streams,))] * (self.streams < self.terminals)
            return np.dtype([*_FIRST_FIELDS, *links, *users, *extras, *formats])
        means = [(name, "<f8") for name in ("rate", "active_antennas", "zero_share", "served")]
        lists = [("statuses", "<f8", (len(_FAULTS),)), ("user_rates", "<f8", (self.terminals,))]
        return np.dtype([*means, *links, *lists, *extras, *formats])

    @property
    def users_kept(self) -> int:
        return self.terminals if self.drops else self.streams

    def of_channels(self, outcome: Outcome) -> Array:
        values = outcome._asdict()
        values |= {name: self.airtime.net(values[name]) for name in ("rate", "user_rates")}
        values["users"] = np.nan if outcome.users is None else outcome.users
        if self.paid:
            data = self.airtime.net(outcome.total_fronthaul)
            values["total_fronthaul"] = data + outcome.knowledge_fronthaul
        if self.drops is not None:
            shape, rows = (len(outcome.rate), self.terminals), outcome.users
            if rows is None:  # a sum rate counts as serving the first
                rows = np.tile(np.arange(self.streams), (len(outcome.rate), 1))
            owners = self.drops.users_of(rows)
            totals, served = np.zeros(shape), np.zeros(shape)
            places = np.arange(len(owners))[:, None], owners
            np.add.at(totals, places, values["user_rates"])
            served[places] = 1
            values |= {
                "user_rates": totals,
                "served": served.sum(axis=1),
                "zero_share": outcome.rate == 0,
                "statuses": outcome.status[:, None] == np.array(_FAULTS),
            }
        records = np.empty(len(outcome.rate), self.dtype)
        for name in records.dtype.names or ():
            records[name] = values[name]
        return records

    def of_trials(self, channels: Array) -> Array:
        """From the records of whole drops' channels."""
        if self.drops is None:
            return channels
        numbers = channels.view("<f8").reshape(
            len(channels) // self.drops.channels, self.drops.channels, -1
        )
        return numbers.mean(axis=1).view(self.dtype).ravel()

    def user_rates(self, records: Array) -> Array:
        """[trials, M] of the served users; or in drops, [trials, terminals] of them all."""
        if has(records, "user_rates"):
            return np.ascontiguousarray(records["user_rates"])
        return np.repeat(records["rate"][:, None], self.streams, axis=1)


def has(records: Array, field: str) -> bool:
    return field in (records.dtype.names or ())


def status_shares(records: Array) -> dict[str, float]:
    """Of the channels."""
    if has(records, "statuses"):
        shares = records["statuses"].mean(axis=0)
    else:
        shares = np.bincount(records["status"], minlength=len(Status))[1:] / len(records)
    return {status.name.lower(): share for status, share in zip(_FAULTS, shares, strict=True)}


def zero_share(records: Array) -> float:
    return (records["zero_share"] if has(records, "zero_share") else records["rate"] == 0).mean()


def mean_served(records: Array) -> float:
    """In the mean channel of a drop, the users with a served antenna; NaN without drops."""
    return records["served"].mean() if has(records, "served") else np.nan
