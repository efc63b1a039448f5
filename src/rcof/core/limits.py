"""Sizes past which input is refused, before anything large is allocated."""

from rcof.core.errors import InputError

ANTENNAS = 1024
USERS = 4096
STREAMS = 64
LATTICE_DIMENSION = 256
PRIME = 65521
SNR_DB = 400
# Above this, unit noise is lost in the rounding of a double next to the signal.
RECEIVED_SNR_DB = 150
AMPLITUDE = 1e100
METRES = 1e8
GRID_POINTS = 10_000
RUNS = 1000  # of a sweep
USER_ROWS = 5 * 10**7
TRIALS = 10**8
REALIZATIONS = 10**6
WORKERS = 1024
ARRAY_ENTRIES = 2**27
COVARIANCE_ENTRIES = 2**24  # K U N^2
TEXT_BYTES = 2**28
CODE_LENGTH = 65536
# The decoder's tables and its work per edge grow as p squared.
CODE_PRIME = 1021
DECODER_MEGABYTES = 4096


def at_most(value: float, limit: float, what: str) -> None:
    """Refuse `value` if it is past `limit`."""
    if value > limit:
        raise InputError(f"too many {what}: {value:,}, and the limit is {limit:,}")
