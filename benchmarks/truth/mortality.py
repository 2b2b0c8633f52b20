"""`mortality`: Z from the fall in catch rate, and M where F is loaded."""

from functools import partial

import numpy as np
import pandas as pd

import chokka
from benchmarks.truth.scoring import Scenario, Trial
from benchmarks.truth.seasons import over_the_new_year, season, slipped

STOCKS = 60
M = 0.05
usual = partial(season, periods=12, effort=100, m=M)
LOW_M = 0.03
peaked = partial(season, effort=20 + 200 * np.sin(np.linspace(0, np.pi, 16)), m=LOW_M)


def scenario(name, simulate, **options):
    def trial(random):
        rows = simulate(random)
        result = chokka.fit_mortality(chokka.SeasonData(rows))
        return Trial.of(result, "z", M + rows["f"].mean())

    return Scenario("mortality", name, trial, stocks=STOCKS, **options)


def scenario_of_m(name, simulate, decline="straight", **options):
    def trial(random):
        settings = chokka.MortalitySettings(
            **({} if decline == "straight" else {"decline": decline})
        )
        result = chokka.fit_mortality(chokka.SeasonData(simulate(random)), settings)
        return Trial.of(result, "m", LOW_M)

    return Scenario("mortality", f"M, {name}", trial, stocks=STOCKS, **options)


def closed_without_rows(random):
    """Weeks 7 to 12 of 20 are closed, and the others are numbered in a row, as a load would."""
    rows = season(random, 20, effort=np.repeat([85, 0, 85], [6, 6, 8]), m=LOW_M)
    rows["date"] = pd.date_range("2019-03-04", periods=len(rows), freq="7D")
    return rows[rows["effort"] > 0].drop(columns="period")


SCENARIOS = [
    scenario("well behaved", usual, well_behaved=True),
    scenario("noisy catch rates", partial(usual, noise=0.5), causes=("regression", "z")),
    scenario("weeks cross the new year", lambda random: over_the_new_year(usual(random), True)),
    scenario(
        "one catch is ten times the truth",
        lambda random: slipped(random, usual(random), "catch_number", 10),
        causes=("influence", "regression"),
    ),
    scenario("recruits arrive", partial(usual, pulse=0.3), causes=("recruits", "z")),
    scenario("catch rates stay up", partial(usual, power=0.6), unknowable=True),
    scenario_of_m("effort peaks in mid-season", peaked, causes=("decline",)),
    scenario_of_m("the same by cumulative F", peaked, "cumulative-f", well_behaved=True),
    scenario_of_m("a closure has no rows", closed_without_rows, causes=("dates",)),
]
