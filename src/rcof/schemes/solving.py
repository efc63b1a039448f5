"""Running a scheme: on one batch, or on any array of channels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from rcof.codes.built import CodeKind
from rcof.core.arrays import Array, alike_rows
from rcof.core.errors import InputError
from rcof.network.choice import best_of
from rcof.network.design import Design
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network
from rcof.network.quantizers import DEFAULT_QUANTIZER
from rcof.schemes.batch import Batch
from rcof.schemes.numbering import in_canonical_order
from rcof.schemes.outcome import Outcome
from rcof.schemes.own import Solver
from rcof.schemes.padding import on_live_antennas
from rcof.schemes.scheme import Carries, Scheme
from rcof.schemes.table import better_form
from rcof.system.threads import map_slices

Result = TypeVar("Result")
_OWN_FLAGS = "keep_powers", "tuned"


def solve(batch: Batch, scheme: Scheme) -> Design | Outcome:
    is_own = isinstance(scheme.method.solve, Solver)
    return on_live_antennas(lambda live, _: _solve(live, scheme), batch, keep_layout=is_own)


def _solve(batch: Batch, scheme: Scheme) -> Design | Outcome:
    method, limited = scheme.method, math.isfinite(batch.network.fronthaul)
    built = scheme.code_kind is not CodeKind.IDEAL
    if built and method.carries is Carries.SIGNALS and limited:
        scheme = replace(scheme, quantizer=scheme.quantizer or DEFAULT_QUANTIZER)
    if method.carries is Carries.EXACT_SIGNALS:
        batch = batch.at(batch.network.snr_db, math.inf)
    elif scheme.quantizer:
        batch = replace(batch, quantizer=scheme.quantizer, as_built=built)
    if (method.searches or method.depends_on_order) and not method.by_statistics:
        result = in_canonical_order(method.solve, batch, scheme)
    else:
        result = method.solve(batch, scheme)
    if not isinstance(result, Design):
        return result
    plain = replace(scheme, tuned=False, shared=False)
    result = best_of(result, *(floor(batch, plain) for floor in method.floors))
    return replace(result.finish(), recipe=SchemeRecipe(scheme, batch.seed))


def check_pilots_for(scheme: Scheme, has_pilots: bool) -> None:
    if scheme.method.by_statistics and not has_pilots:
        raise InputError(
            f"{scheme.text} needs --pilots, from which each unit makes its own estimates; compare "
            "and plan take them"
        )


@dataclass(frozen=True)
class SchemeRecipe:
    """A scheme and its seed: the `Recipe` of every design."""

    scheme: Scheme
    seed: int

    @property
    def has_link(self) -> bool:
        return self.scheme.method.has_link

    @property
    def better_form(self) -> str:
        return better_form(self.scheme)

    def facts(self) -> dict[str, Any]:
        """The options are those that its name may not say."""
        options = {"p": self.scheme.p, "quantizer": self.scheme.quantizer}
        facts: dict[str, Any] = {"seed": self.seed, "options": options}
        if isinstance(solver := self.scheme.method.solve, Solver):
            facts["own"] = {
                key: bool(x) for key, x in vars(solver.own).items() if key in _OWN_FLAGS
            }
        return facts

    def rates(self, known: Knowledge, network: Network) -> Array:
        check_pilots_for(self.scheme, known.statistics is not None)
        parts, places = self._in_slices(known, network, lambda result: result.rate)
        return np.concatenate(parts)[places].reshape(known.channel.shape[:-2])

    def design(self, known: Knowledge, network: Network, **options: Any) -> Design:
        method, batch = self.scheme.method, known.channel.shape[:-2]
        if method.by_statistics:
            raise InputError(
                f"{self.scheme.text} has no design, and so no link: its units work alone, and its "
                "rates are means over a drop's fading. compare and plan give them"
            )
        if not method.has_design:
            what = "is only a reference, and has" if method.unranked else "has"
            other = f", and {self.better_form} has one" if self.better_form else ""
            raise InputError(f"{method.text} {what} no design; rate and compare give it{other}")
        recipe = replace(self, scheme=replace(self.scheme, **options))
        (first, *others), places = recipe._in_slices(known, network, lambda x: cast(Design, x))
        design = first.joined(
            others, lambda parts: np.concatenate(parts)[places].reshape(batch + parts[0].shape[1:])
        )
        return replace(
            design, dead=tuple(x for x in first.dead if all(x in y.dead for y in others))
        )

    def _in_slices(
        self, known: Knowledge, network: Network, keep: Callable[[Design | Outcome], Result]
    ) -> tuple[list[Result], Array | slice]:
        """What is kept of the result on each slice of the batch, and each channel's place there."""
        scheme, seed = self.scheme, self.seed
        flat, entries = known.reshaped(-1), math.prod(known.channel.shape[-2:])
        searched = 2000 if scheme.method.compressed else 500  # entries worth a thread
        grain = 1 + (searched if scheme.tuned else 200_000 // entries) // entries

        def solved(own: Network, part: Knowledge) -> Result:
            return keep(solve(Batch(part, own, seed), scheme))

        groups, results = alike_rows(flat.dead_antennas()), []
        for dead, which in groups:
            results += map_slices(partial(solved, network.without(dead)), flat[which], grain)
        if len(groups) == 1:
            return results, slice(None)
        return results, np.argsort(np.concatenate([which for _, which in groups]))
