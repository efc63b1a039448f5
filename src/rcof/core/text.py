"""Text from files, whatever saved it; and text on its way to a terminal or a notebook."""

import codecs
import html
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from rcof.core.errors import InputError

_MOST_ROWS = 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> tuple[str, bool]:
    """The text, with plain line feeds; and whether its encoding is known.

    If not, it is some legacy code page, and only its ASCII characters can be trusted.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    even, odd = data[0:400:2], data[1:400:2]
    if encoding == "utf-8" and 2 * max(even.count(0), odd.count(0)) > len(even):
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        text, known = data.decode(encoding), True
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"it is neither a known format nor whole {encoding} text") from error
        text, known = data.decode("cp1252", errors="replace"), False
    if "\0" in text:
        raise InputError("it is neither a known format nor text")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n"), known


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that they cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def one_line(text: str) -> str:
    """A user's name for something, which must not break a table's row."""
    return printable(text).replace("\n", "\\n")


def with_maths(label: str, escape: Callable[[str], str]) -> str:
    r"""What stands between \( and \) goes between dollars, and the rest is escaped."""
    parts = re.split(r"\\\((.+?)\\\)", label)
    return "".join(f"${part}$" if place % 2 else escape(part) for place, part in enumerate(parts))


def first_few(texts: Sequence[str], most: int) -> str:
    return ", ".join(texts[:most]) + " and more" * (len(texts) > most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def html_paragraph(*parts: str) -> str:
    """The parts are bold and plain in turn."""
    texts = map(html.escape, parts)
    return f"<p>{' '.join(text if i % 2 else f'<b>{text}</b>' for i, text in enumerate(texts))}</p>"


def html_table(columns: Mapping[str, Iterable[object]]) -> str:
    headers, rows = list(columns), zip(*columns.values(), strict=True)
    lines = ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    if (more := len(lines) - _MOST_ROWS) > 0:
        lines[_MOST_ROWS:] = [f'<td colspan="{len(headers)}">and {more} more</td>']
    lines.insert(0, "".join(f"<th>{header}</th>" for header in headers))
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
