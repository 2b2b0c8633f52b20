"""`mortality`: Z from the fall in catch rate."""

from functools import partial

import chokka
from benchmarks.truth.scoring import Scenario, Trial
from benchmarks.truth.seasons import over_the_new_year, season, slipped

STOCKS = 60
M = 0.05
usual = partial(season, periods=12, effort=100, m=M)


def scenario(name, simulate, **options):
    def trial(random):
        rows = simulate(random)
        result = chokka.fit_mortality(chokka.SeasonData(rows))
        return Trial.of(result, "z", M + rows["f"].mean())

    return Scenario("mortality", name, trial, stocks=STOCKS, **options)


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
]
