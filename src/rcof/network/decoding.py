"""What a design's decoders meet, and the rates that it allows them: on paper, and with codes."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rcof.codes.built import CodeKind, Codes, NrCodes, codes_of
from rcof.core import limits
from rcof.core.arrays import Array, dimensions, linear, power
from rcof.equations.noise import effective_noise, equation_rates
from rcof.network.knowledge import Knowledge
from rcof.network.network import Network
from rcof.network.objective import value
from rcof.network.payment import Payment

RATE_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False, kw_only=True)
class Decoding(ABC):
    """The part of a `Design` that concerns the air. That class describes the fields."""

    snr_db: float
    fronthaul: float
    unit_size: int
    link_weights: tuple[float, ...]
    objective: str
    payment: Payment | None = field(default=None, repr=False)
    dead: tuple[int, ...] = field(default=(), repr=False)  # in every channel of the batch
    most_streams: int = field(default=limits.STREAMS, repr=False)
    p: int | None
    channel: Array = field(repr=False)
    error_covariance: Array | None = field(repr=False)
    users: Array
    coefficients: Array
    successive: bool = False
    user_order: Array
    user_rates: Array
    noise_law: str = field(repr=False)  # by which a design with a p is rated
    code_kind: CodeKind = field(default=CodeKind.IDEAL, repr=False)
    # Whether our codes' rates allow for `burstiness`. That is slow to work out, so a search waits.
    finished: bool = field(default=False, repr=False)

    @property
    def d(self) -> int:
        return dimensions(self.channel)

    @property
    def network(self) -> Network:
        return Network(
            self.snr_db,
            self.fronthaul,
            self.unit_size,
            self.link_weights,
            self.objective,
            self.payment,
            self.dead,
            self.most_streams,
        )

    @property
    def code(self) -> Codes:
        return codes_of(self.code_kind, self.p, self.d)

    @property
    def knowledge(self) -> Knowledge:
        """What it was made from."""
        return Knowledge(self.channel, self.error_covariance)

    def served_rows(self) -> Array:
        """[..., M, L] the channels of the served users."""
        return np.take_along_axis(self.channel, self.users[..., None], axis=-2)

    @abstractmethod
    def effective_rows(self) -> Array:
        """[..., M, M] what the decoder of each row of A sees of the streams, at unit noise."""

    @abstractmethod
    def received_noise(self) -> Array:
        """[..., M] the noise at each decoder, before it is scaled to 1."""

    @abstractmethod
    def heard_quantization(self) -> Array:
        """[..., M] the part of that which comes from the quantisers."""

    @abstractmethod
    def error_noise(self) -> Array:
        """[..., M] and the part which comes through the error of the channel's estimate."""

    @abstractmethod
    def error_evenness(self) -> Array:
        """[..., M] over how many Gaussian streams of equal strength that part is as if spread."""

    def burstiness(self) -> Array:
        """[..., M] how each equation's noise varies with the power of the symbols, if shaped.

        It is the variance of the noise's variance, over its squared mean.
        """
        if self.error_covariance is None:
            return np.zeros(self.users.shape)
        alpha, variance = effective_noise(
            self.effective_rows(), self.coefficients, self.network.snr
        )
        share = (
            power(alpha) * self.error_noise() / self.received_noise() / np.maximum(variance, 1e-300)
        )
        return 2 / self.d * share**2 / np.maximum(self.error_evenness(), 1)

    def scalings(self) -> Array:
        """[..., M] alpha: each decoder's best, on the signal as it is received."""
        alpha = effective_noise(self.effective_rows(), self.coefficients, linear(self.snr_db))[0]
        return alpha / np.sqrt(self.received_noise())

    def equation_rates(self) -> Array:
        """[..., M] at which each row of A can be decoded."""
        rows, snr = self.effective_rows(), linear(self.snr_db)
        return equation_rates(rows, self.coefficients, snr, self.p, self.noise_law)

    def sinr(self) -> Array:
        """[..., M] at each decoder, where each row of A is one stream."""
        return 4 ** (self.equation_rates() / self.d) - 1

    def of_users(self, equation_rates: Array) -> Array:
        """[..., M] what the rates of the rows of A allow each served user."""
        return equation_rates

    def decodable_rates(self) -> Array:
        """[..., M] the most that each user's message could carry through the air, on paper."""
        return self.of_users(self.equation_rates())

    def code_choices(self, decodable: Array) -> Array:
        """[choices, ..., M] the rates at which the codes let users of these rates on paper work."""
        unequal = self.code_kind is CodeKind.OWN and self.objective != "min"
        nested = self.nests_codes(soft=not self.p) if unequal else None
        bursts = np.zeros(decodable.shape)
        if self.finished and self.code_kind is CodeKind.OWN:
            bursts = np.maximum(-self.of_users(-self.burstiness()), 0)
        return self.code.choices(decodable, self.coefficients, nested, bursts)

    def coded(self, decodable: Array, allowed: Callable[[Array], Array] = np.asarray) -> Array:
        """[..., M] the best of those choices. `allowed` says what else holds such rates down."""
        choices = self.code_choices(decodable)
        if len(choices) == 1:
            return choices[0]
        useful = np.minimum(choices, allowed(choices.max(axis=0)))
        keys = choices.sum(axis=-1), useful.sum(axis=-1), value(useful, self.objective)
        return np.take_along_axis(choices, np.lexsort(keys, axis=0)[-1:, ..., None], axis=0)[0]

    def nr_steps(self) -> Array:
        """[..., M] each user's place in `nr.steps`."""
        if not isinstance(code := self.code, NrCodes):
            return np.zeros(self.users.shape, int)
        return code.step_at(self.decodable_rates() + RATE_TOLERANCE) * (self.user_rates > 0)

    def mixes(self) -> Array:
        """[...] whether any equation is of several streams."""
        return np.asarray(((self.coefficients != 0).sum(axis=-1) > 1).any(axis=-1))

    @abstractmethod
    def nests_codes(self, soft: bool) -> Array:
        """[...] whether the codes of unequal rates must lie within one another.

        Only then can a mix of messages be encoded, or decoded.
        """

    def _is_cancelled(self) -> Array:
        """[..., M, M] whether stream m has its turn before user k's."""
        place = np.argsort(self.user_order, axis=-1)
        return self.successive & (place[..., None, :] < place[..., None])

    @abstractmethod
    def decodable_on(self, truth: Array) -> Array:
        """`decodable_rates` on the true channel, when the design was made for an estimate."""
