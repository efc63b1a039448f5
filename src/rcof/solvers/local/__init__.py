"""Units that work alone: the rates of a drop, and the search for its clusters and powers.

All of it is for one drop, and in nats per complex symbol. `drop` draws the expectations, and
`downlink` and `uplink` make rates of them. Their searches both use `ascent`.
"""
