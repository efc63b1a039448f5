"""`rcof design`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from rcof.cli import options as o
from rcof.cli.terminal import as_data, colorful, emit, say, say_what_is_known
from rcof.core.errors import InputError
from rcof.options.settings import OneDesign, ScenarioOptions
from rcof.system.output import is_same_file


@o.with_options(OneDesign, ScenarioOptions)
def command(
    source: o.SourceName,
    out: Annotated[
        Path | None, Option(help="Also save it, as .mat or .npz.", metavar="FILE")
    ] = None,
    form: o.Format = o.Form.table,
    **options: Any,
) -> None:
    """Show how one scheme serves one channel."""
    from rcof.network.export import check_design_path
    from rcof.report.design import design_facts, design_table
    from rcof.report.design_text import design_text
    from rcof.study.tables import to_json

    if out:
        check_design_path(out)
    if out and out.exists() and is_same_file(Path(source), out):
        raise InputError(f"{out} is the channel file itself; choose another --out")
    scenario = o.announced(source, options)
    if len(scenario.snr_db) > 1:
        raise InputError(f"a design is for one SNR, not {len(scenario.snr_db)}")
    (result,) = o.designs_of(scenario, options)
    if form == "table":
        emit(design_text(result, colorful(), scenario.facts(), scenario.noise_dbm))
    else:
        emit(
            to_json(design_facts(result)) if form == "json" else as_data(design_table(result), form)
        )
        say_what_is_known(scenario.facts() | {"codes": result.codes})
    if out:
        result.save(out)
        say(f"saved {out}")
