"""`rcof plot`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from rcof.cli.plotting import Plot, with_plot
from rcof.core.errors import InputError
from rcof.options.settings import pick

_RESULTS = "Saved CSVs, or studies' directories. Several are joined."


@with_plot
def command(
    results: Annotated[list[Path], Argument(metavar="RESULTS", help=_RESULTS, show_default=False)],
    **shared: Any,
) -> None:
    """Plot results that were saved."""
    import pandas as pd

    from rcof.study.quantiles import KINDS
    from rcof.study.saved import read_results

    plot = pick(Plot, shared)
    if plot.plot is None:
        raise InputError("say where the plot goes, with --plot FILE")
    plot.check(None)
    tables = [read_results(path, plot.plot_kind in KINDS) for path in results]
    plot.save(pd.concat(tables) if len(tables) > 1 else tables[0])
