"""Where surplus production is greatest. For p ≤ −1 it has no maximum, and all of these are NaN."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.contract.model import Array


@dataclass(frozen=True)
class ReferencePoints:
    """The biomass and the harvest rate that give the maximum sustainable yield."""

    bmsy: Array  # in the unit of K
    fmsy: Array  # a year's catch over the biomass at its start

    @property
    def msy(self) -> Array:
        """The yield, in the unit of K a year."""
        return self.bmsy * self.fmsy


def reference_points(r: Any, k: Any, p: Any) -> ReferencePoints:
    """Bmsy = K·(p + 1)^(−1/p) and Fmsy = r/(p + 1), with `r` per year and `k` in tonnes."""
    return ReferencePoints(
        bmsy=k * np.exp(ln_bmsy_over_k(p)),
        fmsy=r / np.where(p > -1, p + 1, np.nan),
    )


def ln_bmsy_over_k(p: Any) -> Array:
    """ln(Bmsy/K) for shape `p`: ln ½ for Schaefer's curve, and −1 for Fox's."""
    is_fox = p == 0
    with_maximum = np.where(p > -1, p, np.nan)
    return np.where(is_fox, -1.0, -np.log1p(with_maximum) / np.where(is_fox, 1, p))


def ln_msy_over_rk(p: Any) -> Array:
    """ln(MSY/(r·K)) for shape `p`: ln ¼ for Schaefer's curve, and −1 for Fox's."""
    return (p + 1) * ln_bmsy_over_k(p)
