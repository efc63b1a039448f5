"""Figures and their panels, and saving them."""

import io
import math
import sys
import textwrap
import threading
import warnings
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib import get_backend, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rcof.core.errors import InputError
from rcof.report.style import Style
from rcof.system.output import write_atomically

_MOST_PANELS = 12
NARROW = 4.5  # inches


def check_panels(count: int) -> None:
    if count > _MOST_PANELS:
        raise InputError(
            f"that plot would have {count} panels, and the limit is {_MOST_PANELS}; "
            "use fewer grid points, or --plot-kind map"
        )


class Sheet(Figure):
    """A figure of our own, which a notebook shows once, with or without `plt.show()`."""

    free_height = True  # whether it may grow to hold its legend

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()

    def _ipython_display_(self) -> None:
        if "inline" in get_backend():  # which would show it again at the end of the cell
            _forget(self)
        sys.modules["IPython"].display.display(
            {"image/png": self._repr_png_(), "text/plain": repr(self)}, raw=True
        )


def _new_sheet(size: tuple[float, float]) -> Sheet:
    """pyplot hears of it only in a notebook, since elsewhere it would keep it for ever."""
    if "ipykernel" not in sys.modules or threading.current_thread() is not threading.main_thread():
        return Sheet(size, layout="constrained")
    from matplotlib import pyplot

    current = pyplot.gcf() if pyplot.get_fignums() else None
    sheet = cast(Sheet, pyplot.figure(figsize=size, layout="constrained", FigureClass=Sheet))
    if current is not None and not isinstance(current, Sheet):  # the user's own stays current
        pyplot.figure(current)
    return sheet


def _forget(figure: Figure) -> None:
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)


def text_sizes(style: Style) -> AbstractContextManager[None]:
    """For drawing. In a narrow figure, text has the size of a paper's captions."""
    if style.ax is not None or (style.width or NARROW) >= NARROW:
        return nullcontext()
    return rc_context({"font.size": 8})


def small() -> float:
    """Points, of legends and notes."""
    return max(0.83 * rcParams["font.size"], 7.0)


def panels(count: int, style: Style) -> tuple[Figure, list[Axes]]:
    if (given := style.ax) is not None:
        if not isinstance(given, Axes):
            raise InputError(f"ax must be one Matplotlib Axes, not {type(given).__name__}")
        if count > 1:
            raise InputError(f"that plot has {count} panels, and ax is one; pass one panel's rows")
        return cast(Figure, getattr(given.figure, "figure", given.figure)), [given]
    check_panels(count)
    columns = 2 if count == 4 else min(count, 3)
    width = style.width or 2.6 + 3.0 * columns
    columns = max(min(columns, int(width / (1.6 if style.height or count > 3 else 2.2))), 1)
    rows, points = math.ceil(count / columns), rcParams["font.size"]
    lines = textwrap.wrap(style.title, int(115 * width / points), break_on_hyphens=False)
    panel_height = float(np.clip(0.62 * width / columns, 1.5, 3.4)) * (0.8 if rows > 1 else 1)
    height = rows * (panel_height + points / 30) + len(lines) * points / 60
    figure = _new_sheet((width, style.height or height))
    figure.free_height = style.height is None
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for ax in grid[count:]:
        ax.remove()
    for ax in grid[:count]:
        ax.grid(color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(labelbottom=True, labelsize=points)
        ax.spines[["top", "right"]].set_visible(False)
    figure.suptitle("\n".join(lines), parse_math=False, fontsize="medium", wrap=False)
    return figure, list(grid[:count])


def label_axes(axes: list[Axes], xlabel: str, ylabel: str, style: Style) -> None:
    for ax in axes:
        place = ax.get_subplotspec()
        characters = 130 / rcParams["font.size"] / ax.figure.dpi  # that fit in a pixel
        ax.set_xlabel(_label(style.xlabel, xlabel, characters * ax.bbox.width))
        if len(axes) == 1 or (place and place.is_first_col()):
            ax.set_ylabel(_label(style.ylabel, ylabel, 0.7 * characters * ax.bbox.height))


def _label(given: str | None, own: str, room: float) -> str:
    """Our own has its unit on a second line, if it is longer than `room` characters."""
    if given is not None:
        return literal(given)
    return literal(own.replace(" (", "\n(") if len(own) > room else own)


def literal(name: str) -> str:
    """Matplotlib would set $a$ as mathematics, and leave _a out of a legend."""
    return "\N{ZERO WIDTH SPACE}" * name.startswith("_") + name.replace("$", r"\$")


def without_glyph_warnings() -> AbstractContextManager[Any]:
    """`find_fonts` says once what Matplotlib would for each character."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)


def save(figure: Figure, path: Path) -> None:
    kind, buffer = path.suffix[1:].lower(), io.BytesIO()
    # No dates or random names, so that the same data give the same file; and fonts that
    # publishers accept.
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "rcof"}), without_glyph_warnings():
        figure.savefig(buffer, format=kind, dpi=200, metadata=metadata)
    write_atomically(path, buffer.getvalue())
    _forget(figure)
