"""Plain tables that are never cut to the terminal's width, and never read text as markup."""

import itertools
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from rich.cells import cell_len
from rich.style import Style

from rcof.core.text import counted, printable
from rcof.options.airtime import Airtime

if TYPE_CHECKING:
    import pandas as pd


class Styled(NamedTuple):
    text: str
    style: Style | None = None


Cell = str | Styled
_BOLD, WINNING = Style(bold=True), Style(bold=True, color="green")

WIDTH = 100  # that reports keep to
MEASURES = {"min": "the least", "sum": "the mean", "fair": "the geometric mean"}
_CODES = {
    "ideal": "The rates are on paper, with ideal codes.",
    "real": "The rates are as built, with real codes and quantisers.",
}
MCS_NOTE = "An MCS is a row of TS 38.214, table 5.1.3.1-2; x2 means that each block is sent twice."


def render(
    headers: Sequence[str], rows: Iterable[Sequence[Cell]], color: bool, left: Sequence[int] = ()
) -> str:
    """Columns are right-aligned, but for those in `left`. Rich's tables are slow on a wide grid."""
    head = [printable(header).split("\n") for header in headers]
    height = max(map(len, head))
    titles = [[*[""] * (height - len(lines)), *lines] for lines in head]
    top = [[Styled(text, _BOLD) for text in line] for line in zip(*titles, strict=True)]
    body = [line for row in rows for line in _lines(row)]
    columns = zip(*top, *body, strict=True)
    widths = [max(1, *(cell_len(cell.text) for cell in column)) for column in columns]

    def joined(line: list[Styled]) -> str:
        cells = []
        for place, ((text, style), width) in enumerate(zip(line, widths, strict=True)):
            room = " " * (width - cell_len(text))
            text = style.render(text) if color and style else text
            cells.append(text + room if place in left else room + text)
        return "  ".join(cells).rstrip() + "\n"

    rule = "─" * (sum(widths) + 2 * len(widths) - 2) + "\n"
    return "".join([*map(joined, top), rule, *map(joined, body)])


def _lines(row: Sequence[Cell]) -> list[list[Styled]]:
    """Of a row whose cells may have several."""
    cells = [Styled(cell) if isinstance(cell, str) else cell for cell in row]
    lines = itertools.zip_longest(*(printable(x.text).split("\n") for x in cells), fillvalue="")
    return [[Styled(text, x.style) for text, x in zip(line, cells, strict=True)] for line in lines]


def side_by_side(
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    color: bool,
    left: Sequence[int],
    longest: int,
) -> str:
    """A table of more than `longest` rows is folded into as many columns as fit."""
    width = len(render(headers, rows, False).splitlines()[1])
    folds = max(1, min((WIDTH + 3) // (width + 3), -(-len(rows) // longest)))
    height, blank = -(-len(rows) // folds), [""] * len(headers)
    padded = [*rows, *[blank] * (folds * height - len(rows))]
    joined = [
        [cell for row in padded[i::height] for cell in ("|", *row)][1:] for i in range(height)
    ]
    places = [fold * (len(headers) + 1) + place for fold in range(folds) for place in left]
    return render((["", *headers] * folds)[1:], joined, color, places)


def paragraph(text: str, margin: str = "") -> str:
    """Its later lines have twice the margin."""
    wrapper = textwrap.TextWrapper(WIDTH, margin, 2 * margin, break_long_words=False)
    wrapper.break_on_hyphens = False
    return wrapper.fill(printable(text)) + "\n"


def fixed(value: float, digits: int = 3) -> str:
    return "-" if math.isnan(value) else f"{value:.{digits}f}"


def brief(value: float, digits: int = 4) -> str:
    """With no exponent for a speed of 10,000."""
    return f"{float(f'{value:.{digits}g}'):.12g}"


def mcs_text(mcs: int, repetitions: int) -> str:
    if mcs < 0:
        return "-"
    return str(mcs) if repetitions == 1 else f"{mcs} x{repetitions}"


def unit(model: str) -> str:
    return f"bits per {model} symbol"


def fits(table: str) -> bool:
    """For a table without colour."""
    return max(map(len, table.splitlines())) <= WIDTH


def in_dbm(table: "pd.DataFrame") -> bool:
    return "tx_power_dbm" in table and bool(table["tx_power_dbm"].notna().all())


def power_name(table: "pd.DataFrame") -> str:
    return "dBm" if in_dbm(table) else "SNR dB"


def power_at(table: "pd.DataFrame", snr_db: float) -> float:
    """An SNR of one run as the user gave it: as such, or as a transmit power."""
    if not in_dbm(table):
        return snr_db
    noise_dbm = table["tx_power_dbm"].iat[0] - table["snr_db"].iat[0]
    return round(float(snr_db + noise_dbm), 8) + 0.0


def largest(table: "pd.DataFrame", column: str) -> int:
    """Of a count that is 1 where the table does not have it."""
    return int(table[column].fillna(1).max()) if column in table else 1


def trial_name(table: "pd.DataFrame") -> str:
    return "drop" if largest(table, "drop_size") > 1 else "channel"


def trials_text(table: "pd.DataFrame") -> str:
    fewest, most = table["trials"].min(), table["trials"].max()
    return f"{fewest:,} to " * int(fewest < most) + counted(most, trial_name(table))


def served_name(table: "pd.DataFrame") -> str:
    """What the objective counts."""
    return "stream" if largest(table, "user_antennas") > 1 else "user"


def unserved_note(table: "pd.DataFrame") -> list[str]:
    if "served_users" not in table or not (table["served_users"] < table["users"]).any():
        return []
    if table["users"].nunique() > 1 or table["served_users"].nunique() > 1:
        return ["Users beyond the number of antennas are not served, and get nothing."]
    served, users = table["served_users"].iloc[0], table["users"].iloc[0]
    return [
        f"Only {served:.3g} of the {users:g} users are served in a channel; the rest get nothing."
    ]


def knowledge_lines(facts: Mapping[Any, Any]) -> list[str]:
    """The codes, what the processor was assumed to know, and what that cost, from `attrs`."""
    pilots = Airtime.of(facts).pilots_note(facts.get("most_data_share"))
    known = [facts["knowledge"], *pilots] if "knowledge" in facts else []
    return [_CODES[facts["codes"]], *known] if "codes" in facts else known


def heading(title: str, facts: Mapping[Any, Any]) -> str:
    return "".join(map(paragraph, [title, *knowledge_lines(facts)]))


def objective_of(table: "pd.DataFrame") -> str:
    """Empty for joined tables that differ in it."""
    if "objective" not in table:
        return str(table.attrs.get("objective", "min"))
    names = table["objective"].fillna("min").unique()
    return str(names[0]) if len(names) == 1 else ""


def directions_of(table: "pd.DataFrame") -> list[str]:
    """Two, if tables of both were joined."""
    return (
        list(table["direction"].fillna("downlink").unique())
        if "direction" in table
        else ["downlink"]
    )


def direction_of(table: "pd.DataFrame") -> str:
    uplink = "direction" in table and (table["direction"] == "uplink").any()
    return "uplink" if uplink else "downlink"
