"""`rcof inspect`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from rcof.cli import options as o
from rcof.cli.terminal import as_data, colorful, emit


def command(
    file: Annotated[Path, Argument(metavar="FILE", help="A channel file.", show_default=False)],
    form: o.Format = o.Form.table,
) -> None:
    """List what a channel file holds, and how to read it."""
    from rcof.report.inventory import inventory, inventory_text

    facts = inventory(file)
    if form == "table":
        emit(inventory_text(file, facts, colorful()))
        return
    import pandas as pd

    from rcof.study.tables import to_json

    emit(to_json(facts) if form == "json" else as_data(pd.DataFrame(facts["variables"]), form))
