"""The one solver for beams: any objective, with signals or messages on the fronthaul.

docs/solver.md states the problem and the method. Numbers in brackets, as in (5), are its equations.

`antennas`, `units` and `messages` hold the two sweeps for three kinds of fronthaul. `iteration`
repeats them, and moves the `multipliers` until the downlink and its dual uplink agree. The searches
over what is discrete call that: `compression_search` for signals, and `route_search` for messages.
"""
