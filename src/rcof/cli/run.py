"""`rcof run`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from rcof.cli import options as o
from rcof.cli.plotting import Labels, Plot, PlotOptions
from rcof.cli.terminal import progress, say, show, showing_what_is_finished
from rcof.options.settings import Threads


@o.with_options(Threads, PlotOptions, Labels)
def command(
    study: Annotated[Path, Argument(metavar="STUDY.toml", help="The study.", show_default=False)],
    out: Annotated[Path, Option(help="Where the store and results.csv go.", metavar="DIR")],
    scheduler: Annotated[
        str | None, Option(help="Run on the Dask cluster at this address.", metavar="ADDRESS")
    ] = None,
    per_user: o.PerUser = None,
    form: o.Format = o.Form.table,
    **options: Any,
) -> None:
    """Run a long study, or resume it."""
    from rcof.report.comparison import comparison_text
    from rcof.report.results import link_text
    from rcof.study.columns import outline
    from rcof.study.per_user import check_sweeps
    from rcof.study.run import ADVICE, carry_out, prepare, users_of
    from rcof.study.saved import RESULTS_NAME

    prepared, plot = prepare(study, out, options["workers"]), Plot(options, form)
    summaries = list(dict.fromkeys(own.source.summary() for own in prepared.studies))
    for summary in summaries[: o.MOST_ANNOUNCED]:
        say(summary)
    if is_link := prepared.studies[0].sweep is None:
        plot.check_for_link()
    else:
        plot.check(lambda: outline(prepared.runs, prepared.comparisons()))
    if per_user:
        source = study.parent / prepared.runs[0].channels
        o.check_csv(per_user, "a table of the users' rates", [source, out / RESULTS_NAME])
    if per_user or prepared.per_user:
        check_sweeps(prepared.comparisons())
    as_text = link_text if is_link else comparison_text
    with showing_what_is_finished(form, as_text), progress(ADVICE) as update:
        table = carry_out(prepared, out, scheduler, update)
    show(table, form, as_text, plot.labels)
    say(f"saved {out / RESULTS_NAME}")
    if per_user:
        o.save_csv(users_of(table, out), per_user)
    plot.save(table)
