"""Bias, and how often 95% intervals hold the truth: the simulations of the tests, with many more replicates."""

from collections.abc import Iterator

import numpy as np

import chokka
from benchmarks.tools import Figure
from tests.cpue import test_against_statsmodels as logbooks
from tests.emigration import test_simulated as tags
from tests.monthly import by_hand
from tests.production import plain


def _production(stocks: int = 500) -> Iterator[Figure]:
    hits = np.zeros(2)
    for seed in range(stocks):
        result = plain.fit(plain.table(plain.simulated(seed)), seed, bootstrap=500, peels=0)
        profile = result.series.query("name == 'profile_interval' and label == 'msy'").iloc[0]
        hits += [
            row["lower"] <= 100 <= row["upper"] for row in (profile, result.estimates.loc["msy"])
        ]
    for interval, count in zip(("profile", "bootstrap"), hits, strict=True):
        yield Figure(
            f"production, MSY, {interval}", 100 * count / stocks, "% covered", f"{stocks} stocks"
        )


def _cpue(count: int = 300) -> Iterator[Figure]:
    for family in logbooks.FAMILIES:
        yield Figure(
            f"cpue, {family}",
            100 * logbooks.coverage(family, count),
            "% covered",
            f"{count} logbooks",
        )


def _monthly(count: int = 400) -> Iterator[Figure]:
    settings = chokka.MonthlySettings(bootstrap=500)
    fits = [
        chokka.fit_monthly(
            chokka.MonthlyData(by_hand.series(sigma=by_hand.SIGMA, seed=n)),
            settings,
            chokka.Context(n),
        )
        for n in range(count)
    ]
    for name, truth in (
        ("q", by_hand.Q),
        ("immigration", by_hand.IMMIGRATION),
        ("sigma", by_hand.SIGMA),
    ):
        value, lower, upper = np.array(
            [fit.estimates.loc[name, ["value", "lower", "upper"]] for fit in fits], float
        ).T
        detail = f"{count} series; median estimate {np.median(value) / truth:.2f} × true"
        covered = (lower <= truth) & (truth <= upper)
        yield Figure(f"monthly-biomass, {name}", 100 * covered.mean(), "% covered", detail)


def _emigration(count: int = 1000) -> Iterator[Figure]:
    for name, design in tags.DESIGNS.items():
        found = tags.performance(design, count)
        covered, detail = (
            found.pop("coverage"),
            ", ".join(f"{what} {value:.4f}" for what, value in found.items()),
        )
        yield Figure(
            f"emigration, {name}", 100 * covered, "% covered", f"{count} experiments; {detail}"
        )
    for transects in (3, 5, 10, 20):
        yield Figure(
            f"acoustic, {transects} transects",
            100 * tags.survey_coverage(transects, 10_000),
            "% covered",
        )


def measure() -> Iterator[Figure]:
    for part in (_production, _cpue, _monthly, _emigration):
        yield from part()
