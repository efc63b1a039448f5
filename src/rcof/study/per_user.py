"""Each user's rate in each trial, from the records behind a comparison's rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rcof.core import limits
from rcof.core.arrays import Array
from rcof.core.errors import InputError, log
from rcof.study.records import has
from rcof.study.sweep import Sweep
from rcof.study.tables import airtime_of

_CONTEXT = "model", "fronthaul_gbps", "tx_power_dbm", "direction", "objective", "codes"
_NO_USERS = "references such as bound have no users' rates; name a scheme too"


def check_sweeps(sweeps: Sequence[Sweep]) -> None:
    """Before the work."""
    if all(point.scheme.method.sum_rate for point in sweeps[0].points):
        raise InputError(_NO_USERS)
    count = sum(len(x.points) * x.trials * x.layout.users_kept for x in sweeps if not x.max_ci95)
    limits.at_most(count, limits.USER_ROWS, "rows of users' rates")


def per_user_table(table: pd.DataFrame, records: Sequence[Array]) -> pd.DataFrame:
    """`records` are those of each row. A sum rate says nothing of any one user, and has no rows."""
    if "served_users" not in table:
        raise InputError("these results do not say how many users were served; run the study again")
    rows = zip(table.itertuples(), records, strict=True)
    found = {at: _of_row(row, own) for at, (row, own) in enumerate(rows) if row.user_p05 >= 0}
    if not found:
        raise InputError(_NO_USERS)
    trials, users, rates = (np.concatenate(part) for part in zip(*found.values(), strict=True))
    places = np.repeat(list(found), [len(own[0]) for own in found.values()])
    context = [x for x in (*_CONTEXT, *table.attrs.get("sweep", ())) if x in table]
    own = table[["scheme", "snr_db", "fronthaul", *context]].iloc[places].reset_index(drop=True)
    if unknown := np.isnan(users).any():
        log.warning(
            "these trials were stored without the served users' numbers, so `user` is empty"
        )
    own.insert(3, "trial", trials)
    own.insert(4, "user", pd.array(users, dtype="Int64") if unknown else users.astype(int))
    own.insert(5, "rate", rates)
    if "rate_mbps" in table:
        own.insert(7, "rate_mbps", airtime_of(table).mbps(rates, of_users=True))
    own.attrs = {}
    return own


def _of_row(row: Any, records: Array) -> tuple[Array, Array, Array]:
    """The trial, the user and the rate of each of its rows."""
    served, users = int(row.served_users), int(row.users)
    if has(records, "user_rates"):
        rates = records["user_rates"]
    else:
        rates = np.repeat(records["rate"][:, None], served, axis=1)
    trials, who = np.indices(rates.shape, dtype=float)
    if rates.shape[1] < users:
        who = records["users"].astype(float) if has(records, "users") else who * np.nan
    return trials.ravel().astype(int), who.ravel(), rates.ravel()
