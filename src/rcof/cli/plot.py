"""`rcof plot`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rcof.cli import options as o
from rcof.cli.terminal import save_plot


def command(
    results: Annotated[
        Path,
        Argument(
            metavar="RESULTS", help="A saved CSV, or a study's directory.", show_default=False
        ),
    ],
    plot: Annotated[Path, Option(help="The .png, .pdf or .svg to save.", metavar="FILE")],
    plot_kind: o.PlotKind = o.Kind.curves,
) -> None:
    """Plot results that were saved."""
    from rcof.study.quantiles import KINDS
    from rcof.study.saved import read_results

    o.check_plot(plot)
    save_plot(read_results(results, plot_kind in KINDS), plot_kind, plot)
