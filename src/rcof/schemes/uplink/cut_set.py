"""`bound`: the least cut that a search finds. It has no design."""

import numpy as np

from rcof.schemes.batch import Batch
from rcof.schemes.outcome import Outcome, reference
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import served_channel
from rcof.solvers.cuts import cut_values, least_cuts


def bound(batch: Batch, scheme: Scheme) -> Outcome:
    """Under `min`, any served users may be cut off; else all are, which bounds their mean."""
    network = batch.network
    columns, links = served_channel(batch).mT * batch.snr**0.5, network.links * batch.nats
    rate = cut_values(columns, links, least_cuts(columns, links, network.objective == "min"))
    rate /= batch.nats
    return reference(batch, rate, np.zeros(len(rate), int), rate * batch.streams)
