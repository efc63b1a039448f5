"""Each scheme and option in plain words."""

from typing import NamedTuple

from rcof.options.notation import parse_named
from rcof.schemes.table import FAMILIES


class Description(NamedTuple):
    words: str
    units: str  # what a unit must be able to do
    users: str  # and a user


_RADIATE, _ENCODE = "radiate quantised signals", "encode and modulate messages"
_FORWARD, _ORDINARY = "quantise and forward what they hear", "ordinary receivers"
_EQUATION, _LATTICE = "decode an integer equation (a modulo)", "send words of one lattice code"
_SEND, _NOTHING = "ordinary transmitters", "-"

DESCRIPTIONS = {
    "downlink": {
        "rcof": Description("Reverse Compute-and-Forward", _ENCODE, _EQUATION),
        "rqcof": Description(
            "Reverse Compute-and-Forward with a code over Z_p", _ENCODE, _EQUATION
        ),
        "cifbf": Description("integer-forcing precoding", _RADIATE, _EQUATION),
        "ifbf": Description(
            "integer-forcing with unlimited fronthaul", "radiate exact signals", _EQUATION
        ),
        "czf": Description("linear precoding that starts from zero-forcing", _RADIATE, _ORDINARY),
        "rzf": Description("regularised zero-forcing", _RADIATE, _ORDINARY),
        "mr": Description("maximum-ratio precoding", _RADIATE, _ORDINARY),
        "sharing": Description(
            "data sharing: units get users' messages, and beamform", _ENCODE, _ORDINARY
        ),
        "single-cell": Description("each user is served by one antenna", _ENCODE, _ORDINARY),
        "cdpc": Description("dirty-paper coding", _RADIATE, "receivers with a modulo"),
        "bound": Description("the cut-set bound, which no scheme can pass", _NOTHING, _NOTHING),
    },
    "uplink": {
        "mmse": Description("a linear receiver at the processor", _FORWARD, _SEND),
        "sic": Description("successive decoding at the processor", _FORWARD, _SEND),
        "if": Description("an integer-forcing receiver at the processor", _FORWARD, _LATTICE),
        "single-cell": Description("each user is decoded by one unit", "decode messages", _SEND),
        "cof": Description("compute-and-forward", "decode integer equations", _LATTICE),
        "qcof": Description(
            "compute-and-forward with a code over Z_p", "decode integer equations", _LATTICE
        ),
        "bound": Description("the cut-set bound, which no scheme can pass", _NOTHING, _NOTHING),
    },
}
OPTIONS = {
    "tuned": "search for the best beams, gains and equations",
    "multivariate": "the same, and let later units cancel the quantisation noise of earlier ones",
    "shared": "tuned, and a unit may send several streams",
    "wyner-ziv": "tuned, and each link omits what earlier links have told; it has no coded link",
    "selection=": "who is served, with which equation: greedy, random or joint",
    "p=": "the prime of the code's alphabet",
    "noise=": "the law by which that code is rated: exact or gaussian",
    "power=": "the limit holds for each antenna, or for each column as in the paper",
    "quantizer=": "ideal, trellis, scalar, or bfp for O-RAN's block floating point",
    "width=": "the bits of bfp's mantissa; without it, the most that the link carries",
}
_BRIEFLY = {
    "tuned": "optimised",
    "multivariate": "optimised, with the units' signals compressed jointly",
    "shared": "optimised, with several streams to a unit",
    "wyner-ziv": "optimised, with Wyner-Ziv coding on the links",
    "quantizer=trellis": "with a trellis quantiser",
    "quantizer=scalar": "with a scalar quantiser",
    "quantizer=bfp": "in O-RAN's block floating point",
    "selection=joint": "with users and equations chosen together",
    "selection=random": "with users drawn at random",
}


def describe(text: str, direction: str) -> str:
    """A few words on a scheme as it was typed."""
    families = FAMILIES[direction]
    if text.split(":")[0].strip() not in families:
        return "your own precoder"
    name, given = parse_named(text, "scheme", {key: x.options for key, x in families.items()})
    phrases = {key: _BRIEFLY.get(f"{key}={x}" if x else key, "") for key, x in given.items()}
    if "width" in given:
        phrases["quantizer"] += f" of {given['width']} bits"
    return ", ".join(filter(None, [DESCRIPTIONS[direction][name].words, *phrases.values()]))
