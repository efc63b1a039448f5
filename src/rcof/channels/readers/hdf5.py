"""HDF5 in its four dialects: plain, NetCDF 4, MATLAB v7.3 and Octave."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py

from rcof.channels.readers.nesting import (
    ELEMENTS,
    Cells,
    Node,
    check_depth,
    struct_array,
    variables_of,
)
from rcof.channels.readers.netcdf import PACKING, netcdf_note, unpack
from rcof.channels.readers.variable import (
    TEXT,
    Variable,
    holds_complex,
    holds_numbers,
    matlab_object,
    split_names,
    unusable,
)

_NEIGHBOURS = 200  # of a variable that was asked for, among which its other part is sought
_FILTERS = {307: "bzip2", 32001: "blosc", 32004: "lz4", 32008: "bitshuffle", 32015: "zstd"}
_MATLAB_PLAIN = ("", "double", "single", "logical", "cell", "struct", "canonical empty")

visits = itertools.count()  # moves on for as long as the work does


def read_hdf5(path: Path, files: ExitStack, wanted: str | None) -> list[Variable]:
    with suppress(ImportError):
        import hdf5plugin  # type: ignore[import-not-found]  # noqa: F401
    root = files.enter_context(h5py.File(path, "r", locking=False))
    first = [item for _, item in itertools.islice(_members(root), _NEIGHBOURS)]
    with path.open("rb") as stream:
        from_matlab = stream.read(6) == b"MATLAB"
    for mark, dialect in (("MATLAB_class", _matlab), ("OCTAVE_NEW_FORMAT", _octave)):
        if from_matlab or any(mark in item.attrs for item in first):
            members = ((name, item) for name, item in _members(root) if not name.startswith("#"))
            return variables_of({name: dialect(item, 0) for name, item in members}, wanted)
    items = _asked_for(root, wanted)

    def collect(name: str | bytes, item: Any) -> None:
        _visit()
        items[_text(name)] = item

    if not items:
        root.visititems(collect)
    return [variable for name, item in items.items() if (variable := _plain(name, item))]


def _visit() -> None:
    next(visits)


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    for name in group:
        if (item := _member(group, name)) is not None:
            yield _text(name), item


def _member(group: Any, name: str | bytes) -> Any:
    """What a group itself holds. Links are not followed: they can lead to other files."""
    _visit()
    key = name.encode(errors="surrogateescape") if isinstance(name, str) else name
    if not isinstance(group, h5py.Group) or not key or not group.id.links.exists(key):
        return None
    return group[key] if group.id.links.get_info(key).type == h5py.h5l.TYPE_HARD else None


def _asked_for(root: Any, wanted: str | None) -> dict[str, Any]:
    """Those datasets and their neighbours, without walking the rest; or nothing."""
    items: dict[str, Any] = {}
    for name in split_names(wanted) if wanted else []:
        *groups, last = name.lstrip("/").split("/")
        group = root
        for step in groups:
            group = _member(group, step)
        if not _is_numeric(item := _member(group, last)):
            return {}
        beside = [*itertools.islice(_members(group), _NEIGHBOURS), (last, item)]
        items |= {"/".join([*groups, key]): member for key, member in beside}
    return items


def _is_numeric(item: Any) -> bool:
    try:
        return (
            isinstance(item, h5py.Dataset) and item.shape is not None and holds_numbers(item.dtype)
        )
    except TypeError:  # a type that NumPy does not have
        return False


def _obstacle(dataset: Any) -> str:
    """Why its numbers cannot be read here, if they cannot."""
    if dataset.external or dataset.is_virtual:
        return "stored in other files"
    settings = dataset.id.get_create_plist()
    for number, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            known = _FILTERS.get(number) or _text(name)[:40] or number
            return f"compressed with the filter {known}, which is missing; install hdf5plugin"
    return ""


def _plain(name: str, item: Any) -> Variable | None:
    _visit()
    if not isinstance(item, h5py.Dataset) or _attribute(item, "CLASS") == "DIMENSION_SCALE":
        return None
    if not _is_numeric(item):
        kind = item.id.get_type().get_class()
        names = {h5py.h5t.STRING: TEXT, h5py.h5t.COMPOUND: "a table"}
        return unusable(name, names.get(kind, "not an array of numbers"))
    if obstacle := _obstacle(item):
        return unusable(name, obstacle)
    labels = []
    with suppress(UnicodeError, KeyError, RuntimeError):
        labels = [
            axis.label or (axis[0].name.rsplit("/")[-1] if len(axis) else "") for axis in item.dims
        ]
    packing = {key: item.attrs[key] for key in PACKING if key in item.attrs}
    netcdf = _is_netcdf(item)
    filled = item.id.get_create_plist().get_fill_time() != h5py.h5d.FILL_TIME_NEVER
    return Variable(
        name,
        item.shape,
        holds_complex(item.dtype),
        lambda: (
            unpack(item[()], packing, filled or item.dtype.itemsize > 1) if netcdf else item[()]
        ),
        netcdf_note(packing) if netcdf else "",
        alias=f"/{name}",
        axis_names=tuple(labels) if any(labels) else (),
        ignored=() if netcdf else tuple(packing),
    )


def _is_netcdf(dataset: Any) -> bool:
    """Its library marks the file; before version 4.4.1, it marked only the dimensions."""
    if "_NCProperties" in dataset.file.attrs:
        return True
    with suppress(UnicodeError, KeyError, RuntimeError):
        return any(
            "_Netcdf4Dimid" in axis[0].attrs or "netCDF dimension" in _attribute(axis[0], "NAME")
            for axis in dataset.dims
            if len(axis)
        )
    return False


def _column_major(item: Any) -> Node:
    """MATLAB and Octave store an array with its axes reversed."""
    if not _is_numeric(item):
        return None
    if obstacle := _obstacle(item):
        return unusable("", obstacle)
    shape = (*item.shape[::-1], 1, 1)[: max(item.ndim, 2)]
    return Variable("", shape, holds_complex(item.dtype), lambda: item[...].T.reshape(shape))


def _matlab(item: Any, depth: int) -> Node:
    check_depth(depth)
    _visit()
    kind = _attribute(item, "MATLAB_class")
    if "MATLAB_sparse" in item.attrs:
        return unusable("", "sparse; save full(H) instead")
    if kind == "char":
        return unusable("", TEXT)
    if "MATLAB_object_decode" in item.attrs or (
        kind not in _MATLAB_PLAIN and isinstance(item, h5py.Group)
    ):
        return matlab_object(kind)
    if "MATLAB_empty" in item.attrs:
        return None
    if isinstance(item, h5py.Group):
        return partial(_matlab_struct, item, depth)
    if isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype):
        return partial(_matlab_cell, item, depth)
    return _column_major(item)


def _matlab_struct(group: Any, depth: int) -> Node:
    members = dict(_members(group))
    fields = {name: _matlab(child, depth + 1) for name, child in members.items()}
    # The fields of a struct array are bare references, which only their lack of a class tells
    # from cells.
    bare = members and not any("MATLAB_class" in child.attrs for child in members.values())
    return struct_array(fields) if bare else fields


def _matlab_cell(item: Any, depth: int) -> Node:
    if item.size > ELEMENTS:
        return unusable("", f"a cell of {item.size:,} elements, and the limit is {ELEMENTS:,}")
    file = item.file

    def element(reference: Any) -> Node:
        return _matlab(file[reference], depth + 1)

    return Cells(item.shape[::-1], [partial(element, each) for each in item[...].ravel()])


def _octave(item: Any, depth: int) -> Node:
    check_depth(depth)
    kind, value = _member(item, "type"), _member(item, "value")
    if kind is None or value is None:
        return None
    kind = _text(kind[()])
    if "string" in kind:
        return unusable("", TEXT)
    if "OCTAVE_EMPTY_MATRIX" in value.attrs or "OCTAVE_EMPTY_MATRIX" in item.attrs:
        return None
    if not isinstance(value, h5py.Group):
        return _column_major(value)
    if kind in ("cell", "struct", "scalar struct"):
        return partial(_octave_container, kind, value, depth)
    return (
        unusable("", f"a {kind}; save full(H) instead") if "matrix" in kind else matlab_object(kind)
    )


def _octave_container(kind: str, group: Any, depth: int) -> Node:
    def child(name: str) -> Node:
        return _octave(_member(group, name), depth + 1)

    if kind == "cell":
        order = sorted((name for name in group if name != "dims"), key=lambda name: int(name[1:]))
        shape = tuple(group["dims"][()][::-1].tolist())
        return Cells(shape, [partial(child, name) for name in order])
    fields = {name: child(name) for name in group}
    return struct_array(fields) if kind == "struct" else fields


def _attribute(item: Any, key: str) -> str:
    return _text(item.attrs.get(key, ""))


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
