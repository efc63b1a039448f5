"""The pieces of HTML in which a notebook shows a design."""

import html
from collections.abc import Iterable, Mapping

_MOST_ROWS = 16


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
