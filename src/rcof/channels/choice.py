"""Which of a file's variables is the channel."""

import re
import shlex
from dataclasses import replace

from rcof.channels.readers.variable import Variable, join, split_names
from rcof.core.errors import InputError, log, unknown

_LISTED = 24
_IMAGINARY = {"real": "imag", "Real": "Imag", "REAL": "IMAG", "re": "im", "Re": "Im", "RE": "IM"}
_IMAGINARY |= {"r": "i", "R": "I", "I": "Q"}


def choose(variables: list[Variable], wanted: str | None) -> Variable:
    """The variable named, or the two named joined as real and imaginary parts, or the only one."""
    if wanted is None:
        return _only_candidate(variables)
    by_name = {v.alias: v for v in variables if v.alias} | {v.name: v for v in variables}
    names = [wanted] if wanted in by_name else split_names(wanted)
    chosen = []
    for name in names:
        found = by_name.get(name) or by_name.get(name.replace(" ", ""))
        if found is None:
            raise unknown("variable", name, [v.name for v in variables if v.listed][:_LISTED])
        chosen.append(found)
    if len(chosen) > 2:
        raise InputError("--variable takes one name, or two for the real and imaginary parts")
    if len(chosen) == 2:
        return _joined(*chosen)
    for pair in split_pairs(variables):
        if wanted in pair.name.split(","):
            log.warning("%s looks like one part only; --variable %s joins both", wanted, pair.name)
    return chosen[0]


def candidates(variables: list[Variable]) -> list[Variable]:
    """Those that could be a channel. Scalars and real lists count only if nothing else does."""
    arrays = [v for v in variables if v.listed and len(v.shape) >= 2 and v.size > 0]
    larger = [v for v in arrays if v.size > 1]
    lists = {v for v in larger if v.matlab and v.size == max(v.shape) and not v.is_complex}
    return [v for v in larger if v not in lists] or larger or arrays


def split_pairs(variables: list[Variable]) -> list[Variable]:
    """Variables whose names mark them as real and imaginary parts, joined."""
    real = {v.name: v for v in candidates(variables) if not v.is_complex}
    pairs = {}
    for name, variable in real.items():
        for mark, other in _IMAGINARY.items():
            for match in re.finditer(mark, name):
                partner = real.get(name[: match.start()] + other + name[match.end() :])
                if partner and partner.shape == variable.shape:
                    pairs[name] = _joined(variable, partner)
    return list(pairs.values())


def sheet_of(variable: Variable) -> str:
    """Its name, less the pattern of its columns."""
    return variable.name.removesuffix(variable.columns).removesuffix("." * bool(variable.columns))


def describe_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "scalar"


def _only_candidate(variables: list[Variable]) -> Variable:
    found = candidates(variables) or (variables if len(variables) == 1 else [])
    if choices := [x for x in variables if x.columns]:
        if all(x.columns for x in found) and len(set(map(sheet_of, choices))) == 1:
            listing = "".join(f"\n  --columns {shlex.quote(x.columns)}" for x in choices[:_LISTED])
            raise InputError(
                f"its columns hold {len(choices)} quantities; pick the gains:{listing}"
            )
        found = [*found, *(x for x in choices if x not in found)]
    if len(found) == 1:
        return found[0]
    shown = [*split_pairs(variables), *found] or [v for v in variables if v.listed]
    listing = "".join(f"\n  {v.name}  ({_described(v)})" for v in shown[:_LISTED])
    more = f"\n  and {len(shown) - _LISTED} more" if len(shown) > _LISTED else ""
    if found:
        raise InputError(
            f"several variables could be the channel; pick with --variable:{listing}{more}"
        )
    raise InputError(f"it holds no matrix of numbers{listing}{more}")


def _described(variable: Variable) -> str:
    shape = "" if variable.note and not variable.shape else describe_shape(variable.shape)
    return ", ".join(filter(None, [shape, variable.note]))


def _joined(real: Variable, imaginary: Variable) -> Variable:
    name = f"{real.name},{imaginary.name}"
    if real.shape != imaginary.shape:
        shapes = " and ".join(describe_shape(part.shape) for part in (real, imaginary))
        raise InputError(f"the parts {name} have different shapes: {shapes}")
    if real.is_complex or imaginary.is_complex:
        raise InputError(f"the parts {name} must both be real")
    return replace(
        real, name=name, is_complex=True, read=lambda: join(real.load(), imaginary.load())
    )
