"""`rcof link`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rcof.cli import options as o
from rcof.cli.plotting import Plot, PlotOptions
from rcof.cli.terminal import progress, say, show, showing_what_is_finished
from rcof.core.errors import InputError
from rcof.options.declaration import declared, flag, settled
from rcof.options.settings import LinkOptions, OneDesign, ScenarioOptions

if TYPE_CHECKING:
    from rcof.network.design import Design

_SAVED = "Run this saved design, in place of SOURCE, --scheme and the network's options."
_SEND = "A file to carry; once for each user who is to have one."
_USER = "Whose that file is; once for each --send. By default, the first served users'."


@o.with_options(OneDesign, LinkOptions, ScenarioOptions, PlotOptions, optional=True)
def command(
    source: o.OptionalSource = None,
    design: Annotated[Path | None, Option(help=_SAVED, metavar="FILE")] = None,
    send: Annotated[list[Path] | None, Option(help=_SEND, metavar="FILE")] = None,
    user: Annotated[list[int] | None, Option(help=_USER, metavar="K")] = None,
    out: Annotated[Path | None, Option(help="Where the files arrive.", metavar="DIR")] = None,
    form: o.Format = o.Form.table,
    **options: Any,
) -> None:
    """Send real coded bits, or files, through a design.

    Several SNRs share one code, chosen at the middle one, and --plot draws their waterfall.
    """
    from rcof.cli.send import send_files
    from rcof.engine.execution import locally
    from rcof.report.results import link_text
    from rcof.study.link_simulation import Setting, make_link_sweep, run_link, ways_to_less

    if bool(send) != bool(out) or (user and not send):
        raise InputError("--send and --out go together, and --user needs them")
    _check_origin(source, design, options)
    scenario, plot = o.announced(source, options) if source else None, Plot(options)
    if send and ((scenario and len(scenario.snr_db) > 1) or plot.file):
        raise InputError("--send takes one SNR, and draws no plot")
    plot.check_for_link()
    if scenario:
        designs, setting = o.designs_of(scenario, options), Setting.of(scenario)
        title = f"{options['scheme']} on {scenario.source.name}"
    else:
        assert design is not None
        designs = [saved := _saved(design, options["index"])]
        title, errs = f"{saved.scheme} from {design.name}", saved.error_covariance is not None
        known = (
            "knows estimates, and their error's covariance" if errs else "knows the channel exactly"
        )
        setting = Setting(
            {"knowledge": f"The processor {known}."} | saved.airtime.facts(), saved.airtime
        )
    sending = settled(LinkOptions, options)
    if send and out:
        send_files(designs[0], send, user or [], out, sending, form, setting.facts)
        return
    with showing_what_is_finished(form, link_text), progress(ways_to_less(sending, flag)) as update:
        sweep = make_link_sweep(designs, sending, options["pilots"] is not None)
        table = run_link(sweep, locally(options["workers"], update), setting)
    show(table, form, link_text)
    table.attrs["title"] = title
    plot.save(table)


def _check_origin(source: str | None, design: Path | None, options: dict[str, Any]) -> None:
    if design is None:
        needed = {"SOURCE": source} | {flag(x): options[x] for x in ("scheme", "fronthaul")}
        if lacking := [name for name, value in needed.items() if value in (None, "")]:
            raise InputError(f"give {' and '.join(lacking)}; or a saved design, with --design")
        return
    given = ["SOURCE"] * (source is not None) + [
        flag(name)
        for name, option in declared(OneDesign, ScenarioOptions).items()
        if name not in ("seed", "index") and str(options[name]) != str(option.default)
    ]
    if given:
        raise InputError(f"a saved design has its own network; leave out {', '.join(given)}")


def _saved(file: Path, index: int) -> "Design":
    from rcof.network.choice import part_of
    from rcof.options import checks
    from rcof.study.saved_design import load_design

    design: Design = load_design(file)
    index = checks.whole(index, "index", 0, design.rate.size - 1)
    if design.rate.size > 1 and index == 0:
        say(f"using design 0 of {design.rate.size:,}; --index picks another")
    for length in design.rate.shape:
        place, index = divmod(index, design.rate.size // length)
        design = part_of(design, place)
    return design
