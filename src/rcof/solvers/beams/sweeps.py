"""`backward` and `forward`, for whichever kind of fronthaul the workspace is of.

The choice is made as a kernel compiles, so a run compiles only the sweeps that it needs.
"""

from rcof.jit.subroutines import by_last_argument
from rcof.solvers.beams import antennas, messages, units
from rcof.solvers.beams.antennas import AntennaWork
from rcof.solvers.beams.directions import UnitWork
from rcof.solvers.beams.messages import MessageWork

SweepWork = AntennaWork | UnitWork | MessageWork

backward = by_last_argument(
    {AntennaWork: antennas.backward, UnitWork: units.backward, MessageWork: messages.backward}
)
forward = by_last_argument(
    {AntennaWork: antennas.forward, UnitWork: units.forward, MessageWork: messages.forward}
)


# After a backward sweep: the columns [U, n, n] along which the uplink's units forward what they
# hear, scaled to a quantisation noise of 1.
combiners = by_last_argument(
    {AntennaWork: antennas.combiners, UnitWork: units.combiners, MessageWork: messages.combiners}
)
