"""The names of the schemes, and what each accepts. A new scheme is one file and one line here."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from rcof.core.errors import InputError, unknown
from rcof.field.primes import check_prime
from rcof.network.design import Design
from rcof.network.quantizers import QUANTIZERS
from rcof.options.notation import parse_named, parse_whole
from rcof.schemes.batch import Batch
from rcof.schemes.downlink.forwarding import rcof
from rcof.schemes.downlink.integer_forcing import cifbf
from rcof.schemes.downlink.linear import mr, rzf
from rcof.schemes.downlink.precoder import Precoder, own_precoder
from rcof.schemes.downlink.sharing import shared_rcof, sharing
from rcof.schemes.downlink.single_cell import single_cell
from rcof.schemes.downlink.sum_rates import bound, cdpc
from rcof.schemes.downlink.tuned_compression import tuned_cdpc, tuned_cifbf, tuned_czf
from rcof.schemes.downlink.tuned_forwarding import tuned_rcof
from rcof.schemes.downlink.zero_forcing import czf
from rcof.schemes.outcome import Outcome
from rcof.schemes.scheme import Scheme


@dataclass(frozen=True)
class Family:
    solver: Callable[[Batch, Scheme], Design | Outcome]
    options: tuple[str, ...] = ()
    tuned: Callable[[Batch, Scheme], Design] | None = None  # also for `multivariate`
    p: int | None = None
    compressed: bool = False
    unlimited_fronthaul: bool = False
    sum_rate: bool = False  # unless tuned, a sum rate over M with no design


_LATTICE = ("selection=", "tuned", "shared")
_SIGNALS = ("p=", "quantizer=")
_FORCING = (*_SIGNALS, "power=", "tuned")

FAMILIES = {
    "rcof": Family(rcof, _LATTICE, tuned_rcof),
    "rqcof": Family(rcof, (*_LATTICE, "p=", "noise="), tuned_rcof, p=251),
    "cifbf": Family(cifbf, (*_FORCING, "multivariate"), tuned_cifbf, compressed=True),
    "ifbf": Family(cifbf, _FORCING, tuned_cifbf, compressed=True, unlimited_fronthaul=True),
    "czf": Family(czf, (*_SIGNALS, "tuned", "multivariate"), tuned_czf, compressed=True),
    "rzf": Family(rzf, _SIGNALS, compressed=True),
    "mr": Family(mr, _SIGNALS, compressed=True),
    "sharing": Family(sharing, ("p=",)),
    "single-cell": Family(single_cell, ("p=",)),
    "cdpc": Family(
        cdpc, (*_SIGNALS, "tuned", "multivariate"), tuned_cdpc, compressed=True, sum_rate=True
    ),
    "bound": Family(bound, sum_rate=True),
}

_CHOICES = {
    "selection": ("greedy", "random", "joint"),
    "noise": ("exact", "gaussian"),
    "power": ("antenna", "column"),
    "quantizer": QUANTIZERS,
}


def parse_scheme(text: str | Precoder, d: int = 1, sets: Collection[str] = ()) -> Scheme:
    """Read `name:option:key=value`, for channels with d real dimensions per symbol.

    `sets` are names to offer too, if the name is unknown.
    """
    if isinstance(text, Precoder):
        if text.name.split(":")[0].strip() in (*FAMILIES, *sets):
            raise InputError(f"the precoder's name {text.name!r} is taken by a built-in scheme")
        return Scheme(text.name, "rzf", precoder=text.function)
    known = {name: family.options for name, family in FAMILIES.items()} | dict.fromkeys(sets, ())
    name, given = parse_named(text, "scheme", known)
    settings: dict[str, Any] = {key: given[key] for key in _CHOICES if key in given}
    for key, value in settings.items():
        if value not in _CHOICES[key]:
            raise unknown(key, value, _CHOICES[key])
    flags: dict[str, Any] = {
        flag: True for flag in ("multivariate", "shared", "tuned") if flag in given
    }
    if flags or name == "sharing":
        cause, flags["tuned"] = next(iter(flags), name), True
        for key, implied in (("selection", "joint"), ("power", "antenna")):
            if settings.setdefault(key, implied) != implied:
                raise InputError(f"{cause} implies {key}={implied}, so {text!r} contradicts itself")
    if "p" in given and FAMILIES[name].sum_rate and not flags:
        raise InputError(f"{name} alone is a sum rate, and takes no p; write {name}:tuned:p=...")
    p = check_prime(parse_whole(given["p"], "p"), d) if "p" in given else FAMILIES[name].p
    return Scheme(text.strip(), name, p=p, **(settings | flags))


def is_sum_rate(scheme: Scheme) -> bool:
    """Whether it is only a reference, with no design."""
    return FAMILIES[scheme.name].sum_rate and not scheme.tuned


def solve(batch: Batch, scheme: Scheme) -> Design | Outcome:
    family = FAMILIES[scheme.name]
    if family.unlimited_fronthaul:
        batch = batch.at(batch.network.snr_db, math.inf)
    if scheme.quantizer and not family.unlimited_fronthaul:
        batch = replace(batch, quantizer=scheme.quantizer)
    solver = family.tuned if scheme.tuned and family.tuned else family.solver
    result = (own_precoder if scheme.precoder else shared_rcof if scheme.shared else solver)(
        batch, scheme
    )
    return replace(result, recipe=(scheme, batch.seed)) if isinstance(result, Design) else result
