"""The projection, against a plain loop that is fed the same random numbers."""

from statistics import NormalDist

import hypothesis
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import binomtest

from analysis.contract.model import Context
from analysis.methods.monthly.equations import Step, advance_in_place, next_biomass
from analysis.methods.monthly.inputs import MonthlyData
from analysis.methods.monthly.model import fit_monthly
from analysis.methods.monthly.projection import MonthlyFit, effort_patterns, project_monthly
from analysis.methods.monthly.settings import MonthlyProjectionSettings, MonthlySettings
from analysis.methods.monthly.streams import PROJECTION_STREAM
from analysis.stats.draws import monte_carlo_se, share_with_error
from tests.monthly import by_hand
from tests.monthly.by_hand import IMMIGRATION, PATTERN, SIGMA, Q
from tests.results import check
from warehouse.errors import DataError, UsageError

TABLE_1 = {"q": Q, "immigration": IMMIGRATION, "sigma": SIGMA}


def fitted(months, **values):
    settings = MonthlySettings.parse(values)
    result = fit_monthly(MonthlyData(months), settings)
    return MonthlyFit(settings, result.estimates, result.series, result.draws)


def project(fit, seed=0, **settings):
    return project_monthly(fit, MonthlyProjectionSettings.parse(settings), Context(seed))


def curve(result, name, scenario="closed"):
    return result.series.query("name == @name and scenario == @scenario").set_index("x")


@pytest.fixture(scope="module")
def base():
    return fitted(by_hand.series(sigma=SIGMA), bootstrap=300, **TABLE_1)


def redraw(mean, sd, least, z):
    normal = NormalDist()
    return mean - sd * normal.inv_cdf(normal.cdf(-z) * normal.cdf((mean - least) / sd))


@pytest.mark.parametrize(
    ("last_month", "g", "season", "threshold", "rule"),
    [
        (12, (1,) * 12, range(5, 13), 0.2, "floor"),
        (6, (2.5,) * 3 + (0.5,) * 9, range(5, 13), 0.9, "floor"),
        (11, (2,) * 12, (10, 11, 12, 1, 2, 3), 1, "floor"),
        (10, (1,) * 12, range(5, 13), 0, "redraw"),
    ],
)
def test_equals_a_plain_loop(last_month, g, season, threshold, rule):
    months = by_hand.series(sigma=SIGMA, months=36 + last_month)
    fit = fitted(months, bootstrap=40, g=g, immigration_months=list(season), **TABLE_1)
    grid = [0, 3e5, 8e5, 4e6 if rule == "floor" else 1e6]
    result = project(
        fit, 7, grid=grid, effort=3e5, pattern=PATTERN, threshold=threshold, negative_cpue=rule
    )

    draws = fit.draws.pivot(index="replicate", columns="name", values="value")[
        ["q", "immigration", "sigma"]
    ]
    noise = np.stack(
        [
            Context(7).random(PROJECTION_STREAM, year).standard_normal((40, 12))
            for year in range(11)
        ],
        1,
    )
    shared = draws.to_numpy().tolist(), noise[draws.index.to_numpy(int) - 1].tolist()
    seen, yields = (months["catch_t"] / months["effort"]).tolist()[24:], []
    for scenario, pattern in (("open", [*PATTERN[:8], 1, 1, 1, PATTERN[11]]), ("closed", PATTERN)):
        for effort in grid:
            efforts = [effort * each for each in pattern]
            truncate = redraw if rule == "redraw" else None
            expected = by_hand.statistics(*shared, efforts, seen, g, season, threshold, truncate)
            yields.append(expected.pop("each_yield"))
            band = curve(result, "yield", scenario).loc[effort, ["lower", "upper"]]
            assert band.tolist() == approx(np.quantile(yields[-1], [0.025, 0.975]), rel=1e-7)
            for name, value in expected.items():
                assert curve(result, name, scenario).at[effort, "value"] == approx(
                    value, rel=1e-7
                ), name
    assert result.value("p_below_max_yield") == np.mean(np.argmax(yields[4:], axis=0) > 1)
    assert result.value("max_yield") == approx(np.median(yields[4:], axis=1).max())
    assert f"1989 to {1988 + 10} are scored" in check(result, "start").message


def test_unfished_and_noise_free_it_settles_at_pristine():
    fit = fitted(by_hand.series(), bootstrap=0, **TABLE_1 | {"sigma": 0})
    result = project(fit, effort=0, grid=0, years=30, trajectories=1)
    assert curve(result, "spawning_biomass").at[0, "value"] / IMMIGRATION == approx(9.370, abs=5e-4)
    assert [result.value("depletion"), result.value("risk")] == approx([1, 0])
    assert check(result, "parameter_error").status == "warn"


@hypothesis.settings(max_examples=8)
@given(st.lists(st.floats(0, 5e6), min_size=30, max_size=60))
def test_adding_efforts_and_scenarios_changes_nothing_at_the_others(base, more):
    few = project(base, grid=[2e5, 9e5], effort=5e5, years=2).series.dropna(subset="x")
    many = project(base, grid=[*more, 2e5, 9e5], effort=5e5, years=2, closure="3").series
    pd.testing.assert_frame_equal(few.merge(many), few.reset_index(drop=True), check_exact=True)


def test_the_default_grid_passes_the_peak_and_a_short_one_says_so(base):
    result = project(base)
    yields = curve(result, "yield")["value"]
    assert result.value("effort_at_max_yield") == yields.idxmax() < yields.index[-1] / 2
    assert check(result, "yield_peak").status == "pass"
    assert result.value("annual_effort") == approx(
        by_hand.series(sigma=SIGMA).tail(12)["effort"].sum()
    )
    assert check(project(base, grid="0,1e5,2e5", effort=1e5), "yield_peak").status == "warn"


def test_with_redrawing_and_a_high_g_yield_never_peaks():
    fit = fitted(by_hand.series(), bootstrap=60, g=2, q=0.293e-6, immigration=2752, sigma=0.00113)
    assert check(project(fit, negative_cpue="redraw"), "yield_peak").status == "warn"


def test_the_risk_target_gives_the_greatest_effort_that_meets_it(base):
    result = project(base, risk_target=0.3)
    effort = result.estimates.loc["effort_at_risk_target"]
    again = curve(
        project(base, grid=[effort["value"], 1.02 * effort["value"]], effort=effort["value"]),
        "risk",
    )
    assert again["value"].iloc[0] <= 0.3 < again["value"].iloc[1]
    assert effort["lower"] < effort["value"] < effort["upper"]
    assert result.value("effort_at_risk_target_open") < effort["value"]


def test_a_risk_target_out_of_reach_is_said(base):
    result = project(base, risk_target=0, grid=1e5)
    assert (
        np.isnan(result.value("effort_at_risk_target"))
        and "No effort" in check(result, "risk_target").message
    )
    assert "Widen --grid" in check(project(base, risk_target=0.9, grid=1e4), "risk_target").message


def test_the_monte_carlo_error_is_the_spread_between_seeds():
    fit = fitted(by_hand.series(), bootstrap=0, **TABLE_1)
    runs = [
        project(fit, seed, effort=4e5, grid=4e5, trajectories=400).estimates for seed in range(60)
    ]
    for name in ("risk", "risk_saved"):
        rows = pd.DataFrame([run.loc[name] for run in runs])
        assert rows["value"].std() == approx(rows["se"].mean(), rel=0.25)


def test_reusing_draws_does_not_pretend_to_more_precision():
    shares = np.array([[1.0, 0, 0, 1, 1]])
    assert monte_carlo_se(np.tile(shares, 50), 5) == approx(np.sqrt(0.6 * 0.4 / 5))


def test_a_closure_loses_or_moves_its_effort(base):
    def custom(**settings):
        return effort_patterns(
            base, MonthlyProjectionSettings.parse({"pattern": PATTERN} | settings)
        )["custom"]

    lost = [0, *PATTERN[1:8], 1, 0.75, 1, 0]
    assert custom(closure="10:0.25,12-1") == approx(lost)
    assert custom(closure="10:0.25,12-1", displaced="moved") == approx(
        np.array(lost) * 7.65 / sum(lost)
    )
    assert custom(closure="9", closure_base="closed") == approx([*PATTERN[:8], 0, *PATTERN[9:]])
    with pytest.raises(DataError, match="no fished month"):
        custom(closure="1-12", displaced="moved")


def test_a_closure_like_the_present_one_has_its_risk(base):
    result = project(base, pattern=PATTERN, closure="10:0.15,11:0.58", grid=5e5)
    assert result.value("risk_custom") == result.value("risk")
    assert result.value("risk_saved") == approx(result.value("risk_open") - result.value("risk"))


def test_a_slip_in_the_effort_is_caught(base):
    with pytest.raises(UsageError, match="520000"):
        project(base, effort="520,000")
    assert check(project(base, effort=3.6e6, grid=0), "effort").status == "warn"
    assert project(base, effort="520000,0,100", grid=0).value("effort") == 520000


def test_thin_last_months_are_named():
    months = by_hand.series()
    months.loc[143, ["catch_t", "effort"]] /= 1000
    found = check(project(fitted(months, bootstrap=5), grid=0), "start")
    assert (
        found.status == "warn"
        and "November 1996" in found.message
        and "December 1996" in found.message
    )


def test_a_month_that_is_never_seen_is_named():
    fit = fitted(by_hand.series().query("month != 11"), bootstrap=5)
    with pytest.raises(DataError, match="November"):
        project(fit)


@pytest.mark.parametrize(
    "wrong",
    [
        {"closure": "13"},
        {"closure": "10:25"},
        {"closure": "10,9-11"},
        {"displaced": "moved"},
        {"risk_target": 30},
    ],
)
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(UsageError, match="--"):
        MonthlyProjectionSettings.parse(wrong)


def test_the_fast_step_is_the_plain_one():
    random = np.random.default_rng(0)
    biomass = random.uniform(0, 5000, (3, 200))
    step = Step(
        carried_over=random.uniform(-0.1, 1, (3, 200)),
        immigration=random.uniform(0, 2000, 200),
        sd=random.uniform(0, 3000, 200),
        share=random.uniform(0, 1, (3, 200)),
        z=random.standard_normal(200),
    )
    plain = next_biomass(biomass, step, redraw=False)
    assert 0 < np.mean(plain == 0.05 * biomass) < 0.5
    advance_in_place(biomass, step, np.empty((2, 3, 200)))
    assert biomass == approx(plain, rel=1e-10)


@pytest.mark.parametrize("count", [0, 7, 50])
def test_the_limits_of_a_risk_are_wilsons(count):
    risk = share_with_error(np.arange(50)[None] < count, 50).take(0)
    wilson = binomtest(count, 50).proportion_ci(method="wilson")
    assert [risk.interval.lower, risk.interval.upper] == approx(list(wilson), abs=1e-7)
