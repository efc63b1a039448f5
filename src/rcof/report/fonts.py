"""Fonts for a user's text in a script that Matplotlib's own font lacks."""

import contextlib

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from rcof.core.errors import log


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
