"""The beam solver of docs/solver.md for single antennas, in NumPy. The numbers are that page's."""

import numpy as np


def backward(H, links, order, beta, mu, shaped):
    """The filters f [L, M], and P."""
    P, f = np.diag(beta).astype(H.dtype), np.zeros_like(H.T)
    for l in order[::-1]:
        g = H[:, l]
        heard = (g.conj() @ (P if shaped else np.diag(beta)) @ g).real
        noise = (mu[l] + heard) / np.expm1(links[l])  # (5)
        f[l] = g.conj() @ P / (mu[l] + noise + g.conj() @ P @ g)  # (6)
        P = P - np.outer(P @ g, f[l])
    return f, P


def forward(H, links, order, f, targets, shaped):
    """W and Q. Row l of B is antenna l's noise, as a mix of the antennas' own white noises."""
    R, W, B = targets, np.zeros_like(f), np.zeros((len(f), len(f)), H.dtype)
    for l in order:
        W[l] = f[l] @ R  # (8)
        R = R - np.outer(H[:, l], W[l])
        B[l] = -f[l] @ H @ B * shaped
        B[l, l] = np.sqrt(
            (abs(W[l]) @ abs(W[l]) + abs(B[l]) @ abs(B[l])) / np.expm1(links[l])
        )  # (3)
    return W, B @ B.conj().T


def successive_targets(P, w, user_order):
    """(13), a stream at a time: what it puts on the later users is free."""
    targets = np.zeros_like(P)
    for place, m in enumerate(user_order):
        later = list(user_order[place + 1 :])
        free = -np.linalg.solve(P[np.ix_(later, later)], P[later, m])
        targets[m, m] = np.sqrt(w[m] / (P[m, m] + P[m, later] @ free).real)
        targets[later, m] = free * targets[m, m]
    return targets


def powers(W, Q):
    return (abs(W) ** 2).sum(axis=1) + Q.diagonal().real  # (2)


def rates(H, W, Q, A, power):
    """(1) at each user's best t, once W and Q are divided by `power`."""
    heard = H @ W
    total = (abs(heard) ** 2).sum(axis=1) + (H @ Q @ H.conj().T).diagonal().real + power
    return -np.log((abs(A) ** 2).sum(axis=1) - abs((heard * A.conj()).sum(axis=1)) ** 2 / total)


def max_min(H, links, order, shaped, steps=1500):
    """For A = I, by the plain steps (10). Returns a rate that is reached, and an upper bound."""
    M, L = H.shape
    w, beta, mu = np.ones(M) / M, np.ones(M) / M, np.ones(L) / L
    for _ in range(steps):
        f, P = backward(H, links, order, beta, mu, shaped)
        t = np.sqrt(w / P.diagonal().real)  # (7)
        W, Q = forward(H, links, order, f, np.diag(t), shaped)
        p, up = powers(W, Q), np.log(beta * t**2 / w)  # (9)
        down = rates(H, W, Q, np.eye(M), mu @ p)
        growth = np.exp(0.3 * (w @ down - down))
        w, beta, mu = (
            w * growth,
            beta * growth * np.exp(0.3 * (down - up)),
            mu * (p / (mu @ p)) ** 0.5,
        )
        w, beta, mu = w / w.sum(), beta / beta.sum(), np.maximum(mu / mu.sum(), 1e-12)
    return rates(H, W, Q, np.eye(M), p.max()).min(), up.max()
