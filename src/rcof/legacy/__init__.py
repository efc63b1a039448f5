"""The link as it was when stores had format 1. Nothing here may change, and nothing new may use it.

Such a store holds a link study's counts, but not its design. For more frames to be added to those,
and for the counts to be read against the right code, the design and the quantiser must come out
exactly as they did.
"""

from rcof.legacy.link import could_run, design_again, setup

__all__ = ["could_run", "design_again", "setup"]
