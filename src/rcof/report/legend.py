"""A legend that covers no curve."""

import textwrap
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from rcof.report.canvas import NARROW, Sheet, literal, small, without_glyph_warnings

_AXIS_INCHES = 0.45  # that an axis takes for its numbers and its label


def add_legend(ax: Axes, handles: list[Any], labels: list[str], notes: list[str]) -> None:
    """Below the panels, in as many columns as fit; or within the user's own axes, if it is wide."""
    figure = ax.figure
    width = (figure if isinstance(figure, Sheet) else ax).bbox.width / figure.dpi
    if not isinstance(figure, Sheet) and width < NARROW:
        width += 0.4  # it may reach under the labels of the other axis
    points = small() if width >= NARROW + 0.4 else min(small(), 7.0)
    lines = [x for note in notes for x in textwrap.wrap(note, int(125 * width / points))]
    options: dict[str, Any] = {
        "fontsize": points,
        "title": literal("\n".join(lines)) or None,
        "title_fontsize": points,
    }
    if not isinstance(figure, Sheet) and width >= NARROW + 0.4:
        ax.legend(handles, labels, **options)
        return
    options |= {"frameon": False, "handlelength": 2.4, "columnspacing": 1, "labelspacing": 0.3}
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
        figure.set_figheight(figure.get_figheight() + inches * figure.free_height)
    elif figure.figure.get_layout_engine() is None:
        left, bottom, width, height = ax.get_position().bounds
        # The usual margin under an axes already holds about half of its axis.
        taken = min((inches + _AXIS_INCHES / 2) * figure.dpi / figure.bbox.height, 0.7 * height)
        ax.set_position((left, bottom + taken, width, height - taken))
        ax.set_in_layout(True)
