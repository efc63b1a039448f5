"""What every design has, and what it can be asked, whichever way its signals go."""

import json
import math
import os
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from rcof.codes import nr
from rcof.codes.built import CodeKind
from rcof.core.arrays import Array, model_name, take_rows
from rcof.core.text import counted, html_paragraph, html_table
from rcof.field.rank import rank
from rcof.network.decoding import RATE_TOLERANCE, Decoding
from rcof.network.export import FORMAT, MAKING, PRIVATE, check_design_path, write_arrays
from rcof.network.knowledge import Knowledge
from rcof.network.network import Kept, Network, Renumbering
from rcof.network.objective import value
from rcof.network.quantizers import fixed_width
from rcof.network.status import STATUS_TEXT
from rcof.options.airtime import Airtime

POWER_TOLERANCE = 1e-9
# Shaped noise is the difference of large terms, so at a high SNR its loads have few good digits.
_STATED_LOAD_TOLERANCE = 1e-3
_PUBLIC = """scheme snr_db fronthaul unit_size link_weights objective p compressed channel users
coefficients quantization_noise encoding_order successive user_order fronthaul_load user_rates rate
status model direction codes mcs repetitions"""

Join = Callable[[list[Array]], Array]


class Recipe(Protocol):
    """What made a design. The schemes lie above this layer, so they supply it."""

    @property
    def has_link(self) -> bool: ...

    @property
    def better_form(self) -> str:
        """The scheme to advise for a better design, or for a link; nothing, if there is none."""

    def facts(self) -> dict[str, Any]:
        """What a saved design keeps of it, as JSON."""

    def design(self, known: Knowledge, network: Network, **options: Any) -> "Design":
        """What the same scheme and seed make of this, with some of its options changed."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Decoding):
    """How a scheme serves a network. `rcof.design` makes it; the constructor is not public.

    There are K users and L antennas, in U units of N. M = min(K, L) users are served, each with one
    stream. `...` stands for the batch axes of the channels, and indices count from 0. Rates and
    loads are in bits per symbol, and rates are net of any pilots. Variances are in units of a
    receiver's noise. In a notebook, a design displays as tables.

    Public are the fields below, `status`, `model`, `codes`, `mcs`, `repetitions`, `is_valid`,
    `violations` and `save`. The other methods are internal.

    Attributes:
        rate: [...] The objective's value, per served user.
        users: [..., M] The served users, as rows of `channel`.
        user_rates: [..., M] The rate of each. With real codes, it is what the link delivers.
        coefficients: [..., M, M] The integer matrix A, with an equation in each row. It is int64,
            or Gaussian integers as complex128. For a linear scheme it is the identity.
        beamformer: [..., L, M] W, in the downlink only. A unit is at full power when the squares of
            its rows sum to 1, less its quantisation noise over the SNR.
        quantization_covariance: [..., L, L] Q, in the downlink only.
        quantization_noise: [..., L] The diagonal of Q; in the uplink, the variance for each row of
            the combiners.
        user_gains: [..., M] In the uplink only: what each user multiplies its stream by. A
            magnitude of 1 is full power.
        combiner: [..., U, N, N] In the uplink only: each unit forwards this times what it hears. It
            is 0 if the links carry messages.
        equation_units: [..., M] In the uplink only: the unit that decodes each row of A, or -1 for
            the central processor.
        fronthaul_load: [..., U] What each unit's link carries, with any knowledge that is paid for.
        encoding_order: [..., U] The units, in the order in which they are quantised.
        successive: Whether the streams are encoded, or in the uplink decoded, one after another.
        user_order: [..., M] Their order if so, as positions in `users`.
        wyner_ziv: In an uplink whose links carry signals: whether each link leaves out what the
            earlier ones have told.
        compressed: Whether the links carry quantised signals, and not messages.
        channel: [..., K, L] The channels that it was made for.
        error_covariance: [..., K, U, N, N] That of their error, or None if they are exact.
        scheme: The scheme, as it was typed.
        p: The prime of the code's alphabet, or None for ideal lattice codes.
        snr_db: Each sender's power limit over the noise, in dB.
        fronthaul: The size of a link of weight 1. It is infinite for `ifbf`, whatever was asked.
        link_weights: [U] Each link's size, as a multiple of `fronthaul`.
        unit_size: The number of antennas in a unit, N.
        objective: "min", "sum" or "fair".
        direction: "downlink" or "uplink".

    Examples:
        Two users who each pick their best equation alone can pick the same one.

        >>> import rcof
        >>> H = [[1.0, 0.9], [1.1, 1.0]]
        >>> alone = rcof.design("rcof", H, snr_db=20, fronthaul=4)
        >>> alone.coefficients.tolist(), str(alone.status)
        ([[1, 1], [1, 1]], 'rank deficient')
        >>> together = rcof.design("rcof:selection=joint", H, snr_db=20, fronthaul=4)
        >>> together.coefficients.tolist(), together.rate.round(2).item(), together.violations()
        ([[1, 1], [4, 3]], 0.79, [])
    """

    direction: ClassVar[str]
    compressed: ClassVar[bool]

    scheme: str
    quantization_noise: Array
    encoding_order: Array
    fronthaul_load: Array
    rate: Array
    chosen_beams: Array = field(repr=False)  # [...] whether the units must be told theirs
    status_code: Array = field(repr=False)  # [...] a `Status`
    quantizer: str | None = field(repr=False)  # that it is made for, if its scheme names one
    airtime: Airtime = field(default=Airtime(), repr=False)
    is_reported: bool = field(default=False, repr=False)  # see `reported`
    recipe: Recipe | None = field(default=None, repr=False)  # None only while it is being made

    @property
    def status(self) -> Array:
        """[...] "ok", "rank deficient", "singular channel" or "search cut short"."""
        return np.asarray(STATUS_TEXT[self.status_code])

    @property
    def model(self) -> str:
        """Whether the model is "real" or "complex"."""
        return model_name(self.channel)

    @property
    def codes(self) -> str:
        """Whether the rates are those of "ideal" or of "real" codes."""
        return "ideal" if self.code_kind is CodeKind.IDEAL else "real"

    @property
    def mcs(self) -> Array:
        """[..., M] Each user's index in TS 38.214, table 5.1.3.1-2, or -1 if it has none.

        It is the highest that the user can decode. Its blocks are padded if it is sent less.
        """
        return nr.steps().mcs[self.nr_steps()]

    @property
    def repetitions(self) -> Array:
        """[..., M] How many times each user's transport block is sent: 1, 2, 4 or 8."""
        return nr.steps().repetitions[self.nr_steps()]

    @property
    def data_share(self) -> float:
        """The share of the symbols that pilots leave to data."""
        return self.airtime.data_share

    def is_valid(self) -> Array:
        """[...] whether the power, the fronthaul, the rank of A and every user's rate all hold."""
        return ~np.any(list(self.working().faults().values()), axis=0)

    def violations(self) -> list[str]:
        """What is wrong with any design in the batch; empty if all are valid."""
        return [fault for fault, where in self.working().faults().items() if where.any()]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as a .npz or .mat file, which `rcof.load_design` and `rcof link --design` read.

        Each public field stands under its own name. Indices count from 0, and p is 0 if there is
        none.
        """
        making = {
            "format": FORMAT,
            "shape": self.channel.shape,
            "recipe": self.made_by.facts(),
            "code_kind": self.code_kind.name,
            "payment": self.payment and asdict(self.payment),
            "airtime": self.airtime.facts() | self.airtime.speed_facts(),
            **{name: getattr(self, name) for name in ("noise_law", "quantizer", "dead")},
        }
        private = {PRIVATE + name: values for name, values in self.private_arrays().items()}
        fields = self.public_fields() | private | {"p": self.p or 0, MAKING: json.dumps(making)}
        write_arrays(check_design_path(path), fields)

    def private_arrays(self) -> dict[str, Array]:
        return {"chosen_beams": self.chosen_beams}

    @property
    def needs_quantizer(self) -> bool:
        return self.compressed and (
            math.isfinite(self.fronthaul) or bool(fixed_width(self.quantizer))
        )

    @property
    def encodes_in_turn(self) -> bool:
        """Whether the encoding order matters: with shaped noise, or Wyner-Ziv coding."""
        return False

    @property
    def made_by(self) -> Recipe:
        assert self.recipe is not None
        return self.recipe

    @abstractmethod
    def messages_sent(self) -> Array:
        """[..., U, M] whether a unit's link carries a stream's message, or an equation's."""

    @abstractmethod
    def combines(self) -> Array:
        """[..., M, M] whether that message holds user k's."""

    @abstractmethod
    def loads(self) -> Array:
        """[..., U] what each link must carry, worked out anew; `fronthaul_load` states it."""

    @abstractmethod
    def powers(self) -> Array:
        """[..., transmitters] each one's power, as a share of its limit."""

    @abstractmethod
    def active_antennas(self) -> Array:
        """[..., L] which antennas take part."""

    @abstractmethod
    def within_links(self, rates: Array) -> Array:
        """[batch, M] the best for the objective that the links carry, with none above these."""

    def with_rates(self, decodable: Array | None = None) -> Self:
        """Designs [batch], with the best rates that the objective, the codes and the links allow.

        `decodable` [batch, M] stands in for `decodable_rates`, where a scheme has its own formula.
        """
        decodable = self.decodable_rates() if decodable is None else decodable
        return self._at_rates(self.within_links(self.coded(decodable, self.within_links)))

    def active_units(self) -> Array:
        """[..., U]."""
        return self.network.per_unit(self.active_antennas()) > 0

    def beams_told(self) -> Array:
        """[..., U] how many beams each unit must be told."""
        return np.zeros(self.fronthaul_load.shape, int)

    def data_links(self) -> Array:
        """[..., U] what each link has for a symbol of data."""
        return self.network.links_with(self._beams_paid_for())

    def knowledge_loads(self) -> Array:
        """[..., U] per symbol of the block."""
        return self.network.knowledge_loads(self._beams_paid_for())

    def _beams_paid_for(self) -> Array:
        return self.beams_told() if self.payment else np.zeros(self.fronthaul_load.shape, int)

    def carries_beams(self) -> Array:
        """[...]."""
        return np.asarray((self.knowledge_loads() <= self.network.capacities).all(axis=-1))

    def reported(self) -> Self:
        """As users get it: its rates are net of the pilots, and its loads hold what is paid for.

        Until then both are per symbol of data.
        """
        if self.is_reported or self.data_share == 1:
            return self
        loads, net = self.fronthaul_load, self.airtime.net
        loads = net(loads) + self.knowledge_loads() if self.payment else loads
        rates = {"rate": np.asarray(net(self.rate)), "user_rates": net(self.user_rates)}
        return replace(self, **rates, fronthaul_load=loads, is_reported=True)

    def working(self) -> Self:
        """The inverse of `reported`."""
        if not self.is_reported:
            return self
        loads, gross = self.fronthaul_load, self.airtime.gross
        loads = gross(loads - self.knowledge_loads()) if self.payment else loads
        rates = {"rate": np.asarray(gross(self.rate)), "user_rates": gross(self.user_rates)}
        return replace(self, **rates, fronthaul_load=loads, is_reported=False)

    def spent_fronthaul(self) -> Array:
        """[..., U] the loads, with whatever a real quantiser takes beyond them."""
        return self.fronthaul_load

    def knowing(self, known: Knowledge) -> Self:
        """With other knowledge of the channel, and the rates as they were."""
        return replace(self, channel=known.channel, error_covariance=known.error_covariance)

    def renumbered(self, new: Renumbering) -> Self:
        """Its choices and its rates. The channel, the weights and `users` are the caller's."""
        return replace(
            self,
            coefficients=new.of_streams(take_rows(self.coefficients, new.places)),
            quantization_noise=new.of_antennas(self.quantization_noise),
            encoding_order=take_rows(new.new_units, self.encoding_order),
            user_order=take_rows(np.argsort(new.places, axis=1), self.user_order),
            fronthaul_load=take_rows(self.fronthaul_load, new.units),
            user_rates=take_rows(self.user_rates, new.places),
        )

    def widened(self, kept: Kept) -> Self:
        """Its choices, with zeros for the antennas that it was made without."""
        return replace(self, quantization_noise=kept.widen(self.quantization_noise))

    def at_snr(self, snr_db: float) -> Self:
        """The same choices at a lower power, with the rates as they were."""
        return replace(self, snr_db=snr_db)

    def finish(self) -> Self:
        """With all that the codes must allow for."""
        design = replace(self, finished=True)
        if self.code_kind is CodeKind.OWN and self.error_covariance is not None:
            return design.limited_to(design.decodable_rates())
        return design

    def limited_to(self, decodable: Array) -> Self:
        """With no user's rate above what `decodable` [..., M] delivers, and none raised."""
        coded = self.coded(decodable, lambda _: self.user_rates)
        return self._at_rates(np.minimum(self.user_rates, coded))

    def _at_rates(self, rates: Array) -> Self:
        if self.objective == "min":
            rates = np.repeat(rates.min(axis=-1, keepdims=True), rates.shape[-1], axis=-1)
        return replace(self, user_rates=rates, rate=np.asarray(value(rates, self.objective)))

    def faults(self) -> dict[str, Array]:
        """For each thing that can be wrong, where in the batch [...] it is."""
        A, rates, units = self.coefficients, self.user_rates, np.arange(self.network.units)
        ordered = _is_permutation(self.encoding_order)
        design = replace(
            self, encoding_order=np.where(ordered[..., None], self.encoding_order, units)
        )
        loads, stated, links = design.loads(), self.fronthaul_load, self.data_links()
        sent = np.maximum(rates, self.rate[..., None]) if self.objective == "min" else rates
        decodable = replace(design, p=None).decodable_rates()
        alphabet = self.d * math.log2(self.p or math.inf)
        at_any = design._own_faults(loads) | {
            "a fronthaul link is overloaded": np.fmax(loads, stated) > links + RATE_TOLERANCE,
            "a fronthaul load is misstated": ~np.isclose(loads, stated, 0, _STATED_LOAD_TOLERANCE),
            "the rate is above what a user can decode": ~(sent - RATE_TOLERANCE <= decodable),
            "a rate is above what its alphabet holds": sent - RATE_TOLERANCE > alphabet,
            "a user's rate is negative": rates < 0,
            "A is not made of integers": (np.round(A) != A).any(axis=-1),
            "a user is served twice": np.diff(np.sort(self.users, axis=-1), axis=-1) == 0,
        }
        mixes = (np.eye(A.shape[-1]) != A).any(axis=(-2, -1))
        misstated = ~(np.abs(self.rate - value(rates, self.objective)) <= RATE_TOLERANCE)
        return {fault: np.asarray(where.any(axis=-1)) for fault, where in at_any.items()} | {
            "the rate is not the objective's value": misstated,
            "a rate is above what its code delivers": design._beyond_codes(sent),
            "a link cannot carry its beams": (sent > 0).any(axis=-1) & ~self.carries_beams(),
            "A is not of full rank": (sent > 0).any(axis=-1) & (rank(A, self.p) < A.shape[-1]),
            "the encoding order does not name each unit once": ~ordered,
            "the user order does not name each user once": ~_is_permutation(self.user_order),
            "successive coding needs A = I": self.successive & mixes,
        }

    def _beyond_codes(self, sent: Array) -> Array:
        if self.code_kind is CodeKind.IDEAL:
            return np.zeros(self.rate.shape, bool)
        choices = self.code_choices(self.decodable_rates() + RATE_TOLERANCE)
        return np.asarray(~(sent - RATE_TOLERANCE <= choices).all(axis=-1).any(axis=0))

    @abstractmethod
    def _own_faults(self, loads: Array) -> dict[str, Array]:
        """Those of this kind of design, each with one axis more than the batch."""

    def public_fields(self) -> dict[str, Any]:
        """As they are `reported`."""
        shown = self.reported()
        values = {name: getattr(shown, name) for name in _PUBLIC.split()}
        if self.error_covariance is not None:
            values["error_covariance"] = self.error_covariance
        return values | self.airtime.facts()

    def joined(self, others: Sequence[Self], join: Join) -> Self:
        """The design whose every array is `join` of that array from this and the `others`."""
        own = (x for x in self.__dataclass_fields__ if isinstance(vars(self).get(x), np.ndarray))
        arrays: dict[str, Any] = {x: join([vars(d)[x] for d in (self, *others)]) for x in own}
        return replace(self, **arrays)

    def _repr_html_(self) -> str:
        rate = f"mean rate on {counted(self.rate.size, 'channel')}" if self.rate.ndim else "rate"
        headline = html_paragraph(
            self.scheme,
            f"at {self.snr_db:g} dB with fronthaul {self.fronthaul:g}: {rate}",
            f"{self.rate.mean():.3f}",
            f"bits per {self.model} symbol per user (objective: {self.objective}; "
            f"{self.codes} codes; "
            f"status: {', '.join(np.unique(self.status))})",
        )
        if self.rate.ndim:
            return headline
        equations = (" ".join(f"{entry + 0:g}" for entry in row) for row in self.coefficients)
        rates = map("{:.3f}".format, self.user_rates)
        units: dict[str, Any] = {"unit": range(self.network.units)}
        users: dict[str, Any] = {"user": self.users, "rate": rates, "its row of A": equations}
        powers = {"power": map("{:.0%}".format, self.powers())}
        loads = {"fronthaul load": map("{:.3f}".format, self.fronthaul_load)}
        if self.direction == "uplink":
            return headline + html_table(users | powers) + html_table(units | loads)
        return headline + html_table(users) + html_table(units | powers | loads)


def _is_permutation(order: Array) -> Array:
    return np.asarray((np.sort(order, axis=-1) == np.arange(order.shape[-1])).all(axis=-1))
