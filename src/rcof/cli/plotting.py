"""The options of the commands that can save a plot."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from rcof.cli.terminal import say
from rcof.core.errors import InputError
from rcof.options.declaration import Option, declared, flag, settled
from rcof.system.output import output_directory

if TYPE_CHECKING:
    import pandas as pd


class Kind(StrEnum):
    curves = "curves"
    distribution = "distribution"
    users = "users"
    map = "map"
    site = "site"


class PlotOptions(TypedDict, total=False):
    plot: Annotated[Path | None, Option("FILE")]
    """Save a plot, as .png, .pdf or .svg."""
    plot_kind: Annotated[Kind, Option(default=Kind.curves)]
    """Mean rates, their distribution over trials or users, the winner's map, or a plan's site."""
    plot_x: Annotated[str | None, Option("COLUMN")]
    """Draw the curves against this column."""
    plot_y: Annotated[str | None, Option("COLUMN")]
    """Draw this column in place of the rate, such as user_p05."""
    plot_hide: Annotated[str | None, Option("PARTS")]
    """Leave these out, with commas: bands, notes, headings, legend."""
    plot_size: Annotated[str | None, Option("SIZE")]
    """In inches: a width, or 3.5x2.5."""
    plot_title: Annotated[str | None, Option("TEXT")]
    """Its title; '' for none."""
    plot_xlabel: Annotated[str | None, Option("TEXT")]
    """The label of its horizontal axis."""
    plot_ylabel: Annotated[str | None, Option("TEXT")]
    """The label of its vertical axis."""
    plot_label: Annotated[list[str] | None, Option("SCHEME=TEXT")]
    r"""A name in the legend; once for each. In any label, \( and \) enclose mathematics."""


class Labels(TypedDict, total=False):
    label: Annotated[list[str] | None, Option("SCHEME=TEXT")]
    """A scheme's name in a LaTeX table, and in a plot; once for each."""


class Plot:
    def __init__(self, options: dict[str, Any], form: str = "") -> None:
        self.options, self.form = settled(PlotOptions, options), form
        self.entries = settled(Labels, options)["label"] or []
        self.labels: dict[str, str] = {}  # for a table, once they are checked
        self.file, self.kind = self.options["plot"], self.options["plot_kind"]

    def check(self, outline: "Callable[[], pd.DataFrame]") -> None:
        """Refuse, before the work, what could not be made after it of a table with this outline."""
        if self.entries and not (self.file or self.form.startswith("latex")):
            raise InputError("--label needs --plot FILE, or --format latex or latex-compact")
        self._check_file()
        if not (self.file or self.entries):
            return
        table = outline()
        self.labels = _labels(self.entries, table.get("scheme", ()), "--label")
        if self.file:
            from rcof.report.plotting import planned

            planned(table, str(self.kind), **self._keywords(table))

    def _check_file(self) -> None:
        if self.file is None:
            for name, value in self.options.items():
                if value not in (declared(PlotOptions)[name].default, []):
                    raise InputError(f"{flag(name)} needs --plot FILE")
        elif self.file.suffix.lower() not in (".png", ".pdf", ".svg") or self.file.is_dir():
            raise InputError(f"a plot is saved as a .png, .pdf or .svg file, not as {self.file}")
        else:
            output_directory(self.file.parent)

    def check_for_link(self) -> None:
        if self.kind != "curves":
            raise InputError(f"a link's results have only curves, and no {self.kind}")
        given = (self.options["plot_x"], self.options["plot_y"], self.options["plot_label"])
        if any(given) or self.entries:
            raise InputError(
                "--plot-x, --plot-y and --plot-label are for comparisons, and this is a link"
            )
        self._check_file()
        if self.file:
            from rcof.report.plotting import style_of

            style_of([], "", None, self._keywords(None))

    def _keywords(self, table: "pd.DataFrame | None") -> dict[str, Any]:
        names, given = ("x", "y", "size", "title", "xlabel", "ylabel", "hide"), dict(self.options)
        schemes = () if table is None else table.get("scheme", ())
        labels = self.labels | _labels(self.options["plot_label"], schemes, "--plot-label")
        return {name: given[f"plot_{name}"] for name in names} | {"labels": labels}

    def save(self, table: "pd.DataFrame") -> None:
        if self.file is None:
            return
        from rcof.report.canvas import save
        from rcof.report.plotting import plot

        save(plot(table, str(self.kind), **self._keywords(table)), self.file)
        say(f"saved {self.file}")


def _labels(entries: list[str] | None, schemes: Iterable[str], option: str) -> dict[str, str]:
    """A scheme may itself hold an equals sign, and so may its label."""
    from rcof.report.ranking import PAPERS_BEST

    labels, names = {}, [*dict.fromkeys(map(str, schemes)), PAPERS_BEST]
    for entry in entries or []:
        scheme = max((x for x in names if entry.startswith(f"{x}=")), key=len, default=None)
        if scheme is None:
            listed = ", ".join(names)
            raise InputError(f"{option} takes SCHEME=TEXT, for one of {listed}; not {entry!r}")
        labels[scheme] = entry[len(scheme) + 1 :]
    return labels
