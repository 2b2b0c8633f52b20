import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import chokka
from analysis.methods.season.effort_target.inputs import EffortTargetData, YieldGrid
from analysis.methods.season.effort_target.model import fit_effort_target
from analysis.methods.season.effort_target.settings import EffortTargetSettings
from analysis.methods.season.mortality.model import fit_mortality
from analysis.methods.season.mortality.settings import MortalitySettings
from analysis.methods.season.periods.inputs import SeasonData
from tests.results import said
from tests.season.simulated import baranov_season, doubts, points

F = [0.05, 0.1, 0.2, 0.3, 0.25, 0.15, 0.2, 0.3, 0.35, 0.2]


def fit(rows, **settings):
    return fit_mortality(SeasonData(rows), MortalitySettings(**settings))


def test_cabezon(cases):
    result = fit(pd.read_csv(cases / "cabezon.csv").set_axis(["effort", "f"], axis=1))
    assert list(result.estimates.loc["q", ["value", "lower", "upper"]]) == approx(
        [2.119366, 1.496721, 3.001037]
    )
    assert result.value("intercept") == approx(12.19378)
    assert "m" not in result.estimates.index
    assert "--z or --m" in said(result, "z")


@given(st.floats(0.02, 0.6), st.floats(0.01, 0.3), st.sampled_from(["ols", "geometric-mean"]))
def test_known_z_and_m_are_recovered(f, m, regression):
    result = fit(baranov_season([f] * 10, m), regression=regression)
    assert [result.value(name) for name in ("z", "mean_f", "m")] == approx([f + m, f, m])


def test_with_noise_least_squares_recovers_z_and_the_geometric_mean_is_steeper():
    season = baranov_season([0.06] * 40, 0.04, noise=0.5)
    ols, steep = fit(season, regression="ols"), fit(season)
    assert ols.value("z") == approx(-np.polyfit(season.period, np.log(season.catch_number), 1)[0])
    assert ols.estimates.at["z", "lower"] < 0.1 < ols.estimates.at["z", "upper"]
    assert steep.value("z") > ols.value("z")
    assert "--regression ols" in said(steep, "regression")


def test_cohort_analysis_recovers_f_and_the_starting_stock():
    result = fit(baranov_season(F, 0.04).drop(columns="f"), m=0.04, final_f=F[-1])
    assert list(points(result, "f")["value"]) == approx(F, rel=2e-3)
    assert [result.value(name) for name in ("n0", "q", "m")] == approx([1e6, 1e-3, 0.04], rel=2e-3)


def test_the_final_f_can_follow_from_z():
    result = fit(baranov_season([0.2] * 10, 0.04).drop(columns="f"), m=0.04)
    assert result.value("final_f") == approx(0.2, rel=5e-3)
    assert "cohort" in doubts(result)


def test_no_m_is_estimated_without_loaded_f():
    result = fit(baranov_season([0.2] * 10, 0.04).drop(columns="f"))
    assert list(result.estimates.index) == ["z"]
    assert "--m and --final-f" in said(result, "f")


def test_numbers_follow_from_mean_weight():
    season = baranov_season([0.2] * 10, 0.04).assign(mean_weight_g=np.geomspace(30, 300, 10))
    by_weight = season.assign(catch_kg=season.catch_number * season.mean_weight_g / 1000).drop(
        columns="catch_number"
    )
    by_weight.loc[4, "mean_weight_g"] = None
    assert fit(by_weight).value("z") == approx(0.24)
    assert "period 5" in said(fit(by_weight), "weights")
    assert "numbers" in doubts(fit(by_weight.drop(columns="mean_weight_g")))


def test_a_gap_keeps_its_place_in_time():
    assert fit(baranov_season([0.2] * 10, 0.04).drop(index=[3, 4])).value("z") == approx(0.24)


def test_a_rising_catch_rate_fails():
    result = fit(pd.DataFrame({"catch_number": [10, 14, 19, 22, 30], "effort": 5, "f": 0.1}))
    assert said(result, "z").startswith("fail")
    assert "--periods" in said(result, "z")
    assert said(result, "m").startswith("fail")


def test_too_few_points_and_unknown_periods():
    with pytest.raises(chokka.DataError, match=r"too few points.*Load more"):
        fit(baranov_season(F[:2], 0.04))
    with pytest.raises(chokka.DataError, match="periods 11-12, but the season has periods 1-10"):
        fit(baranov_season(F, 0.04), periods="4-12")


def target(data=None, **settings):
    return fit_effort_target(data or EffortTargetData(), EffortTargetSettings(**settings))


@given(st.floats(0.001, 0.999), st.floats(0, 0.5), st.integers(1, 50))
def test_the_target_f_catches_the_share_asked_for(u, m, periods):
    result = target(exploitation=u, m=m, q=0.002, periods=f"1-{periods}")
    season = baranov_season([result.value("effort") * 0.002] * periods, m, n0=1)
    assert season.catch_number.sum() == approx(u, rel=1e-8)


def test_targets_beyond_the_line():
    effort = np.array([50.0, 100, 150, 200])
    data = EffortTargetData(
        pd.DataFrame({"effort": effort, "f": 0.05 + effort / 1000}), tuple(range(10)), 0.04
    )
    assert "extrapolation" in said(target(data, exploitation=0.99), "range")
    with pytest.raises(chokka.DataError, match="Raise --exploitation"):
        target(data, exploitation=0.05)
    with pytest.raises(chokka.DataError, match="does not rise"):
        target(EffortTargetData(data.pairs.assign(f=1 / effort), data.periods, 0.04))


def test_an_opening_with_no_best_f_fails():
    grid = YieldGrid(
        pd.Series([10.0, 20, 30, 30, 30], range(1, 6)), np.array([0.1]), np.array([0.1, 0.5])
    )
    result = target(EffortTargetData(grid=grid), m=0.1, q=0.01, periods="1-5", onset=4)
    assert said(result, "onset").startswith("fail")


PEAKED = 0.02 + 0.2 * np.sin(np.linspace(0, np.pi, 16))
CLOSED = np.repeat([0.15, 0, 0.15], [6, 6, 8])


@pytest.mark.parametrize("f", [PEAKED, 0.24 - PEAKED, CLOSED], ids=["peak", "lull", "closure"])
def test_an_unsteady_f_distorts_m_and_the_named_setting_mends_it(f):
    rows = baranov_season(f, 0.03)
    paper, mended = fit(rows), fit(rows, decline="cumulative-f")
    assert abs(paper.value("m") / 0.03 - 1) > 0.5
    assert "Give --decline cumulative-f" in said(paper, "decline")
    assert paper.value("m_cumulative_f") == approx(0.03, rel=1e-3)
    assert [mended.value("m"), mended.value("z")] == approx([0.03, 0.03 + f.mean()], rel=1e-3)
    assert list(points(mended, "fitted_catch_rate")["value"]) == approx(
        list(points(mended, "catch_rate")["value"]), rel=3e-3
    )
    assert not {"decline", "recruits", "m"} & doubts(mended)


@given(st.lists(st.floats(0.01, 0.3), min_size=8, max_size=20), st.floats(0.02, 0.2))
def test_cumulative_f_recovers_m_whatever_the_pattern_of_f(f, m):
    result = fit(baranov_season(f, m), decline="cumulative-f")
    assert result.value("m") == approx(m, abs=2e-3)


def test_a_steady_f_needs_no_other_decline():
    assert "decline" not in doubts(fit(baranov_season([0.1] * 16, 0.03, noise=0.1)))


def test_the_f_of_periods_that_are_not_fitted_still_counts():
    result = fit(baranov_season(PEAKED, 0.03), decline="cumulative-f", periods="3-6,11-15")
    assert result.value("m") == approx(0.03, abs=2e-4)


def test_cumulative_f_takes_no_row_as_no_fishing_and_refuses_a_blank():
    rows = baranov_season(CLOSED, 0.03)
    result = fit(rows[rows["f"] > 0], decline="cumulative-f")
    assert result.value("m") == approx(0.03, abs=2e-4)
    assert "periods 7-12" in said(result, "gaps")
    rows.loc[2, "f"] = None
    assert "m_cumulative_f" not in fit(rows).estimates.index
    with pytest.raises(chokka.DataError, match="unknown in period 3"):
        fit(rows, decline="cumulative-f")


def test_a_final_f_from_z_allows_for_a_peak_of_effort_too():
    rows = baranov_season(PEAKED, 0.03).drop(columns="f")
    assert "--decline cumulative-f" in said(fit(rows, m=0.03), "decline")
    mended = fit(rows, m=0.03, decline="cumulative-f")
    assert [mended.value("n0"), mended.value("q")] == approx([1e6, 1e-3], rel=5e-3)


@pytest.mark.parametrize("without", [[], ["f"]])
def test_a_reopening_is_not_taken_for_recruits_but_recruits_are(without):
    seasons = [baranov_season(CLOSED, 0.03, noise=0.05, seed=seed) for seed in range(10)]
    assert sum("recruits" in doubts(fit(rows.drop(columns=without))) for rows in seasons) <= 1
    rows = seasons[0].drop(columns=without)
    rows.loc[15:, "catch_number"] *= 1.6
    assert "period 16" in said(fit(rows), "recruits")


def test_the_effort_advised_after_a_peak_of_effort(warehouse):
    warehouse.load("periods", baranov_season(PEAKED, 0.03), stock="s")
    assert "each period's F, M is 0.03 " in chokka.run(warehouse, "mortality", stock="s").summary
    chokka.run(warehouse, "mortality", stock="s", decline="cumulative-f", name="deaths")
    effort = chokka.run(warehouse, "effort-target", from_runs="deaths").value("effort")
    assert baranov_season([effort / 1000] * 16, 0.03, n0=1).catch_number.sum() == approx(0.4, 1e-3)
