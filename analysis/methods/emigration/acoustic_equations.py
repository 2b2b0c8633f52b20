"""The equations of an echo-sounder survey. docs/methods/emigration.md gives the method in words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log10, nan, pi, sqrt

import numpy as np

from analysis.contract.model import Array
from analysis.stats.intervals import Interval, t_95
from warehouse.kinds.units import NAUTICAL_MILE

_GRAMS_PER_TONNE = 1e6
_M2_PER_KM2 = 1e6


def mean_target_strength(ts_db: Array, count: Array) -> float:
    """The mean, in dB, of `count` echoes at each `ts_db`. Energies add, and decibels do not."""
    cross_section = 10 ** (ts_db / 10)
    return 10 * log10(np.average(cross_section, weights=count))


def per_kilogram(ts_db: float, weight_g: float) -> float:
    """The target strength in dB/kg, from the `ts_db` of one animal that weighs `weight_g`."""
    return ts_db - 10 * log10(weight_g / 1000)


def density_from_backscatter(sa: Array, ts_kg: float) -> Array:
    """g/m², from the area scattering coefficient `sa` in m²/nmi², and `ts_kg` in dB/kg."""
    cross_section_per_kg = 10 ** (ts_kg / 10)
    return 1000 * sa / (4 * pi * NAUTICAL_MILE**2 * cross_section_per_kg)


def grid_area(ns_length: float, ns_spacing: float, ew_length: float, ew_spacing: float) -> float:
    """The km² that crossing lines cover, with animals at the edges (Lipinski et al. 1998).

    Args:
        ns_length: The length of the north-south lines, in metres.
        ns_spacing: The distance between them, in metres.
        ew_length: The length of the east-west lines, in metres.
        ew_spacing: The distance between them, in metres.
    """
    return (ns_length + ns_spacing) * (ew_length + ew_spacing) / _M2_PER_KM2


def strip_area(length: Array, spacing: Array) -> float:
    """The km² that parallel lines cover, from each one's `length` and `spacing` in metres."""
    return float((length * spacing).sum() / _M2_PER_KM2)


@dataclass(frozen=True)
class Density:
    """A mean density in g/m², which is also t/km²."""

    mean: float
    variance: float = nan  # of the mean
    df: float = inf  # the variance's degrees of freedom

    @property
    def cv(self) -> float:
        """The standard error over the mean; NaN if nothing was detected."""
        return sqrt(self.variance) / self.mean if self.mean > 0 else nan


def jolly_hampton(density: Array, length: Array) -> Density:
    """One stratum's mean over transects, and its variance (Jolly & Hampton 1990).

    Args:
        density: Each transect's, in g/m².
        length: Each transect's, in any one unit. It is the transect's weight.
    """
    n = len(density)
    weight = length / length.mean()
    mean = float((weight * density).mean())
    if n == 1:
        return Density(mean)
    variance = (weight**2 * (density - mean) ** 2).sum() / (n * (n - 1))
    return Density(mean, float(variance), df=n - 1)


def stratified(strata: Sequence[Density], area: Array) -> Density:
    """A survey's density. Its `strata` add by `area`, and their variances by area squared.

    The degrees of freedom are Satterthwaite's.
    """
    if len(strata) == 1:
        return strata[0]
    share = area / area.sum()
    mean = share @ np.array([stratum.mean for stratum in strata])
    variances = share**2 * np.array([stratum.variance for stratum in strata])
    variance = variances.sum()
    df = inf
    if variance > 0:
        each_df = np.array([stratum.df for stratum in strata])
        df = 1 / ((variances / variance) ** 2 / each_df).sum()
    return Density(float(mean), float(variance), float(df))


def abundance_of(biomass_t: float, weight_g: float) -> float:
    """How many animals of `weight_g` grams make up `biomass_t` tonnes."""
    return biomass_t * _GRAMS_PER_TONNE / weight_g


def biomass_of(abundance: float, weight_g: float) -> float:
    """The tonnes that an `abundance` of animals weighs, at `weight_g` grams each."""
    return abundance * weight_g / _GRAMS_PER_TONNE


def log_variance(cv: Array) -> Array:
    """The variance of the logarithm of a lognormal estimate with this `cv`."""
    return np.log1p(cv**2)


def lognormal_interval(value: Array, cv: Array, df: Array | float = inf) -> Interval:
    """The interval of a survey's `value`, from a `cv` that rests on `df` degrees of freedom."""
    factor = np.exp(t_95(df) * np.sqrt(log_variance(cv)))
    return Interval(lower=value / factor, upper=value * factor, se=value * cv)
