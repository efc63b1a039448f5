"""Named sets of schemes, and which of two schemes is the simpler."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from rcof.core.errors import InputError
from rcof.schemes.downlink.precoder import Precoder
from rcof.schemes.scheme import Scheme
from rcof.schemes.table import FAMILIES, parse_scheme

BASELINE = "czf:tuned:quantizer=bfp:p=251"  # what hardware has today
SETS = {
    "paper": ("rcof", "rqcof", "cifbf", "czf", "single-cell", "cdpc", "bound"),
    "best": (
        "rzf",
        "sharing",
        "rcof:shared",
        "czf:tuned",
        "czf:multivariate",
        "cifbf:multivariate",
        "bound",
    ),
    # At p = 251, the alphabet costs nothing up to about 6 bits per real dimension.
    "buildable": ("rqcof:shared:p=251", "cifbf:multivariate:quantizer=trellis:p=251", BASELINE),
}
DEFAULT_SETS = ("paper", "best")

# Linear before lattice, and among those the fewer parts first.
_BY_SIMPLICITY = ("single-cell", "mr", "rzf", "czf", "sharing", "rcof", "rqcof", "cifbf", "ifbf")


def parse_schemes(texts: Any, d: int) -> list[Scheme]:
    """The distinct schemes of a list, or of text with commas. Sets are spelled out in place."""
    if texts is None:
        texts = DEFAULT_SETS
    elif not isinstance(texts, Iterable) or isinstance(texts, str):
        texts = [texts] if isinstance(texts, Precoder) else str(texts).split(",")
    named = [
        member
        for text in texts
        for member in (SETS.get(text.strip(), [text]) if isinstance(text, str) else [text])
    ]
    schemes = list(dict.fromkeys(parse_scheme(text, d, SETS) for text in named))
    if not schemes:
        raise InputError(f"no schemes were given; choose from {', '.join([*SETS, *FAMILIES])}")
    for name, count in Counter(scheme.text for scheme in schemes).items():
        if count > 1:
            raise InputError(f"two different precoders are both named {name!r}")
    return schemes


def complexity(text: str) -> tuple[int, int, int]:
    """A key that puts simpler schemes first: those with less to search, then linear ones."""
    name, *options = (word.strip() for word in text.split(":"))
    search = (
        2
        if {"multivariate", "shared"} & set(options)
        else int("tuned" in options or name == "sharing")
    )
    family = _BY_SIMPLICITY.index(name if name in _BY_SIMPLICITY else "rzf")
    return search, family, len(options)
