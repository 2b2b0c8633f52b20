"""A mixture of normal distributions, and its multinomial likelihood for counts in length classes.

A class with edges a and b has the probability Σ π·(Φ((b − μ)/σ) − Φ((a − μ)/σ)), over components
with means μ, standard deviations σ and proportions π.

The parameters θ are the means, the logarithms of the spreads, and the log odds of each later
component against the first. Arrays have a row for each θ, so that many starts are fitted together.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.contract.model import Array
from analysis.methods.season.modes.settings import Spread
from analysis.stats.special import ndtr, softmax, xlogy


@dataclass(frozen=True)
class Components:
    """The cohorts, which run along the last axis. Means and deviations are lengths."""

    mean: Array
    sd: Array
    proportion: Array

    def take(self, index: Array | int) -> Components:
        """The part at this `index` of the first axis."""
        return Components(self.mean[index], self.sd[index], self.proportion[index])


def deviance(observed: Array, expected: Array) -> Array:
    """2·Σ O·ln(O/E), for the `observed` counts and each row of `expected` ones."""
    return 2 * xlogy(observed, observed / expected).sum(axis=1)


@dataclass(frozen=True)
class Mixture:
    """A number of components, to be fitted to the counts."""

    edges: Array  # between the classes; both end classes are open
    counts: Array
    components: int
    spread: Spread

    @property
    def spreads(self) -> int:
        """How many of the parameters are spreads."""
        return self.components if self.spread == "free" else 1

    @property
    def parameters(self) -> int:
        """The length of θ."""
        return self.components + self.spreads + (self.components - 1)

    @property
    def df(self) -> int:
        """The degrees of freedom of the deviance."""
        return len(self.counts) - 1 - self.parameters

    @cached_property
    def animals(self) -> float:
        """How many were measured."""
        return self.counts.sum()

    @cached_property
    def class_width(self) -> float:
        """The median width of a class, in the unit of length."""
        return float(np.median(np.diff(self.edges)))

    def unpack(self, theta: Array) -> Components:
        """The components that each row of `theta` stands for."""
        ends = [self.components, self.components + self.spreads]
        mean, log_spread, log_odds = np.split(theta, ends, axis=1)
        if self.spread == "constant-cv":
            sd = np.exp(log_spread) * mean
        else:
            sd = np.exp(log_spread) * np.ones_like(mean)
        log_odds = np.column_stack([np.zeros(len(theta)), log_odds])
        return Components(mean, sd, softmax(log_odds, axis=1))

    def pack(self, components: Components) -> Array:
        """The θ of one set of `components`. If they must share a spread, it is their average."""
        mean, sd, proportion = components.mean, components.sd, components.proportion
        log_spread = np.log(sd / mean if self.spread == "constant-cv" else sd)
        if self.spread != "free":
            log_spread = np.array([np.average(log_spread, weights=proportion)])
        log_odds = np.log(proportion[1:] / proportion[0])
        return np.concatenate([mean, log_spread, log_odds])

    def probabilities(self, components: Components) -> Array:
        """The part of each of the `components` in each class: (fits, classes, components)."""
        z = self._standardised_edges(components)
        by_lower_tails = np.diff(ndtr(z), axis=1)
        by_upper_tails = -np.diff(ndtr(-z), axis=1)
        # Above a mean, upper tails keep the digits that lower ones lose.
        within = np.where(z[:, :-1] > 0, by_upper_tails, by_lower_tails)
        return components.proportion[:, None, :] * within

    def derivatives(self, components: Components, probabilities: Array) -> Array:
        """The slope in θ of each class's probability: (fits, classes, parameters).

        Args:
            components: Where to take the slopes.
            probabilities: What the method of that name gives for them.
        """
        mean = components.mean[:, None, :]
        sd = components.sd[:, None, :]
        proportion = components.proportion[:, None, :]
        z = np.clip(self._standardised_edges(components), -40, 40)
        density = proportion * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

        by_mean = -np.diff(density, axis=1) / sd
        by_spread = -np.diff(density * z, axis=1)
        if self.spread == "constant-cv":
            by_mean += by_spread / mean
        if self.spread != "free":
            by_spread = by_spread.sum(axis=2, keepdims=True)
        by_odds = probabilities - proportion * probabilities.sum(axis=2, keepdims=True)
        return np.concatenate([by_mean, by_spread, by_odds[:, :, 1:]], axis=2)

    def _standardised_edges(self, components: Components) -> Array:
        """(edge − μ)/σ: (fits, classes + 1, components)."""
        edges = np.concatenate([[-np.inf], self.edges, [np.inf]])
        return (edges[None, :, None] - components.mean[:, None, :]) / components.sd[:, None, :]
