"""Any text as ASCII that LaTeX sets, with no package."""

import unicodedata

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
