"""`rcof plan`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from rcof.cli import options as o
from rcof.cli.plotting import Labels, Plot, PlotOptions
from rcof.cli.terminal import progress, show, showing_what_is_finished
from rcof.core.errors import InputError
from rcof.options.declaration import flag
from rcof.options.settings import PlanOptions, Schemes


@o.with_options(Schemes, PlanOptions, PlotOptions, Labels)
def command(
    source: o.SourceName,
    out: Annotated[
        Path | None, Option(help="Also save it as a CSV, for rcof plot.", metavar="FILE")
    ] = None,
    form: o.Format = o.Form.table,
    **options: Any,
) -> None:
    """Find the least fronthaul that reaches a target rate."""
    from rcof.report.plan import plan_text
    from rcof.study.columns import outline
    from rcof.study.planning import make_plan, plan_all

    runs, plans = o.each_announced(source, options, make_plan)
    sweeps, plot = [own.sweep for own in plans], Plot(options, form)
    plot.check(lambda: outline(runs, sweeps, [own.rates for own in plans]))
    if plot.kind == "site" and not plans[0].has_map:
        raise InputError(
            "--plot-kind site needs --sites; with more users than antennas, --realizations too"
        )
    if out:
        o.check_csv(out, "a plan", [source, options["sites"]])
    with (
        showing_what_is_finished(form, plan_text),
        progress(sweeps[0].ways_to_less(flag, can_stop=False)) as update,
    ):
        table = plan_all(runs, plans, update)
    show(table, form, plan_text, plot.labels)
    if out:
        o.save_csv(table, out)
    plot.save(table)
