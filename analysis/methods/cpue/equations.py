"""The models of CPUE, and the yearly series that follow from each. See docs/methods/trawl.md.

Roel, Cochrane & Field (2000) have one equation, which is not numbered. For a record of year y, at
location i and with vessel attribute j, it is

    ln(CPUE + δ) = intercept + α[y] + β[i] + γ[j] + ε

with one such effect for each factor. Their sum is the linear predictor η. The delta families and
the index are additions to the paper.

Throughout this module CPUE and δ are in units of the mean CPUE, so δ is the setting
`delta_fraction`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.methods.cpue.cells import Cells
from analysis.methods.cpue.design import Design
from analysis.methods.cpue.factors import Factor
from analysis.methods.cpue.regression import Regression, gamma, least_squares, logistic
from analysis.methods.cpue.settings import CpueSettings
from analysis.stats.intervals import Interval
from analysis.stats.regression import fit_line
from analysis.stats.special import expit


@dataclass(frozen=True)
class Gradient:
    """The derivatives of a series in the effects of a `regression`, with `rows` by year."""

    regression: Regression
    rows: Array


@dataclass(frozen=True)
class Yearly:
    """A `value` for each year. Its `gradients`, one for each part of the model, give its errors."""

    value: Array
    gradients: Sequence[Gradient] = ()

    def scaled(self) -> Yearly:
        """Divided by its mean. The mean's own error is carried, so no year is an exact base."""
        mean = self.value.mean()
        index = self.value / mean
        gradients = []
        for gradient in self.gradients:
            of_mean = gradient.rows.mean(axis=0)
            rows = (gradient.rows - np.outer(index, of_mean)) / mean
            gradients.append(Gradient(gradient.regression, rows))
        return Yearly(index, gradients)

    def interval(self, t: float, delta: float = 0.0) -> Interval:
        """By the delta method, reaching `t` standard errors each way in ln(value + `delta`)."""
        # The two parts of a delta model are independent, so their variances add.
        se = np.sqrt(sum(each.regression.variance(each.rows) for each in self.gradients))
        shifted = self.value + delta
        factor = np.where(shifted > 0, np.exp(t * se / shifted), np.nan)
        return Interval(
            lower=shifted / factor - delta,
            upper=shifted * factor - delta,
            se=np.where(shifted == 0, np.nan, se),
        )


@dataclass(frozen=True)
class Lognormal:
    """The paper's model: ln(CPUE + δ) = η + ε, with normal errors.

    Attributes:
        cells: The data.
        rate: The least-squares fit.
        delta: δ.
    """

    cells: Cells
    rate: Regression
    delta: float

    @classmethod
    def fit(cls, cells: Cells, design: Design, delta: float) -> Lognormal:
        """Fit a `design` to the `cells`, with this `delta`."""
        return cls(cells, least_squares(design, cells.log_sums(delta)), delta)

    @property
    def parts(self) -> list[Regression]:
        """The model's one regression."""
        return [self.rate]

    def predicted(self, levels: Mapping[str, int]) -> Yearly:
        """The paper's series, exp(η) − δ, with the other factors at these `levels`."""
        rows = self.rate.design.yearly_rows(levels)
        shifted = np.exp(rows @ self.rate.effects)
        return Yearly(shifted - self.delta, [Gradient(self.rate, shifted[:, None] * rows)])

    def standardised(self, with_errors: bool = True) -> Yearly:
        """The index before scaling, from the year effects; `with_errors` adds the gradient.

        exp(α[y]) × mean over records of (CPUE + δ)·exp(−α[year of the record]) − δ
        """
        cells = self.cells
        design = self.rate.design
        alpha = self.rate.effects[design.year_columns]
        sum_by_year = cells.year.totals(cells.cpue / cells.mean_cpue + self.delta * cells.records)
        parts_of_mean = sum_by_year * np.exp(-alpha) / cells.records.sum()
        shifted = np.exp(alpha) * parts_of_mean.sum()
        if not with_errors:
            return Yearly(shifted - self.delta)

        rows = np.zeros((len(alpha), design.size))
        rows[:, design.year_columns] = np.diag(shifted) - np.outer(np.exp(alpha), parts_of_mean)
        return Yearly(shifted - self.delta, [Gradient(self.rate, rows)])


@dataclass(frozen=True)
class Delta:
    """A delta model: the expected CPUE is p × μ.

        logit p = η of presence                 the probability of any catch
        ln μ = η of rate + bias correction      the mean CPUE when there is one

    Attributes:
        cells: The data.
        rate: The fit to the records with a catch.
        presence: The logistic fit to all records.
        bias_correction: σ²/2 for lognormal errors, where exp(η) is the median; 0 for gamma ones.
        delta: δ, which these models do without.
    """

    cells: Cells
    rate: Regression
    presence: Regression
    bias_correction: float
    delta: float = 0.0

    @classmethod
    def fit(cls, cells: Cells, family: str, of_all: Design, of_positives: Design) -> Delta:
        """Fit a `family` to the `cells`, given the designs `of_all` records and `of_positives`."""
        presence = logistic(of_all, cells.positives)
        log_sums = cells.log_sums(0.0)
        if family == "delta-lognormal":
            rate = least_squares(of_positives, log_sums)
            return cls(cells, rate, presence, bias_correction=rate.dispersion / 2)
        rate = gamma(
            of_positives,
            sum_y=cells.cpue / cells.mean_cpue,
            sum_y2=cells.cpue_squared / cells.mean_cpue**2,
            sum_log_y=log_sums.y,
        )
        return cls(cells, rate, presence, bias_correction=0.0)

    @property
    def parts(self) -> list[Regression]:
        """The model's two regressions."""
        return [self.rate, self.presence]

    @property
    def _rate_effects(self) -> Array:
        """A level that never had a catch has an effect of −∞, so that it predicts zero."""
        return np.where(self.rate.design.level_records > 0, self.rate.effects, -np.inf)

    def predicted(self, levels: Mapping[str, int]) -> Yearly:
        """p × μ in each year, with the other factors at these `levels`."""
        rate_rows = self.rate.design.yearly_rows(levels)
        presence_rows = self.presence.design.yearly_rows(levels)
        p = expit(presence_rows @ self.presence.effects)
        eta = np.where(rate_rows > 0, self._rate_effects, 0).sum(axis=1)
        mu = np.exp(eta + self.bias_correction)
        expected = p * mu

        of_rate = Gradient(self.rate, expected[:, None] * rate_rows)
        of_presence = Gradient(self.presence, (expected * (1 - p))[:, None] * presence_rows)
        return Yearly(expected, [of_rate, of_presence])

    def standardised(self, with_errors: bool = True) -> Yearly:
        """The records' mean p × μ, once each is moved to year y; `with_errors` adds gradients."""
        rate = self.rate.design
        presence = self.presence.design
        share_of_records = self.cells.records / self.cells.records.sum()
        eta_without_year = rate.predict_without_year(self._rate_effects)
        weighted_mu = share_of_records * np.exp(eta_without_year + self.bias_correction)
        logit_without_year = presence.predict_without_year(self.presence.effects)
        rate_alpha = self._rate_effects[rate.year_columns]
        presence_alpha = self.presence.effects[presence.year_columns]

        means = []
        of_rate = []
        of_presence = []
        for year in range(len(rate_alpha)):
            p = expit(logit_without_year + presence_alpha[year])
            expected = weighted_mu * p * np.exp(rate_alpha[year])
            means.append(expected.sum())
            if with_errors:
                of_rate.append(_totals_in_year(rate, expected, year))
                of_presence.append(_totals_in_year(presence, expected * (1 - p), year))
        if not with_errors:
            return Yearly(np.array(means))
        gradients = [
            Gradient(self.rate, np.array(of_rate)),
            Gradient(self.presence, np.array(of_presence)),
        ]
        return Yearly(np.array(means), gradients)


def _totals_in_year(design: Design, values: Array, year: int) -> Array:
    """X'·values, had every cell been fished in the year of this number."""
    totals = design.totals(values)
    totals[design.year_columns] = 0
    totals[design.year_columns[year]] = values.sum()
    return totals


Fitted = Lognormal | Delta


def fit_family(
    cells: Cells, factors: Sequence[Factor], settings: CpueSettings, references: Mapping[str, int]
) -> Fitted:
    """Fit one model.

    Args:
        cells: The data.
        factors: Year, and any of the cells' other factors.
        settings: These give the family and δ.
        references: By a factor's name, the number of the level that its effects are against.
    """
    of_all = Design(factors, cells.records, references)
    if settings.family == "lognormal":
        return Lognormal.fit(cells, of_all, settings.delta_fraction)
    of_positives = Design(factors, cells.positives, references)
    return Delta.fit(cells, settings.family, of_all, of_positives)


def influence(rate: Regression, factor: Factor) -> Array:
    """How far the mix of a `factor`'s levels moves each year's nominal CPUE, in the fit `rate`.

    Bentley et al. (2012): exp(the factor's mean effect in the year − its mean effect overall).
    """
    design = rate.design
    summed_effect = design.records * rate.effects[design.columns(factor)][factor.code]
    yearly_mean = design.year.totals(summed_effect) / design.year.totals(design.records)
    overall_mean = summed_effect.sum() / design.records.sum()
    return np.exp(yearly_mean - overall_mean)


def trend(years: Array, values: Array) -> tuple[float, Interval]:
    """The change in positive `values` over some `years`, as a fraction a year, and its interval.

    It is exp(slope) − 1, for the least-squares line of ln value on year. Its error is that of the
    scatter about the line.
    """
    line = fit_line(years, np.log(values), "ols")
    slope, of_slope = line.slope, line.slope_interval
    return np.expm1(slope), Interval(
        lower=np.expm1(of_slope.lower),
        upper=np.expm1(of_slope.upper),
        se=np.exp(slope) * of_slope.se,
    )
