"""`rcof run`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rcof.cli import options as o
from rcof.cli.progress import progress
from rcof.cli.terminal import save_plot, say, show, showing_what_is_finished
from rcof.core.errors import InputError


def command(
    study: Annotated[Path, Argument(metavar="STUDY.toml", help="The study.", show_default=False)],
    out: Annotated[Path, Option(help="Where the store and results.csv go.", metavar="DIR")],
    scheduler: Annotated[
        str | None, Option(help="Run on the Dask cluster at this address.", metavar="ADDRESS")
    ] = None,
    plot: o.Plot = None,
    plot_kind: o.PlotKind = o.Kind.curves,
    workers: o.Workers = None,
    form: o.Format = o.Form.table,
) -> None:
    """Run a long study, or resume it."""
    from rcof.report.comparison import comparison_text
    from rcof.report.results import link_text
    from rcof.study.run import ADVICE, carry_out, prepare
    from rcof.study.saved import RESULTS_NAME

    prepared, threads = prepare(study, out, workers)
    say(prepared.source.summary())
    resolved, is_link = prepared.resolved, prepared.resolved["kind"] == "link"
    if is_link and plot_kind != "curves":
        raise InputError(f"a link's results have only curves, and no {plot_kind}")
    o.check_plot(
        plot, plot_kind, len(resolved["snr_db"]), 1 if is_link else len(resolved["fronthaul"])
    )
    as_text = link_text if is_link else comparison_text
    with showing_what_is_finished(form, as_text), progress(ADVICE) as update:
        table = carry_out(prepared, threads, out, scheduler, update)
    show(table, form, as_text)
    say(f"saved {out / RESULTS_NAME}")
    if plot:
        save_plot(table, plot_kind, plot)
