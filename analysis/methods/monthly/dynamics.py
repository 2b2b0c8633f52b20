"""The monthly model of Roel et al. (1998). Months are numbered from 0, for January."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from analysis.contract.model import Array

FLOOR = 0.05  # of the month before: the least that a simulated CPUE can be
MOST_TAKEN = 0.95  # of the biomass, in one month (eq. 10)
SPAWNING_MONTHS = (9, 10, 11)

# Each use of random numbers has its own stream, as a fit and its projection often share a seed.
BOOTSTRAP_STREAM, PROJECTION_STREAM, LOGBOOK_STREAM = 1, 2, 3


@dataclass(frozen=True)
class Seasons:
    """For each month: g as a yearly rate, and 1 if the month starts with immigration."""

    g: Array
    pulse: Array

    @classmethod
    def of(cls, g: Sequence[float], immigration_months: Sequence[int]) -> Seasons:
        return cls(
            np.resize(np.asarray(g, float), 12),
            np.isin(np.arange(1, 13), immigration_months).astype(float),
        )

    @property
    def survival(self) -> Array:
        """The share of the biomass that is left when each month ends."""
        return np.exp(-self.g / 12)

    @property
    def pristine(self) -> float:
        """Unfished, noise-free spawning biomass, for an immigration of 1."""
        arrives_from_the_month_before = np.roll(np.diag(self.survival), 1, axis=0)
        biomass = np.linalg.solve(np.eye(12) - arrives_from_the_month_before, self.pulse)
        return float(biomass[list(SPAWNING_MONTHS)].mean())


def redrawn(mean: Array, sd: Array | float, least: Array, z: Array) -> Array:
    """mean + sd·z as if z were redrawn until that reached `least`: the same quantile of the truncated normal."""
    with np.errstate(all="ignore"):
        value = mean - sd * ndtri_exp(log_ndtr(-z) + log_ndtr((mean - least) / sd))
    return np.maximum(
        np.where(np.isfinite(value), value, mean), least
    )  # it is not finite when sd is 0


def simulate_cpue(
    first: float,
    month: Array,
    effort: Array,
    seasons: Seasons,
    q: float,
    immigration: float,
    sigma: float,
    z: Array,
) -> Array:
    """CPUE by month and replicate under known efforts (eqs 7 and 8). `z` has a row for each month after the first."""
    survival, u = seasons.survival, np.full((len(month), z.shape[1]), first)
    for t in range(1, len(month)):
        catch = u[t - 1] * effort[t - 1]
        expected = (
            u[t - 1] * survival[month[t - 1]]
            + q * immigration * seasons.pulse[month[t]]
            - q * catch
        )
        u[t] = redrawn(expected, sigma, FLOOR * u[t - 1], z[t - 1])
    return u
