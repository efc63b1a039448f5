"""A user's own precoder, under the same power and fronthaul as `mr` or `mr:tuned`."""

from dataclasses import dataclass, replace

from rcof.network.downlink.signals import SignalDesign
from rcof.options import checks
from rcof.schemes.batch import Batch
from rcof.schemes.downlink.linear import along
from rcof.schemes.downlink.tuned_beams import tuned_along
from rcof.schemes.own import OwnScheme, Solver
from rcof.schemes.scheme import DOWNLINK, Carries, Method, Receiver, Scheme
from rcof.schemes.tuning import quickly_tuned


@dataclass(frozen=True)
class Precoder(OwnScheme):
    """A linear precoder of your own, for the downlink. It stands wherever a scheme's name does.

    Unless it is `tuned`, each antenna's signal is quantised alone, as for the built-in `mr` and
    `rzf`, which costs much on units of several antennas. A wrong shape, a NaN or an exception is
    reported under the precoder's name. A study file cannot name one, since it never runs code.

    Args:
        name: One line of text, for tables and legends.
        function: `function(H, snr)` gets the channels [batch, M, L] of the M served users, and the
            SNR as a ratio. It returns the beams W [batch, L, M]. It may be called from several
            threads at once, on any part of the batch. If it takes the keyword `error_covariance`,
            it also gets that of the estimates, [batch, M, U, N, N]; with exact channels, that
            is left at its default, or is zeros if it has none. If it takes the keyword `fronthaul`,
            it gets each link's bits per symbol, [U].
        keep_powers: If False, only the directions of W's columns count: they get equal norms, and
            the busiest unit is brought to its limit. If True, W is taken as given, where squares
            that sum to 1 over a unit's rows are its full power. All of W is then scaled down by
            one factor only if a unit, with its quantisation noise, would be over its limit.
        tuned: If True, the directions stay, and get what `czf:tuned` has besides: the best powers,
            and each unit's antennas compressed jointly. With `keep_powers` too, only the
            compression is chosen.
        quantizer: "trellis", "scalar", "bfp" or such as "bfp:width=9". By default it is ideal on
            paper, and the trellis with real codes.

    Examples:
        >>> import rcof
        >>> mine = rcof.Precoder("conjugate", lambda H, snr: H.conj().mT)
        >>> H, point = [[1.0, 0.2], [0.3, 1.0]], {"snr_db": 10, "fronthaul": 4}
        >>> bool(rcof.rate(mine, H, **point) == rcof.rate("mr", H, **point))
        True
    """

    kind, axes = "precoder", "[batch, L, M]"

    keep_powers: bool = False
    tuned: bool = False
    quantizer: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("keep_powers", "tuned"):
            checks.truth(vars(self)[name], name)

    def scheme(self) -> Scheme:
        method, tuned = replace(OWN_PRECODER, solve=Solver(self)), bool(self.tuned)
        return Scheme(
            self.name, method, tuned=tuned, joins_antennas=tuned, quantizer=self.quantizer
        )

    def design(self, batch: Batch, scheme: Scheme) -> SignalDesign:
        beams = self.answer(batch, (len(batch.H), batch.H.shape[2], batch.streams))

        def plain(batch: Batch, scheme: Scheme) -> SignalDesign:
            return along(batch, scheme, beams, self.keep_powers)

        def searched(batch: Batch, scheme: Scheme) -> SignalDesign:
            return tuned_along(batch, scheme, plain(batch, scheme), beams, self.keep_powers)

        return (quickly_tuned(searched) if self.tuned else plain)(batch, scheme)


# Also what is known of any of them from a table of results, which does not keep the function.
OWN_PRECODER = Method(
    name="precoder",
    direction=DOWNLINK,
    solve=Solver(Precoder("conjugate", lambda H, snr: H.conj().mT)),
    revision=1,
    summary="your own precoder",
    carries=Carries.SIGNALS,
    receiver=Receiver.ORDINARY,
    intricacy=(0, 2),
)
