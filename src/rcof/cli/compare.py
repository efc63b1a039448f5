"""`rcof compare`."""

from enum import StrEnum
from typing import Annotated, Any

from typer import Option

from rcof.cli import options as o
from rcof.cli.progress import progress
from rcof.cli.terminal import say, show, showing_what_is_finished
from rcof.core.defaults import FRONTHAUL, SNR_DB
from rcof.core.errors import InputError


class PlotKind(StrEnum):
    curves = "curves"
    distribution = "distribution"
    users = "users"
    map = "map"


@o.with_scenario
def command(
    source: o.SourceName,
    schemes: o.Schemes = None,
    fronthaul: Annotated[
        str, Option(help="Bits per symbol on each unit's link: 2,4 or 1:8 or inf.", metavar="BITS")
    ] = FRONTHAUL,
    trials: o.Trials = None,
    csi_error_db: o.CsiError = None,
    plot: o.Plot = None,
    plot_kind: Annotated[
        PlotKind,
        Option(help="Mean rates, their distribution over channels or users, or the winner's map."),
    ] = PlotKind.curves,
    workers: o.Workers = None,
    form: o.Format = o.Form.table,
    **shared: Any,
) -> None:
    """Say which scheme wins, and by how much."""
    from rcof.engine.execution import locally
    from rcof.report.comparison import comparison_text
    from rcof.study.comparison import run_sweep

    if plot_kind != "curves" and not plot:
        raise InputError("--plot-kind needs --plot FILE")
    scenario = o.announced(source, shared, SNR_DB)
    channels, snrs = scenario.source, scenario.snr_db
    sweep = scenario.sweep(schemes, fronthaul, trials, csi_error_db)
    if plot:
        from rcof.report import canvas, plots

        sides = len(snrs), len({point.fronthaul for point in sweep.points})
        canvas.check_panels({"curves": min(sides), "map": 1}.get(plot_kind, sides[0] * sides[1]))
        o.check_plot(plot)
    with showing_what_is_finished(form, comparison_text), progress() as update:
        kinds = {str(plot_kind)} & {"distribution", "users"}
        table, quantiles = run_sweep(sweep, locally(workers, update), kinds)
    show(table, form, comparison_text)
    if plot:
        title = f"{channels.name}: {channels.size()}"
        if csi_error_db is not None:
            title += f", estimates at {csi_error_db:g} dB error"
        if kinds:
            figure = plots.rate_distributions(table, quantiles[plot_kind], title, plot_kind)
        else:
            figure = (plots.winner_map if plot_kind == "map" else plots.rate_curves)(table, title)
        canvas.save(figure, plot)
        say(f"saved {plot}")
