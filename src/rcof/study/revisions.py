"""The revision of each method, which a store keeps with the points that the method made.

Raise a method's number whenever its results change, so that no study mixes the old with the new.
tests/study/test_revisions.py fails until you do.
"""

from collections.abc import Iterable, Mapping

from rcof.channels.source import Source
from rcof.schemes.scheme import Scheme
from rcof.schemes.table import SEARCHES, family_of

REVISIONS = {
    "rcof": 1,
    "rcof:tuned": 3,
    "rcof:shared": 2,
    "rqcof": 1,
    "rqcof:tuned": 3,
    "rqcof:shared": 2,
    "cifbf": 1,
    "cifbf:tuned": 3,
    "cifbf:multivariate": 2,
    "ifbf": 1,
    "ifbf:tuned": 3,
    "czf": 1,
    "czf:tuned": 3,
    "czf:multivariate": 2,
    "rzf": 1,
    "mr": 1,
    "sharing": 2,
    "single-cell": 1,
    "cdpc": 1,
    "cdpc:tuned": 2,
    "cdpc:multivariate": 2,
    "bound": 1,
    "uplink mmse": 1,
    "uplink mmse:tuned": 1,
    "uplink mmse:wyner-ziv": 1,
    "uplink sic": 1,
    "uplink sic:tuned": 1,
    "uplink sic:wyner-ziv": 1,
    "uplink if": 1,
    "uplink if:tuned": 1,
    "uplink if:wyner-ziv": 1,
    "uplink single-cell": 1,
    "uplink cof": 1,
    "uplink cof:tuned": 1,
    "uplink qcof": 1,
    "uplink qcof:tuned": 1,
    "uplink bound": 1,
    "pilots": 1,
    "local scattering": 1,
    "correlated gains": 1,
    "plain HDF5": 1,  # with attributes that NetCDF would apply
    "message link": 1,
    "signal link": 2,
    "uplink message link": 1,
    "uplink signal link": 1,
    "join margin": 1,  # of the default backoff, for the links to which it applies
}


def methods_of(scheme: Scheme, link: bool = False) -> list[str]:
    family, prefix = family_of(scheme), "uplink " * (scheme.direction == "uplink")
    flags = (flag for flag, field in SEARCHES.items() if getattr(scheme, field))
    search = next((f":{flag}" for flag in flags if flag in family.options), "")
    names = [scheme.name + search, *["signal link" if family.compressed else "message link"] * link]
    return [prefix + name for name in names]


def source_methods(source: Source) -> list[str]:
    """Those by which its trials are made, beyond the plain draws."""
    used = {
        "pilots": source.pilots is not None,
        "local scattering": getattr(source.origin, "spread", None) is not None,
        "correlated gains": source.covariance is not None,
        "plain HDF5": source.ignores_packing,
    }
    return [method for method, applies in used.items() if applies]


def revision_of(methods: Iterable[str], numbers: Mapping[str, int] = REVISIONS) -> str:
    """Such as `czf:tuned 2, signal link 2`."""
    return ", ".join(f"{method} {numbers[method]}" for method in methods)
