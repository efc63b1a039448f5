"""The channels that a table holds. Where it can be read in several ways, each is a variable, so
that the user chooses."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rcof.channels.axis_names import meaning, named_axes
from rcof.channels.readers.cells import AmbiguousError
from rcof.channels.readers.delimited import COMMENT, Row, Tables, changed
from rcof.channels.readers.links import Key, gathered, keys_of, numbering
from rcof.channels.readers.markers import Missing, likely_marker
from rcof.channels.readers.quantities import Group, joined, quantities
from rcof.channels.readers.table import INTEGER, Table, find_table, is_counting
from rcof.channels.readers.titles import (
    Quantity,
    Title,
    are_telling,
    axis_called,
    coordinates_among,
    listed,
    pattern_for,
    picked,
)
from rcof.channels.readers.variable import Variable, from_array, unusable
from rcof.core.arrays import Array
from rcof.core.errors import InputError, log
from rcof.core.text import first_few

_FULL_PRECISION = re.compile(r"[.,]\d{12}")


def matrices(columns: Sequence[str] = (), missing: Missing | None = None) -> Tables:
    """`columns` pick those of the gains, and `missing` values mean that nothing was heard."""
    return Tables(partial(_read, columns, missing or Missing()), COMMENT.match, are_telling)


def _read(
    wanted: Sequence[str], markers: Missing, rows: Sequence[Row], delimiter: str | None
) -> list[Variable]:
    missing, words = markers.numbers, set(markers.words) - {""}
    if words:
        rows = changed(rows, lambda cells: ["nan" if cell in words else cell for cell in cells])
    table = find_table(rows, delimiter)
    places = picked(wanted, table.titles) if wanted else range(len(table.titles))
    if not (places := [place for place in places if place not in table.labels]):
        raise AmbiguousError("--columns picks no column of numbers")
    if not any(table.titles):
        if are_telling(table.caption):
            log.warning(
                "a heading seems to title the columns, but does not have one title for each of "
                "the %d, so it is not used",
                len(table.titles),
            )
        return _untitled(table, places, bool(wanted))
    titles = list(map(Title.of, table.titles))
    aside = {at for at, x in enumerate(titles) if x.is_label or x.is_time or x.is_position}
    aside |= set(coordinates_among(titles))
    gains = [place for place in places if place not in aside] or places
    if wanted:  # which are taken at their word, but for those that say whose a row is
        gains = [place for place in places if not titles[place].axis] or places
    elif counters := _counters(table, titles, gains):
        gains, aside = [place for place in gains if place not in counters], aside | set(counters)
    groups = quantities({place: titles[place] for place in gains}, bool(wanted))
    others = {place: titles[place] for place in sorted({*aside, *table.labels} - set(gains))}
    spots = [place for place in coordinates_among(titles) if place in others]
    spots = spots or [place for place, title in others.items() if title.is_position][:1]
    if wanted and not any(set(named_axes([x.axis])) & set("ua") for x in others.values()):
        others = {}
    is_wide = any(len(group.firsts) > 1 for group in groups)
    keys = keys_of(table, others, spots, is_wide)
    if keys and {"u", "a"} <= set(named_axes([key.name for key in keys])) and not wanted:
        groups = [own for group in groups for own in _by_stem(group, titles)]
    if len(groups) > 1:
        return [_offered(table, titles, keys, group, missing) for group in groups]
    (group,) = groups
    if not (keys or wanted):
        _check_matrix(group, titles)
    variable = _titled(table, titles, keys, group, missing)
    if keys or wanted or group.seconds or gains[0] > 0:
        return [variable]
    return _readings(variable, (False,), _could_be_labels(table, gains, False))


def _counters(table: Table, titles: list[Title], gains: list[int]) -> list[int]:
    """Columns such as i and j, which number the links beside one gain, though no title says so."""
    named = [at for at, title in enumerate(titles) if title.axis and not title.is_time]
    plain = [at for at in gains if titles[at].kind == (Quantity.NONE, "") and at < gains[-1]]
    fits = 0 < len(plain) <= 3 and len(gains) - len(plain) <= 2
    return plain if fits and numbering(table, plain, named) else []


def _by_stem(group: Group, titles: list[Title]) -> list[Group]:
    """In a row that is one link's, titles that differ in more than a number are two quantities."""
    stems: dict[tuple[str, ...], list[int]] = {}
    for place in group.firsts:
        stems.setdefault(titles[place].stem, []).append(place)
    return [group] if group.seconds else list(map(Group, stems.values()))


def _check_matrix(group: Group, titles: list[Title]) -> None:
    first = titles[group.firsts[0]]
    if len(group.seconds) == 1:
        raise AmbiguousError(
            f"each row has one gain, in {listed([titles[x].text for x in group.places])}, and no "
            "columns say whose it is. Title those user and antenna; or if there is only one "
            "antenna or user, name these two with --columns"
        )
    if first.quantity in (Quantity.OTHER, Quantity.ANGLE):
        log.warning("columns such as %r do not sound like gains", first.text[:40])
    stems = {titles[place].stem: titles[place].text for place in group.firsts}
    if 1 < len(stems) <= len(group.firsts) / 2 and first.kind == (Quantity.NONE, ""):
        log.warning(
            "columns such as %s are all taken for gains; --columns picks some",
            listed(list(stems.values())),
        )


def _offered(
    table: Table, titles: list[Title], keys: list[Key], group: Group, missing: Sequence[float]
) -> Variable:
    """One of several quantities. Any fault in it counts only if it is the one that is chosen."""
    pattern = pattern_for(group.places, table.titles)
    try:
        variable = _titled(table, titles, keys, group, missing)
    except InputError as error:
        variable = unusable("", f"unreadable: {error}")
    return replace(variable, name=pattern, columns=pattern)


def _titled(
    table: Table, titles: list[Title], keys: list[Key], group: Group, missing: Sequence[float]
) -> Variable:
    used = {*group.places, *(place for key in keys for place in key.places)}
    skipped = [place for place in range(len(titles)) if place not in used]
    values, first = table.numbers(group.firsts), titles[group.firsts[0]]
    marker, marked, how = None, None, ""
    if group.seconds:
        marker = None if missing else likely_marker(values)
        named = [titles[x] for x in group.firsts], [titles[x] for x in group.seconds]
        values, how, marked = joined((values, table.numbers(group.seconds)), named, missing)
    whose = {axis_called(titles[place].name) for place in group.firsts}
    across = whose.pop() if len(whose) == 1 and values.shape[1] > 1 else ""
    if keys:
        values, names, letters = _by_keys(values, keys, across)
        if marked is not None and np.isnan(missing).any():
            lacking = np.isnan(values)
            marked, values = marked + int(lacking.sum()), np.where(lacking, 0, values)
        by = listed([titles[place].text for key in keys for place in key.places])
        how = ", ".join(filter(None, [f"rows sorted by {by}", how]))
    else:
        labels = [titles[place].axis for place in skipped]
        labels += ["user"] if coordinates_among(titles) and not group.seconds else []  # of a survey
        names, letters = _sides(across, labels), ""
    notes = [*table.notes, *_skipping(table, skipped), how]
    return replace(
        from_array("table", values, ", ".join(filter(None, notes))),
        axis_names=names,
        letters=letters,
        title="" if group.seconds else first.text,
        marker=marker,
        marked=marked,
        by_titles=bool(keys or group.seconds or set(skipped) - set(table.labels)),
    )


def _by_keys(values: Array, keys: list[Key], across: str) -> tuple[Array, tuple[str, ...], str]:
    """The array, its axes' names, and their letters if those are sure."""
    names = [key.name for key in keys]
    letters = named_axes(names)
    if lacking := [name for name, sign in (("user", "u"), ("antenna", "a")) if sign not in letters]:
        names.append(across if named_axes([*names, across])[-1] == lacking[0][0] else lacking[0])
    elif values.shape[1] > 1:
        names.append(across or "columns")
    array = gathered(values if len(names) > len(keys) else values[:, 0], keys)
    letters = named_axes(names)
    return array, tuple(names), "" if "?" in letters else letters


def _sides(across: str, labels: list[str]) -> tuple[str, ...]:
    """What a matrix's rows and columns are, if its titles or the label of its rows say so."""
    for name, turn in [(across, 1), *((label, -1) for label in labels)]:
        side = (meaning(name) or ("rx",))[0]
        if side not in ("rx", "tx"):  # which could be either
            return (("antenna", "user") if side == "user" else ("user", "antenna"))[::turn]
    return ()


def _skipping(table: Table, places: list[int]) -> list[str]:
    titled = [table.titles[place] for place in places if table.titles[place]]
    untitled = [str(place + 1) for place in places if not table.titles[place]]
    notes = [f"skipped column {first_few(untitled, 8)}"]
    stems = [re.sub(r"\d+", "*", title) for title in titled]
    counts = Counter(stems)
    briefly = [
        stem if counts[stem] > 2 else title for stem, title in zip(stems, titled, strict=True)
    ]
    return notes * bool(untitled) + [f"skipped {listed([*dict.fromkeys(briefly)])}"] * bool(titled)


def _untitled(table: Table, places: list[int], are_picked: bool) -> list[Variable]:
    skipped = sorted(set(range(len(table.titles))) - set(places))
    note = ", ".join([*table.notes, *_skipping(table, skipped)])
    whole = from_array("table", table.numbers(places), note)
    rows = (False,) if table.has_heading else _could_be_labels(table, places, True)
    columns = (False,) if are_picked or places[0] > 0 else _could_be_labels(table, places, False)
    return _readings(whole, rows, columns)


def _could_be_labels(table: Table, places: list[int], of_row: bool) -> tuple[bool, ...]:
    """The possible answers to whether a first row or column that counts 0, 1, 2 is labels."""
    columns = [table.columns[place] for place in places]
    edge = [column[0] for column in columns] if of_row else columns[0]
    from_zero = is_counting(edge, 0)
    if len(edge) < 2 or not (from_zero or is_counting(edge, 1)):
        return (False,)
    rest = [cell for column in columns[not of_row :] for cell in column[of_row:]]
    if not rest:
        return (False,)
    if any(map(INTEGER.fullmatch, rest)):
        mostly = 2 * sum(not INTEGER.fullmatch(cell) for cell in rest) > len(rest)
        return (False, True) if len(edge) > 2 and (from_zero or mostly) else (False,)
    # No program writes 0, 1, 2 as data beside bracketed complex numbers or full-length doubles.
    bracketed = any(cell.startswith("(") for cell in rest)
    long = any(map(_FULL_PRECISION.search, rest))
    if from_zero:
        return (True,) if bracketed or (long and len(edge) > 2) else (False, True)
    return (False, True) if bracketed or long or len(edge) > 2 else (False,)


def _readings(
    whole: Variable, skip_row: tuple[bool, ...], skip_column: tuple[bool, ...]
) -> list[Variable]:
    readings = []
    for row, column in itertools.product(skip_row, skip_column):
        edges = [name for name, skip in (("row", row), ("column", column)) if skip]
        if len(skip_row) * len(skip_column) == 1:
            name, said = "table", [f"skipped the first {edge}" for edge in edges]
        elif edges:
            name = f"without-first-{'-and-'.join(edges)}"
            said = [f"if the counting numbers in the first {' and '.join(edges)} are labels"]
        else:
            name, said = "whole", ["if every number is data"]
        part = from_array(name, whole.read()[int(row) :, int(column) :])
        note = ", ".join(filter(None, [whole.note, *said]))
        readings.append(replace(whole, name=name, shape=part.shape, read=part.read, note=note))
    return readings
