"""The one solver for beams: any objective, with signals or messages on the fronthaul.

H is scaled to unit SNR, and rates are in nats per complex symbol. User k aims at t_k a_k, and so
has the noise

    e_k = (|h_k W - t_k a_k|^2 + h_k Q h_k^H + 1) / |t_k|^2,    and the rate -log e_k.

Put a price beta_k on each user's error and mu_u on each unit's power, and the best W and Q for
those prices are the solution of a linear-quadratic control problem. A backward sweep over the
units, which is the Kalman filter of the dual uplink, gives the cost t^H C t of any aim t. A forward
sweep then has each unit send its part of what is still missing at the users. Both cost L M^2.

`antennas`, `units` and `messages` hold the sweeps for three kinds of fronthaul, and `balancing`
moves the prices until the downlink and the uplink agree. The searches call that: `equations` for A,
`ordering` for the encoding order, and `routing` for which unit sends which stream.
"""
