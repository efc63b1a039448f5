"""`rcof compare`."""

from enum import StrEnum
from typing import Annotated

from typer import Context, Option

from rcof.cli import options as o
from rcof.cli.terminal import progress, say, show
from rcof.core.defaults import FRONTHAUL, SNR_DB
from rcof.core.errors import InputError


class PlotKind(StrEnum):
    curves = "curves"
    distribution = "distribution"
    map = "map"


def command(
    context: Context,
    source: o.SourceName,
    schemes: o.Schemes = None,
    snr_db: o.Snr = None,
    fronthaul: Annotated[
        str, Option(help="Bits per symbol to each antenna: 2,4 or 1:8 or inf.", metavar="BITS")
    ] = FRONTHAUL,
    trials: o.Trials = None,
    csi_error_db: o.CsiError = None,
    plot: o.Plot = None,
    plot_kind: Annotated[
        PlotKind, Option(help="Mean rates, their distribution, or a map of the winner.")
    ] = PlotKind.curves,
    variable: o.VariableName = None,
    axes: o.Axes = None,
    normalize: o.Normalize = False,
    users: o.Users = None,
    antennas: o.Antennas = None,
    drop_nan: o.DropNan = False,
    tx_power_dbm: o.TxPower = None,
    noise_dbm: o.Noise = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    form: o.Format = o.Form.table,
) -> None:
    """Say which scheme wins, and by how much."""
    from rcof.engine.execution import locally
    from rcof.report.results import comparison_text
    from rcof.study.comparison import run_sweep
    from rcof.study.sweep import make_sweep

    if plot_kind != "curves" and not plot:
        raise InputError("--plot-kind needs --plot FILE")
    channels, snrs = o.source_and_snrs(context, SNR_DB)
    sweep = make_sweep(channels, schemes, snrs, fronthaul, trials, csi_error_db)
    if plot:
        from rcof.report import canvas, plots

        sides = len(snrs), len({point.fronthaul for point in sweep.points})
        canvas.check_panels(
            {"curves": min(sides), "distribution": sides[0] * sides[1], "map": 1}[plot_kind]
        )
        o.check_plot(plot)
    with progress() as update:
        table, quantiles = run_sweep(sweep, locally(workers, update), plot_kind == "distribution")
    show(table, form, comparison_text)
    if plot:
        title = f"{channels.name}: {channels.users} users, {channels.antennas} antennas"
        if csi_error_db is not None:
            title += f", estimates at {csi_error_db:g} dB error"
        if plot_kind == "distribution":
            figure = plots.rate_distributions(table, quantiles, title)
        else:
            figure = (plots.winner_map if plot_kind == "map" else plots.rate_curves)(table, title)
        canvas.save(figure, plot)
        say(f"saved {plot}")
