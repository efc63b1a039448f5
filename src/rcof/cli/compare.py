"""`rcof compare`."""

from typing import Any

from rcof.cli import options as o
from rcof.cli.plotting import Labels, Plot, PlotOptions
from rcof.cli.terminal import progress, show, showing_what_is_finished
from rcof.options.declaration import flag
from rcof.options.settings import SNR_DB, CompareOptions, Schemes


@o.with_options(Schemes, CompareOptions, PlotOptions, Labels)
def command(
    source: o.SourceName, per_user: o.PerUser = None, form: o.Format = o.Form.table, **options: Any
) -> None:
    """Say which scheme wins, and by how much."""
    from rcof.report.comparison import comparison_text
    from rcof.study.columns import outline
    from rcof.study.comparison import run_all
    from rcof.study.per_user import check_sweeps, per_user_table
    from rcof.study.sweep import make_sweep

    runs, sweeps = o.each_announced(source, options, make_sweep, SNR_DB)
    (plot := Plot(options, form)).check(lambda: outline(runs, sweeps))
    if per_user:
        o.check_csv(per_user, "a table of the users' rates", [source, options["sites"]])
        check_sweeps(sweeps)
    records: list[Any] = []
    advice = f"{sweeps[0].ways_to_less(flag)} Ctrl-C prints what is finished."
    with showing_what_is_finished(form, comparison_text), progress(advice) as update:
        table = run_all(runs, sweeps, update, records if per_user else None)
    show(table, form, comparison_text, plot.labels)
    if per_user:
        o.save_csv(per_user_table(table, records), per_user)
    plot.save(table)
