"""`rcof plan`."""

from typing import Annotated

from typer import Context, Option

from rcof.cli import options as o
from rcof.cli.terminal import progress, show


def command(
    context: Context,
    source: o.SourceName,
    rate: Annotated[float, Option(help="The target, in bits per symbol per user.", metavar="BITS")],
    snr_db: o.Snr = None,
    outage: Annotated[
        float, Option(help="The share of channels that may fall short.", metavar="SHARE")
    ] = 0.05,
    schemes: o.Schemes = None,
    trials: o.Trials = None,
    csi_error_db: o.CsiError = None,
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
    """Find the least fronthaul that reaches a target rate."""
    from rcof.engine.execution import locally
    from rcof.report.results import plan_text
    from rcof.study.planning import run_plan
    from rcof.study.sweep import make_sweep

    channels, snrs = o.source_and_snrs(context)
    sweep = make_sweep(channels, schemes, snrs, "inf", trials, csi_error_db)
    with progress() as update:
        table = run_plan(sweep, rate, outage, locally(workers, update))
    show(table, form, plan_text)
