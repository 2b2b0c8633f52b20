"""Bias, and how often 95% intervals hold the truth: the tests' simulations, many more times."""

from collections.abc import Iterator

import pandas as pd

import chokka
from benchmarks.tools import Figure
from tests.cpue import test_against_statsmodels as logbooks
from tests.emigration import test_simulated as tags
from tests.monthly import by_hand
from tests.production import plain

TRUE_MSY = 100  # t/year, in the simulated stocks


def _percent_covered(intervals: pd.DataFrame, truth: float) -> float:
    """A blank limit is one that the data do not set. A fit marked `impossible` has no interval."""
    missed = (truth < intervals["lower"]) | (truth > intervals["upper"])
    if "impossible" in intervals:
        missed |= intervals["impossible"]
    return 100 * (~missed).mean()


def _production(stocks: int = 500) -> Iterator[Figure]:
    profiles = []
    bootstraps = []
    for seed in range(stocks):
        result = plain.fit(plain.table(plain.simulated(seed)), seed, bootstrap=500, peels=0)
        profile = result.series.query("name == 'profile_interval' and label == 'msy'")
        profiles.append(profile.iloc[0])
        bootstraps.append(result.estimates.loc["msy"])
    for method, intervals in (("profile", profiles), ("bootstrap", bootstraps)):
        covered = _percent_covered(pd.DataFrame(intervals), TRUE_MSY)
        what = f"production, MSY, {method}"
        yield Figure(what, covered, "% covered", f"{stocks} stocks", at_least=93, at_most=97)


def _cpue(count: int = 300) -> Iterator[Figure]:
    for family in logbooks.FAMILIES:
        covered = 100 * logbooks.coverage(family, count)
        what = f"cpue, {family}"
        yield Figure(what, covered, "% covered", f"{count} logbooks", at_least=93, at_most=97)


def _monthly(estimator: str, count: int = 1000) -> Iterator[Figure]:
    replicates = 0 if estimator == "truncated" else 500  # its limits come from profiles
    settings = chokka.MonthlySettings(estimator=estimator, bootstrap=replicates)
    fits = []
    for seed in range(count):
        data = chokka.MonthlyData(by_hand.series(sigma=by_hand.SIGMA, seed=seed))
        fits.append(chokka.fit_monthly(data, settings, chokka.Context(seed)))

    truths = {"q": by_hand.Q, "immigration": by_hand.IMMIGRATION, "sigma": by_hand.SIGMA}
    for name, truth in truths.items():
        estimates = pd.DataFrame([fit.estimates.loc[name] for fit in fits]).reset_index(drop=True)
        ratio = estimates["value"].median() / truth
        estimates["impossible"] = ["pristine" not in fit.estimates.index for fit in fits]
        unbounded = estimates[["lower", "upper"]].isna().any(axis=1).sum()
        detail = f"{count} series, {unbounded} lack a limit; median estimate {ratio:.2f} × true"
        covered = _percent_covered(estimates, truth)
        target = {"at_least": 93, "at_most": 97}
        if estimator == "least-squares" and name != "sigma":
            target = {}
        what = f"monthly-biomass, {estimator}, {name}"
        yield Figure(what, covered, "% covered", detail, **target)


def _emigration(count: int = 1000) -> Iterator[Figure]:
    for name, design in tags.DESIGNS.items():
        performance = tags.performance(design, count)
        covered = 100 * performance.pop("coverage")
        others = ", ".join(f"{what} {value:.4f}" for what, value in performance.items())
        yield Figure(f"emigration, {name}", covered, "% covered", f"{count} experiments; {others}")


def _acoustic(surveys: int = 10_000) -> Iterator[Figure]:
    for transects in (3, 5, 10, 20):
        covered = 100 * tags.survey_coverage(transects, surveys)
        yield Figure(f"acoustic, {transects} transects", covered, "% covered")


def measure() -> Iterator[Figure]:
    """The coverage of each model's intervals."""
    yield from _production()
    yield from _cpue()
    yield from _monthly("least-squares")
    yield from _monthly("truncated")
    yield from _emigration()
    yield from _acoustic()
