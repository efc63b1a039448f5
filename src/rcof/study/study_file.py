"""The study file, whose keys are the options; and what may change in it from run to run."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from rcof.core.errors import InputError, log, unknown
from rcof.core.text import decode
from rcof.engine.store_files import reading
from rcof.options import checks
from rcof.options.declaration import Identity, Option, declared
from rcof.options.settings import (
    CompareOptions,
    LinkOptions,
    OneDesign,
    PerUser,
    ScenarioOptions,
    Schemes,
)
from rcof.schemes.table import sets_of
from rcof.study.migration import former_link_revision
from rcof.study.runs import check_sweep
from rcof.study.saved import STORE_NAME

_LARGEST_BYTES = 2**20

_SOURCE = {"source": Option(typed=str, required=True)}  # a model, or a file's path from here
KEYS = {
    "compare": _SOURCE | declared(Schemes, CompareOptions, PerUser),
    "link": _SOURCE | declared(OneDesign, LinkOptions, ScenarioOptions),
}


class StudyFile(NamedTuple):
    kind: str
    given: dict[str, Any]


def read_study(path: Path) -> StudyFile:
    try:
        return _validate(_parse(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream:
        data = stream.read(_LARGEST_BYTES + 1)
    if len(data) > _LARGEST_BYTES:
        raise InputError("it is too large to be a study file")
    text, encoding_known = decode(data)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}") from None
    for key, value in values.items():
        if not encoding_known and not repr(value).isascii():
            raise InputError(f"{key} has letters in an unknown code page; save the file as UTF-8")
    return values


def _validate(values: dict[str, Any]) -> StudyFile:
    kind = values.pop("kind", "compare")
    if not isinstance(kind, str) or kind not in KEYS:
        raise unknown("kind", str(kind), KEYS)
    for key in values:
        if key not in KEYS[kind]:
            hint = ' For a coded link, add kind = "link".' if key in KEYS["link"] else ""
            raise InputError(f"{unknown('key', key, ['kind', *KEYS[kind]])}{hint}")
    for key, option in KEYS[kind].items():
        if option.required and option.default is None and key not in values:
            raise InputError(f"the key {key!r} is missing")
    return StudyFile(
        kind, {key: _typed(key, x, KEYS[kind][key].typed) for key, x in values.items()}
    )


def _typed(key: str, value: Any, kind: Any) -> Any:
    if key == "sweep":
        return check_sweep(value) or None
    try:
        number = checks.as_count(value) if kind in (int, int | None) else value
        return TypeAdapter(kind).validate_python(number, strict=True)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].lower()
        raise InputError(f"{key} = {value!r} will not do: {reason}") from None


def stored_study(out: Path) -> dict[str, Any]:
    with reading(out / STORE_NAME) as store:
        return dict(store.meta().get("study", {}))


def continued(file: StudyFile, stored: dict[str, Any]) -> dict[str, Any]:
    """Every option. A study from before one's default was what it is goes on as it began."""
    options = {key: option.default for key, option in KEYS[file.kind].items()}
    for key, before in _unsaid(file.kind).items() if stored.get("kind") == file.kind else ():
        if options[key] is not None and stored.get(key, before) == before:
            options[key] = before
    options |= file.given
    if file.kind == "compare":
        options["schemes"] = _as_begun(options["schemes"], stored)
    return options


def identity(kind: str, options: dict[str, Any]) -> dict[str, Any]:
    """Those of the options that decide the results."""
    return {key: options[key] for key in _unsaid(kind)} | {"kind": kind}


def _unsaid(kind: str) -> dict[str, Any]:
    """What a store was made with, of each such option that it does not name."""
    return {
        key: option.default if option.before is None else option.before
        for key, option in KEYS[kind].items()
        if option.identity is not Identity.INCIDENTAL
    }


def _as_begun(schemes: list[str] | str | None, stored: dict[str, Any]) -> list[str] | str | None:
    """The default and the sets may grow, and a stored study keeps those that it had."""
    if schemes is None or stored.get("kind") != "compare":
        return stored.get("schemes") if schemes is None else schemes
    names = [name.strip() for name in (schemes.split(",") if isinstance(schemes, str) else schemes)]
    given = stored.get("direction", "downlink"), stored.get("csi", ""), stored.get("codes", "")
    spelled, sets = [], sets_of(*given)
    for name in names:
        came_later = sets.get(name, {name: False})
        members = list(came_later)
        if all(later or member in stored["schemes"] for member, later in came_later.items()):
            left_out = [x for x in members if x not in [*stored["schemes"], *names]]
            members = [member for member in members if member not in left_out]
            if left_out:
                log.warning(
                    "the set %s has gained %s since this study began; name it too, to add it",
                    name,
                    ", ".join(left_out),
                )
        spelled += members
    return spelled


def refuse_another_study(old: dict[str, Any], resolved: dict[str, Any], out: Path) -> None:
    if not old:
        return
    if old.get("sweep") or resolved.get("sweep"):  # its runs each keep the rest
        old, resolved = ({"kind": x["kind"], "sweep": x.get("sweep")} for x in (old, resolved))
    if "columns" not in old and resolved.get("columns") == "*":
        old = old | {"columns": "*"}  # as tables were read before that option
    old, new = _unsaid(old["kind"]) | old, _unsaid(resolved["kind"]) | resolved
    if old["kind"] == new["kind"] == "link":
        # The method may have changed, and with it the p that the link picks.
        changed = (old.get("revision") or former_link_revision(old)) != new["revision"]
        for key in ("link", "revision", *["p", "modulus"] * changed):
            old[key] = new[key] = None
    if differences := list(_differences(old, new)):
        raise InputError(
            f"{out} holds a different study: {'; '.join(differences)}. Only more trials, schemes, "
            "grid points or swept values can be added; choose another directory"
        )


def _differences(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    if old["kind"] != new["kind"]:
        yield f"kind was {old['kind']!r} and is now {new['kind']!r}"
        return
    both_files = "source_sha256" in old and "source_sha256" in new
    for key in dict.fromkeys([*new, *old]):
        before, now = old.get(key), new.get(key)
        if before == now or key == ("source" if both_files else "source_sha256"):
            continue
        grows = key in KEYS[new["kind"]] and KEYS[new["kind"]][key].identity is Identity.GROWS
        if key == "source_sha256":
            yield f"the channel file {new['source']!r} has changed: its hash differs"
        elif key == "sweep":
            if not _holds(now or {}, before or {}):
                yield f"sweep was {_shown(before)} and is now {_shown(now)}"
        elif key == "sites" and before and now:
            yield "the units' sites have changed"
        elif grows and isinstance(before, list) and isinstance(now, list):
            if dropped := [value for value in before if value not in now]:
                yield f"{key} no longer has {', '.join(map(str, dropped))}"
        elif not grows or before is None or new[key] < before:
            yield f"{key} was {_shown(before)} and is now {_shown(now)}"


def _holds(new: dict[str, list[Any]], old: dict[str, list[Any]]) -> bool:
    return list(new) == list(old) and all(set(old[key]) <= set(new[key]) for key in old)


def _shown(value: Any) -> str:
    return "not set" if value is None else repr(value)
