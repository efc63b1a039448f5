"""The study file: TOML with the keys of `compare`'s options, or of `link`'s."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from rcof.core.errors import InputError, unknown
from rcof.core.text import decode
from rcof.options import checks
from rcof.options.settings import SHARED, Grid

_LARGEST_BYTES = 2**20


class _Basics(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    source: str
    workers: int | None = None


if TYPE_CHECKING:
    StudyFile = _Basics
else:
    StudyFile = create_model(
        "StudyFile", __base__=_Basics, **{item.name: (item.type, item.default) for item in SHARED}
    )


class RateStudy(StudyFile):
    schemes: list[str] | str | None = None
    fronthaul: Grid | None = None
    trials: int | None = None
    csi_error_db: float | None = None
    max_ci95: float | None = None


class LinkStudy(StudyFile):
    scheme: str
    fronthaul: float | str
    index: int = 0
    backoff: float | None = None
    code_rate: float | None = None
    length: int | None = None
    frames: int | None = None
    max_errors: int | None = None


_KINDS: dict[str, type[RateStudy] | type[LinkStudy]] = {"compare": RateStudy, "link": LinkStudy}


def read_study(path: Path) -> RateStudy | LinkStudy:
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


def _validate(values: dict[str, Any]) -> RateStudy | LinkStudy:
    kind = values.pop("kind", "compare")
    if not isinstance(kind, str) or kind not in _KINDS:
        raise unknown("kind", str(kind), _KINDS)
    model = _KINDS[kind]
    for key in values:
        if key not in model.model_fields:
            error = unknown("key", key, ["kind", *model.model_fields])
            if key in LinkStudy.model_fields:
                error = InputError(f'{error} For a coded link, add kind = "link".')
            raise error
    counts = [key for key in values if model.model_fields[key].annotation in (int, int | None)]
    try:
        return model.model_validate(values | {key: checks.as_count(values[key]) for key in counts})
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        if first["type"] == "missing":
            raise InputError(f"the key {key!r} is missing") from None
        raise InputError(f"{key} = {values[key]!r} will not do: {first['msg'].lower()}") from None
