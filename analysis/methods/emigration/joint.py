"""One stability from all the tags and surveys, by likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar
from scipy.special import wrightomega, xlogy

from analysis.contract.model import Array
from analysis.methods.emigration.echoes import log_variance
from analysis.methods.emigration.pairs import Pairs
from analysis.methods.emigration.stability import Assumptions
from analysis.methods.emigration.survival import CUTOFF

_NONE = 1e-200  # tags, in place of zero or fewer, so that the logarithm stays finite
_EXACT = 1e-12  # the variance of a survey whose CV is zero
_REACH = 40.0  # the search covers e^-40 to e^40 times the tags released


@dataclass(frozen=True)
class Expectation:
    present: Array  # N, by pair
    recaptures: Array  # by pair
    abundance: Array  # B, by catch
    deviance: float


class Likelihood:
    """Poisson recaptures and lognormal surveys, with each catch's abundance maximised out."""

    def __init__(self, pairs: Pairs, surveys: pd.DataFrame, assumed: Assumptions) -> None:
        self.pairs, self.count = pairs, pairs.counts(assumed.found)
        self.log_survival = np.log(assumed.survival(pairs))[pairs.pair]
        self.catch, self.samples = pd.factorize(pairs.table["sample"])
        self.searched = pairs.table["examined"].to_numpy() * assumed.found
        self.recaptured = pairs.table["recaptured"].to_numpy()
        self.total = np.bincount(self.catch, self.recaptured)

        # A catch's surveys act as one, at their mean weighted by precision.
        of = self.samples.get_indexer(surveys["sample"])
        seen = np.log(surveys["abundance"].to_numpy() * assumed.scale)[of >= 0]
        precision = 1 / np.maximum(log_variance(surveys["cv"].to_numpy()[of >= 0]), _EXACT)
        of = of[of >= 0]
        self.variance = 1 / np.bincount(of, precision)
        self.surveyed = np.bincount(of, precision * seen) * self.variance
        self.scatter = float(precision @ (seen - self.surveyed[of]) ** 2)
        self.repeats = len(of) - len(self.samples)

    def expect(self, log_beta: float) -> Expectation:
        # N ← (N − recaptured)·(s·q·β)^Δt, unrolled: the release and each removal decay from their own time.
        decay = np.exp(
            np.minimum((self.log_survival + log_beta) * self.pairs.since_event, 5 * _REACH)
        )
        present = np.maximum(self.pairs.total(self.count * decay), _NONE)
        exposed, v = present * self.searched, self.variance
        # At the best B, a catch expects μ = ΣN·c/B tags, and ln B = surveyed + v·(μ − t). So v·μ is Wright's ω.
        mu = (
            wrightomega(
                np.log(v * np.bincount(self.catch, exposed)) - self.surveyed + v * self.total
            )
            / v
        )
        shift = v * (mu - self.total)
        abundance = np.exp(self.surveyed + shift)
        expected, t = exposed / abundance[self.catch], self.recaptured
        poisson = 2 * (xlogy(t, t) - xlogy(t, expected) - t + expected).sum()
        return Expectation(present, expected, abundance, float(poisson + (shift**2 / v).sum()))

    def deviance(self, log_beta: float) -> float:
        return self.expect(log_beta).deviance

    def grid(self) -> Array:
        """Values of ln β, closest together where the tags neither dwindle nor grow."""
        shortest, longest = self.pairs.since_release.min(), self.pairs.since_release.max()
        steps = np.linspace(np.arcsinh(-_REACH * longest / shortest), np.arcsinh(_REACH), 60)
        return np.sinh(steps) / longest - self.log_survival.max()


@dataclass(frozen=True)
class Joint:
    stability: float
    lower: float  # NaN where the profile never rises far enough
    upper: float
    expected: Expectation


def maximise(likelihood: Likelihood) -> Joint:
    """The best β and its 95% profile interval. β is left free to pass 1, so that a conflict shows."""
    grid = likelihood.grid()
    deviances = np.array([likelihood.deviance(each) for each in grid])
    low = int(deviances.argmin())
    bounds = grid[max(low - 1, 0)], grid[min(low + 1, len(grid) - 1)]
    best = minimize_scalar(
        likelihood.deviance, bounds=bounds, method="bounded", options={"xatol": 1e-11}
    )
    cutoff = best.fun + CUTOFF
    inside = [best.x, *grid[deviances <= cutoff]]

    def limit(near: float, beyond: Array) -> float:
        if not len(beyond):
            return np.nan
        return float(np.exp(brentq(lambda x: likelihood.deviance(x) - cutoff, near, beyond[0])))

    lower, upper = (
        limit(min(inside), grid[grid < min(inside)][::-1]),
        limit(max(inside), grid[grid > max(inside)]),
    )
    return Joint(float(np.exp(best.x)), lower, upper, likelihood.expect(best.x))


def profile(likelihood: Likelihood, joint: Joint) -> tuple[Array, Array]:
    """Values of β to a little beyond the interval, and the rise in negative log-likelihood at each."""
    centre, limits = np.log(joint.stability), np.log([joint.lower, joint.upper])
    below, above = 1.4 * np.nan_to_num(limits - centre, nan=0.0)
    values = np.unique(centre + np.r_[np.linspace(below, 0, 21), np.linspace(0, above, 21)])
    rise = np.array([likelihood.deviance(each) for each in values]) - joint.expected.deviance
    return np.exp(values), np.maximum(rise / 2, 0)
