"""A user's own combiner: what each unit makes of its antennas, before it quantises."""

from dataclasses import dataclass, replace

import numpy as np

from rcof.network.uplink.signals import SignalUplink
from rcof.schemes.batch import Batch
from rcof.schemes.own import OwnScheme, Solver
from rcof.schemes.scheme import UPLINK, Carries, Method, Receiver, Scheme
from rcof.schemes.uplink.receivers import forwarding


@dataclass(frozen=True)
class Combiner(OwnScheme):
    """A linear combiner of your own, for the uplink. It stands wherever a scheme's name does.

    The users send at full power. Each unit multiplies what it hears by its matrix. Rows of zeros
    are not sent, and the others are quantised alone, with equal shares of the link. The processor
    decodes as `mmse` does. A wrong shape, a NaN or an exception is reported under the combiner's
    name. A study file cannot name one, since it never runs code.

    Args:
        name: One line of text, for tables and legends.
        function: `function(H, snr)` gets the channels [batch, M, L] of the M served users, and the
            SNR as a ratio. It returns each unit's matrix, [batch, U, N, N]. Unit u hears its N
            rows of `H.mT` times the users' signals. It may be called from several threads at once,
            and may take the keywords `error_covariance` and `fronthaul`, as a `Precoder`'s may.
        quantizer: "trellis", "scalar", "bfp" or such as "bfp:width=9". By default it is ideal on
            paper, and the trellis with real codes.

    Examples:
        >>> import numpy as np, rcof
        >>> first = np.array([[[1, 0], [0, 0]]])  # one unit, which sends only its first antenna
        >>> mine = rcof.Combiner("first", lambda H, snr: np.stack([first] * len(H)))
        >>> point = {"snr_db": 10, "fronthaul": 4, "direction": "uplink"}
        >>> own = rcof.rate(mine, [[1.0, 0.2]], unit_size=2, **point)
        >>> bool(np.isclose(own, rcof.rate("mmse", [[1.0]], **point)))
        True
    """

    kind, axes = "combiner", "[batch, U, N, N]"

    quantizer: str | None = None

    def scheme(self) -> Scheme:
        method = replace(OWN_COMBINER, solve=Solver(self))
        return Scheme(self.name, method, joins_antennas=True, quantizer=self.quantizer)

    def design(self, batch: Batch, scheme: Scheme) -> SignalUplink:
        network = batch.network
        rows = self.answer(batch, (len(batch.H), network.units, *[network.unit_size] * 2))
        # A row's size changes nothing, and could overflow its square.
        rows = rows / np.maximum(np.abs(rows).max(axis=3, keepdims=True), 1e-300)
        return forwarding(batch, scheme, rows).with_rates()


# Also what is known of any of them from a table of results, which does not keep the function.
OWN_COMBINER = Method(
    name="combiner",
    direction=UPLINK,
    solve=Solver(Combiner("none", lambda H, snr: H)),
    revision=1,
    summary="your own combiner",
    carries=Carries.SIGNALS,
    receiver=Receiver.ORDINARY,
    intricacy=(0, 2),
)
