import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import curve_fit

import chokka
from analysis.methods.season.growth.inputs import GrowthData
from analysis.methods.season.growth.model import fit_growth
from analysis.methods.season.growth.settings import GrowthSettings
from tests.results import said
from tests.season.simulated import doubts, sized_fish


def fit(sizes, **settings):
    return fit_growth(GrowthData(pd.DataFrame(sizes)), GrowthSettings(**settings))


def parameters(result, column="value"):
    return list(result.estimates.loc[["linf", "k", "t0"], column])


def test_pacific_hake(cases):
    sizes = pd.read_csv(cases / "pacific-hake-growth.csv")
    females, pooled = fit(sizes, sex="Female"), fit(sizes)
    assert parameters(females) == approx([61.2333, 0.296253, -0.057264], rel=1e-4)
    assert females.estimates.at["linf", "se"] == approx(1.21409, rel=1e-4)
    assert parameters(pooled) == approx([59.2938, 0.320480, 0.010429], rel=1e-4)
    assert pooled.value("linf_f") == females.value("linf")
    assert "--sex" in said(pooled, "sexes")
    with pytest.raises(chokka.UsageError, match="f, m"):
        fit(sizes, sex="juvenile")


@pytest.mark.parametrize("whole", [False, True])
def test_many_fish_agree_with_curve_fit(whole):
    fish = sized_fish(5000).round({"age": 0 if whole else 9})
    best, matrix = curve_fit(
        lambda t, a, k, t0: a * (1 - np.exp(-k * (t - t0))), fish.age, fish.length, (60, 0.3, 0)
    )
    assert parameters(fit(fish)) == approx(best, rel=1e-5)
    assert parameters(fit(fish), "se") == approx(np.sqrt(np.diag(matrix)), rel=1e-4)


@given(st.floats(1, 3000), st.floats(0.1, 1.5), st.floats(-2, 0.5), st.sampled_from([1, 26, 365]))
def test_an_exact_curve_is_recovered_in_any_units(linf, k, t0, per_year):
    age = np.arange(1.0, 11)
    result = fit({"age": age * per_year, "length": linf * (1 - np.exp(-k * (age - t0)))})
    assert parameters(result) == approx([linf, k / per_year, t0 * per_year], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("length", "remedy"),
    [
        ([10, 20, 30, 40, 50, 60], "never level off.*older"),
        ([10, 12, 17, 25, 38, 60], "never level off.*older"),
        ([60, 50, 44, 40, 38, 37], "does not rise"),
        ([30] * 6, "does not rise"),
        ([10, 30, 30, 30, 30, 30], "younger"),
        ([10, 20, 25], "Load more sizes"),
    ],
)
def test_lengths_that_give_no_curve(length, remedy):
    with pytest.raises(chokka.DataError, match=remedy):
        fit({"age": np.arange(len(length)) + 1, "length": length})


def test_lengths_that_barely_bend_fail_a_check():
    result = fit({"age": range(1, 9), "length": [10, 20.2, 29.7, 39.6, 48.9, 58.7, 67.6, 77]})
    assert said(result, "asymptote").startswith("fail")
    assert "older" in said(result, "asymptote")


def test_incomplete_rows_are_counted():
    fish = sized_fish(50)
    result = fit(pd.concat([fish, pd.DataFrame({"age": [None, 3], "length": [40, None]})]))
    assert parameters(result) == parameters(fit(fish))
    assert doubts(result) == {"incomplete"}


def test_fleets_in_different_units_are_one_sample(warehouse):
    fish = sized_fish(40)
    warehouse.load("sizes", fish[:20], stock="s", fleet="a", unit={"length": "mm"})
    warehouse.load(
        "sizes",
        fish[20:].assign(length=fish.length / 10),
        stock="s",
        fleet="b",
        unit={"length": "cm"},
    )
    run = chokka.run(warehouse, "growth", stock="s")
    assert parameters(run) == approx(parameters(fit(fish)))
    assert run.estimates.at["linf", "unit"] == "mm"
