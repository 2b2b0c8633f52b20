import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import simpson

import chokka
from analysis.methods.season.ypr.equations import growth_rates, season_yield, yields
from analysis.methods.season.ypr.inputs import YprData
from analysis.methods.season.ypr.model import MODEL, fit_ypr
from analysis.methods.season.ypr.reference_points import reference_points
from analysis.methods.season.ypr.settings import YprSettings
from tests.results import said
from tests.season.simulated import account, doubts, points

WEIGHTS = np.array([20.0, 35, 50, 70, 80, 88, 90, 89])


def integrated(weights, m, f, onset):
    """∫ F·N(t)·w(t) dt on a fine grid, with ln w straight between the periods."""
    t = np.linspace(onset, len(weights), 400 * (len(weights) - onset) + 1)
    weight = np.exp(np.interp(t, np.arange(len(weights)), np.log(weights))) / weights[0]
    return simpson(f * np.exp(-m * t - f * (t - onset)) * weight, x=t)


@given(
    st.lists(st.floats(10, 300), min_size=4, max_size=12),
    st.floats(0, 0.5),
    st.floats(0, 2),
    st.integers(0, 3),
)
def test_yield_equals_a_numerical_integral(weights, m, f, onset):
    computed = yields(growth_rates(np.array(weights)), m, np.array([f]))[onset, 0]
    assert computed == approx(integrated(weights, m, f, onset), rel=1e-7)


@given(st.lists(st.floats(10, 300), min_size=2, max_size=12), st.floats(0, 0.5))
def test_the_fast_form_equals_the_plain_one(weights, m):
    g = growth_rates(np.array(weights))
    f = np.array([0, 0.01, 0.3, 5])
    for onset, row in enumerate(yields(g, m, f)):
        assert row == approx([season_yield(g, m, each, onset) for each in f], rel=1e-12)


@pytest.mark.parametrize("nudge", [0, 1e-15, -1e-12, 1e-8])
def test_growth_that_just_balances_mortality(nudge):
    g = np.array([0.75, 0.75, 0.75, 0])
    computed = yields(g, 0.25, np.array([0.5 + nudge]))[0, 0]
    assert computed == approx(3 * 0.5 + 0.5 * (1 - np.exp(-0.75)) / 0.75, rel=1e-7)
    assert computed == approx(
        integrated(np.exp(0.75 * np.arange(4)), 0.25, 0.5 + nudge, 0), rel=1e-9
    )


@pytest.mark.parametrize("onset", [0, 2])
def test_fmax_is_the_peak_and_f01_has_a_tenth_of_the_first_slope(onset):
    def slope(f):
        return (
            integrated(WEIGHTS, 0.05, f + 1e-5, onset) - integrated(WEIGHTS, 0.05, f - 1e-5, onset)
        ) / 2e-5

    found = reference_points(growth_rates(WEIGHTS), 0.05, np.array([onset]))
    [fmax], [f01] = found.fmax, found.f01
    assert slope(fmax) / slope(0) == approx(0, abs=1e-7)
    assert slope(f01) / slope(0) == approx(0.1, rel=1e-6)


def test_a_stock_that_only_shrinks_has_no_fmax():
    result = fit_ypr(YprData(pd.Series(WEIGHTS, range(1, 9))), YprSettings(m=0.9))
    assert points(result, "fmax")["value"].isna().all()
    assert points(result, "f01")["value"].notna().all()
    assert "F0.1" in said(result, "fmax")
    assert "not for a year" in said(result, "growth")


def test_gaps_in_the_weights_and_a_grid_of_one_cell(warehouse):
    warehouse.load(
        "periods", pd.DataFrame({"period": [3, 4, 6], "mean_weight": [10, 20, 80]}), stock="s"
    )
    run = chokka.run(warehouse, "ypr", stock="s", m=0.1, f=0.3, onset=4, biomass=50)
    assert run.value("best_yield") == approx(50 * integrated([10, 20, 40, 80], 0.1, 0.3, 1))
    assert "period 5" in said(run, "weights")
    assert len(list(MODEL.figures(run))) == len(list(MODEL.tables(run))) == 1
    with pytest.raises(chokka.RunFailed, match="growth is known for periods 3-6"):
        chokka.run(warehouse, "ypr", stock="s", m=0.1, onset=1)


FISH = pd.DataFrame(
    {
        "age": range(1, 8),
        "length": [21.9, 31.5, 39.1, 44.4, 48.6, 51.4, 53.7],
        "weight": [105, 313, 598, 875, 1148, 1358, 1549],
    }
)


@pytest.fixture
def from_growth(warehouse):
    warehouse.load("sizes", FISH, stock="s")
    growth = chokka.run(warehouse, "growth", stock="s")
    usual = {"from_runs": growth.id, "m": 0.2, "onset": 1}
    return lambda **settings: chokka.run(warehouse, "ypr", **usual | settings)


def f01(run):
    return points(run, "f01")["value"].item()


def test_a_cohort_outlives_the_oldest_age_sampled(from_growth):
    run = from_growth()
    assert f01(run) == approx(0.153, abs=5e-4)
    assert f01(run) == approx(f01(from_growth(ages="1-60")), rel=1e-3)
    assert "F0.1 is 0.153" in run.summary
    assert "25% outlive the 7 periods" in said(run, "cohort_end")
    assert "F0.1 is 0.244, not 0.153: give --cohort ends" in said(run, "cohort_end")
    assert f01(from_growth(cohort="ends")) == approx(0.244, abs=5e-4)
    assert "cohort_end" not in doubts(from_growth(cohort="lives-on"))


def test_stated_ages_or_a_season_end_the_cohort_with_a_warning(warehouse, from_growth):
    stated = from_growth(ages="1-7")
    warehouse.load("periods", pd.DataFrame({"period": [1], "effort": [5]}), stock="s")
    for run in (stated, from_growth()):
        assert f01(run) == approx(0.244, abs=5e-4)
        assert "F0.1 is 0.153, not 0.244: give --cohort lives-on" in said(run, "cohort_end")
    assert f01(from_growth(cohort="lives-on")) == approx(0.153, abs=5e-4)


def test_a_cohort_that_never_dies_fails(from_growth):
    assert said(from_growth(m=0), "cohort_end").startswith("fail")


def test_loaded_weights_that_live_on_stay_as_in_the_last_period(warehouse):
    rows = pd.DataFrame({"period": range(1, 10), "mean_weight": [*WEIGHTS, None], "effort": 1})
    warehouse.load("periods", rows, stock="s")
    grid = {"stock": "s", "m": 0.2, "f": 0.1, "onset": 1, "biomass": 1}
    assert "--cohort lives-on" in said(chokka.run(warehouse, "ypr", **grid), "cohort_end")
    run = chokka.run(warehouse, "ypr", cohort="lives-on", **grid)
    for_life = integrated([*WEIGHTS, *[89] * 80], 0.2, 0.1, 0)
    assert run.value("best_yield") == approx(for_life, rel=1e-4)
    assert account(run, "rows") == {"read": 9, "used": 8, "no mean weight": 1}


@given(st.floats(1e-3, 1e3), st.integers(0, 300))
def test_the_unit_of_weight_and_the_first_period_change_nothing(factor, first):
    settings = YprSettings(m=0.05, f=(0.1, 0.3))
    plain = fit_ypr(YprData(pd.Series(WEIGHTS)), settings)
    moved = fit_ypr(YprData(pd.Series(factor * WEIGHTS, first + np.arange(8))), settings)
    assert moved.value("best_yield") == approx(plain.value("best_yield"))
    assert moved.value("best_onset") == plain.value("best_onset") + first


def test_the_end_of_the_cohort_is_judged_at_the_summarys_opening(warehouse):
    warehouse.load("periods", pd.DataFrame({"mean_weight": WEIGHTS}), stock="s")
    run = chokka.run(warehouse, "ypr", stock="s", m=0.2)
    opening = int(run.value("best_onset"))
    assert opening > 1
    quoted = f"{points(run, 'f01').set_index('x').at[opening, 'value']:.3g}"
    assert f"F0.1 is {quoted}." in run.summary
    assert f"for an opening in period {opening} " in said(run, "cohort_end")
    assert f"not {quoted}:" in said(run, "cohort_end")
