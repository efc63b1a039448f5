"""Antenna gains that bend the channel toward integers, when each antenna sends one stream.

H is scaled to unit SNR. From a proposal, `search` alternates two steps: the users pick independent
equations, and the gains descend on the objective with those fixed. A cost is e^-rate, with the
objective's rate in nats per complex symbol.
"""
