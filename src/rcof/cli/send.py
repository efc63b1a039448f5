"""`rcof link --send`: files in, through the link, and out again."""

from pathlib import Path
from typing import Any

import pandas as pd
from typer import Exit

from rcof.cli.terminal import progress, say, show
from rcof.core.errors import InputError
from rcof.core.text import one_line
from rcof.link.assembly import assemble
from rcof.link.codebook import choose_codes
from rcof.link.coding import set_up
from rcof.link.transfer import FILE_CAUTION, by_place, transfer
from rcof.network.design import Design
from rcof.options.settings import LinkOptions
from rcof.report.results import delivery_text
from rcof.study.link_results import coding_columns, facts_of
from rcof.study.tables import with_direction
from rcof.system.output import output_directory, write_atomically


def send_files(
    design: Design,
    paths: list[Path],
    users: list[int],
    out: Path,
    options: LinkOptions,
    form: str,
    known: dict[str, Any],
) -> None:
    """A damaged file gets the ending .damaged, and the command fails."""
    payloads = [_read(path) for path in paths]
    if users and (len(users) != len(paths) or len(set(users)) < len(users)):
        raise InputError("give --user once for each --send, each time with another user")
    placed = by_place(design, dict(zip(users, payloads, strict=True)) if users else payloads)
    (setup,) = set_up([design], options, options["code_rate"])
    names = [path.name for path in paths]
    if len(set(names)) < len(names):
        names = [f"user{design.users[at]}-{name}" for at, name in zip(placed, names, strict=True)]
    for name, payload in zip(names, payloads, strict=True):
        if (out / name).exists() and _read(out / name) != payload:
            raise InputError(f"{out / name} exists and would be overwritten; choose another --out")
    codes = choose_codes(
        setup, options["backoff"], options["code_rate"], options["seed"], FILE_CAUTION
    )
    output_directory(out)
    chain = assemble(setup, codes)
    with progress() as update:
        deliveries = transfer(chain, placed, options["seed"], update)
    rows = []
    for place, name, payload, delivery in zip(placed, names, payloads, deliveries, strict=True):
        target = out / (name if delivery.intact else f"{name}.damaged")
        write_atomically(target, delivery.data)
        rows.append(
            {
                "user": design.users[place],
                "file": str(target),
                "bytes": len(payload),
                "intact": delivery.intact,
                "theoretical_rate": design.airtime.net(design.user_rates[place]),
                "supported_rate": design.airtime.net(setup.supported[place]),
                "code_rate": design.airtime.net(codes[place].rate),
                "model": design.model,
                "p": setup.p,
                "quantizer": setup.quantizers.name,
            }
        )
    table = with_direction(pd.DataFrame(rows), design.direction)
    facts = facts_of(setup, chain)
    table = table.join(pd.DataFrame([coding_columns(facts, place) for place in placed]))
    table.attrs |= known
    show(table, form, delivery_text)
    if damaged := [
        name for name, delivery in zip(names, deliveries, strict=True) if not delivery.intact
    ]:
        listed = ", ".join(map(one_line, damaged))
        say(f"error: damaged on the way, by the checksum: {listed}; raise --backoff")
        raise Exit(1)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
