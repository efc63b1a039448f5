"""`rcof design`."""

from typing import Any

from rcof.cli import options as o
from rcof.cli.terminal import colorful, emit
from rcof.core.errors import InputError


@o.with_scenario
def command(
    source: o.SourceName,
    scheme: o.OneScheme,
    fronthaul: o.OneFronthaul,
    index: o.Index = 0,
    form: o.Format = o.Form.table,
    **shared: Any,
) -> None:
    """Show how one scheme serves one channel."""
    from rcof.report.design import design_facts, design_table, design_text
    from rcof.study.tables import to_csv, to_json

    scenario = o.announced(source, shared)
    if len(scenario.snr_db) > 1:
        raise InputError(f"a design is for one SNR, not {len(scenario.snr_db)}")
    (result,) = o.designs_of(scenario, scheme, fronthaul, index)
    if form == "table":
        emit(design_text(result, colorful()))
    else:
        emit(to_csv(design_table(result)) if form == "csv" else to_json(design_facts(result)))
