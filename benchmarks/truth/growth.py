"""`growth`: K of von Bertalanffy's curve."""

from functools import partial

import numpy as np

import chokka
from benchmarks.truth.scoring import Scenario, Trial
from benchmarks.truth.seasons import fish, slipped

STOCKS = 60


def scenario(name, simulate, **options):
    def trial(random):
        return Trial.of(chokka.fit_growth(chokka.GrowthData(simulate(random))), "k", 0.3)

    return Scenario("growth", name, trial, stocks=STOCKS, **options)


def an_age_of_99(random):
    sizes = fish(random, 30, oldest=7, cv=0.04)
    sizes.loc[0, "age"] = 99
    return sizes


def counted(random):
    """An age-length key, in which only fish of over 45 cm were tallied and the rest listed."""
    sizes = fish(random, 2000, cv=0.1)[["age", "length"]].round().assign(count=1)
    large = sizes["length"] > 45
    sizes["row"] = np.where(large, -1, sizes.index)
    return sizes.groupby(["age", "length", "row"], as_index=False)["count"].sum()


def only_large(random):
    sizes = fish(random, 400, cv=0.15)
    return sizes[sizes["length"] > 35]


def partly_in_inches(random):
    sizes = fish(random)
    sizes.loc[random.random(len(sizes)) < 0.3, "length"] /= 2.54
    return sizes


SCENARIOS = [
    scenario("well behaved", fish, well_behaved=True),
    scenario("an age of 99", an_age_of_99, causes=("influence",)),
    scenario(
        "one length is in millimetres",
        lambda random: slipped(random, fish(random), "length", 10),
        causes=("influence",),
    ),
    scenario("some lengths are in inches", partly_in_inches, causes=("mixed_units",)),
    scenario("only young fish", partial(fish, oldest=3), causes=("asymptote", "precision")),
    scenario("rows with counts", counted),
    scenario("the gear misses small fish", only_large, unknowable=True),
]
