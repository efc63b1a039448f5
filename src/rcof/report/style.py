"""What a user may set of a figure."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rcof.core.errors import InputError, unknown
from rcof.options import checks
from rcof.options.notation import grid_entries, parse_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INCHES = (1.5, 40)


@dataclass(frozen=True)
class Style:
    title: str = ""
    xlabel: str | None = None
    ylabel: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # for the legend, by scheme
    width: float | None = None  # inches
    height: float | None = None
    ax: "Axes | None" = None  # to draw into, in place of a figure of our own


def check_size(size: Any) -> tuple[float | None, float | None]:
    """From a width, a width and a height, or text such as 3.5x2.5."""
    if size is None:
        return None, None
    if isinstance(size, str):
        size = [parse_number(part, "a plot's size") for part in re.split("[x,]", size)]
    sides = [checks.number(side, "a plot's size") for side in grid_entries(size)]
    if len(sides) not in (1, 2) or not all(_INCHES[0] <= side <= _INCHES[1] for side in sides):
        raise InputError(
            f"a plot's size is a width, or a width and a height, each from {_INCHES[0]} to "
            f"{_INCHES[1]} inches, such as 3.5 or 3.5x2.5"
        )
    return sides[0], sides[1] if len(sides) > 1 else None


def check_labels(labels: Any, schemes: Collection[str]) -> dict[str, str]:
    if not isinstance(labels, Mapping):
        raise InputError(f"labels maps schemes to their names in the legend, and is not {labels!r}")
    for scheme in labels.keys() - set(schemes):
        raise unknown("scheme to label", str(scheme), schemes)
    return {scheme: str(label) for scheme, label in labels.items()}
