"""`ypr`: F0.1 from a fitted growth curve, against the integral over a cohort's whole life."""

from functools import partial

import numpy as np
from scipy.optimize import brentq

import chokka
from analysis.methods.season.ypr.inputs import read
from benchmarks.truth.growth import an_age_of_99
from benchmarks.truth.scoring import Scenario, Trial
from benchmarks.truth.seasons import Upstream, fish, slipped

STOCKS = 40
M = 0.2


def true_f01(m):
    time = np.arange(0.005, 150, 0.01)
    weight = np.expm1(-0.3 * (time + 1.2)) ** 3

    def slope(f):
        return (weight * (1 - f * time) * np.exp(-(m + f) * time)).sum()

    return brentq(lambda f: slope(f) / slope(0) - 0.1, 0.01, 0.5)


def scenario(name, simulate, ages="1-60", m=M, **options):
    def trial(random):
        growth = Upstream("growth", chokka.fit_growth(chokka.GrowthData(simulate(random))), {})
        settings = chokka.YprSettings(m=m, onset=1, ages=ages)
        result = chokka.fit_ypr(read(growth, settings), settings)
        f01 = result.series.query("name == 'f01'")["value"].item()
        return Trial(true_f01(M), f01, np.nan, np.nan, growth.checks_with(result))

    return Scenario("ypr", name, trial, stocks=STOCKS, **options)


SCENARIOS = [
    scenario("well behaved", fish, well_behaved=True),
    scenario("the sample ends at age 7", partial(fish, oldest=7), None, causes=("cohort_end",)),
    scenario("only young fish", partial(fish, oldest=3), causes=("asymptote", "precision")),
    scenario("an age of 99", an_age_of_99, causes=("influence",)),
    scenario(
        "one weight is in kilograms",
        lambda random: slipped(random, fish(random, 20), "weight", 0.001),
        causes=("influence", "length_weight"),
    ),
    scenario("M is twice the truth", fish, m=2 * M, unknowable=True),
]
