"""The lognormal and delta models, and the yearly series that follow from each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from analysis.contract.model import Array
from analysis.methods.cpue.cells import Cells
from analysis.methods.cpue.design import Design
from analysis.methods.cpue.factors import Factor
from analysis.methods.cpue.regression import Regression, gamma, least_squares, logistic


@dataclass(frozen=True)
class Yearly:
    """A value for each year, and for each regression its gradient in the effects: a row a year."""

    value: Array
    gradients: Sequence[tuple[Regression, Array]] = ()

    @property
    def se(self) -> Array:
        """By the delta method. The two parts of a delta model are independent."""
        return np.sqrt(sum(part.variance(gradient) for part, gradient in self.gradients))

    def scaled(self) -> Yearly:
        """To a mean of 1. The mean's own error is carried, so no year is an exact base."""
        mean = self.value.mean()
        index = self.value / mean
        return Yearly(
            index,
            [(part, (g - np.outer(index, g.mean(axis=0))) / mean) for part, g in self.gradients],
        )


@dataclass(frozen=True)
class Lognormal:
    """ln(CPUE + δ) is a sum of effects. Here, as in `Delta`, CPUE is in units of its mean."""

    cells: Cells
    rate: Regression
    fraction: float

    @classmethod
    def fit(cls, cells: Cells, design: Design, fraction: float) -> Lognormal:
        return cls(cells, least_squares(design, *cells.powers(fraction)[:2]), fraction)

    @property
    def parts(self) -> list[Regression]:
        return [self.rate]

    def standardised(self, errors: bool = True) -> Yearly:
        """The mean CPUE had every record been fished in each year in turn."""
        cells, design = self.cells, self.rate.design
        alpha = self.rate.effects[design.years]
        shifted = design.factors[0].totals(cells["cpue"] / cells.mean + self.fraction * cells["n"])
        without_year = shifted * np.exp(-alpha) / cells["n"].sum()
        level = np.exp(alpha) * without_year.sum()
        gradient = np.zeros((len(alpha), design.size))
        gradient[:, design.years] = np.diag(level) - np.outer(np.exp(alpha), without_year)
        return Yearly(level - self.fraction, [(self.rate, gradient)] * errors)

    def predicted(self, levels: Mapping[str, int]) -> Yearly:
        rows = self.rate.design.rows(levels)
        level = np.exp(rows @ self.rate.effects)
        return Yearly(level - self.fraction, [(self.rate, level[:, None] * rows)])


@dataclass(frozen=True)
class Delta:
    """The probability of a catch, times the mean of a positive one. A level that never caught any predicts zero."""

    cells: Cells
    rate: Regression
    presence: Regression
    log_mean: float  # what turns the linear predictor into the logarithm of a mean
    fraction: float = 0.0

    @classmethod
    def fit(cls, cells: Cells, family: str, every: Design, positive: Design) -> Delta:
        log_y, log_y2 = cells.powers(0.0)[:2]
        presence = logistic(every, cells["positives"])
        if family == "delta-gamma":
            return cls(
                cells,
                gamma(positive, cells["cpue"] / cells.mean, cells.squares / cells.mean**2, log_y),
                presence,
                0,
            )
        rate = least_squares(positive, log_y, log_y2)
        return cls(cells, rate, presence, rate.dispersion / 2)

    @property
    def parts(self) -> list[Regression]:
        return [self.rate, self.presence]

    @property
    def _log_effects(self) -> Array:
        return np.where(self.rate.design.counts > 0, self.rate.effects, -np.inf)

    def standardised(self, errors: bool = True) -> Yearly:
        rate, presence, n = self.rate.design, self.presence.design, self.cells["n"]
        weight = n / n.sum() * np.exp(rate.predict(self._log_effects, year=False) + self.log_mean)
        logit = presence.predict(self.presence.effects, year=False)
        years = len(rate.years)
        value, of_rate, of_presence = (
            np.zeros(years),
            np.zeros((years, rate.size)),
            np.zeros((years, presence.size)),
        )
        for y in range(years):
            p = expit(logit + self.presence.effects[presence.years[y]])
            expected = weight * p * np.exp(self._log_effects[rate.years[y]])
            value[y] = expected.sum()
            if errors:
                of_rate[y] = _all_in_year(rate, expected, y)
                of_presence[y] = _all_in_year(presence, expected * (1 - p), y)
        return Yearly(value, [(self.rate, of_rate), (self.presence, of_presence)] * errors)

    def predicted(self, levels: Mapping[str, int]) -> Yearly:
        rows, presence_rows = self.rate.design.rows(levels), self.presence.design.rows(levels)
        p = expit(presence_rows @ self.presence.effects)
        value = p * np.exp(np.where(rows > 0, self._log_effects, 0).sum(axis=1) + self.log_mean)
        of_presence = (value * (1 - p))[:, None] * presence_rows
        return Yearly(value, [(self.rate, value[:, None] * rows), (self.presence, of_presence)])


def _all_in_year(design: Design, values: Array, year: int) -> Array:
    """X'v, had every cell been fished in this year."""
    totals = design.totals(values)
    totals[design.years] = 0
    totals[design.years[year]] = values.sum()
    return totals


Fitted = Lognormal | Delta


def fit_family(
    cells: Cells,
    factors: Sequence[Factor],
    family: str,
    fraction: float,
    references: Mapping[str, int],
) -> Fitted:
    design = Design(factors, cells["n"], references)
    if family == "lognormal":
        return Lognormal.fit(cells, design, fraction)
    return Delta.fit(cells, family, design, Design(factors, cells["positives"], references))


def influence(rate: Regression, factor: Factor) -> Array:
    """Bentley et al. (2012): how far a factor's mix of levels in each year moves that year's nominal CPUE."""
    n, year = rate.design.n, rate.design.factors[0]
    effect = n * rate.effects[rate.design.slots(factor)][factor.code]
    return np.exp(year.totals(effect) / year.totals(n) - effect.sum() / n.sum())
