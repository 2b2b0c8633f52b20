"""`effort-target`: the effort that takes 40% of the stock, after a cohort analysis."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

import chokka
from analysis.methods.season.effort_target.inputs import read
from benchmarks.truth.scoring import Scenario, Trial
from benchmarks.truth.seasons import Q, Upstream, season, slipped, with_trawlers

STOCKS = 40
M = 0.04
PERIODS = 12
TARGET_F = brentq(lambda f: f / (f + M) * -np.expm1(-(f + M) * PERIODS) - 0.4, 1e-6, 1)


def scenario(name, *, other_f=0.0, final_f_error=1.0, slip=1.0, noise=0.05, m=M, **options):
    def trial(random):
        rows = season(random, PERIODS, m=M, other_f=other_f, noise=noise)
        final_f = (rows["f"].iloc[-1] + other_f) * final_f_error
        rows = slipped(random, rows.drop(columns="f"), "effort", slip)
        if other_f:
            rows = with_trawlers(rows)
        stated = chokka.MortalitySettings(m=m, final_f=final_f, z=m + Q * 60 + other_f)
        fitted = chokka.fit_mortality(chokka.SeasonData(rows), stated)
        mortality = Upstream("mortality", fitted, stated.stored())
        result = chokka.fit_effort_target(read(mortality, chokka.EffortTargetSettings()))
        found = Trial.of(result, "effort", (TARGET_F - other_f) / Q)
        return replace(found, checks=mortality.checks_with(result))

    return Scenario("effort-target", name, trial, stocks=STOCKS, **options)


SCENARIOS = [
    scenario("well behaved", well_behaved=True),
    scenario("a second fleet", other_f=0.025),
    scenario("the final F is twice the truth", final_f_error=2, causes=("final_f",)),
    scenario("one effort is five times the truth", slip=5, causes=("influence", "line")),
    scenario("catchability varies", noise=0.35, causes=("line", "precision")),
    scenario("M is three times the truth", m=3 * M, unknowable=True),
]
