"""A scheme's name and options, once parsed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Scheme:
    text: str  # as the user typed it
    name: str
    direction: str = "downlink"
    selection: str = "greedy"
    tuned: bool = False
    multivariate: bool = False  # or, in the uplink, Wyner-Ziv coding: its dual
    shared: bool = False
    p: int | None = None
    noise: str = "exact"
    power: str = "antenna"
    quantizer: str | None = None  # None is "ideal" for a rate, and "trellis" for the link
    precoder: Callable[..., Any] | None = None  # a user's own, which makes `name` "rzf"
    keep_powers: bool = False  # of that precoder's columns

    def only_tuned(self) -> "Scheme":
        return replace(self, multivariate=False, shared=False)

    def anonymous(self) -> "Scheme":
        """Only the options, so that schemes which have a part in common can share its result."""
        return replace(self, text="", name="")
