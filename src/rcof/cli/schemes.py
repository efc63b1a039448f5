"""`rcof schemes`."""

from typing import Annotated

from typer import Option

from rcof.cli import options as o
from rcof.cli.terminal import show


def command(
    direction: Annotated[
        str | None, Option(help="downlink or uplink. [default: both]", metavar="NAME")
    ] = None,
    form: o.Format = o.Form.table,
) -> None:
    """List the schemes, their options, and what each needs."""
    from rcof.report.catalogue import catalogue, catalogue_text
    from rcof.schemes.table import FAMILIES, check_direction

    directions = list(FAMILIES) if direction is None else [check_direction(direction)]
    show(catalogue(directions), form, catalogue_text)
