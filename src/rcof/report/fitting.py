"""Making a figure's text fit: wrapped to the room that it has, by measuring it."""

import itertools
import re
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text

from rcof.core.errors import log

_LEAST_PANEL, _SLACK, _TICK_GAP = 1.1, 0.08, 0.03  # inches
_PASSES = 4
_MATHS = r"(?<!\\)\$.*?(?<!\\)\$"
# From the best place to break a line to the worst. None lies inside mathematics.
_BREAKS = r"(?= \()|(?<=,)(?= )", r"(?= )", r"(?<=[:=_-])", r"(?<!\\)"


def without_glyph_warnings() -> AbstractContextManager[Any]:
    """`find_fonts` says once what Matplotlib would for each character."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)


def wrap(text: Text, pixels: float, whole: str | None = None, is_prose: bool = False) -> None:
    """To lines of at most this length. `whole` is what it says, if it is wrapped already."""

    def fits(line: str) -> bool:
        text.set_text(line.strip())
        box = text.get_window_extent()
        return bool((box.height if text.get_rotation() == 90 else box.width) <= pixels)

    def lines_of(line: str, breaks: tuple[str, ...]) -> list[str]:
        if not breaks or fits(line):
            return [line]
        lines = [""]
        for piece in _pieces(line, breaks[0]):
            if lines[-1] and fits(lines[-1] + piece):
                lines[-1] += piece
            else:
                lines += lines_of(piece, breaks[1:])
        return lines[1:]

    said = (text.get_text() if whole is None else whole).split("\n")
    with without_glyph_warnings():
        lines = [own.strip() for line in said for own in lines_of(line, _BREAKS[is_prose:])]
    text.set_text("\n".join(lines))


def _pieces(line: str, at: str) -> list[str]:
    inside = [range(x.start() + 1, x.end()) for x in re.finditer(_MATHS, line)]
    cuts = {x.start() for x in re.finditer(at, line) if not any(x.start() in own for own in inside)}
    return [line[a:b] for a, b in itertools.pairwise(sorted({0, *cuts, len(line)}))]


def fit(figure: Figure, axes: list[Axes], may_grow: bool) -> None:
    """Wrapping takes room from the panels, so it goes on until nothing changes."""
    said = {text: text.get_text() for ax in axes for text in _headings(ax)}
    rows = len({ax.get_subplotspec().rowspan.start for ax in axes})  # type: ignore[union-attr]
    for _ in range(_PASSES):
        _lay_out(figure)
        before = [text.get_text() for text in said]
        lacking = _LEAST_PANEL - min(ax.bbox.height for ax in axes) / figure.dpi
        grows = may_grow and lacking > _SLACK
        figure.set_figheight(figure.get_figheight() + rows * lacking * grows)
        for ax in axes:
            for text in _headings(ax):
                room = ax.bbox.width
                if text is ax.yaxis.label:
                    room = max(ax.bbox.height, _LEAST_PANEL * figure.dpi * may_grow)
                wrap(text, room + _SLACK * figure.dpi, said[text])
            raise_title(ax)
        thinned = [_thinned(axis) for ax in axes for axis in (ax.xaxis, ax.yaxis)]
        if not (grows or any(thinned)) and before == [text.get_text() for text in said]:
            break
    else:
        _lay_out(figure)
    if clashes(figure):
        log.warning("some text does not fit this plot; make it larger, or pick fewer panels")


def _lay_out(figure: Figure) -> None:
    with without_glyph_warnings():
        figure.draw_without_rendering()


def _headings(ax: Axes) -> list[Text]:
    return [x for x in (ax.title, ax.xaxis.label, ax.yaxis.label, *_above(ax)) if x.get_text()]


def _above(ax: Axes) -> list[Text]:
    """The note that stands between a panel and its title, if it has one."""
    return [text for text in ax.texts if text.get_gid() == "above"]


def raise_title(ax: Axes) -> None:
    for note in _above(ax):
        pad = 1.25 * float(note.get_fontsize()) * (note.get_text().count("\n") + 1) + 4
        ax.set_title(ax.get_title(), fontsize=ax.title.get_fontsize(), pad=pad)


def _tick_labels(axis: Axis) -> dict[float, Text]:
    low, high = sorted(axis.get_view_interval())
    margin = 1e-9 * (high - low)
    ticks = (x for x in axis.get_major_ticks() if low - margin <= x.get_loc() <= high + margin)
    return {x.get_loc(): x.label1 for x in ticks if x.label1.get_visible() and x.label1.get_text()}


def _thinned(axis: Axis) -> bool:
    """If its numbers touch, every second one goes. The last stays, as it may be infinity."""
    labels = _tick_labels(axis)
    gap = _TICK_GAP * axis.axes.figure.dpi * (axis is axis.axes.xaxis) / 2
    boxes = [label.get_window_extent().padded(gap) for label in labels.values()]
    if len(boxes) < 3 or not any(a.overlaps(b) for a, b in itertools.pairwise(boxes)):
        return False
    kept = list(labels)[::-2][::-1]
    axis.set_ticks(kept, [labels[place].get_text() for place in kept])
    return True


def shown_texts(figure: Figure) -> Iterator[Text]:
    """But for those that stand among the data."""
    yield from figure.texts
    for legend in figure.legends:
        yield from (legend.get_title(), *legend.get_texts())
    for ax in figure.axes:
        yield from (
            *_headings(ax),
            *_tick_labels(ax.xaxis).values(),
            *_tick_labels(ax.yaxis).values(),
        )


def clashes(figure: Figure) -> bool:
    """Whether any text that was laid out overlaps another, or leaves the page."""
    with without_glyph_warnings():
        boxes = [x.get_window_extent().padded(-1) for x in shown_texts(figure) if x.get_text()]
    page = figure.bbox
    is_cut = any(x.x0 < 0 or x.y0 < 0 or x.x1 > page.x1 or x.y1 > page.y1 for x in boxes)
    return is_cut or any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
