"""Result tables for a paper. They need the package booktabs."""

import math
import numbers
import textwrap
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from rcof.core.text import with_maths
from rcof.options.airtime import MEGABITS, digits_in
from rcof.report.layout import (
    brief,
    directions_of,
    knowledge_lines,
    served_name,
    trials_text,
    unit,
    unserved_note,
)
from rcof.report.quantities import link_unit, rate_unit, shown_as, speed_ratio
from rcof.report.ranking import POINT, TARGET
from rcof.report.savings import formats_taken
from rcof.study.columns import filled, varied

_FOOTER_WIDTH = 80  # characters


class _Column(NamedTuple):
    heading: list[str]  # its lines: what it is, whose, and in which unit
    values: pd.Series
    as_given: bool = False
    digits: int = 3


def to_latex(table: pd.DataFrame, labels: Mapping[str, str] | None = None) -> str:
    """A page has room for the chief columns only. With a bandwidth, all its rates are speeds."""
    table = table.reset_index(drop=True)
    is_result = bool({"behind", "reachable", "fer"} & set(table))
    columns = _chief_columns(table) if is_result else [_plain(table, name) for name in table]
    notes = list(filter(None, table["note"].unique())) if is_result and "note" in table else []
    rows = []
    for at in table.index:
        cells = [cell(x.values[at], x.as_given, x.digits) for x in columns]
        if is_result:
            cells[0] = name_of(table["scheme"][at], labels)
        if notes and table["note"][at]:
            cells[0] += f"$^{{{notes.index(table['note'][at]) + 1}}}$"
        rows.append(" & ".join(cells) + r" \\")
    sides = ["r" if x.values.dtype.kind in "iuf" else "l" for x in columns]
    headers = (_stacked(x.heading, side) for x, side in zip(columns, sides, strict=True))
    sentences = [*_basis(table, is_result), *unserved_note(table), *knowledge_lines(table.attrs)]
    footers = [escape(line) for text in sentences for line in textwrap.wrap(text, _FOOTER_WIDTH)]
    footers += format_sentences(table, labels)
    footers += (f"$^{{{number}}}$ {escape(note)}" for number, note in enumerate(notes, 1))
    lines = [
        rf"\begin{{tabular}}{{{''.join(sides)}}}",
        r"\toprule",
        " & ".join(headers) + r" \\",
        r"\midrule",
        *rows,
        r"\bottomrule",
        *(rf"\multicolumn{{{len(columns)}}}{{l}}{{\footnotesize {text}}} \\" for text in footers),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def name_of(scheme: str, labels: Mapping[str, str] | None) -> str:
    """Only a label can ask for mathematics."""
    return with_maths(labels[scheme], escape) if labels and scheme in labels else escape(scheme)


def format_sentences(table: pd.DataFrame, labels: Mapping[str, str] | None) -> list[str]:
    """For a plan, which is shown here without its answers."""
    return [
        f"The format of {name_of(scheme, labels)} is O-RAN's {escape(own)}."
        for scheme, own in formats_taken(table).items()
    ]


def _plain(table: pd.DataFrame, name: str) -> _Column:
    return _Column([name.replace("_", " ")], table[name], name in ("snr_db", "fronthaul", "rms"))


def _stacked(lines: list[str], side: str) -> str:
    shown = [escape(line) for line in lines if line]
    stack = r"\\".join(rf"\strut {line}" for line in shown)
    return rf"\shortstack[{side}]{{{stack}}}" if len(shown) > 1 else "".join(shown)


def _chief_columns(table: pd.DataFrame) -> list[_Column]:
    is_plan, whole = "reachable" in table, filled(table)
    context = [] if "fer" in table else varied(whole, TARGET if is_plan else POINT)
    columns = [_plain(table, "scheme")]
    for each in (shown_as(whole, name) for name in (*context, "snr_db")):
        name, units = each.symbol or each.name, each.short_unit
        name = name if name.isupper() else name.lower()
        columns.append(_Column([name, f"({units})" * bool(units)], each.values, True))
    per_user, per_link = _scales(table)

    def add(name: str, what: str, whose: str, as_given: bool = False) -> None:
        scale, units = per_link if "fronthaul" in name else per_user
        values = table[name] * scale
        digits = digits_in(units)
        columns.append(_Column([what, whose, f"({units})"], values, as_given, digits))

    each_rate = f"per {served_name(table)}"
    if is_plan:
        add("rate", "target", "per user", as_given=True)
        add("fronthaul", "fronthaul", "widest link" if "link_fronthaul" in table else "per link")
        for end, word in ("low", "95%: from"), ("high", "to"):
            if f"fronthaul_{end}" in table:
                add(f"fronthaul_{end}", word, "per link")
        add("total_fronthaul", "fronthaul", "all links")
        return columns
    add("fronthaul", "fronthaul", "per link", as_given=True)
    if "fer" in table:
        columns.append(_plain(table, "user"))
        for step in "theoretical", "supported", "delivered":
            add(f"{step}_rate", step, "per user")
        return [*columns, _Column(["frame", "error rate"], table["fer"], True)]
    named = {"rate": "rate", "ci95": "±", "behind": "behind", "behind_ci95": "±"}
    for name in filter(table.__contains__, named):
        add(name, named[name], each_rate)
    if "user_p05" in table:
        add("user_p05", "95% get", "per user")
    return columns


def _scales(table: pd.DataFrame) -> tuple[tuple[Any, str], tuple[Any, str]]:
    """What the users' and the links' bits per symbol are shown times, and in which unit."""
    if "fronthaul_gbps" not in table or table.filter(like="_mbps").isna().all(axis=1).any():
        return (1.0, "bit/symbol"), (1.0, "bit/symbol")
    links = 1000 * speed_ratio(table, "_gbps") / MEGABITS[link_unit(table)]
    users = speed_ratio(table, "_mbps") / MEGABITS[rate_unit(table)]
    return (users, rate_unit(table)), (links, link_unit(table))


def _basis(table: pd.DataFrame, is_result: bool) -> list[str]:
    if "model" not in table:
        return []
    ways, bits = " and ".join(directions_of(table)).capitalize(), unit(table["model"].iloc[0])
    if not is_result:
        return [f"{ways} rates are per user and fronthaul is per link, in {bits}."]
    text = f"{ways} rates" + ("" if "fronthaul_gbps" in table else f", in {bits}")
    if "trials" in table:
        text += f", from {trials_text(table)}"
    intervals = " ± is a 95% interval; that of behind is on the same channels." * (
        "behind" in table
    )
    return [f"{text}.{intervals}"]


def cell(value: Any, as_given: bool, digits: int = 3) -> str:
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return escape(str(value))
    number = float(value)
    if not math.isfinite(number):
        return "--" if math.isnan(number) else r"$\infty$"
    return (brief(number) if as_given else f"{number:.{digits}f}").replace("-", "$-$")


_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"}
_ESCAPES |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
_ESCAPES |= {"[": "{[}", "]": "{]}", "*": "{*}"}  # after \\, these would be its arguments
_ESCAPES |= {"\N{EN DASH}": "--", "\N{EM DASH}": "---", "ß": r"\ss{}", "±": r"\textpm{}"}
_ESCAPES |= {
    letter: f"\\{name}{{}}"
    for letter, name in zip("øØłŁæÆœŒ", ["o", "O", "l", "L", "ae", "AE", "oe", "OE"], strict=True)
}
# TeX has no Greek letter that looks like a Latin one.
_GREEK = r"""\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu
\xi o \pi \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega"""
_CAPITALS = r"""A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P \Sigma \Sigma T \Upsilon
\Phi X \Psi \Omega"""
for _first, _names in (0x3B1, _GREEK), (0x391, _CAPITALS):
    for _place, _name in enumerate(_names.split()):
        _ESCAPES[chr(_first + _place)] = f"${_name}$" if _name[0] == "\\" else _name
_ESCAPES["\N{MICRO SIGN}"] = r"$\mu$"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def escape(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isascii():
        return character if character.isprintable() else "?"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if marks and set(marks) <= _ACCENTS.keys() and (base.isascii() or base in _ESCAPES):
        text = _character(base)
        for mark in marks:
            text = f"\\{_ACCENTS[mark]}{{{text}}}"
        return text
    # XeLaTeX and LuaLaTeX take it from the document's font. pdfLaTeX has none, and names it.
    code = ord(character)
    return rf"{{\ifdefined\Umathchar\symbol{{{code}}}\else[U+{code:04X}]\fi}}"
