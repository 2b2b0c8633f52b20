"""The fit and its bootstrap, against series and regressions made separately."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from analysis.contract.model import Context
from analysis.methods.monthly.equations import Seasons, redrawn
from analysis.methods.monthly.inputs import MonthlyData
from analysis.methods.monthly.model import fit_monthly
from analysis.methods.monthly.settings import MonthlySettings
from tests.monthly import by_hand
from tests.monthly.by_hand import IMMIGRATION, SIGMA, Q
from tests.results import check
from warehouse.errors import DataError, UsageError

VARIABLE = (2.5,) * 3 + (0.5,) * 9


def fit(months, seed=0, **settings):
    return fit_monthly(
        MonthlyData(months), MonthlySettings.parse({"bootstrap": 0} | settings), Context(seed)
    )


def points(result, name):
    return result.series.query("name == @name")


def regression(months, g=1.0):
    rows = {(r.year, r.month): r for r in months.itertuples() if r.effort >= 5000}
    x, y = [], []
    for (year, month), row in rows.items():
        if before := rows.get((year, month - 1) if month > 1 else (year - 1, 12)):
            x.append([month >= 5, -before.catch_t])
            y.append(row.catch_t / row.effort - before.catch_t / before.effort * np.exp(-g / 12))
    (qi, q), [squares], *_ = np.linalg.lstsq(np.array(x, float), y)
    return q, qi / q, np.sqrt(squares / len(y)), len(y)


@pytest.mark.parametrize(
    ("g", "text", "season"),
    [
        ((1,) * 12, "5-12", range(5, 13)),
        (VARIABLE, "5-12", range(5, 13)),
        ((2,) * 12, "10-3", (10, 11, 12, 1, 2, 3)),
    ],
)
def test_noise_free_data_give_back_the_parameters(g, text, season):
    months = by_hand.series(g=g, season=season, closed={(1989, 11)}, months=138)
    result = fit(months, g=g, immigration_months=text, bootstrap=20)
    for name, truth in (("q", Q), ("immigration", IMMIGRATION)):
        assert result.estimates.loc[name, ["value", "lower", "upper"]].tolist() == approx(
            [truth] * 3, rel=1e-9
        )
    assert result.value("sigma") < 1e-15
    assert result.value("n") == 135
    assert result.value("best_g") == approx(np.mean(g))
    assert result.value("pristine") == approx(IMMIGRATION * by_hand.pristine(g, season))
    assert {check(result, name).status for name in ("g", "residuals", "months")} == {"pass"}
    assert "November 1989" in check(result, "months").message


@given(
    st.integers(0, 1000),
    st.sets(st.integers(0, 143), max_size=25),
    st.sets(st.integers(0, 143), max_size=10),
)
def test_noisy_data_with_gaps_equal_a_separate_regression(seed, missing, thin):
    months = by_hand.series(sigma=SIGMA, seed=seed)
    months.loc[sorted(thin), ["catch_t", "effort"]] /= 200
    months = months.drop(index=sorted(missing))
    result = fit(months.sample(frac=1, random_state=seed))
    assert [result.value(name) for name in ("q", "immigration", "sigma", "n")] == approx(
        regression(months), rel=1e-8
    )


def test_the_profile_is_the_likelihood_of_refits():
    months = by_hand.series(sigma=SIGMA)
    result = fit(months)
    profile = points(result, "g_profile").set_index("x")["value"]
    assert profile[2.5] - profile[1] == approx(
        143 * np.log(regression(months, 2.5)[2] / regression(months)[2])
    )
    assert points(result, "g_profile_q").set_index("x").at[2.5, "value"] == approx(
        regression(months, 2.5)[0]
    )
    assert "do not determine" in check(result, "g").message
    assert "excludes the 2 assumed" in check(fit(by_hand.series(sigma=1e-5), g=2), "g").message


def test_biomass_scales_with_the_catches():
    months = by_hand.series(sigma=SIGMA)
    small = fit(months, bootstrap=50)
    large = fit(months.assign(catch_t=months["catch_t"] * 1000), bootstrap=50)
    parts = ["value", "lower", "upper"]
    assert large.estimates.loc["q", parts].tolist() == approx(
        small.estimates.loc["q", parts].tolist(), rel=1e-8
    )
    assert points(large, "biomass")[parts].to_numpy() == approx(
        1000 * points(small, "biomass")[parts].to_numpy()
    )


def test_the_bootstrap_matches_one_that_redraws_in_a_loop():
    months = by_hand.series(sigma=SIGMA, closed={(1990, 11)})
    random = np.random.default_rng(5)
    by_loop = []
    for _ in range(400):
        u, catches = 0.003, []
        for month, effort in zip(months["month"], months["effort"], strict=True):
            catches.append(u * effort)
            expected = u * np.exp(-1 / 12) + Q * IMMIGRATION * (4 <= month < 12) - Q * u * effort
            while (following := expected + random.normal(0, SIGMA)) < 0.05 * u:
                pass
            u = following
        by_loop.append(regression(months.assign(catch_t=catches))[:3])
    result = fit(months, q=Q, immigration=IMMIGRATION, sigma=SIGMA, bootstrap=2000)
    draws = result.draws.pivot(index="replicate", columns="name", values="value")
    for name, values in zip(("q", "immigration", "sigma"), np.array(by_loop).T, strict=True):
        assert stats.ks_2samp(draws[name], values).pvalue > 0.01
        assert result.estimates.loc[name, ["lower", "upper"]].tolist() == approx(
            draws[name].quantile([0.025, 0.975]).tolist()
        )
    assert result.value("q") == Q


@given(st.floats(-30, 8), st.floats(-4, 4))
def test_redrawing_is_the_truncated_normal(mean, z):
    value = redrawn(np.array([mean]), 2.0, np.array([0.5]), np.array([z]))
    assert value == approx(
        stats.truncnorm.ppf(stats.norm.cdf(z), (0.5 - mean) / 2, np.inf, mean, 2), rel=1e-7
    )


def test_more_replicates_leave_the_first_alone():
    months = by_hand.series(sigma=SIGMA, months=48)
    few, many = fit(months, bootstrap=30).draws, fit(months, bootstrap=5100).draws
    pd.testing.assert_frame_equal(
        few, many.query("replicate <= 30").reset_index(drop=True), rtol=1e-12
    )


def test_impossible_replicates_are_discarded_and_counted():
    result = fit(
        by_hand.series(months=36),
        q=Q / 10,
        immigration=10 * IMMIGRATION,
        sigma=SIGMA,
        bootstrap=300,
    )
    assert result.value("discarded") == 300 - result.draws["replicate"].nunique() > 30
    assert (result.draws["value"] > 0).all()
    assert check(result, "discarded").status == "warn"


def test_a_negative_q_fails_and_gives_no_biomass():
    result = fit(by_hand.series(q=-Q / 5), bootstrap=100)
    assert result.value("q") == approx(-Q / 5)
    assert check(result, "catchability").status == check(result, "immigration").status == "fail"
    assert points(result, "biomass").empty and result.draws.empty


def test_a_catch_above_the_biomass_fails():
    months = by_hand.series()
    months.loc[20, ["catch_t", "effort"]] *= 20
    found = check(fit(months, q=Q, immigration=IMMIGRATION, sigma=0), "catch_below_biomass")
    assert found.status == "fail" and "September 1986" in found.message


def test_the_wrong_season_leaves_a_pattern_in_the_residuals():
    found = check(fit(by_hand.series(sigma=1e-4), immigration_months="7-12"), "residuals")
    assert found.status == "warn" and "May" in found.message


def test_a_missing_month_is_named_and_does_not_dent_the_pattern():
    months = by_hand.series().assign(
        effort=np.tile(by_hand.PATTERN, 12) * np.repeat(np.arange(2, 14), 12) * 4e4
    )
    result = fit(months.drop(index=62), q=Q, immigration=IMMIGRATION, sigma=0)
    assert (
        check(result, "months").status == "warn" and "March 1990" in check(result, "months").message
    )
    assert points(result, "effort_pattern")["value"].tolist() == approx(by_hand.PATTERN)


def test_the_pattern_is_the_mean_of_the_chosen_years():
    months = by_hand.series()
    mean = months.query("1988 <= year <= 1995").groupby("month")["effort"].mean()
    found = points(fit(months, pattern_years="1988-1995"), "effort_pattern")["value"]
    assert found.tolist() == approx((mean / mean.max()).tolist())


def test_pattern_years_beyond_the_data_are_named():
    result = fit(by_hand.series(), pattern_years="1988-1995", last_year=1994)
    assert "1995" in check(result, "pattern_years").message


def test_pristine_biomass():
    assert Seasons.of([1], range(5, 13)).pristine == approx(9.370, abs=5e-4)


@pytest.mark.parametrize(
    ("change", "settings", "said"),
    [
        (lambda m: m, {"min_effort": 1e7}, "Lower --min-effort"),
        (lambda m: m.head(4), {}, "month of immigration"),
        (lambda m: m.assign(catch_t=100), {"immigration_months": "1-12"}, "do not vary"),
        (lambda m: pd.concat([m, m.head(1)]), {}, "January 1985"),
        (lambda m: m.assign(catch_t=-m["catch_t"]), {}, "negative"),
        (lambda m: m.drop(columns="effort"), {}, "lack effort"),
        (lambda m: m, {"pattern_years": "1980-1984"}, "1984"),
    ],
)
def test_unsuitable_data_are_explained(change, settings, said):
    with pytest.raises(DataError, match=said):
        fit(change(by_hand.series()), **settings)


@pytest.mark.parametrize(
    "wrong", [{"g": "1,2"}, {"g": 0}, {"q": 1e-6}, {"immigration_months": ""}, {"crew": "20-4"}]
)
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(UsageError, match="--"):
        MonthlySettings.parse(wrong)
