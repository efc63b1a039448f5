"""MATLAB's and Octave's structs and cells, as variables with names like `s.runs{2}.H`.

A tree is opened only as far as is needed, since a cell can hold a million structs.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from rcof.channels.readers.variable import TEXT, Variable, split_names
from rcof.core.arrays import Array
from rcof.core.errors import InputError

DEPTH = 32
ELEMENTS = 10**6
_LISTED_ELEMENTS = 2000  # in a file. A cell beyond them is described by its first element.
_STEP = re.compile(r"\.([^.({]+)|[({](:|\d{1,9}(?:,\d{1,9})*)[)}]")


@dataclass(frozen=True)
class Cells:
    shape: tuple[int, ...]
    items: Sequence["Node"]  # in MATLAB's order: first index fastest
    brackets: str = "{}"


# None stands for what is empty, and a function for a node that has not been opened.
Node: TypeAlias = Variable | Cells | dict[str, "Node"] | Callable[[], "Node"] | None


def opened(node: Node) -> Node:
    while callable(node):
        node = node()
    return node


def struct_array(fields: dict[str, Node]) -> Node:
    """A struct array, from the cell that each of its fields is stored as."""
    cells = [node for node in map(opened, fields.values()) if isinstance(node, Cells)]
    if not cells or len(cells) < len(fields):
        return fields
    rows = zip(*(cell.items for cell in cells), strict=True)
    items: list[Node] = [dict(zip(fields, row, strict=True)) for row in rows]
    return items[0] if len(items) == 1 else Cells(cells[0].shape, items, "()")


def check_depth(depth: int) -> None:
    if depth > DEPTH:
        raise InputError(f"its structs, cells or groups are nested more than {DEPTH} deep")


def variables_of(root: dict[str, Node], wanted: str | None) -> list[Variable]:
    """All of them; or, if `wanted` can be found, that and the arrays that stand beside it."""
    names = [] if wanted is None else [wanted] if wanted in root else split_names(wanted)
    found = {name: _find(root, name) for name in names}
    if not names or not all(isinstance(node, Variable) for node in found.values()):
        return list(_Listing().of("", root))
    holder = names[0].rpartition(".")[0]
    beside = _find(root, holder) if holder else root
    if isinstance(beside, dict):
        found = {f"{holder}.{key}".lstrip("."): node for key, node in beside.items()} | found
    return [
        replace(node, name=name, matlab=True)
        for name, node in found.items()
        if isinstance(node, Variable)
    ]


def _find(root: dict[str, Node], name: str) -> Node:
    head = name if name in root else re.split(r"[.({]", name.strip())[0]
    rest = name.strip()[len(head) :].replace(" ", "")
    if _STEP.sub("", rest):
        return None
    return _follow(root.get(head), _STEP.findall(rest), name)


def _follow(node: Node, steps: list[tuple[str, str]], name: str) -> Node:
    """Each step is a field, or else subscripts or a colon."""
    for place, (field, subscripts) in enumerate(steps):
        node = opened(node)
        if field and isinstance(node, dict):
            node = node.get(field)
        elif subscripts == ":" and isinstance(node, Cells):
            rest = steps[place + 1 :]
            return _stack(name, node, [partial(_follow, item, rest, name) for item in node.items])
        elif subscripts and isinstance(node, Cells):
            node = _element(node, subscripts)
        elif not (subscripts in ("1", ":") and isinstance(node, dict)):  # a struct array of one
            return None
    node = opened(node)
    return _stack(name, node, node.items) if isinstance(node, Cells) else node


def _element(cells: Cells, subscripts: str) -> Node:
    index = [int(part) - 1 for part in subscripts.split(",")]
    shape = cells.shape if len(index) > 1 else (len(cells.items),)
    if len(index) != len(shape) or not all(0 <= i < n for i, n in zip(index, shape, strict=True)):
        return None
    return cells.items[int(np.ravel_multi_index(tuple(index), shape, order="F"))]


def _stack(name: str, cells: Cells, items: Sequence[Node]) -> Variable | None:
    """Scalars make a matrix, and equal arrays their stack, with the cell's axes last."""
    first = opened(items[0]) if items else None
    if not isinstance(first, Variable) or not first.shape:
        return None
    if first.size == 1:
        shape, note = cells.shape, "a cell of scalars"
    else:
        outer = tuple(length for length in cells.shape if length > 1)
        shape, note = first.shape + outer, "a cell of equal arrays, with the cell's axes last"

    def part(index: int) -> Array:
        item = opened(items[index])
        found = item.shape if isinstance(item, Variable) else ()
        if not isinstance(item, Variable) or found != first.shape:
            raise InputError(
                f"{name} cannot be stacked: element 1 has the shape {first.shape}, and element "
                f"{index + 1} has {found or 'no such array'}; name one, as in {{1}}"
            )
        return item.load()

    def read() -> Array:
        return np.stack(list(map(part, range(len(items)))), axis=-1).reshape(shape, order="F")

    scattered = first.scattered or len(items) > _LISTED_ELEMENTS
    some = map(opened, items[: 1 if scattered else None])
    is_complex = any(isinstance(item, Variable) and item.is_complex for item in some)
    return Variable(name, shape, is_complex, read, note, matlab=True, scattered=scattered)


class _Listing:
    def __init__(self) -> None:
        self._left = _LISTED_ELEMENTS

    def of(self, name: str, node: Node, alias: str | None = None) -> Iterator[Variable]:
        node = opened(node)
        if isinstance(node, Variable):
            yield replace(node, name=name, alias=alias, matlab=True)
        elif isinstance(node, dict):
            for field, child in node.items():
                yield from self.of(
                    f"{name}.{field}" if name else field, child, alias and f"{alias}.{field}"
                )
        elif isinstance(node, Cells) and node.items:
            yield from self._of_cells(name, node, alias)

    def _of_cells(self, name: str, cells: Cells, alias: str | None) -> Iterator[Variable]:
        (left, right), all_seen = tuple(cells.brackets), len(cells.items) <= self._left
        items = [opened(item) for item in cells.items[: None if all_seen else 1]]
        self._left -= len(items) * all_seen
        parts = []
        for index, item in enumerate(items):
            subscripts = ",".join(str(i + 1) for i in np.unravel_index(index, cells.shape, "F"))
            spelled = f"{alias or name}{left}{subscripts}{right}"
            parts.append(list(self.of(f"{name}{left}{index + 1}{right}", item, spelled)))
        found_in = [
            {v.name[len(f"{name}{left}{i + 1}{right}") :]: v for v in part if v.listed}
            for i, part in enumerate(parts)
        ]
        stacked = set()
        for path, first in found_in[0].items() if len(cells.items) > 1 else ():
            is_list = first.size == 1 or (first.size in first.shape and not first.is_complex)
            alike = all(path in other and other[path].shape == first.shape for other in found_in)
            if first.shape and alike and not (path and is_list):
                whole = f"{name}{left}:{right}{path}" if path else name
                source = replace(cells, items=items) if all_seen else cells
                found = _follow(source, [("", ":"), *_STEP.findall(path)], whole)
                if isinstance(found, Variable):
                    stacked.add(path)
                    yield found if all_seen else replace(found, scattered=True)
        for index, part in enumerate(parts):
            for variable in part:
                path = variable.name[len(f"{name}{left}{index + 1}{right}") :]
                hidden = path in stacked or variable.note == TEXT
                yield replace(variable, listed=False) if hidden else variable
