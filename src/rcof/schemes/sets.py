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
        "cdpc:multivariate",
        "bound",
    ),
    "linear": ("rzf", "sharing", "czf:tuned", "czf:multivariate", "bound"),
    # At p = 251, the alphabet costs nothing up to about 6 bits per real dimension.
    "buildable": (
        "rqcof:shared:p=251",
        "cifbf:multivariate:quantizer=trellis:p=251",
        "cdpc:multivariate:quantizer=trellis:p=251",
        BASELINE,
    ),
}
# Those that joined a set after its first release. A study that was begun without them stays so.
LATER_MEMBERS = ("cdpc:multivariate", "cdpc:multivariate:quantizer=trellis:p=251")
DEFAULT_SETS = ("paper", "best")

# What a receiver must do: nothing new, decode an integer equation, or undo dirty-paper coding.
# Within each kind, those with fewer parts come first.
_BY_RECEIVER = (
    ("single-cell", "mr", "rzf", "czf", "sharing"),
    ("rcof", "rqcof", "cifbf", "ifbf"),
    ("cdpc",),
)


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


def complexity(text: str) -> tuple[int, int, int, int]:
    """A key that puts simpler schemes first: by their receivers, then by how much they search."""
    name, *options = (word.strip() for word in text.split(":"))
    name = name if name in FAMILIES and name != "bound" else "rzf"  # a user's own precoder
    search = (
        2
        if {"multivariate", "shared"} & set(options)
        else int("tuned" in options or name == "sharing")
    )
    receiver = next(place for place, names in enumerate(_BY_RECEIVER) if name in names)
    return receiver, search, _BY_RECEIVER[receiver].index(name), len(options)


def is_linear(text: str) -> bool:
    """Whether an ordinary receiver can decode it, with no modulo."""
    return complexity(text)[0] == 0
