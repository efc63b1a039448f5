"""Tables whose rows come in any order, since some of their columns say whose each row is."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcof.channels.axis_names import is_within_drop, meaning, named_axes
from rcof.channels.readers.cells import AmbiguousError, parse_column
from rcof.channels.readers.table import Table
from rcof.channels.readers.titles import Title, listed
from rcof.core.arrays import Array

_SPARSEST, _SMALL = 256, 2**16  # entries for each row; and so many are always allowed


class Key(NamedTuple):
    """An axis, along which some columns number the rows."""

    name: str
    places: list[int]
    codes: Array  # [rows] from 0, in the order of their values

    @property
    def length(self) -> int:
        return int(self.codes.max()) + 1


def numbering(table: Table, places: list[int], others: list[int]) -> bool:
    """Whether these columns count from 0 or 1, and with the `others` fill most of a grid."""
    for place in places:
        if not all(map(str.isdecimal, dict.fromkeys(table.columns[place]))):
            return False
    if any("" in table.columns[place] for place in others):
        return False
    keys = [_key(table, "", [place]) for place in (*places, *others)]
    is_full = math.prod(key.length for key in keys) <= 2 * len(table.lines)
    return len(keys) > 1 and is_full and not _repeat(keys) and min(x.length for x in keys) > 1


def keys_of(table: Table, titles: dict[int, Title], spots: list[int], is_wide: bool) -> list[Key]:
    """In the order of the axes; none, if the rows are those of a matrix.

    `titles` are of the columns that hold no gains, and `spots` those of them that give a place. The
    table `is_wide` if a row has the gains of several links.
    """
    named = {place: title.axis for place, title in titles.items() if title.axis}
    letters = dict(zip(named, named_axes(list(named.values())), strict=True))
    sides = [_key(table, name, [at]) for at, name in named.items() if letters[at] in "uan"]
    batches = [_key(table, name, [at]) for at, name in named.items() if letters[at] in "bp"]
    has_users, has_antennas = ("u" in letters.values(), bool({"a", "n"} & {*letters.values()}))
    if not is_wide and not (has_users and has_antennas):
        spare = [at for at, x in titles.items() if not (x.axis or x.is_position or at in spots)]
        if found := _lacking_sides(table, sides, batches, spots, spare):
            taken = [key.places for key in found]
            sides, batches = [*sides, *found], [key for key in batches if key.places not in taken]
            has_users = has_antennas = True
    keys = [*sides, *_needed(sides, batches)]
    if not (has_users and has_antennas):  # the other side may run along the row
        numbering = keys[len(sides) :]
        by_time = all(key.name == "time" for key in numbering)
        if not (sides and numbering) or (by_time and not (_is_grid(keys) and sides[0].length > 1)):
            _refuse_stacked(table, batches)
            return []
    keys = _within_units(keys, order := named_axes([key.name for key in keys]))
    _check(table, keys)
    return [key for _, key in sorted(zip(order, keys, strict=True), key=_rank)]


def _lacking_sides(
    table: Table, sides: list[Key], batches: list[Key], spots: list[int], spare: list[int]
) -> list[Key]:
    """Where a row has one gain, a place or a time stands for the user, and one label for either."""
    keys = (_key(table, "", [at]) for at in spare if "" not in table.columns[at])
    labels = [key for key in keys if 1 < key.length < len(table.lines)]
    if not (labels or (sides and _repeat(sides))):
        return []
    letters, found = named_axes([key.name for key in sides]), []
    if "u" not in letters:
        times = [key.places for key in batches if key.name == "time" and not (labels and sides)]
        found += [_key(table, "user", places) for places in filter(None, [spots, *times])][:1]
    lacking = ["user"] * ("u" not in letters and not found) + ["antenna"] * ("a" not in letters)
    if lacking and not len(lacking) == len(labels) == 1:
        named = listed([table.titles[place] for key in (*sides, *labels) for place in key.places])
        raise AmbiguousError(
            f"each row seems to be one link's, but its titles ({named}) do not say which column "
            "is the user and which the antenna; title them user and antenna"
        )
    return [*found, *(key._replace(name=name) for key, name in zip(labels, lacking, strict=False))]


def _within_units(keys: list[Key], letters: str) -> list[Key]:
    """Antennas that are numbered through all the units are numbered anew within each."""
    if letters.count("a") != 1 or letters.count("n") != 1:
        return keys
    units, antennas = keys[letters.index("a")], keys[letters.index("n")]
    if _distinct([units, antennas]) > antennas.length:
        return keys
    pairs, firsts = _together([units.codes, antennas.codes]), np.full(units.length, antennas.length)
    np.minimum.at(firsts, units.codes, pairs)
    anew = antennas._replace(codes=pairs - firsts[units.codes])
    return [anew if key is antennas else key for key in keys]


def _rank(pair: tuple[str, Key]) -> tuple[int, bool]:
    """Drops go before their subcarriers, and users before their antennas."""
    letter, name = pair[0], pair[1].name
    return "buanp".index(letter), (meaning(name) or ("", is_within_drop(name)))[1]


def _key(table: Table, name: str, places: list[int]) -> Key:
    return Key(name, places, _together([_codes(table, place) for place in places]))


def _codes(table: Table, place: int) -> Array:
    """Numbers go by their values, and names as people sort them: AP2 before AP10."""
    cells = table.columns[place]
    if "" in cells:
        raise AmbiguousError(f"line {table.lines[cells.index('')]} has no {table.titles[place]!r}")
    distinct = list(dict.fromkeys(cells))
    numbers = parse_column(distinct)
    if numbers is not None and np.abs(numbers).max() < 2**53:
        ranks = np.unique(numbers, return_inverse=True)[1].tolist()
    else:
        distinct.sort(key=lambda x: (re.sub(r"\d+", lambda n: n[0].zfill(24), x), x))
        ranks = list(range(len(distinct)))
    rank_of = dict(zip(distinct, ranks, strict=True))
    return np.fromiter(map(rank_of.__getitem__, cells), np.int64, len(cells))


def _together(codes: Sequence[Array]) -> Array:
    total = codes[0]
    for own in codes[1:]:
        total = np.unique(total * (own.max() + 1) + own, return_inverse=True)[1]
    return total


def _distinct(keys: list[Key]) -> int:
    return int(_together([key.codes for key in keys]).max()) + 1 if keys else 1


def _repeat(keys: list[Key]) -> bool:
    return _distinct(keys) < len(keys[0].codes)


def _is_grid(keys: list[Key]) -> bool:
    return bool(keys) and math.prod(key.length for key in keys) == len(keys[0].codes)


def _needed(sides: list[Key], batches: list[Key]) -> list[Key]:
    """Those without which two rows would be one link's. So a time on each row is no axis."""
    needed = sorted(batches, key=lambda key: (key.name != "time", -key.length))
    most = _distinct([*sides, *needed])
    for key in list(needed):
        others = [other for other in needed if other is not key]
        if _distinct([*sides, *others]) == most:
            needed = others
    return sorted(needed, key=lambda key: key.places)


def _refuse_stacked(table: Table, batches: list[Key]) -> None:
    """Rows that are subcarriers, or come in blocks, are not a matrix's."""
    for key in batches:
        in_blocks = key.name != "time" and _repeat([key])
        if key.length > 1 and (in_blocks or re.search("freq|carrier|tone|path|tap", key.name)):
            raise AmbiguousError(
                f"its column {table.titles[key.places[0]][:40]!r} numbers channels, and no column "
                "says whose row each is. Add one titled user, or antenna; or if each row is a "
                "user, pick the gains with --columns"
            )


def _check(table: Table, keys: list[Key]) -> None:
    named = listed([table.titles[place] for key in keys for place in key.places])
    if _repeat(keys):
        codes = _together([key.codes for key in keys])
        first, second = np.flatnonzero(codes == np.bincount(codes).argmax())[:2]
        raise AmbiguousError(
            f"lines {table.lines[first]} and {table.lines[second]} have the same {named}. If they "
            "are two measurements, number those in a column titled drop"
        )
    lengths, rows = [key.length for key in keys], len(table.lines)
    if math.prod(lengths) > max(_SPARSEST * rows, _SMALL):
        raise AmbiguousError(
            f"its {rows:,} rows hold few of the {' x '.join(f'{n:,}' for n in lengths)} links "
            f"that {named} make. Do those columns number the users, antennas and drops?"
        )


def gathered(values: Array, keys: list[Key]) -> Array:
    """[rows, ...] -> an axis for each key, and then those. A link with no row is NaN."""
    array = np.full((*(key.length for key in keys), *values.shape[1:]), np.nan, values.dtype)
    array[tuple(key.codes for key in keys)] = values
    return array
