"""Options that several commands share."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import Field
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args

from typer import Argument, BadParameter, Option

from rcof.cli.terminal import say
from rcof.core.errors import InputError
from rcof.options.settings import SHARED

if TYPE_CHECKING:
    from rcof.network.design import Design
    from rcof.study.scenario import Scenario

Command = TypeVar("Command", bound=Callable[..., None])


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
            raise BadParameter(str(error)) from None


def count_option(text: str, *names: str, metavar: str = "N") -> Any:
    """It takes 1e3 too."""
    return Option(*names, help=text, metavar=metavar, parser=_count)


def _option(text: str, metavar: str, *names: str) -> Any:
    return Option(*names, help=text, metavar=metavar)


_SOURCE = (
    "A channel file, or a model: rayleigh:users=4:antennas=4[:real], "
    "soft-handoff:cells=8:gamma=0.7[:ring], cell-free:users=8:antennas=16[:side=1000]"
    "[:unit-size=4][:spread=15]."
)
SourceName = Annotated[str, Argument(metavar="SOURCE", help=_SOURCE, show_default=False)]
OneScheme = Annotated[str, _option("Such as czf:tuned; rcof schemes lists them.", "NAME")]
Schemes = Annotated[
    str | None,
    _option(
        "Schemes or sets, with commas, such as rzf,best; rcof schemes lists them. "
        "[default: paper,best; in the uplink, best]",
        "A,B",
    ),
]
OneFronthaul = Annotated[
    str, _option("Bits per symbol on each unit's link, or inf, or 10Gbps.", "BITS")
]
Trials = Annotated[
    int | None,
    count_option("Channels or drops to try; of a file, a seeded sample. [default: all, or 1000]"),
]
Index = Annotated[int, count_option("Which channel of the source, counting from 0.", metavar="I")]
CsiError = Annotated[
    float | None,
    _option("Trust estimates with this error; judge as if rates adapted perfectly.", "DB"),
]
Seed = Annotated[int, count_option("Seed of every random draw.")]
Workers = Annotated[int | None, count_option("Threads. [default: all cores]")]
Format = Annotated[
    Form, Option("--format", help="How to print the result; latex-compact fits a paper's column.")
]


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def with_options(group: Sequence[Field[Any]]) -> Callable[[Command], Command]:
    """Give a command the options that these fields declare. They reach it as `**shared`."""

    def add(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [item for item in signature.parameters.values() if item.kind != item.VAR_KEYWORD]
        every = [*own, *map(_parameter, group)]
        command.__signature__ = signature.replace(parameters=every)  # type: ignore[attr-defined]
        command.__annotations__ = {item.name: item.annotation for item in every}
        return command

    return add


def _parameter(item: Field[Any]) -> inspect.Parameter:
    name, facts = flag(item.name), item.metadata
    kind: Any = str | None if str in get_args(item.type) else item.type
    option = Option(name, help=facts["help"], metavar=facts["metavar"] or None)
    if kind in (int, int | None):
        option = count_option(facts["help"], name)
    keyword, annotation = inspect.Parameter.KEYWORD_ONLY, Annotated[kind, option]
    return inspect.Parameter(item.name, keyword, default=item.default, annotation=annotation)


with_scenario = with_options(SHARED)


def announced(source: str, shared: dict[str, Any], default_snr: str | None = None) -> "Scenario":
    """Open the source, and say how it was read."""
    from rcof.study.scenario import open_scenario

    scenario = open_scenario(source, shared, default_snr)
    say(scenario.source.summary())
    return scenario


def designs_of(scenario: "Scenario", scheme: str, fronthaul: str, index: int) -> list["Design"]:
    designs = scenario.designs(scheme, fronthaul, index)
    if scenario.source.trial_count(None) * scenario.source.drop_size > 1 and index == 0:
        say(f"using channel {index}; --index picks another")
    return designs
