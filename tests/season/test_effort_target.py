"""`effort-target` after a cohort analysis of two fleets' catches."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from tests.results import said
from tests.season.simulated import baranov_season

EFFORT = np.array([40.0, 60, 100, 80, 120, 90, 50, 70, 110, 60])
Q, M, TRAWL_F = 0.001, 0.04, 0.05


def share_caught(effort, other_f=TRAWL_F):
    return baranov_season([Q * effort + other_f] * 10, M, n0=1).catch_number.sum()


@pytest.fixture(scope="module")
def fishery(new_warehouse):
    warehouse = new_warehouse()
    both = baranov_season(Q * EFFORT + TRAWL_F, M)
    by_trawl = both.catch_number * TRAWL_F / both.f
    jig = both[["period"]].assign(catch_number=both.catch_number - by_trawl, effort=EFFORT)
    warehouse.load("periods", jig, stock="s", fleet="jig")
    trawl = both[["period"]].assign(catch_number=by_trawl)
    warehouse.load("periods", trawl, stock="s", fleet="trawl")
    chokka.run(warehouse, "mortality", stock="s", m=M, final_f=0.11, name="deaths")
    return warehouse


def target(warehouse, mortality="deaths", **settings):
    return chokka.run(warehouse, "effort-target", from_runs=[mortality], **settings)


def test_the_f_of_other_fleets_counts_towards_the_target(fishery):
    run = target(fishery, exploitation=0.4)
    assert run.value("effort") == approx(14.5, abs=0.05)
    assert share_caught(run.value("effort")) == approx(0.4, abs=1e-3)
    assert run.value("other_f") == approx(TRAWL_F, rel=1e-3)
    assert "beside other fleets" in run.summary
    assert target(fishery, q=Q).value("effort") == approx(14.5, abs=0.05)


def test_other_fleets_that_take_the_whole_target_leave_no_effort(fishery):
    with pytest.raises(chokka.RunFailed, match=r"no effort is left.*--other-f"):
        target(fishery, exploitation=0.2)
    effort = target(fishery, exploitation=0.2, other_f=0.01).value("effort")
    assert share_caught(effort, other_f=0.01) == approx(0.2, abs=1e-3)


def test_the_effort_is_given_at_half_and_double_the_final_f(fishery):
    run = target(fishery, exploitation=0.6)
    for name, final_f in (("half", 0.055), ("double", 0.22)):
        chokka.run(fishery, "mortality", stock="s", m=M, final_f=final_f, name=name)
        refitted = target(fishery, name, exploitation=0.6).value("effort")
        assert run.value(f"effort_at_{name}_final_f") == approx(refitted)
    assert said(run, "final_f").startswith("warn")
    assert "half the assumed final F" in run.summary


def test_a_pair_that_decides_the_line_is_named():
    f = Q * EFFORT * np.random.default_rng(0).lognormal(0, 0.03, 10)
    pairs = pd.DataFrame({"effort": EFFORT, "f": f, "period": range(1, 11)})
    pairs.loc[3, "effort"] *= 10
    result = chokka.fit_effort_target(chokka.EffortTargetData(pairs, tuple(range(10)), M))
    assert "period 4. Without it the effort is 64." in said(result, "influence")


@pytest.mark.parametrize("factor", [1 / 24, 3600])
def test_the_effort_follows_its_unit_and_ignores_the_calendar(factor):
    def effort(unit, first):
        periods = first + np.arange(10)
        pairs = pd.DataFrame({"effort": unit * EFFORT, "f": Q * EFFORT, "period": periods})
        other_f = pd.Series(0.02, periods)
        data = chokka.EffortTargetData(pairs, tuple(periods), M, other_f=other_f)
        return chokka.fit_effort_target(data).value("effort")

    assert effort(factor, 48) == approx(factor * effort(1, 1))
    assert share_caught(effort(1, 1), other_f=0.02) == approx(0.4)
