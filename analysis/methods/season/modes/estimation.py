"""Finds the mixture with the least deviance from many starts, and its standard errors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.contract.model import Array
from analysis.methods.season.modes.equations import Components, Mixture, deviance
from analysis.stats.covariance import covariance, delta_se
from analysis.stats.optimise import Marquardt, Quadratic, levenberg_marquardt

_RANDOM_STARTS = 12  # each is used twice: by the share of animals, and by length
_FINALISTS = 4  # the starts that are followed to the end
_LEAST_PROBABILITY = 1e-200  # of a class


@dataclass(frozen=True)
class MixtureFit:
    """A mixture at its best parameters."""

    mixture: Mixture
    theta: Array  # one row, with the components in order of mean
    deviance: float

    @property
    def aic(self) -> float:
        """Akaike's criterion, on the scale of the deviance."""
        return self.deviance + 2 * self.mixture.parameters

    @property
    def bic(self) -> float:
        """The Bayesian criterion, on the scale of the deviance."""
        return float(self.deviance + np.log(self.mixture.animals) * self.mixture.parameters)

    def quasi_bic(self, dispersion: float) -> float:
        """BIC for counts whose variance is `dispersion` times that of a random sample."""
        as_if_measured = max(self.mixture.animals / dispersion, np.e)
        return float(self.deviance / dispersion + np.log(as_if_measured) * self.mixture.parameters)

    @property
    def components(self) -> Components:
        """The fitted cohorts, shortest first."""
        return self.mixture.unpack(self.theta).take(0)

    @property
    def probabilities(self) -> Array:
        """The part of each component in each class: (classes, components)."""
        return self.mixture.probabilities(self.mixture.unpack(self.theta))[0]


def fit_mixture(
    mixture: Mixture, fewer: MixtureFit | None, random: np.random.Generator
) -> MixtureFit:
    """Take a few steps from every start, and follow the most promising to the end.

    Args:
        mixture: What to fit.
        fewer: The fit with one component less, if any, which gives some of the starts.
        random: For the other starts.
    """
    starts = _spaced_starts(mixture, random)
    if fewer is not None:
        starts += _split_starts(fewer) + _added_starts(fewer)
    thetas = np.array([_pack_within_bounds(mixture, start) for start in starts])
    thetas, _ = _minimise(mixture, thetas, most_steps=60)
    thetas, deviances = _minimise(mixture, thetas[:_FINALISTS], most_steps=600)

    best = mixture.unpack(thetas).take(0)
    theta = _pack_within_bounds(mixture, best.take(np.argsort(best.mean)))
    return MixtureFit(mixture, theta[None], max(float(deviances[0]), 0.0))


def standard_errors(fit: MixtureFit) -> Components:
    """Those of the components of `fit`, from the expected information and the delta method."""
    mixture = fit.mixture
    components = mixture.unpack(fit.theta)
    probabilities = mixture.probabilities(components)
    derivatives = mixture.derivatives(components, probabilities)[0]
    class_probability = np.maximum(probabilities[0].sum(axis=1), _LEAST_PROBABILITY)
    weight = np.sqrt(mixture.animals / class_probability)
    theta_covariance = covariance(derivatives * weight[:, None])

    step = 1e-6
    up = mixture.unpack(fit.theta + step * np.eye(mixture.parameters))
    down = mixture.unpack(fit.theta - step * np.eye(mixture.parameters))
    changes = np.hstack([up.mean - down.mean, up.sd - down.sd, up.proportion - down.proportion])
    mean, sd, proportion = np.split(delta_se(changes.T / (2 * step), theta_covariance), 3)
    return Components(mean, sd, proportion)


def _minimise(mixture: Mixture, starts: Array, most_steps: int) -> tuple[Array, Array]:
    """The θ at which each start ends, and its deviance, best first."""
    lower, upper = _bounds(mixture)
    is_mean = np.arange(mixture.parameters) < mixture.components
    scale = np.where(is_mean, 1 / mixture.class_width**2, 1.0)
    minima = levenberg_marquardt(
        lambda theta, _: _deviance_near(mixture, theta),
        starts,
        lower,
        upper,
        rule=Marquardt(least_curvature=2e-6 * mixture.animals * scale),
        stop_gain=1e-11,
        most_steps=most_steps,
    )
    order = np.argsort(minima.value, kind="stable")
    return minima.parameters[order], minima.value[order]


def _deviance_near(mixture: Mixture, theta: Array) -> Quadratic:
    """The deviance, its gradient, and a positive approximation to its curvature."""
    components = mixture.unpack(theta)
    probabilities = mixture.probabilities(components)
    class_probability = np.maximum(probabilities.sum(axis=2), _LEAST_PROBABILITY)
    observed = mixture.counts
    expected = mixture.animals * class_probability
    log_slopes = mixture.derivatives(components, probabilities) / class_probability[:, :, None]

    # Expected counts alone give Fisher scoring. Observed ones keep the steps short where a class
    # is badly missed.
    weighted = log_slopes * (expected + observed)[:, :, None]
    return Quadratic(
        value=deviance(observed, expected),
        gradient=-2 * (observed @ log_slopes),
        curvature=weighted.transpose(0, 2, 1) @ log_slopes,
    )


def _bounds(mixture: Mixture) -> tuple[Array, Array]:
    """The lowest and highest θ. They are wide, and only keep the arithmetic finite."""
    first, last = mixture.edges[0], mixture.edges[-1]
    span = last - first + mixture.class_width
    narrowest = mixture.class_width / 20
    mean = [max(first - span, last / 1000), last + span]
    if mixture.spread == "constant-cv":
        log_spread = np.log([narrowest / last, 3])
    else:
        log_spread = np.log([narrowest, 3 * span])
    log_odds = [-20, 20]

    repeats = [mixture.components, mixture.spreads, mixture.components - 1]
    lower, upper = np.repeat(np.array([mean, log_spread, log_odds]), repeats, axis=0).T
    return lower, upper


def _pack_within_bounds(mixture: Mixture, components: Components) -> Array:
    lower, upper = _bounds(mixture)
    means = slice(mixture.components)
    mean = np.clip(components.mean, lower[means], upper[means])
    return mixture.pack(replace(components, mean=mean))


def _closed_edges(mixture: Mixture) -> Array:
    """The edges, with the open end classes given the usual width."""
    edges, width = mixture.edges, mixture.class_width
    return np.concatenate([[edges[0] - width], edges, [edges[-1] + width]])


def _spaced_starts(mixture: Mixture, random: np.random.Generator) -> list[Components]:
    """Equal components, spaced evenly or at random, over the animals and over the lengths."""
    count = mixture.components
    edges = _closed_edges(mixture)
    share_below = np.concatenate([[0], np.cumsum(mixture.counts)]) / mixture.animals
    shortest, longest = np.interp([0.005, 0.995], share_below, edges)

    evenly = (np.arange(count) + 0.5) / count
    at_random = np.sort(random.random((_RANDOM_STARTS, count)))
    places = np.vstack([evenly, at_random])
    over_animals = np.interp(places, share_below, edges)
    over_lengths = shortest + (longest - shortest) * places

    sd = np.full(count, max((longest - shortest) / (3 * count), mixture.class_width / 2))
    proportion = np.full(count, 1 / count)
    return [Components(mean, sd, proportion) for mean in [*over_animals, *over_lengths]]


def _split_starts(fewer: MixtureFit) -> list[Components]:
    """The smaller mixture, with each of its components in turn split in two."""
    held = fewer.components
    numbers = np.arange(fewer.mixture.components)
    starts = []
    for number in range(len(numbers)):
        whole = held.take(number)
        halves = Components(
            mean=whole.mean + np.array([-0.6, 0.6]) * whole.sd,
            sd=np.full(2, 0.8 * whole.sd),
            proportion=np.full(2, whole.proportion / 2),
        )
        starts.append(_joined(held.take(numbers != number), halves))
    return starts


def _added_starts(fewer: MixtureFit) -> list[Components]:
    """The smaller mixture, with a small component added in a class where it falls most short."""
    mixture = fewer.mixture
    edges = _closed_edges(mixture)
    expected = fewer.probabilities.sum(axis=1) * mixture.animals
    excess = (expected - mixture.counts) / np.sqrt(expected + 0.1)
    starts = []
    for short in np.argsort(excess)[:4]:
        added = Components(
            mean=np.array([edges[short : short + 2].mean()]),
            sd=np.array([mixture.class_width]),
            proportion=np.array([0.03]),
        )
        starts.append(_joined(fewer.components, added))
    return starts


def _joined(first: Components, second: Components) -> Components:
    return Components(
        np.append(first.mean, second.mean),
        np.append(first.sd, second.sd),
        np.append(first.proportion, second.proportion),
    )
