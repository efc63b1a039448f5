"""How the making of a design ended."""

from enum import IntEnum

import numpy as np


class Status(IntEnum):
    OK = 0
    RANK_DEFICIENT = 1
    SINGULAR_CHANNEL = 2
    SEARCH_CUT_SHORT = 3


STATUS_TEXT = np.array([status.name.lower().replace("_", " ") for status in Status])
