"""Units that work alone, by a Monte Carlo of the true channels and the pilots, a link at a time."""

import numpy as np

from rcof.core.arrays import gaussian


class Simulated:
    """R is [K, U, N, N]. The channels h, the estimates and the vectors v are [draws, K, U, N]."""

    def __init__(self, R, pilot_of, pilots, snr, pilot_snr, vector_snr, draws, seed=5):
        rng, (K, U, N, _) = np.random.default_rng(seed), R.shape
        self.snr, self.gains, energy = snr, np.trace(R, axis1=2, axis2=3).real, pilots * pilot_snr
        values, vectors = np.linalg.eigh(R)
        roots = vectors * np.sqrt(values.clip(0))[..., None, :]
        self.h = np.einsum("kuij,dkuj->dkui", roots, gaussian(rng, (draws, K, U, N), 2))
        noise = gaussian(rng, (draws, pilots, U, N), 2)
        self.estimates, self.C = np.zeros_like(self.h), np.zeros_like(R)
        self.serves = np.zeros((K, U), bool)
        for k, u in np.ndindex(K, U):
            same = pilot_of == pilot_of[k]
            y = energy**0.5 * self.h[:, same, u].sum(axis=1) + noise[:, pilot_of[k], u]
            gain = R[k, u] @ np.linalg.inv(np.eye(N) + energy * R[same, u].sum(axis=0))
            self.estimates[:, k, u] = energy**0.5 * y @ gain.T
            self.C[k, u] = R[k, u] - energy * gain @ R[k, u]
            self.serves[k, u] = self.gains[k, u] in (self.gains[k].max(), self.gains[same, u].max())
        self.v = self.estimates
        if vector_snr:
            heard = np.einsum("dkui,dkuj->duij", self.v, self.v.conj()) + self.C.sum(axis=0)
            self.v = np.einsum(
                "duij,dkuj->dkui", np.linalg.inv(np.eye(N) + vector_snr * heard), self.v
            )

    def uplink(self, link):
        rates = []
        for k, units in enumerate(self.serves):
            v = self.v[:, k, units]
            g = self.snr**0.5 * np.einsum("dun,diun->diu", v.conj(), self.h[:, :, units])
            total = np.einsum("diu,diw->uw", g, g.conj()) / len(g)
            total += np.diag((abs(v) ** 2).sum(axis=2).mean(axis=0))
            total += np.diag(total.diagonal() / (2 ** (link / self.serves.sum(axis=0)[units]) - 1))
            mean = g[:, k].mean(axis=0)
            rest = total - np.outer(mean, mean.conj())
            rates.append(np.log2(1 + (mean.conj() @ np.linalg.solve(rest, mean)).real))
        return np.array(rates)

    def downlink(self, hardening, shares=None):
        if shares is None:
            shares = self.serves * self.gains**0.5 / (self.serves * self.gains**0.5).sum(axis=0)
        squares = (abs(self.v) ** 2).sum(axis=3, keepdims=True)
        lengths = np.sqrt(squares.mean(axis=0) if hardening else squares)
        W = self.v.conj() / lengths * np.sqrt(self.snr * shares)[:, :, None]
        heard = np.einsum("dkun,djun->dkj", self.h if hardening else self.estimates, W)
        own, total = heard.diagonal(axis1=1, axis2=2), 1 + (abs(heard) ** 2).sum(axis=2)
        if hardening:
            return -np.log2(1 - abs(own.mean(axis=0)) ** 2 / total.mean(axis=0))
        total += np.einsum("kuab,djua,djub->dk", self.C, W, W.conj(), optimize=True).real
        return -np.log2(1 - abs(own) ** 2 / total).mean(axis=0)
