"""MATLAB files up to v7. v7.3 is HDF5.

SciPy reads the arrays, one at a time. The containers are walked here, because SciPy opens all of a
file, gives up on the whole for one object or one odd string, and crashes on bad tags.
"""

import io
import math
import mmap
import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.sparse import issparse

from rcof.channels.readers.nesting import ELEMENTS, Cells, Node, check_depth, variables_of
from rcof.channels.readers.variable import TEXT, Variable, matlab_object, unusable
from rcof.core import limits
from rcof.core.arrays import Array
from rcof.core.errors import InputError

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX_FLAG = 0x800
_LARGEST_BYTES = 16 * limits.ARRAY_ENTRIES + 4096
_HEADER_BYTES, _PEEK_BYTES = 128, 1024
_MISMATCH = "it is damaged: a variable's parts do not match its header"


class _Head(NamedTuple):
    kind: int
    is_complex: bool
    shape: tuple[int, ...]
    name: str
    class_name: str


def read_mat(path: Path, files: ExitStack, wanted: str | None) -> list[Variable]:
    stream = files.enter_context(path.open("rb"))
    header = stream.read(_HEADER_BYTES)
    if 0 in header[:4]:
        return variables_of(_version_4(stream), wanted)
    data = memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
    reader = _Reader(header, "<" if header[126:] == b"IM" else ">")
    root: dict[str, Node] = {}
    for kind, body in reader.elements(data[_HEADER_BYTES:]):
        start = body
        if kind == _COMPRESSED:
            start = memoryview(zlib.decompressobj().decompress(body[: 2**16], _PEEK_BYTES))[8:]
        elif kind != _MATRIX:
            raise InputError("it is damaged: it holds something that is not a variable")
        # What has no name is where MATLAB keeps the contents of its objects.
        if (head := reader.head(start)).name:
            whole = partial(reader.inflated if kind == _COMPRESSED else memoryview, body)
            root[head.name] = reader.node(head, whole, 0)
    return variables_of(root, wanted)


def _version_4(stream: Any) -> dict[str, Node]:
    """It has no nesting, and SciPy reads it in Python."""
    for name, shape, kind in whosmat(stream):
        size = math.prod(shape) * (kind != "sparse")
        limits.at_most(size, limits.ARRAY_ENTRIES, f"entries in {name!r}")
    return {
        name: unusable("", TEXT)
        if value.dtype.kind in "SU"
        else Variable("", value.shape, value.dtype.kind == "c", partial(_dense, value))
        for name, value in _loaded(stream).items()
    }


def _loaded(stream: Any) -> dict[str, Any]:
    found = loadmat(stream)
    for name, value in found.items():
        if isinstance(value, str) and name != "__version__":  # SciPy's report, in its place
            raise InputError(f"it is truncated or damaged ({value[:200]})")
    return {name: value for name, value in found.items() if hasattr(value, "dtype")}


def _dense(value: Any) -> Array:
    if issparse(value) and value.format == "csc":
        value.check_format(full_check=True)
    return np.asarray(value.toarray() if issparse(value) else value)


@dataclass(frozen=True)
class _Reader:
    header: bytes
    order: str

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(self.order + "II", data, at)
            if kind >> 16:  # a small element, packed into its tag
                kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start, at = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(len(data), at):
                raise InputError("it is truncated or damaged: a variable runs past its end")
            if kind not in (*_DATA_TYPES, _MATRIX, _COMPRESSED):
                raise InputError(f"it is damaged: there is no MATLAB data type {kind}")
            yield kind, data[start : start + size]

    def inflated(self, body: memoryview) -> memoryview:
        inflater = zlib.decompressobj()
        data = inflater.decompress(body, _LARGEST_BYTES)
        if not inflater.eof:
            raise InputError("a compressed variable is truncated, or past the size limit")
        return next(self.elements(memoryview(data)))[1]

    def head(self, matrix: memoryview) -> _Head:
        """A matrix is its flags, its shape and its name, then as many parts as those call for."""
        parts = (body for _, body in self.elements(matrix))
        flags = struct.unpack(self.order + "II", next(parts))[0]
        kind = flags & 0xFF
        shape = () if kind == _OPAQUE else np.frombuffer(next(parts), self.order + "i4").tolist()
        if kind != _OPAQUE and (len(shape) < 2 or min(shape) < 0):
            raise InputError(_MISMATCH)
        name = _text(next(parts))
        if kind == _OPAQUE:
            next(parts)  # the type system
        class_name = _text(next(parts)) if kind in (_OBJECT, _OPAQUE) else "function_handle"
        return _Head(kind, bool(flags & _COMPLEX_FLAG), tuple(shape), name, class_name)

    def node(self, head: _Head, matrix: Any, depth: int) -> Node:
        """`matrix()` gives its bytes."""
        check_depth(depth)
        if head.kind == _CHAR:
            return unusable("", TEXT)
        if head.kind == _OBJECT or head.kind >= _FUNCTION:
            return matlab_object(head.class_name)
        if head.kind in (_CELL, _STRUCT):
            return cache(lambda: self._container(head, matrix(), depth))
        note = "sparse" * (head.kind == _SPARSE)
        return Variable("", head.shape, head.is_complex, lambda: self._array(head, matrix()), note)

    def _child(self, matrix: memoryview, depth: int) -> Node:
        return self.node(self.head(matrix), lambda: matrix, depth + 1) if len(matrix) else None

    def _container(self, head: _Head, matrix: memoryview, depth: int) -> Node:
        parts, count = list(self.elements(matrix))[3:], math.prod(head.shape)
        if count > ELEMENTS:
            return unusable("", f"a cell of {count:,} elements, and the limit is {ELEMENTS:,}")
        children: list[Node] = [
            partial(self._child, body, depth) for kind, body in parts if kind == _MATRIX
        ]
        fields = [""]
        if head.kind == _STRUCT:
            width, names = struct.unpack(self.order + "i", parts[0][1])[0], parts[1][1]
            fields = [_text(names[at : at + width]) for at in range(0, len(names), max(width, 1))]
        if len(children) != count * len(fields):
            raise InputError(_MISMATCH)
        if head.kind == _CELL:
            return Cells(head.shape, children)
        rest = iter(children)
        items: list[Node] = [{field: next(rest) for field in fields} for _ in range(count)]
        return items[0] if count == 1 else Cells(head.shape, items, "()")

    def _array(self, head: _Head, matrix: memoryview) -> Array:
        kinds = [kind for kind, _ in self.elements(matrix)]
        needed = (6 if head.kind == _SPARSE else 4) + head.is_complex
        if len(kinds) < needed or not _DATA_TYPES.issuperset(kinds):
            raise InputError(_MISMATCH)
        tag = struct.pack(self.order + "II", _MATRIX, len(matrix))
        (value,) = _loaded(io.BytesIO(b"".join([self.header, tag, matrix]))).values()
        return _dense(value).reshape(head.shape)


def _text(data: memoryview) -> str:
    return bytes(data).split(b"\0")[0].decode(errors="replace")
