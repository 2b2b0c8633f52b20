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
from tests.season.simulated import points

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
