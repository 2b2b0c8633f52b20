"""Jig fisheries from Table I of Roel et al. (1998), fitted and projected with the defaults.

The fit is judged by q, which sets the biomass. The projection is judged by its sustainable yield,
against the tests' plain loop at the true parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd

import chokka
from benchmarks.truth.scoring import Scenario, Trial
from tests.monthly import by_hand

TABLE_1 = (by_hand.Q, by_hand.IMMIGRATION, by_hand.SIGMA)
REPLICATES = 200

Spoiler = Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]


def _as_fished(months, random):
    return months


def _noisy_cpue(months, random):
    """Effort is recorded with a CV of 30%, so the CPUE has observation error."""
    return months.assign(effort=months["effort"] * random.lognormal(0, 0.3, len(months)))


def _gaps(months, random):
    return months[random.random(len(months)) > 0.25]


def _slip(*columns: str) -> Spoiler:
    def spoil(months, random):
        months.loc[random.integers(12, len(months) - 12), list(columns)] *= 10
        return months

    return spoil


def _creep(months, random):
    """An hour catches 5% more each year. The truth is the q of the last month."""
    years_to_go = np.arange(len(months))[::-1] / 12
    return months.assign(effort=months["effort"] * 1.05**years_to_go)


def _unreported(months, random):
    """Two fifths of the catch, and the effort that took it, are in no record."""
    return months.assign(catch_t=0.6 * months["catch_t"], effort=0.6 * months["effort"])


def _six_months_on(months, random):
    serial = months["year"] * 12 + months["month"] - 1 + 6
    return months.assign(year=serial // 12, month=serial % 12 + 1)


@dataclass(frozen=True)
class Fishery:
    """A true stock, what happens to its records, and what the analyst tells the fit."""

    spoil: Spoiler = _as_fished
    g: float = 1
    season: range = by_hand.MAY_TO_DECEMBER
    months: int = 144
    settings: dict = field(default_factory=dict)

    def fit(self, random):
        seed = int(random.integers(2**31))
        months = by_hand.series(
            sigma=by_hand.SIGMA, g=(self.g,) * 12, season=self.season, months=self.months, seed=seed
        )
        data = chokka.MonthlyData(self.spoil(months, random))
        settings = chokka.MonthlySettings(bootstrap=REPLICATES, **self.settings)
        return settings, chokka.fit_monthly(data, settings, chokka.Context(seed))

    def biomass_trial(self, random) -> Trial:
        _, fit = self.fit(random)
        return Trial.of(fit, "q", by_hand.Q)

    def projection_trial(self, random) -> Trial:
        """A projection is read with its fit, so the checks of both count."""
        settings, fit = self.fit(random)
        fitted = chokka.MonthlyFit(settings, fit.estimates, fit.series, fit.draws)
        context = chokka.Context(int(random.integers(2**31)))
        result = chokka.project_monthly(fitted, context=context)
        value, lower, upper = result.estimates.loc["sustainable_yield", ["value", "lower", "upper"]]
        checks = pd.concat([fit.checks, result.checks], ignore_index=True)
        return Trial(_true_yield(self.g, self.season), value, lower, upper, checks)


@cache
def _true_yield(g: float, season: range, trajectories: int = 1000) -> float:
    noise = np.random.default_rng(0).standard_normal((trajectories, 11, 12)).tolist()
    yields = []
    for peak in np.arange(3e5, 11e5, 1e5).tolist():
        effort = [peak * share for share in by_hand.PATTERN]
        draws = [TABLE_1] * trajectories
        found = by_hand.statistics(draws, noise, effort, [0.003] * 24, (g,) * 12, season)
        yields.append(found["final_yield"])
    return max(yields)


# By name: the fishery, and the checks that point to what is wrong with it.
DEPARTURES = {
    "error in the CPUE": (Fishery(_noisy_cpue), ("residuals",)),
    "a quarter of the months missing": (Fishery(_gaps), ("months",)),
    "one catch ten times too large": (Fishery(_slip("catch_t")), ("outliers",)),
    "one catch and its effort ten times too large": (
        Fishery(_slip("catch_t", "effort")),
        ("outliers",),
    ),
    "g is 3, not 1": (Fishery(g=3), ("g",)),
    "immigration from August, not May": (Fishery(season=range(8, 13)), ("residuals",)),
    "three years of data": (Fishery(months=36), ("steps", "precision", "discarded", "truncation")),
}
PROJECTED = ("error in the CPUE", "one catch ten times too large", "g is 3, not 1")
UNKNOWABLE = {
    "catchability rises 5% a year": Fishery(_creep),
    "40% of the catch unreported": Fishery(_unreported),
}
MOVED = Fishery(_six_months_on, settings={"immigration_months": "11-6"})


def _scenarios() -> list[Scenario]:
    def fit(name, fishery, **how):
        return Scenario("monthly-biomass", name, fishery.biomass_trial, stocks=60, **how)

    def projection(name, fishery, **how):
        return Scenario("monthly-projection", name, fishery.projection_trial, stocks=40, **how)

    found = [fit("well behaved", Fishery(), causes=("truncation",), well_behaved=True)]
    for name, (fishery, causes) in DEPARTURES.items():
        found.append(fit(name, fishery, causes=causes))
    for name, fishery in UNKNOWABLE.items():
        found.append(fit(name, fishery, unknowable=True))

    found.append(projection("well behaved", Fishery(), well_behaved=True))
    for name in PROJECTED:
        fishery, causes = DEPARTURES[name]
        found.append(projection(name, fishery, causes=causes))
    found.append(projection("the seasons six months on", MOVED, causes=("spawning_months",)))
    return found


SCENARIOS = _scenarios()
