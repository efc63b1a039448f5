"""`cof` and `qcof`: users send at full power, and the units decode integer equations."""

from rcof.network.uplink.messages import MessageUplink
from rcof.schemes.batch import Batch
from rcof.schemes.drafts import uplink_draft
from rcof.schemes.scheme import Scheme
from rcof.schemes.tuning import tuned
from rcof.schemes.uplink.assignment import each_alone
from rcof.schemes.uplink.equations import with_best_equations


@tuned
def cof(batch: Batch, scheme: Scheme) -> MessageUplink:
    """Exact under `min`."""
    return with_best_equations(each_alone(uplink_draft(MessageUplink, batch, scheme)))
