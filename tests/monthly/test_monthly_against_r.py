"""The fit and the projection, against the answers of the R scripts in frozen/."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from tests.monthly.by_hand import IMMIGRATION, SIGMA, Q
from tests.results import by_year, check, frozen_answers

FROZEN = Path(__file__).parent / "frozen"
MONTHS = chokka.MonthlyData(pd.read_csv(FROZEN / "monthly-biomass.csv"))
FIT = frozen_answers(FROZEN / "monthly-biomass-answers.csv")
PROJECTION = frozen_answers(FROZEN / "monthly-projection-answers.csv")
G_STEP = 0.01  # of the grid on which g is profiled


def fit(**settings):
    return chokka.fit_monthly(MONTHS, chokka.MonthlySettings(**settings))


def project(sigma, **settings):
    g = (2.5,) * 3 + (0.5,) * 9
    given = chokka.MonthlySettings(g=g, q=Q, immigration=IMMIGRATION, sigma=sigma, bootstrap=0)
    result = chokka.fit_monthly(MONTHS, given)
    fitted = chokka.MonthlyFit(given, result.estimates, result.series, result.draws)
    return chokka.project_monthly(fitted, chokka.MonthlyProjectionSettings(**settings))


def point(result, name, effort, scenario="closed"):
    return result.series.query("name == @name and x == @effort and scenario == @scenario").iloc[0]


@pytest.fixture(scope="module")
def base():
    return fit(bootstrap=5000)


def test_the_fit_is_that_of_lm(base):
    for name in ("q", "immigration", "sigma", "n", "pristine"):
        assert base.value(name) == approx(FIT[name], rel=1e-10, abs=0)
    assert by_year(base, "fitted_cpue").iloc[-1] == approx(FIT["last_fitted_cpue"], rel=1e-9)
    assert by_year(base, "spawning_biomass")[2008] == approx(FIT["last_spawning_biomass"], rel=1e-9)


@pytest.mark.parametrize("name", ["q", "immigration", "sigma"])
def test_the_bootstrap_is_within_monte_carlo_error_of_one_in_r(base, name):
    # Between two sets of 5,000 normal draws, the error of an s.d. is 1.4% and that of a 2.5% point
    # is 0.053 s.d. These allow about four times that.
    ours = base.estimates.loc[name]
    se = FIT[f"se.{name}"]
    assert ours["se"] == approx(se, rel=0.06)
    limits = ours[["lower", "upper"]]
    if name == "sigma":  # its stated limits are those of a profile
        limits = base.draws.query("name == 'sigma'")["value"].quantile([0.025, 0.975])
    assert limits.tolist() == approx([FIT[f"lower.{name}"], FIT[f"upper.{name}"]], abs=0.22 * se)


def test_the_limits_of_biomass_follow_from_those_of_q(base):
    biomass = FIT["last_spawning_biomass"] * FIT["q"]
    q = base.estimates.loc["q"]
    assert by_year(base, "spawning_biomass", "lower")[2008] == approx(biomass / q["upper"], 1e-5)
    assert by_year(base, "spawning_biomass", "upper")[2008] == approx(biomass / q["lower"], 1e-5)


def test_the_limits_of_g_are_the_last_points_of_the_grid_within_rs(base):
    g = base.estimates.loc["best_g"]
    assert g["value"] == approx(FIT["best_g"], abs=G_STEP / 2)
    assert 0 <= g["lower"] - FIT["best_g.lower"] < G_STEP
    assert 0 <= FIT["best_g.upper"] - g["upper"] < G_STEP


def test_a_g_just_beyond_rs_limit_is_excluded():
    limit = FIT["best_g.upper"]
    assert "excludes" in check(fit(g=limit + 0.001, bootstrap=0), "g").message
    assert "excludes" not in check(fit(g=limit - 0.001, bootstrap=0), "g").message


def test_a_projection_without_noise_is_rs():
    efforts = [200_000, 900_000, 2_500_000]
    result = project(sigma=0, threshold=0.5, grid=efforts, trajectories=1)
    names = ["yield", "final_yield", "spawning_biomass", "depletion", "lowest_depletion"]
    for effort in efforts:
        for scenario in ("closed", "open"):
            ours = [point(result, name, effort, scenario)["value"] for name in names]
            theirs = [PROJECTION[f"exact.{effort}.{scenario}.{name}"] for name in names]
            assert ours == approx(theirs, rel=1e-9, abs=0)


def test_the_default_grid_finds_the_maximum_yield_of_optimize():
    result = project(sigma=0, threshold=0.5, trajectories=1)
    # Near the peak, efforts are 10,000 hours apart.
    effort = PROJECTION["exact.effort_at_max_yield"]
    assert result.value("effort_at_max_yield") == approx(effort, abs=10_000)
    assert result.value("max_yield") == approx(PROJECTION["exact.max_yield"], rel=0.005)


def within_error(name):
    """Four standard errors of the difference between two runs of 20,000 trajectories."""
    return approx(PROJECTION[f"{name}.value"], abs=4 * np.sqrt(2) * PROJECTION[f"{name}.se"])


@pytest.mark.parametrize("rule", ["floor", "redraw"])
def test_a_projection_with_noise_has_rs_distribution(rule):
    result = project(SIGMA, effort=3e5, grid=3e5, negative_cpue=rule, trajectories=20_000)
    for name in ("risk", "yield", "depletion", "lowest_depletion"):
        assert point(result, name, 3e5)["value"] == within_error(f"{rule}.{name}")
    for side in ("lower", "upper"):
        assert result.estimates.at["yield", side] == within_error(f"{rule}.yield_{side}")
    assert result.estimates.at["risk", "se"] == approx(PROJECTION[f"{rule}.risk.se"], rel=0.05)
    if rule == "floor":
        assert result.value("risk_saved") == within_error("floor.risk_saved")


def test_the_effort_at_a_risk_target_is_that_of_uniroot():
    result = project(SIGMA, grid="0,2e5,4e5,6e5", risk_target=0.4, trajectories=5000)
    effort = result.estimates.loc["effort_at_risk_target"]
    theirs = PROJECTION["floor.effort_at_risk_target"]
    # The width of the interval is four of its standard errors.
    assert effort["value"] == approx(theirs, abs=effort["upper"] - effort["lower"])
    assert effort["value"] == approx(theirs, rel=0.15)
