"""`load_design`: from the file that `Design.save` wrote, back to a design that a link can run."""

import json
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rcof.codes.built import CodeKind
from rcof.core.arrays import Array, as_floats, as_integers, linear
from rcof.core.errors import InputError, log
from rcof.network.design import Design
from rcof.network.downlink.design import Downlink, MessageDesign
from rcof.network.downlink.shaping import Shaper, shaper_of
from rcof.network.downlink.signals import SignalDesign
from rcof.network.export import FORMAT, MAKING, PRIVATE, read_arrays
from rcof.network.payment import Payment
from rcof.network.quantizers import DEFAULT_QUANTIZER
from rcof.network.status import STATUS_TEXT
from rcof.network.uplink.design import Uplink
from rcof.network.uplink.messages import MessageUplink
from rcof.network.uplink.signals import SignalUplink
from rcof.options.airtime import Airtime
from rcof.options.declaration import public
from rcof.schemes.downlink.precoder import Precoder
from rcof.schemes.own import OwnScheme
from rcof.schemes.solving import SchemeRecipe
from rcof.schemes.table import check_direction, parse_scheme, with_codes
from rcof.schemes.uplink.combiner import Combiner

_KINDS: dict[tuple[str, bool], type[Design]] = {
    ("downlink", False): MessageDesign,
    ("downlink", True): SignalDesign,
    ("uplink", False): MessageUplink,
    ("uplink", True): SignalUplink,
}


@public()
def load_design(path: str | os.PathLike[str]) -> Any:
    """Read a design that `Design.save` or `rcof design --out` wrote.

    The file holds no code. So where a link must make a `Precoder`'s or a `Combiner`'s design anew
    for a real quantiser, it starts from the beams that were saved.

    Args:
        path: A .npz or .mat file.

    Returns:
        The `Design`. There is a warning if it is not valid, as an edited one may not be.

    Examples:
        >>> import pathlib, tempfile, rcof
        >>> design = rcof.design("czf:tuned", [[1.0, 0.3], [0.2, 1.0]], snr_db=20, fronthaul=4)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     design.save(pathlib.Path(folder, "design.npz"))
        ...     loaded = rcof.load_design(pathlib.Path(folder, "design.npz"))
        >>> bool((loaded.beamformer == design.beamformer).all()), loaded.violations()
        (True, [])
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a design is read from a path, not from {path!r}")
    try:
        design = _rebuilt(_Fields(read_arrays(Path(path))))
        faults = design.violations()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except Exception as error:  # whatever a damaged file runs the libraries or the check into
        raise InputError(f"{path}: it is no whole design ({str(error)[:200]})") from error
    if faults:
        log.warning("the design in %s is not valid: %s", path, "; ".join(faults))
    return design


class _Fields:
    """A file's arrays, in their own shapes and types, which MATLAB's format does not keep."""

    def __init__(self, arrays: dict[str, Array]) -> None:
        self.arrays = arrays
        self.making = json.loads(self.one(MAKING, "{}"))
        if self.making.get("format", FORMAT) > FORMAT:
            raise InputError("a later version of rcof saved it; upgrade to read it")
        self.shape = tuple(self.making.get("shape") or self._held("channel").shape)
        self.is_complex = self.one("model") == "complex"

    def _held(self, name: str) -> Array:
        if name not in self.arrays:
            raise InputError(f"it is no design that rcof saved, since it lacks {name!r}")
        return self.arrays[name]

    def one(self, name: str, default: Any = None) -> Any:
        return (
            default if default is not None and name not in self.arrays else self._held(name).item()
        )

    def batched(self, name: str, *shape: int, kind: type | None = None) -> Array:
        """Without a `kind`, it is real or complex as the model is."""
        values, whole = self._held(name), (*self.shape[:-2], *shape)
        if values.size != math.prod(whole):
            raise InputError(f"{name} has the shape {values.shape}, where the design needs {whole}")
        return np.array(
            values.reshape(whole), kind or (complex if self.is_complex else float), order="C"
        )


def _rebuilt(file: _Fields) -> Design:
    """A file from before designs could be loaded has only the public fields."""
    making, direction = file.making, check_direction(file.one("direction", "downlink"))
    (K, L), N = file.shape[-2:], int(file.one("unit_size"))
    U, M = L // N, file.arrays.get("users", np.zeros(0)).size // math.prod(file.shape[:-2])
    status = np.asarray(np.char.strip(file.batched("status", kind=str)))
    airtime = Airtime.of(making.get("airtime", {"data_share": file.one("data_share", 1.0)}))
    fields: dict[str, Any] = {
        "scheme": file.one("scheme"),
        "snr_db": float(file.one("snr_db")),
        "fronthaul": float(file.one("fronthaul")),
        "unit_size": N,
        "link_weights": tuple(file.arrays["link_weights"].astype(float).ravel().tolist()),
        "objective": file.one("objective"),
        "p": int(file.one("p")) or None,
        "successive": bool(file.one("successive", False)),
        "channel": as_floats(file.batched("channel", K, L)),
        "error_covariance": None,
        "coefficients": as_integers(file.batched("coefficients", M, M)),
        "users": file.batched("users", M, kind=int),
        "user_order": np.arange(M),
        "encoding_order": file.batched("encoding_order", U, kind=int),
        "quantization_noise": file.batched("quantization_noise", L, kind=float),
        "fronthaul_load": file.batched("fronthaul_load", U, kind=float),
        "user_rates": file.batched("user_rates", M, kind=float),
        "rate": file.batched("rate", kind=float),
        "status_code": np.asarray((status[..., None] == STATUS_TEXT).argmax(axis=-1)),
        "chosen_beams": np.zeros(status.shape, bool),
        "airtime": replace(airtime, d=1 + file.is_complex),
        "is_reported": airtime.data_share < 1,
        "finished": True,
        "noise_law": "exact",
        "quantizer": None,
    }
    for name, shape, kind in (
        ("error_covariance", (K, U, N, N), None),
        ("user_order", (M,), int),
        (f"{PRIVATE}chosen_beams", (), bool),
    ):
        if name in file.arrays:
            fields[name.removeprefix(PRIVATE)] = file.batched(name, *shape, kind=kind)
    if direction == "downlink":
        fields["beamformer"] = file.batched("beamformer", L, M)
    else:
        fields["user_gains"] = file.batched("user_gains", M)
        fields["combiner"] = file.batched("combiner", U, N, N)
        fields["equation_units"] = file.batched("equation_units", M, kind=int)
        fields |= {"wyner_ziv": True} if file.one("wyner_ziv", False) else {}
    design = _KINDS[direction, bool(file.one("compressed"))](**fields)
    return _as_made(_with_noise(design, file) if isinstance(design, SignalDesign) else design, file)


def _with_noise(design: SignalDesign, file: _Fields) -> SignalDesign:
    (L, M), U, N = design.beamformer.shape[-2:], design.network.units, design.unit_size
    if f"{PRIVATE}own" in file.arrays:
        shapes = zip(Shaper._fields, ((N, N), (N, M), (M, N)), strict=True)
        parts = (file.batched(PRIVATE + name, U, *shape) for name, shape in shapes)
        return replace(design, correlation=Shaper(*parts))
    if file.making or not np.tril(Q := file.batched("quantization_covariance", L, L), -1).any():
        return design
    hears = design.network.by_unit(design.served_rows().mT).mT * linear(design.snr_db) ** 0.5
    return replace(design, correlation=shaper_of(Q, hears, design.encoding_order))


def _as_made(design: Design, file: _Fields) -> Design:
    """With its recipe, and all else that the public fields do not say."""
    making, recipe = file.making, file.making.get("recipe", {})
    named = _own_scheme(design, recipe["own"]) if "own" in recipe else design.scheme
    scheme = with_codes(parse_scheme(named, design.d, design.direction), file.one("codes", "ideal"))
    scheme = replace(scheme, **recipe.get("options", {}))
    is_built = scheme.code_kind is not CodeKind.IDEAL and design.needs_quantizer
    return replace(
        design,
        recipe=SchemeRecipe(scheme, recipe.get("seed", 0)),
        code_kind=CodeKind[making["code_kind"]] if making else scheme.code_kind,
        noise_law=making.get("noise_law", scheme.noise),
        quantizer=making.get(
            "quantizer", scheme.quantizer or (DEFAULT_QUANTIZER if is_built else None)
        ),
        payment=Payment(**making["payment"]) if making.get("payment") else None,
        dead=tuple(making.get("dead", ())),
        most_streams=design.users.shape[-1],
    )


def _own_scheme(design: Design, settings: dict[str, Any]) -> OwnScheme:
    """Whose function gives the beams that were saved, for the one channel that a link has."""
    if isinstance(design, Uplink):
        return Combiner(design.scheme, lambda H, snr: design.combiner[None], **settings)
    assert isinstance(design, Downlink)
    return Precoder(design.scheme, lambda H, snr: design.beamformer[None], **settings)
