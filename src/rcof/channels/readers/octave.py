"""Octave's text format, which is what its `save` writes unless told otherwise."""

import math
import re

import numpy as np

from rcof.channels.readers.cells import no_number
from rcof.channels.readers.nesting import (
    ELEMENTS,
    Cells,
    Node,
    check_depth,
    struct_array,
    variables_of,
)
from rcof.channels.readers.variable import TEXT, Variable, from_array, matlab_object, unusable
from rcof.core import limits
from rcof.core.arrays import Array
from rcof.core.errors import InputError

_START = re.compile(r"^[#%] name: (.*?) *\n[#%] type: (?:global )?(.*?) *$", re.MULTILINE)
_KEY = re.compile(r"[#%] (\w+): (.*)")
_NUMERIC = re.compile(r"(float |u?int\d+ |bool )?(complex )?(diagonal )?(matrix|scalar)|bool")

Block = tuple[str, str, str]  # name, type, and the text up to the next name


def is_octave_text(text: str) -> bool:
    return _START.search(text) is not None


def read_octave_text(text: str, wanted: str | None = None) -> list[Variable]:
    pieces = _START.split(text)[1:]
    blocks = list(zip(pieces[0::3], pieces[1::3], pieces[2::3], strict=True))[::-1]
    named = {}
    while blocks:
        name, node = _take(blocks, 0)
        named[name] = node
    return variables_of(named, wanted)


def _take(blocks: list[Block], depth: int) -> tuple[str, Node]:
    """Remove the next variable, with all that it contains, from the end of `blocks`."""
    check_depth(depth)
    if not blocks:
        raise InputError("it is truncated: a struct or cell has fewer parts than it declares")
    name, kind, body = blocks.pop()
    lines = body.split("\n")
    keys = {match[1]: match[2] for line in lines if (match := _KEY.fullmatch(line.strip()))}
    words = " ".join(line for line in lines if not line.startswith(("#", "%"))).split()
    if kind in ("scalar struct", "struct", "class"):
        fields = dict(_take(blocks, depth + 1) for _ in range(_count(name, keys.get("length", ""))))
        return name, fields if kind == "scalar struct" else struct_array(fields)
    if kind != "cell" and not _NUMERIC.fullmatch(kind):
        if "matrix" in kind:
            return name, unusable(name, f"a {kind}; save full(H) instead")
        return name, unusable(name, TEXT) if "string" in kind else matlab_object(kind)
    if "ndims" in keys:
        axes = _count(name, keys["ndims"])
        sizes, words = words[:axes], words[axes:]
    else:
        sizes = [keys.get("rows", "1"), keys.get("columns", "1")]
    shape = tuple(_count(name, size) for size in sizes)
    if not 2 <= len(shape) <= 32:
        raise InputError(f"{name!r} declares {len(shape)} axes")
    limit = ELEMENTS if kind == "cell" else limits.ARRAY_ENTRIES
    limits.at_most(math.prod(size or 1 for size in shape), limit, f"entries in {name!r}")
    if kind == "cell":
        return name, Cells(shape, [_take(blocks, depth + 1)[1] for _ in range(math.prod(shape))])
    values = _numbers(name, words, "complex" in kind)
    diagonal = "diagonal" in kind
    expected = min(shape) if diagonal else math.prod(shape)
    # Octave ends every variable with a line feed; without it the last number may be cut short.
    if len(values) != expected or not body.rstrip(" ").endswith("\n"):
        raise InputError(
            f"it is truncated or damaged: {name!r} should have {expected:,} numbers in full, "
            f"and has {len(values):,}"
        )
    if diagonal:
        return name, Variable(name, shape, "complex" in kind, lambda: _diagonal(values, shape))
    return name, from_array(name, values.reshape(shape, order="F" if "ndims" in keys else "C"))


def _diagonal(values: Array, shape: tuple[int, ...]) -> Array:
    matrix = np.zeros(shape, values.dtype)
    np.fill_diagonal(matrix, values)
    return matrix


def _count(name: str, text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,15}", text):
        raise InputError(f"{name!r} declares a size of {text!r}")
    return int(text)


def _numbers(name: str, words: list[str], is_complex: bool) -> Array:
    values = np.empty(len(words), complex if is_complex else float)
    for index, word in enumerate(words):
        try:
            plain = word.replace("NA", "NaN")
            if is_complex and plain.startswith("(") and plain.endswith(")"):
                real, imaginary = plain[1:-1].split(",")
                values[index] = complex(float(real), float(imaginary))
            else:
                values[index] = float(plain)
        except ValueError:
            raise InputError(f"in {name!r}, {no_number(word)}") from None
    return values
