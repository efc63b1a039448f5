"""The one error that bad input raises, and the log that notes go to."""

import difflib
import logging
from collections.abc import Iterable
from typing import Any

log = logging.getLogger("rcof")


def note(message: str) -> None:
    """Tell the user something that is no fault. It is logged so that Python shows it by default."""
    log.warning("%s", message, extra={"is_note": True})


class InputError(ValueError):
    """Input that rcof cannot use. It is a `ValueError`, and its message names the cause.

    Examples:
        >>> import rcof
        >>> try:
        ...     rcof.rate("zf", [[1.0]], snr_db=10, fronthaul=2)
        ... except rcof.InputError as error:
        ...     print(str(error).partition(" Choose")[0])
        unknown scheme 'zf'. Did you mean 'rzf'?
    """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with a table of what was finished by then. The message says how much that is."""

    def __init__(self, table: Any, extent: str) -> None:
        super().__init__(extent)
        self.table = table


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, with the likeliest intended one."""
    names = list(known)
    close = difflib.get_close_matches(name.lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return InputError(f"unknown {kind} {name!r}.{hint} {choices}")
