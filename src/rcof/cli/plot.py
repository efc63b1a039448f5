"""`rcof plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

import typer

from rcof.cli import options as o
from rcof.cli.plotting import Labels, Plot, PlotOptions
from rcof.cli.terminal import colorful, emit, show
from rcof.core.errors import InputError
from rcof.core.text import one_line
from rcof.options.declaration import Option

if TYPE_CHECKING:
    import pandas as pd

_RESULTS = "Saved CSVs, or studies' directories. Several are joined."
_FORMAT = "Print the rows as a table, too or in place of a plot."


class Picking(TypedDict, total=False):
    schemes: Annotated[str | None, Option("A,B")]
    """Only these schemes or sets, with commas."""
    fronthaul: Annotated[str | None, Option("BITS")]
    """Only these fronthauls, such as 2,4 or 1Gbps."""
    snr_db: Annotated[str | None, Option("DB")]
    """Only these SNRs."""
    tx_power_dbm: Annotated[str | None, Option("DBM")]
    """Only these powers."""


@o.with_options(Picking, PlotOptions, Labels)
def command(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULTS", help=_RESULTS, show_default=False)
    ],
    form: Annotated[o.Form | None, typer.Option("--format", help=_FORMAT)] = None,
    **options: Any,
) -> None:
    """Plot or print results that were saved, or some of them."""
    from rcof.report.plotting import check_results
    from rcof.report.saved import saved_text
    from rcof.study.picking import picked
    from rcof.study.quantiles import KINDS
    from rcof.study.saved import read_results

    plot = Plot(options, form or "")
    if plot.file is None and form is None:
        raise InputError("say where the plot goes, with --plot FILE; or give --format, for a table")
    tables = [check_results(read_results(path, plot.kind in KINDS)) for path in results]
    parts = {
        x: own for x, own in zip(results, picked(tables, results, options), strict=True) if len(own)
    }
    table = _joined(parts)
    plot.check(lambda: table)
    if form == "table":  # a verdict is among schemes that saw the same channels
        for path, own in parts.items():
            emit(f"{one_line(str(path))}:\n\n" * (len(parts) > 1) + saved_text(own, colorful()))
    elif form:
        show(table, form, saved_text, plot.labels)
    plot.save(table)


def _joined(parts: dict[Path, "pd.DataFrame"]) -> "pd.DataFrame":
    """Files that have a point in common, which no column tells apart, are named in a column."""
    from rcof.study.columns import filled, varied
    from rcof.study.runs import joined

    if len({("fer" in x, "reachable" in x) for x in parts.values()}) > 1:
        raise InputError("these results mix comparisons, plans or links; take each kind apart")
    table = joined(list(parts.values()))
    if "fer" in table or len(parts) == 1:
        return table
    stems = [path.resolve().name.removesuffix(".csv") for path in parts]
    names = stems if len(set(stems)) == len(stems) else list(map(str, parts))
    named = joined(
        [own.assign(study=name) for own, name in zip(parts.values(), names, strict=True)]
    )
    whole, point = filled(table), ["snr_db", "rate" if "reachable" in table else "fronthaul"]
    keys = [whole[name] for name in ("codes", *point, *varied(whole, point))]
    return named if named["study"].groupby(keys, dropna=False).nunique().max() > 1 else table
