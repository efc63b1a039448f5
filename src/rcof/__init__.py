"""Reverse Compute-and-Forward and its rivals, for distributed antennas with limited fronthaul.

The names in `__all__` are the public interface. They load on first use, which keeps the command
line quick to start.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rcof.core.errors import InputError
from rcof.core.version import __version__

if TYPE_CHECKING:
    from rcof import codes, lattice, link
    from rcof.channels.files import load_channels
    from rcof.channels.opening import draw_channels
    from rcof.equations.best import best_equation
    from rcof.network.design import Design
    from rcof.report.plotting import plot
    from rcof.schemes.downlink.precoder import Precoder
    from rcof.schemes.uplink.combiner import Combiner
    from rcof.study.comparison import compare
    from rcof.study.designs import design, rate
    from rcof.study.estimates import draw_estimates
    from rcof.study.link_simulation import simulate_link
    from rcof.study.planning import plan
    from rcof.study.run import run_study
    from rcof.study.saved_design import load_design

__all__ = [
    "Combiner",
    "Design",
    "InputError",
    "Precoder",
    "__version__",
    "best_equation",
    "codes",
    "compare",
    "design",
    "draw_channels",
    "draw_estimates",
    "lattice",
    "link",
    "load_channels",
    "load_design",
    "plan",
    "plot",
    "rate",
    "run_study",
    "simulate_link",
]

_HOMES = {
    "Combiner": "schemes.uplink.combiner",
    "Design": "network.design",
    "Precoder": "schemes.downlink.precoder",
    "best_equation": "equations.best",
    "compare": "study.comparison",
    "design": "study.designs",
    "draw_channels": "channels.opening",
    "draw_estimates": "study.estimates",
    "load_channels": "channels.files",
    "load_design": "study.saved_design",
    "plan": "study.planning",
    "plot": "report.plotting",
    "rate": "study.designs",
    "run_study": "study.run",
    "simulate_link": "study.link_simulation",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"rcof.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"rcof.{name}")
    raise AttributeError(f"module 'rcof' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
