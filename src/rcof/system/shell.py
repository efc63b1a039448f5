"""Commands for the user to copy."""

import os
import re
import shlex

_PLAIN = re.compile(r"[\w.:/\\=+-]+")


def command_line(words: list[str], windows: bool = os.name == "nt") -> str:
    """Quoted for a POSIX shell; or on Windows, unless SHELL names one, for cmd and PowerShell."""
    if not windows or os.environ.get("SHELL"):
        return shlex.join(words)
    return " ".join(map(_for_windows, words))


def _for_windows(word: str) -> str:
    if _PLAIN.fullmatch(word):
        return word
    if "$" in word or "`" in word:  # PowerShell would expand these between double quotes
        return "'" + word.replace("'", "''") + "'"
    return '"' + word.replace('"', '""') + '"'
