"""What a user's own precoder and combiner have in common: a name, and a function to call."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rcof.core.arrays import Array, take_rows
from rcof.core.errors import InputError
from rcof.network.design import Design
from rcof.network.quantizers import check_quantizer
from rcof.options import checks
from rcof.schemes.batch import Batch, once_per_point, once_per_snr
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import served_channel, served_users


@dataclass(frozen=True)
class OwnScheme(ABC):
    """Each kind ends its own fields with a `quantizer`."""

    kind: ClassVar[str]  # what messages call it
    axes: ClassVar[str]  # of what its function returns

    name: str
    function: Callable[..., ArrayLike]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not self.name.isprintable():
            raise InputError(f"a {self.kind}'s name must be one line of text, not {self.name!r}")
        if not callable(self.function):
            raise InputError(f"{self.title} needs a function, not {self.function!r}")
        if (quantizer := vars(self)["quantizer"]) is not None:
            check_quantizer(quantizer)

    @property
    def title(self) -> str:
        return f"the {self.kind} {self.name!r}"

    @abstractmethod
    def scheme(self) -> Scheme: ...

    @abstractmethod
    def design(self, batch: Batch, scheme: Scheme) -> Design: ...

    def answer(self, batch: Batch, shape: tuple[int, ...]) -> Array:
        """What its function returns. It is asked again at each fronthaul only if it takes that."""
        takes_links = "fronthaul" in _parameters(self.function)
        return (_at_a_point if takes_links else _at_an_snr)(batch, self, shape)


@dataclass(frozen=True)
class Solver:
    """A record's `solve`. Unlike a bound method, it is equal for schemes that are."""

    own: OwnScheme

    def __call__(self, batch: Batch, scheme: Scheme) -> Design:
        return self.own.design(batch, scheme)


def _called(batch: Batch, own: OwnScheme, shape: tuple[int, ...]) -> Array:
    H, who, keywords = served_channel(batch), own.title, _keywords(batch, own.function)
    try:
        result = own.function(H.copy(), batch.snr, **keywords)
    except Exception as error:
        raise InputError(f"{who} raised {type(error).__name__}: {error}") from error
    values = checks.numeric(result, f"what {who} returns", 0)
    if values.shape != shape:
        raise InputError(f"{who} returned the shape {values.shape}, not {own.axes} = {shape}")
    if not np.isfinite(values).all():
        raise InputError(f"{who} returned {checks.describe_bad(values[~np.isfinite(values)][0])}")
    if batch.d == 1 and values.imag.any():
        raise InputError(f"{who} returned complex numbers for a real channel")
    return (values if batch.d == 2 else values.real).astype(H.dtype)


_at_a_point, _at_an_snr = once_per_point(_called), once_per_snr(_called)


def _parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    try:
        return dict(inspect.signature(function).parameters)
    except (ValueError, TypeError):  # some built-in functions do not say
        return {}


def _keywords(batch: Batch, function: Callable[..., Any]) -> dict[str, Array]:
    """With exact channels, a function has its default error, or is given zeros if it has none."""
    parameters, network = _parameters(function), batch.network
    keywords = {"fronthaul": network.links} if "fronthaul" in parameters else {}
    named, error = parameters.get("error_covariance"), batch.known.error_covariance
    if error is not None and (named or any(x.kind == x.VAR_KEYWORD for x in parameters.values())):
        keywords["error_covariance"] = take_rows(error, served_users(batch))
    elif named and named.default is named.empty:
        shape = len(batch.H), batch.streams, network.units, network.unit_size, network.unit_size
        keywords["error_covariance"] = np.zeros(shape, batch.H.dtype)
    return keywords
