"""The surplus production equation, in Pella and Tomlinson's form.

In every function here:
    biomass is B, at the start of the year, in tonnes or any other unit that K and the catch share;
    r is the intrinsic rate of growth, per year;
    k is the carrying capacity, K;
    p is the shape: 1 is Schaefer's curve, and 0 is Fox's.
Each is a number or an array.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from analysis.contract.model import Array


def next_biomass(biomass: Any, catch: Any, r: Any, k: Any, p: Any) -> Array:
    """Biomass a year on, after this year's `catch`. Butterworth & Glazer (2014), eq. 1."""
    return biomass + production(biomass, r, k, p) - catch


def production(biomass: Any, r: Any, k: Any, p: Any) -> Array:
    """What the stock adds in a year, in the unit of `biomass`. It is negative above K."""
    return r * biomass * surplus(biomass / k, p)


def surplus(depletion: Any, p: Any) -> Array:
    """The share of r at which the stock grows at `depletion`, B/K: (1 − (B/K)ᵖ) ÷ p."""
    if _is_schaefer(p):
        return 1 - depletion
    ln_depletion = np.log(depletion)
    is_fox = p == 0
    pella = -np.expm1(p * ln_depletion) / np.where(is_fox, 1, p)
    return np.where(is_fox, -ln_depletion, pella)


def _is_schaefer(p: Any) -> bool:
    return not np.count_nonzero(p != 1)


class YearWithSlopes:
    """`next_biomass` with its derivatives, for an optimiser. They share their costly terms."""

    def __init__(self, biomass: Any, r: Any, k: Any, p: Any) -> None:
        self._biomass = biomass
        self._r = r
        self._p = p
        self._depletion = biomass / k
        self._surplus = surplus(self._depletion, p)
        self._production = r * biomass * self._surplus
        self._power = self._depletion if _is_schaefer(p) else 1 - p * self._surplus  # (B/K)ᵖ

    def next_biomass(self, catch: Any) -> Array:
        """B[y+1], after this `catch`."""
        return self._biomass + self._production - catch

    def by_biomass(self) -> Array:
        """∂B[y+1] ÷ ∂B[y]."""
        return 1 + self._r * (self._surplus - self._power)

    def by_ln_r(self) -> Array:
        """∂B[y+1] ÷ ∂ln r, which is the year's production."""
        return self._production

    def by_ln_k(self) -> Array:
        """∂B[y+1] ÷ ∂ln K."""
        return self._r * self._biomass * self._power

    def by_p(self) -> Array:
        """∂B[y+1] ÷ ∂p."""
        ln_depletion = np.log(self._depletion)
        near_fox = np.abs(self._p) < 1e-6
        at_fox = -(ln_depletion**2) / 2
        elsewhere = -(self._power * ln_depletion + self._surplus) / np.where(near_fox, 1, self._p)
        return self._r * self._biomass * np.where(near_fox, at_fox, elsewhere)
