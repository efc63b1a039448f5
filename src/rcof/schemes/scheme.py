"""A scheme's name and options, once parsed."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Scheme:
    text: str  # as the user typed it
    name: str
    selection: str = "greedy"
    tuned: bool = False
    multivariate: bool = False
    shared: bool = False
    p: int | None = None
    noise: str = "exact"
    power: str = "antenna"

    def only_tuned(self) -> "Scheme":
        return replace(self, multivariate=False, shared=False)

    def anonymous(self) -> "Scheme":
        """Only the options, so that schemes which have a part in common can share its result."""
        return replace(self, text="", name="")
