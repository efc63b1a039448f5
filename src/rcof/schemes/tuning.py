"""What every tuned scheme promises: it is never below its own design for a simpler objective."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rcof.network.choice import Kind, best_of
from rcof.network.status import Status
from rcof.schemes.batch import Batch, once_per_point
from rcof.schemes.scheme import Scheme

Solver = Callable[[Batch, Scheme], Kind]


def simpler_objective(batch: Batch) -> Batch:
    """`sum` builds on `fair`, and `fair` on `min`."""
    return batch.under("fair" if batch.network.objective == "sum" else "min")


def tuned(solver: Solver[Kind]) -> Solver[Kind]:
    """Keep that promise, and remember the result for the schemes that contain this one."""

    @once_per_point
    def remembered(batch: Batch, scheme: Scheme) -> Kind:
        design = solver(batch, scheme)
        if batch.network.objective == "min":
            return design
        simpler = remembered(simpler_objective(batch), scheme)
        decodable = np.maximum(simpler.user_rates, simpler.decodable_rates())
        decodable[simpler.status_code == Status.RANK_DEFICIENT] = 0.0
        return best_of(design, replace(simpler, objective=design.objective).with_rates(decodable))

    @functools.wraps(solver)
    def named(batch: Batch, scheme: Scheme) -> Kind:
        return replace(remembered(batch, scheme.anonymous()), scheme=scheme.text)

    return named
