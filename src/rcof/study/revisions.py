"""The revision of each method, which a store keeps with the points that the method made.

Raise a method's number whenever its results change, so that no study mixes the old with the new.
A scheme's is in its record. tests/study/test_revisions.py fails until you do.
"""

from collections.abc import Iterable, Mapping

from rcof.channels.source import Source
from rcof.channels.stored_source import StoredSource
from rcof.codes.built import CodeKind
from rcof.schemes.downlink.precoder import OWN_PRECODER
from rcof.schemes.scheme import UPLINK, Scheme
from rcof.schemes.table import METHODS
from rcof.schemes.uplink.combiner import OWN_COMBINER

REVISIONS = {method.key: method.revision for method in (*METHODS, OWN_PRECODER, OWN_COMBINER)} | {
    "pilots": 1,
    "mean gains": 1,  # which stand for the covariances of a user's own channels
    "paid knowledge": 1,
    "local scattering": 1,
    "correlated gains": 1,
    "idle antennas": 1,  # who is served, and by whom, if some are off or may be dead
    "dead antennas": 1,  # which take no share of a link
    "users' dead antennas": 1,  # which `drop_zero` leaves out
    "titled tables": 1,  # whose titles skip columns, join them or sort the rows
    "plain HDF5": 1,  # with attributes that NetCDF would apply
    "message link": 1,
    "signal link": 2,
    "uplink message link": 1,
    "uplink signal link": 1,
    "soft link": 3,  # its gaps, its shaping, and the choice among them
    "join margin": 1,  # of the default backoff, for the links to which it applies
    "5G codes": 1,  # their thresholds, the searches' aim at them, and their link
    "own codes": 1,  # the rates that are promised with them
}
# Readings that can change the number of users or streams, and not only the channels' values.
RESHAPING = {"dead antennas", "users' dead antennas", "titled tables"}
_CODES = {CodeKind.IDEAL: [], CodeKind.NR: ["5G codes"], CodeKind.OWN: ["own codes"]}


def methods_of(scheme: Scheme, link: bool = False) -> list[str]:
    method = scheme.method
    side = "uplink " if method.direction == UPLINK else ""
    kind = "signal link" if method.compressed else "message link"
    return [method.key, *([side + kind] if link else []), *_CODES[scheme.code_kind]]


def source_methods(source: Source) -> list[str]:
    """Those by which its trials are made, beyond the plain draws."""
    pilots = source.csi.pilots
    used = {"pilots": bool(pilots), "paid knowledge": bool(pilots and pilots.payment)}
    can_lack_rank = isinstance(source, StoredSource) and source.users > source.antennas
    used |= source.methods() | {"idle antennas": can_lack_rank or 0 in (source.link_weights or ())}
    return [method for method, applies in used.items() if applies]


def revision_of(methods: Iterable[str], numbers: Mapping[str, int] = REVISIONS) -> str:
    """Such as `czf:tuned 2, signal link 2`."""
    return ", ".join(f"{method} {numbers[method]}" for method in methods)
