"""What a command shows: data on stdout, and notes and progress on stderr."""

import contextlib
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TextIO

from rcof.core.errors import Interrupted
from rcof.core.text import printable
from rcof.system.activity import TICK_SECONDS, Meter, Progress, in_lines, watched

if TYPE_CHECKING:
    import pandas as pd


def emit(text: str) -> None:
    _write(sys.stdout, text)


def say(message: str) -> None:
    _write(sys.stderr, printable(message) + "\n")


def _write(stream: TextIO, text: str) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.replace("─", "-").replace("±", "+-")
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except BrokenPipeError:  # the reader has all it wants; files still to be saved are saved
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def colorful() -> bool:
    return sys.stdout.isatty() and not os.environ.get("NO_COLOR")


def show(
    table: "pd.DataFrame",
    form: str,
    as_text: Callable[["pd.DataFrame", bool], str],
    labels: Mapping[str, str] | None = None,
) -> None:
    emit(as_text(table, colorful()) if form == "table" else as_data(table, form, labels))
    if form in ("csv", "json"):
        say_what_is_known(table.attrs)
        if "user_rate" in table:
            say("rate, ci95, p05 and behind are per stream; user_rate and user_p05 are per user.")


def say_what_is_known(facts: Mapping[Any, Any]) -> None:
    """Beside data that has no room for it."""
    from rcof.report.layout import knowledge_lines

    for line in knowledge_lines(facts):
        say(line)


def as_data(table: "pd.DataFrame", form: str, labels: Mapping[str, str] | None = None) -> str:
    """`labels` rename the schemes of a LaTeX table."""
    from rcof.report.latex import to_latex
    from rcof.report.latex_compact import to_compact_latex
    from rcof.study.tables import to_csv, to_json

    writers: dict[str, Callable[[pd.DataFrame], str]] = {
        "csv": to_csv,
        "json": to_json,
        "latex": partial(to_latex, labels=labels),
        "latex-compact": partial(to_compact_latex, labels=labels),
    }
    return writers[form](table)


class NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "" if hasattr(record, "is_note") else "warning: "
        say(prefix + record.getMessage())


@contextlib.contextmanager
def showing_what_is_finished(
    form: str, as_text: Callable[["pd.DataFrame", bool], str]
) -> Iterator[None]:
    """On Ctrl-C, print the table that there is so far."""
    try:
        yield
    except Interrupted as stop:
        show(stop.table, form, as_text)
        say(f"stopped early: the table holds only {stop}")
        raise


_QUIET_SECONDS = 1.0  # work shorter than this shows no bar
_SETTLING_SECONDS = 4.0  # an earlier estimate is too rough to give advice on


def progress(advice: str = "") -> contextlib.AbstractContextManager[Progress]:
    """`advice` says how to ask for less."""
    return watched(_bar if sys.stderr.isatty() else partial(in_lines, say, 0.0), advice)


def _bar(meter: Meter, finished: threading.Event) -> None:
    if finished.wait(_QUIET_SECONDS):
        return
    from rich.console import Console
    from rich.progress import BarColumn, SpinnerColumn, TextColumn
    from rich.progress import Progress as Bar

    columns = SpinnerColumn(), BarColumn(24), TextColumn("{task.description}", markup=False)
    console = Console(stderr=True)
    with Bar(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(meter.describe(), total=1)
        while not finished.wait(TICK_SECONDS):
            bar.update(task, description=meter.describe(), completed=meter.share)
            if (bar.tasks[0].elapsed or 0) > _SETTLING_SECONDS and (advice := meter.take_advice()):
                console.print(advice, markup=False, highlight=False)
