"""`depletion`: the stock at the start of the season."""

from functools import partial

import chokka
from benchmarks.truth.scoring import Scenario, Trial
from benchmarks.truth.seasons import N0, over_the_new_year, season, slipped, with_trawlers

STOCKS = 60
RECRUITS = ("residuals", "recruits")


def scenario(name, simulate, **options):
    def trial(random):
        rows = simulate(random).drop(columns="f")
        return Trial.of(chokka.fit_depletion(chokka.SeasonData(rows)), "n0", N0)

    return Scenario("depletion", name, trial, stocks=STOCKS, **options)


SCENARIOS = [
    scenario("well behaved", season, well_behaved=True),
    scenario(
        "a second fleet reports kilograms",
        lambda random: with_trawlers(season(random, other_f=0.05), in_kg=True),
    ),
    scenario("weeks cross the new year", lambda random: over_the_new_year(season(random), True)),
    scenario("the same without dates", lambda random: over_the_new_year(season(random), False)),
    scenario(
        "one effort is a third of the truth",
        lambda random: slipped(random, season(random), "effort", 1 / 3),
        causes=("influence",),
    ),
    scenario("recruits add half of N0", partial(season, pulse=0.5), causes=RECRUITS),
    # The scatter hides this step: a search for it that finds 95% also finds one in 40% of seasons
    # that have none.
    scenario(
        "recruits add a quarter", partial(season, pulse=0.25), causes=RECRUITS, unknowable=True
    ),
    scenario("natural deaths are ignored", partial(season, m=0.04), unknowable=True),
    scenario("catch rates stay up", partial(season, power=0.6), unknowable=True),
]
