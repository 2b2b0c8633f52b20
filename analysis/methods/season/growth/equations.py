"""Von Bertalanffy's curve of length at age, and the power law of weight at length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array


@dataclass(frozen=True)
class Bertalanffy:
    """The growth curve of Hurley & Mohn (1979), Figure 1."""

    linf: float  # L∞, in the unit of length
    k: float  # K, for one unit of age
    t0: float  # t₀, the age at which the curve has no length

    def length(self, age: Array) -> Array:
        """L = L∞·(1 − exp(−K·(age − t₀))), at each `age`."""
        return -self.linf * np.expm1(-self.k * (age - self.t0))

    def gradient(self, age: Array) -> Array:
        """The slopes of length in L∞, K and t₀, with a row for each `age`."""
        # The rows are filled in place, as with many animals new arrays cost more than the sums.
        gradient = np.empty((3, len(age)))
        by_linf, by_k, by_t0 = gradient
        since_t0 = np.subtract(age, self.t0, out=by_k)
        share_to_grow = np.exp(-self.k * since_t0, out=by_t0)
        np.subtract(1, share_to_grow, out=by_linf)
        np.multiply(since_t0, self.linf * share_to_grow, out=by_k)
        np.multiply(share_to_grow, -self.linf * self.k, out=by_t0)
        return gradient.T


def weight_at(length: Array, a: float, b: float) -> Array:
    """W = a·L^b at each `length`, in the unit of `a`."""
    return a * length**b
