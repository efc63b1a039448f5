"""The options of the commands that can save a plot."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from rcof.cli.options import flag, with_options
from rcof.cli.terminal import say
from rcof.core.errors import InputError
from rcof.options.settings import option
from rcof.system.output import output_directory

if TYPE_CHECKING:
    import pandas as pd


class Kind(StrEnum):
    curves = "curves"
    distribution = "distribution"
    users = "users"
    map = "map"


@dataclass(frozen=True)
class Plot:
    plot: Path | None = option("Save a plot, as .png, .pdf or .svg.", "FILE")
    plot_kind: Kind = option(
        "Mean rates, their distribution over trials or users, or the winner's map.",
        default=Kind.curves,
    )
    plot_x: str | None = option("Draw the curves against this column.", "COLUMN")
    plot_size: str | None = option("In inches: a width, or 3.5x2.5.", "SIZE")
    plot_title: str | None = option("Its title; '' for none.", "TEXT")
    plot_xlabel: str | None = option("The label of its horizontal axis.", "TEXT")
    plot_ylabel: str | None = option("The label of its vertical axis.", "TEXT")
    plot_label: list[str] | None = option("A name in the legend; once for each.", "SCHEME=TEXT")

    def check(self, schemes: Collection[str] | None, snrs: int = 1, fronthauls: int = 1) -> None:
        """Refuse, before the work, a plot that could not be saved after it."""
        if self.plot is None:
            for name, default in vars(Plot()).items():
                if getattr(self, name) not in (default, []):
                    raise InputError(f"{flag(name)} needs --plot FILE")
            return
        if self.plot.suffix.lower() not in (".png", ".pdf", ".svg") or self.plot.is_dir():
            raise InputError(f"a plot is saved as a .png, .pdf or .svg file, not as {self.plot}")
        from rcof.report.canvas import check_panels
        from rcof.report.style import check_size

        check_size(self.plot_size)
        if schemes is not None:
            self._labels(schemes)
        counts = {"curves": min(snrs, fronthauls), "map": 1}
        check_panels(counts.get(self.plot_kind, snrs * fronthauls))
        output_directory(self.plot.parent)

    def check_for_link(self) -> None:
        if self.plot_kind != "curves":
            raise InputError(f"a link's results have only curves, and no {self.plot_kind}")
        if self.plot_x or self.plot_label:
            raise InputError("--plot-x and --plot-label are for comparisons, and this is a link")
        self.check(None)

    def _labels(self, schemes: Collection[str]) -> dict[str, str]:
        """A scheme may itself hold an equals sign, and so may its label."""
        from rcof.report.ranking import PAPERS_BEST

        labels, names = {}, [*map(str, schemes), PAPERS_BEST]
        for entry in self.plot_label or []:
            scheme = max((x for x in names if entry.startswith(f"{x}=")), key=len, default=None)
            if scheme is None:
                raise InputError(
                    f"--plot-label takes SCHEME=TEXT, for one of {', '.join(names)}; not {entry!r}"
                )
            labels[scheme] = entry[len(scheme) + 1 :]
        return labels

    def save(self, table: "pd.DataFrame") -> None:
        if self.plot is None:
            return
        from rcof.report.canvas import save
        from rcof.report.plotting import plot

        figure = plot(
            table,
            str(self.plot_kind),
            x=self.plot_x,
            size=self.plot_size,
            title=self.plot_title,
            xlabel=self.plot_xlabel,
            ylabel=self.plot_ylabel,
            labels=self._labels(table["scheme"].unique() if "scheme" in table else []),
        )
        save(figure, self.plot)
        say(f"saved {self.plot}")


with_plot = with_options(fields(Plot))
