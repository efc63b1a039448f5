"""Options that several commands share."""

import inspect
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args

import typer

from rcof.cli.terminal import as_data, say
from rcof.core.errors import InputError
from rcof.options.declaration import Option, declared, flag
from rcof.system.output import is_same_file, output_directory, write_atomically

if TYPE_CHECKING:
    import pandas as pd

    from rcof.network.design import Design
    from rcof.study.runs import Run
    from rcof.study.scenario import Scenario

Command = TypeVar("Command", bound=Callable[..., None])
Made = TypeVar("Made")
MOST_ANNOUNCED = 8  # of a sweep's sources


class Form(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    latex = "latex"
    latex_compact = "latex-compact"


def _count(text: str | int) -> int:
    try:
        return int(text)
    except ValueError:
        from rcof.options.notation import parse_whole

        try:
            return parse_whole(str(text), "it")
        except InputError as error:
            raise typer.BadParameter(str(error)) from None


_SOURCE = (
    "A channel file, or a model: rayleigh:users=4:antennas=4[:real], "
    "soft-handoff:cells=8:gamma=0.7[:ring], cell-free:users=8:antennas=16[:side=1000]"
    "[:unit-size=4][:spread=15][:loss-1m=30.5][:exponent=3.67][:shadowing=4][:decorrelation=0]"
    "[:height=10][:user-antennas=1]."
)
_SOURCE_NAME = typer.Argument(metavar="SOURCE", help=_SOURCE, show_default=False)
SourceName = Annotated[str, _SOURCE_NAME]
OptionalSource = Annotated[str | None, _SOURCE_NAME]
_FORMAT = "How to print the result; latex-compact fits a paper's column."
Format = Annotated[Form, typer.Option("--format", help=_FORMAT)]
_PER_USER = "Also save each user's rate in each trial, as a CSV."
PerUser = Annotated[Path | None, typer.Option("--per-user", help=_PER_USER, metavar="FILE")]


def with_options(*groups: type, optional: bool = False) -> Callable[[Command], Command]:
    """Give a command a flag for each option that these declare. They reach it as `**options`.

    If all are `optional`, the command itself asks for those that it needs.
    """

    def add(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [item for item in signature.parameters.values() if item.kind != item.VAR_KEYWORD]
        every = [x.replace(kind=x.KEYWORD_ONLY) for x in own]
        every[1:1] = (
            _parameter(name, replace(option, required=option.required and not optional))
            for name, option in declared(*groups).items()
        )
        command.__signature__ = signature.replace(parameters=every)  # type: ignore[attr-defined]
        command.__annotations__ = {item.name: item.annotation for item in every}
        return command

    return add


def _parameter(name: str, option: Option) -> inspect.Parameter:
    """What may be text is left for the option's own check to read. A count may be 1e3."""
    kinds = get_args(option.typed) if isinstance(option.typed, UnionType) else (option.typed,)
    text = re.sub(r"`(\w+)`", lambda found: flag(found[1]), option.help.partition(" In Python:")[0])
    parser = _count if int in kinds else None
    shown = typer.Option(flag(name), help=text, metavar=option.metavar or None, parser=parser)
    annotation = Annotated[str if str in kinds else kinds[0], shown]  # type: ignore[valid-type]
    needed = option.required and option.default is None
    default = inspect.Parameter.empty if needed else option.default
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def announced(source: str, options: dict[str, Any], default_snr: str | None = None) -> "Scenario":
    """Open the source, and say how it was read."""
    from rcof.study.scenario import open_scenario

    scenario = open_scenario(source, options, default_snr)
    say(scenario.source.summary())
    return scenario


def each_announced(
    source: str,
    options: dict[str, Any],
    make: "Callable[[Scenario, dict[str, Any]], Made]",
    default_snr: str | None = None,
) -> "tuple[list[Run], list[Made]]":
    """The runs of a sweep, or the only one; and what is made of each."""
    from rcof.study.runs import each, runs_of
    from rcof.study.scenario import open_scenario

    runs, said = runs_of(source, options), set[str]()

    def made(run: "Run") -> Made:
        scenario = open_scenario(run.channels, run.options, default_snr)
        if (summary := scenario.source.summary()) not in said and len(said) < MOST_ANNOUNCED:
            said.add(summary)
            say(summary)
        return make(scenario, run.options)

    return runs, each(runs, made)


def check_csv(out: Path, what: str, inputs: Iterable[Any]) -> None:
    """Before the work."""
    if out.suffix.lower() != ".csv" or out.is_dir():
        raise InputError(f"{what} is saved as a .csv file, not as {out}")
    if any(x and is_same_file(Path(x), out) for x in inputs):
        raise InputError(
            f"{out} is a file that this command reads or writes already; choose another"
        )
    output_directory(out.parent)


def save_csv(table: "pd.DataFrame", out: Path) -> None:
    write_atomically(out, as_data(table, "csv").encode())
    say(f"saved {out}")


def designs_of(scenario: "Scenario", options: dict[str, Any]) -> list["Design"]:
    designs = scenario.designs(options["scheme"], options["fronthaul"], index := options["index"])
    if scenario.source.trial_count(None) * scenario.source.drop_size > 1 and index == 0:
        say(f"using channel {index}; --index picks another")
    return designs
