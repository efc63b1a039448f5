"""Figures and their panels, and saving them."""

import io
import math
import textwrap
import warnings
from pathlib import Path
from typing import Any, cast

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rcof.core.errors import InputError
from rcof.system.output import write_atomically

_MOST_PANELS = 12


def check_panels(count: int) -> None:
    if count > _MOST_PANELS:
        raise InputError(
            f"that plot would have {count} panels, and the limit is {_MOST_PANELS}; "
            "use fewer grid points, or --plot-kind map"
        )


class _Sheet(Figure):
    """A figure of our own. A notebook shows it, though pyplot never hears of it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110, bbox_inches="tight")
        return buffer.getvalue()


def panels(count: int, title: str, given: Axes | None = None) -> tuple[Figure, list[Axes]]:
    if given is not None:
        if not isinstance(given, Axes):
            raise InputError(f"ax must be one Matplotlib Axes, not {type(given).__name__}")
        if count > 1:
            raise InputError(f"that plot has {count} panels, and ax is one; pass one panel's rows")
        return cast(Figure, getattr(given.figure, "figure", given.figure)), [given]
    check_panels(count)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = _Sheet((2.6 + 3.0 * columns, 1.5 + 2.8 * rows), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for ax in grid[count:]:
        ax.remove()
    for ax in grid[:count]:
        ax.grid(color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(labelbottom=True)
        ax.spines[["top", "right"]].set_visible(False)
    lines = textwrap.wrap(title, int(11.5 * figure.get_figwidth()), break_on_hyphens=False)
    figure.suptitle("\n".join(lines), parse_math=False, fontsize="medium", wrap=False)
    return figure, list(grid[:count])


def label_left(axes: list[Axes], text: str) -> None:
    for ax in axes:
        if len(axes) == 1 or ((place := ax.get_subplotspec()) and place.is_first_col()):
            ax.set_ylabel(text)


def literal(name: str) -> str:
    """Matplotlib would set $a$ as mathematics, and leave _a out of a legend."""
    return "\N{ZERO WIDTH SPACE}" * name.startswith("_") + name.replace("$", r"\$")


def add_legend(ax: Axes, handles: list[Any], labels: list[str], note: str = "") -> None:
    """Below the panels, in as many columns as fit; or within the user's own axes."""
    note = literal(note)
    if not isinstance(figure := ax.figure, _Sheet):
        ax.legend(handles, labels, fontsize="small", title=note or None, title_fontsize="x-small")
        return
    columns = max(1, int(figure.get_figwidth() / (0.75 + 0.075 * max(map(len, labels)))))
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=min(columns, len(labels)),
        frameon=False,
        fontsize="small",
        handlelength=3,
        title=note or None,
        title_fontsize="x-small",
    )


def save(figure: Figure, path: Path) -> None:
    kind, buffer = path.suffix[1:].lower(), io.BytesIO()
    # No dates or random names, so that the same data give the same file; and fonts that
    # publishers accept.
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "rcof"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `find_fonts` has said so, once
        figure.savefig(buffer, format=kind, dpi=200, metadata=metadata, bbox_inches="tight")
    write_atomically(path, buffer.getvalue())
