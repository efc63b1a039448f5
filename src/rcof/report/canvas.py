"""What a figure is drawn on: its size, panels, legend and fonts; and saving it."""

import contextlib
import io
import math
import re
import sys
import threading
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from matplotlib import font_manager, get_backend, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from rcof.core.errors import InputError, log, unknown
from rcof.core.text import with_maths
from rcof.options import checks
from rcof.options.notation import grid_entries, parse_number
from rcof.report.fitting import fit, raise_title, without_glyph_warnings, wrap
from rcof.system.output import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INCHES = (1.5, 40)


PARTS = "bands", "notes", "headings", "legend"  # that can be left out


@dataclass(frozen=True)
class Style:
    """Its texts are as Matplotlib takes them."""

    title: str = ""
    xlabel: str | None = None
    ylabel: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # for the legend, by scheme
    width: float | None = None  # inches
    height: float | None = None
    ax: "Axes | None" = None  # to draw into, in place of a figure of our own
    hidden: Collection[str] = ()

    def name_of(self, scheme: str) -> str:
        return self.labels.get(scheme, literal(scheme))


def check_hidden(given: Any) -> list[str]:
    names = [str(name).strip() for name in ([] if given is None else grid_entries(given))]
    for name in (name for name in names if name not in PARTS):
        raise unknown("part to leave out", name, PARTS)
    return names


def typeset(label: str) -> str:
    """A user's label, which may ask for mathematics."""
    text = with_maths(label, literal)
    for line in text.split("\n") if text != literal(label) else ():
        try:
            MathTextParser("path").parse(line)
        except ValueError as error:
            reason = str(error).strip().splitlines()[-1].partition(": ")[2].partition(", found")[0]
            raise InputError(f"the mathematics in {label!r} cannot be set: {reason}") from None
    return text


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
    return {scheme: typeset(str(label)) for scheme, label in labels.items()}


_MOST_PANELS = 12
NARROW, _MARGINS = 4.5, 0.15  # inches


def check_panels(count: int) -> None:
    if count > _MOST_PANELS:
        raise InputError(
            f"that plot would have {count} panels, and the limit is {_MOST_PANELS}; "
            "use fewer grid points or swept values; without a sweep, --plot-kind map shows any grid"
        )


class Sheet(Figure):
    """A figure of our own, which a notebook shows once, with or without `plt.show()`."""

    free_height = True  # whether it may grow to hold its legend

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """With fonts that publishers accept: IEEE refuses Matplotlib's default, Type 3."""
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)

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


def panels(count: int, style: Style, stacked: bool = False) -> tuple[Figure, list[Axes]]:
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
    columns = 1 if stacked else columns
    rows, points = math.ceil(count / columns), rcParams["font.size"]
    panel_height = float(np.clip((0.3 if stacked else 0.62) * width / columns, 1.5, 3.4)) * (
        0.8 if rows > 1 else 1
    )
    height = rows * (panel_height + points / 30)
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
    if style.title and "headings" not in style.hidden:
        title = figure.suptitle(style.title, fontsize="medium")
        wrap(title, (width - _MARGINS) * figure.dpi, is_prose=True)
        _grow(figure, title.get_text().count("\n") * points / 60 + points / 60)
    return figure, list(grid[:count])


def _grow(figure: Sheet, inches: float) -> None:
    figure.set_figheight(figure.get_figheight() + inches * figure.free_height)


def label_axes(axes: list[Axes], xlabel: str, ylabel: str, style: Style) -> None:
    """Those at the left edge, and those in the last row."""
    spec = axes[0].get_subplotspec()
    columns = spec.get_gridspec().ncols if spec and len(axes) > 1 else 1
    for ax in axes[(len(axes) - 1) // columns * columns :]:
        ax.set_xlabel(literal(xlabel) if style.xlabel is None else style.xlabel)
    for ax in axes[::columns]:
        ax.set_ylabel(literal(ylabel) if style.ylabel is None else style.ylabel)
    if style.ax is not None:  # whose figure is not ours to lay out
        wrap(style.ax.xaxis.label, 1.1 * style.ax.bbox.width)
        wrap(style.ax.yaxis.label, style.ax.bbox.height)


def set_heading(ax: Axes, title: str, style: Style, note: str = "") -> None:
    """The note stands above the panel, where no line can cross it."""
    if "headings" not in style.hidden:
        ax.set_title(title, fontsize="medium")
    if note and "notes" not in style.hidden:
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        ax.annotate(note, (0.5, 1), (0, 2), ha="center", va="bottom", size=7, gid="above", **place)
        raise_title(ax)


def finish(figure: Figure) -> None:
    find_fonts(figure)
    if isinstance(figure, Sheet) and isinstance(
        figure.get_layout_engine(), ConstrainedLayoutEngine
    ):
        fit(
            figure, [ax for ax in figure.axes if ax.get_label() != "<colorbar>"], figure.free_height
        )


def literal(name: str) -> str:
    """Matplotlib would set $a$ as mathematics, and leave _a out of a legend."""
    return "\N{ZERO WIDTH SPACE}" * name.startswith("_") + name.replace("$", r"\$")


def save(figure: Figure, path: Path) -> None:
    kind, buffer = path.suffix[1:].lower(), io.BytesIO()
    # No dates or random names, so that the same data give the same file.
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with rc_context({"svg.hashsalt": "rcof"}), without_glyph_warnings():
        figure.savefig(buffer, format=kind, dpi=200, metadata=metadata)
    write_atomically(path, buffer.getvalue())
    _forget(figure)


_AXIS_INCHES = 0.45  # that an axis takes for its numbers and its label


def add_legend(ax: Axes, entries: dict[str, Any], notes: list[str], style: Style) -> None:
    """Below the panels, in as many columns as fit; or within the user's own axes, if it is wide."""
    entries = {} if "legend" in style.hidden else entries
    figure, notes = ax.figure, [] if "notes" in style.hidden else notes
    if not (entries or notes):
        return
    width = (figure if isinstance(figure, Sheet) else ax).bbox.width / figure.dpi
    if not isinstance(figure, Sheet) and width < NARROW:
        width += 0.4  # it may reach under the labels of the other axis
    points = small() if width >= NARROW + 0.4 else min(small(), 7.0)

    def wrapped(text: str, inches: float) -> str:
        ruler = Text(text=text, fontsize=points, figure=figure)
        wrap(ruler, inches * figure.dpi, is_prose=True)
        return ruler.get_text()

    handles = list(entries.values()) or [Line2D([], [], visible=False)]
    labels = [wrapped(label, width - 0.6) for label in entries] or [""]
    options: dict[str, Any] = {
        "fontsize": points,
        "title": wrapped("\n".join(notes), width - 2 * _MARGINS) or None,
        "title_fontsize": points,
    }
    if not isinstance(figure, Sheet) and width >= NARROW + 0.4:
        ax.legend(handles, labels, **options)
        return
    options |= {"frameon": False, "handlelength": 3, "columnspacing": 1, "labelspacing": 0.3}
    options |= {"borderpad": 0, "handletextpad": 0.5}
    if isinstance(figure, Sheet):
        make = partial(figure.legend, loc="outside lower center")
    else:
        below = ScaledTranslation(0, -_AXIS_INCHES, figure.dpi_scale_trans)
        make = partial(
            ax.legend,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=ax.transAxes + below,
        )
    for columns in range(min(len(labels), 5), 0, -1):
        legend = make(handles, labels, ncols=columns, **options)
        with without_glyph_warnings():
            box = legend.get_window_extent()
        if box.width / figure.dpi <= width - 0.1 or columns == 1:
            break
        legend.remove()
    _make_room(ax, box.height / figure.dpi)


def _make_room(ax: Axes, inches: float) -> None:
    """For a legend of this height below it."""
    figure = ax.figure
    if isinstance(figure, Sheet):
        _grow(figure, inches)
    elif figure.figure.get_layout_engine() is None:
        left, bottom, width, height = ax.get_position().bounds
        # The usual margin under an axes already holds about half of its axis.
        taken = min((inches + _AXIS_INCHES / 2) * figure.dpi / figure.bbox.height, 0.7 * height)
        ax.set_position((left, bottom + taken, width, height - taken))
        ax.set_in_layout(True)


def find_fonts(figure: Figure) -> None:
    """Give each text the installed fonts that it needs, and say what none of them has."""
    lacking: set[str] = set()
    for text in figure.findobj(Text):
        wanted = {c for c in text.get_text() if not c.isascii() and c.isprintable()}
        if not wanted:
            continue
        missing = wanted - _held(font_manager.findfont(text.get_fontproperties()), wanted)
        for font in font_manager.fontManager.ttflist:
            if missing and "Last Resort" not in font.name and (held := _held(font.fname, missing)):
                text.set_fontfamily([*text.get_fontfamily(), font.name])
                missing -= held
        lacking |= missing
    if lacking:
        log.warning("no installed font has %s, so the plot shows boxes", "".join(sorted(lacking)))


def _held(path: str, characters: set[str]) -> set[str]:
    with contextlib.suppress(RuntimeError, OSError):  # a font that is broken, or gone
        font = font_manager.get_font(path)
        return {character for character in characters if font.get_char_index(ord(character))}
    return set()
