"""A mixture of normal distributions, fitted to counts in length classes by multinomial likelihood.

The parameters θ are the means, the logarithms of the spreads, and the log odds of each later component against the
first. Every function takes one θ to a row, so that all the starts climb together.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, softmax, xlogy

from analysis.contract.model import Array

Spread = Literal["constant-cv", "equal", "free"]

_RANDOM_STARTS = 24
_FLOOR = 1e-200  # of a class's probability


@dataclass(frozen=True)
class Mixture:
    edges: Array  # between the classes; both end classes are open
    counts: Array
    components: int
    spread: Spread

    @property
    def parameters(self) -> int:
        return 2 * self.components - 1 + self._spreads

    @property
    def df(self) -> int:
        return len(self.counts) - 1 - self.parameters

    @property
    def width(self) -> float:
        return float(np.median(np.diff(self.edges)))

    @property
    def _spreads(self) -> int:
        return self.components if self.spread == "free" else 1

    def unpack(self, theta: Array) -> tuple[Array, Array, Array]:
        """Means, standard deviations and proportions."""
        mean, log_spread, odds = np.split(
            theta, [self.components, self.components + self._spreads], axis=1
        )
        sd = np.exp(log_spread) * (mean if self.spread == "constant-cv" else np.ones_like(mean))
        return mean, sd, softmax(np.column_stack([np.zeros(len(theta)), odds]), axis=1)

    def pack(self, mean: Array, sd: Array, proportion: Array) -> Array:
        mean = np.clip(mean, *self._bounds()[:, 0])
        log_spread = np.log(sd / mean if self.spread == "constant-cv" else sd)
        if self.spread != "free":
            log_spread = np.array([np.average(log_spread, weights=proportion)])
        return np.concatenate([mean, log_spread, np.log(proportion[1:] / proportion[0])])

    def _bounds(self) -> Array:
        first, last = self.edges[0], self.edges[-1]
        span, relative = last - first + self.width, self.spread == "constant-cv"
        mean = (max(first - span, last / 1000), last + span)
        spread = np.log([self.width / 20 / last, 3] if relative else [self.width / 20, 3 * span])
        rows = (
            [mean] * self.components
            + [spread] * self._spreads
            + [(-20, 20)] * (self.components - 1)
        )
        return np.array(rows, dtype=float).T

    def classes(self, theta: Array) -> tuple[Array, Array]:
        """Each component's part in each class's probability, and the slopes of those probabilities in θ."""
        mean, sd, proportion = (each[:, None, :] for each in self.unpack(theta))
        z = (np.concatenate([[-np.inf], self.edges, [np.inf]])[None, :, None] - mean) / sd
        # Above a mean, upper tails keep the digits that lower ones lose.
        within = np.where(z[:, :-1] > 0, -np.diff(ndtr(-z), axis=1), np.diff(ndtr(z), axis=1))
        z = np.clip(z, -40, 40)
        density = proportion * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        by_mean, by_spread = -np.diff(density, axis=1) / sd, -np.diff(density * z, axis=1)
        if self.spread == "constant-cv":
            by_mean += by_spread / mean
        if self.spread != "free":
            by_spread = by_spread.sum(axis=2, keepdims=True)
        parts = proportion * within
        by_odds = (parts - proportion * parts.sum(axis=2, keepdims=True))[:, :, 1:]
        return parts, np.concatenate([by_mean, by_spread, by_odds], axis=2)

    def _score(self, theta: Array) -> tuple[Array, Array, Array]:
        """The deviance, the gradient of the log likelihood, and a positive approximation to its curvature."""
        parts, slopes = self.classes(theta)
        p, total = np.maximum(parts.sum(axis=2), _FLOOR), self.counts.sum()
        deviance = 2 * xlogy(self.counts, self.counts / (total * p)).sum(axis=1)
        relative = slopes / p[:, :, None]
        # Expected counts give Fisher scoring; observed ones keep the steps short where a class is badly missed.
        weight = (total * p + self.counts) / 2
        return (
            deviance,
            self.counts @ relative,
            (relative * weight[:, :, None]).transpose(0, 2, 1) @ relative,
        )

    def climb(self, starts: Array, steps: int) -> tuple[Array, Array]:
        """Levenberg-Marquardt steps from every start. Returns where they end and their deviances, best first."""
        low, high = self._bounds()
        theta, damping = np.clip(starts, low, high), np.full(len(starts), 0.1)
        deviance, gradient, curvature = self._score(theta)
        scale = np.where(np.arange(self.parameters) < self.components, 1 / self.width**2, 1.0)
        going = np.arange(len(starts))
        for _ in range(steps):
            ridge = np.einsum("sii->si", curvature[going]) + 1e-6 * self.counts.sum() * scale
            damped = (
                curvature[going]
                + np.eye(self.parameters) * (damping[going, None] * ridge)[:, None, :]
            )
            trial = np.clip(
                theta[going] + np.linalg.solve(damped, gradient[going, :, None])[:, :, 0], low, high
            )
            scored = self._score(trial)
            gain = deviance[going] - scored[0]
            better = gain > 0
            for held, new in zip(
                (theta, deviance, gradient, curvature), (trial, *scored), strict=True
            ):
                held[going[better]] = new[better]
            damping[going] = np.maximum(damping[going] * np.where(better, 0.3, 5), 1e-9)
            going = going[~(np.abs(gain) < 1e-11) & (damping[going] < 1e9)]
            if not len(going):
                break
        order = np.argsort(deviance, kind="stable")
        return theta[order], deviance[order]


@dataclass(frozen=True)
class MixtureFit:
    mixture: Mixture
    theta: Array  # one row, with the components in order of mean
    deviance: float

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.mixture.parameters

    @property
    def bic(self) -> float:
        return float(self.deviance + np.log(self.mixture.counts.sum()) * self.mixture.parameters)

    @property
    def components(self) -> Array:
        """Rows of means, standard deviations and proportions."""
        return np.concatenate(self.mixture.unpack(self.theta))


def fit_mixture(
    mixture: Mixture, fewer: MixtureFit | None, random: np.random.Generator
) -> MixtureFit:
    """`fewer` is the fit with one component less, which gives some of the starts."""
    ends, _ = mixture.climb(_starts(mixture, fewer, random), 60)
    ends, deviances = mixture.climb(ends[:4], 600)
    mean, sd, proportion = (each[0] for each in mixture.unpack(ends))
    order = np.argsort(mean)
    theta = mixture.pack(mean[order], sd[order], proportion[order])
    return MixtureFit(mixture, theta[None], max(float(deviances[0]), 0.0))


def _starts(mixture: Mixture, fewer: MixtureFit | None, random: np.random.Generator) -> Array:
    k, edges = mixture.components, mixture.edges
    ends = np.concatenate([[edges[0] - mixture.width], edges, [edges[-1] + mixture.width]])
    below = np.concatenate([[0], np.cumsum(mixture.counts)]) / mixture.counts.sum()
    low, high = np.interp([0.005, 0.995], below, ends)
    places = np.vstack([(np.arange(k) + 0.5) / k, np.sort(random.random((_RANDOM_STARTS // 2, k)))])
    sd, even = np.full(k, max((high - low) / (3 * k), mixture.width / 2)), np.full(k, 1 / k)
    means = np.vstack([np.interp(places, below, ends), low + (high - low) * places])
    starts = [mixture.pack(mean, sd, even) for mean in means]
    if fewer:
        held = fewer.components
        for n, (mean, spread, share) in enumerate(held.T):  # split each component in two
            halves = [
                [mean - 0.6 * spread, mean + 0.6 * spread],
                [0.8 * spread] * 2,
                [share / 2] * 2,
            ]
            starts.append(mixture.pack(*np.hstack([np.delete(held, n, axis=1), halves])))
        expected = fewer.mixture.classes(fewer.theta)[0][0].sum(axis=1) * mixture.counts.sum()
        for n in np.argsort((expected - mixture.counts) / np.sqrt(expected + 0.1))[
            :4
        ]:  # or add one where it is short
            starts.append(
                mixture.pack(
                    *np.hstack([held, [[ends[n : n + 2].mean()], [mixture.width], [0.03]]])
                )
            )
    return np.array(starts)
