"""Named sets of schemes, and which of two schemes is the simpler."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from rcof.core.errors import InputError
from rcof.schemes.downlink.precoder import Precoder
from rcof.schemes.scheme import Scheme
from rcof.schemes.table import FAMILIES, parse_scheme

# At p = 251, the alphabet of the buildable schemes costs nothing up to about 6 bits per real
# dimension. The last of each is what hardware has today.
_DOWNLINK = {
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
    "buildable": (
        "rqcof:shared:p=251",
        "cifbf:multivariate:quantizer=trellis:p=251",
        "cdpc:multivariate:quantizer=trellis:p=251",
        "czf:tuned:quantizer=bfp:p=251",
    ),
}
_UPLINK = {
    "paper": ("cof", "qcof", "bound"),
    "best": (
        "mmse",
        "single-cell",
        "cof:tuned",
        "mmse:tuned",
        "if:tuned",
        "sic:tuned",
        "sic:wyner-ziv",
        "bound",
    ),
    "linear": ("mmse", "single-cell", "mmse:tuned", "bound"),
    "buildable": (
        "qcof:tuned:p=251",
        "sic:tuned:quantizer=trellis:p=251",
        "mmse:quantizer=bfp:p=251",
    ),
}
SETS = {"downlink": _DOWNLINK, "uplink": _UPLINK}
# Those that joined a set after its first release. A study that was begun without them stays so.
LATER_MEMBERS = ("cdpc:multivariate", "cdpc:multivariate:quantizer=trellis:p=251")
DEFAULT_SETS = {"downlink": ("paper", "best"), "uplink": ("best",)}

# What a receiver must do: nothing new, decode an integer equation, or work through the users in
# turn. Within each kind, those with fewer parts come first.
_BY_RECEIVER = {
    "downlink": (
        ("single-cell", "mr", "rzf", "czf", "sharing"),
        ("rcof", "rqcof", "cifbf", "ifbf"),
        ("cdpc",),
    ),
    "uplink": (("single-cell", "mmse"), ("cof", "qcof", "if"), ("sic",)),
}


def parse_schemes(texts: Any, d: int, direction: str = "downlink") -> list[Scheme]:
    """The distinct schemes of a list, or of text with commas. Sets are spelled out in place."""
    sets = SETS[direction]
    if texts is None:
        texts = DEFAULT_SETS[direction]
    elif not isinstance(texts, Iterable) or isinstance(texts, str):
        texts = [texts] if isinstance(texts, Precoder) else str(texts).split(",")
    named = [
        member
        for text in texts
        for member in (sets.get(text.strip(), [text]) if isinstance(text, str) else [text])
    ]
    schemes = list(dict.fromkeys(parse_scheme(text, d, direction, sets) for text in named))
    if not schemes:
        names = ", ".join([*sets, *FAMILIES[direction]])
        raise InputError(f"no schemes were given; choose from {names}")
    for name, count in Counter(scheme.text for scheme in schemes).items():
        if count > 1:
            raise InputError(f"two different precoders are both named {name!r}")
    return schemes


def complexity(text: str, direction: str) -> tuple[int, int, int, int]:
    """A key that puts simpler schemes first: by their receivers, then by how much they search.

    Wyner-Ziv coding is harder to build than any receiver.
    """
    name, *options = (word.strip() for word in text.split(":"))
    kinds = _BY_RECEIVER[direction]
    if not any(name in names for names in kinds):  # a user's own precoder, or the bound
        name = {"downlink": "rzf", "uplink": "mmse"}[direction]
    search = (
        2
        if {"multivariate", "shared"} & set(options)
        else int("tuned" in options or name == "sharing")
    )
    receiver = next(place for place, names in enumerate(kinds) if name in names)
    kind = receiver + len(kinds) * (direction == "uplink" and "wyner-ziv" in options)
    return kind, search, kinds[receiver].index(name), len(options)


def is_linear(text: str, direction: str) -> bool:
    """Whether ordinary receivers can decode it, with no modulo and no cancellation."""
    return complexity(text, direction)[0] == 0
