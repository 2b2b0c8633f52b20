"""The mathematics of an echo-sounder survey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log10, nan, pi, sqrt

import numpy as np

from analysis.contract.model import Array
from analysis.stats.lines import t_95
from warehouse.kinds.units import NAUTICAL_MILE


@dataclass(frozen=True)
class Density:
    """A mean in g/m², which is also t/km², with its sampling variance and that variance's degrees of freedom."""

    mean: float
    variance: float = nan
    freedom: float = inf

    @property
    def cv(self) -> float:
        return sqrt(self.variance) / self.mean if self.mean > 0 else nan


def mean_target_strength(ts_db: Array, count: Array) -> float:
    """Echo energies add and decibels do not, so the mean is of the cross-sections."""
    return 10 * log10(np.average(10 ** (ts_db / 10), weights=count))


def per_kilogram(ts_db: float, weight_g: float) -> float:
    return ts_db - 10 * log10(weight_g / 1000)


def density_from_backscatter(sa: Array, ts_kg: float) -> Array:
    """g/m² from the nautical area scattering coefficient, in m²/nmi²."""
    return 1000 * sa / (4 * pi * NAUTICAL_MILE**2 * 10 ** (ts_kg / 10))


def grid_area(ns_length: float, ns_spacing: float, ew_length: float, ew_spacing: float) -> float:
    """km² from metres. The spacings allow for animals at the edges (Lipinski et al. 1998)."""
    return (ns_length + ns_spacing) * (ew_length + ew_spacing) / 1e6


def jolly_hampton(density: Array, length: Array) -> Density:
    """One stratum's mean over transects, weighted by their lengths (Jolly & Hampton 1990)."""
    n, weight = len(density), length / length.mean()
    mean = float((weight * density).mean())
    if n == 1:
        return Density(mean)
    return Density(mean, float((weight**2 * (density - mean) ** 2).sum() / (n * (n - 1))), n - 1)


def stratified(strata: Sequence[Density], area: Array) -> Density:
    """Strata add by area and variances by area squared. The degrees of freedom are Satterthwaite's."""
    if len(strata) == 1:
        return strata[0]
    mean, variance, freedom = np.array(
        [(each.mean, each.variance, each.freedom) for each in strata]
    ).T
    share = area / area.sum()
    parts = share**2 * variance
    pooled = 1 / ((parts / parts.sum()) ** 2 / freedom).sum() if parts.sum() > 0 else inf
    return Density(float(share @ mean), float(parts.sum()), float(pooled))


def log_variance(cv: Array) -> Array:
    return np.log1p(cv**2)


def interval_factor(cv: Array, freedom: Array) -> Array:
    """Divide and multiply an estimate by this for its lognormal 95% interval."""
    return np.exp(t_95(freedom) * np.sqrt(log_variance(cv)))
