"""Other calendars, fleets and estimators than the paper's, on stocks simulated from its Table I."""

import hypothesis
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize
from scipy.stats import truncnorm

import chokka
from tests.monthly import by_hand
from tests.monthly.by_hand import SIGMA
from tests.monthly.test_monthly_projection import TABLE_1, curve, fitted, project
from tests.results import check, said

MONTHS = by_hand.series(sigma=SIGMA, seed=3)
PARAMETERS = ["q", "immigration", "sigma"]


def fit(months, **settings):
    settings = chokka.MonthlySettings.parse({"bootstrap": 0} | settings)
    return chokka.fit_monthly(chokka.MonthlyData(months), settings)


def moved(months, shift):
    serial = months["year"] * 12 + months["month"] - 1 + shift
    return months.assign(year=serial // 12, month=serial % 12 + 1)


def season(first, last, shift):
    return f"{(first + shift - 1) % 12 + 1}-{(last + shift - 1) % 12 + 1}"


def truncated_nll(q, immigration, sigma):
    """Of MONTHS, by SciPy's truncated normal."""
    u = (MONTHS["catch_t"] / MONTHS["effort"]).to_numpy()
    pulse = MONTHS["month"].to_numpy()[1:] >= 5
    mean = u[:-1] * np.exp(-1 / 12) + q * immigration * pulse - q * MONTHS["catch_t"][:-1]
    return -truncnorm.logpdf(u[1:], (0.05 * u[:-1] - mean) / sigma, np.inf, mean, sigma).sum()


def least(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-9}
    return minimize(
        lambda ln: function(*np.exp(ln)), np.log(start), method="Nelder-Mead", options=options
    )


def test_the_truncated_estimator_and_its_limits_are_those_of_a_general_optimiser():
    ours = fit(MONTHS, estimator="truncated").estimates
    best = least(truncated_nll, list(TABLE_1.values()))
    assert ours.loc[PARAMETERS, "value"].tolist() == approx(np.exp(best.x), rel=1e-4)

    for place, name in enumerate(PARAMETERS):
        for limit in ours.loc[name, ["lower", "upper"]]:

            def held(*others, place=place, limit=limit):
                return truncated_nll(*others[:place], limit, *others[place:])

            rise = least(held, np.delete(np.exp(best.x), place)).fun - best.fun
            assert rise == approx(1.9207, abs=0.005)


def test_least_squares_takes_the_limits_of_sigma_from_that_likelihood():
    ours = fit(MONTHS, bootstrap=50).estimates.loc["sigma"]
    profiled = fit(MONTHS, estimator="truncated").estimates.loc["sigma"]
    assert [ours["lower"], ours["upper"]] == [profiled["lower"], profiled["upper"]]


def test_least_squares_points_to_the_truncated_estimator_only_when_it_matters():
    assert "Use --estimator truncated" in said(fit(MONTHS), "truncation")
    quiet = fit(by_hand.series(sigma=SIGMA / 10, seed=3))
    assert check(quiet, "truncation")["status"] == "pass"


@hypothesis.settings(max_examples=4)
@given(st.integers(1, 11))
def test_a_stock_moved_through_the_calendar_has_the_same_risk_and_yield(shift):
    def advice(shift):
        seasons = {
            "immigration_months": season(5, 12, shift),
            "spawning_months": season(10, 12, shift),
        }
        stock = fitted(moved(MONTHS, shift), bootstrap=60, **seasons)
        future = project(stock, grid="2e5,5e5,9e5", open_months=season(9, 11, shift))
        assert "spawning_months" not in set(future.checks["name"])
        names = ["effort", "risk", "risk_open", "depletion", "sustainable_yield"]
        return [future.value(name) for name in names]

    assert advice(shift) == approx(advice(0), rel=1e-9)


def test_the_papers_months_warn_on_a_stock_six_months_on_and_the_remedy_gives_its_risk():
    stock = fitted(moved(MONTHS, 6), bootstrap=100, immigration_months="11-6", **TABLE_1)
    options = {"effort": 520_000, "grid": "0"}
    defaults = project(stock, **options)
    assert "--spawning-months 4-6" in said(defaults, "spawning_months")
    assert "--open-months 3-5" in said(defaults, "open_months")

    refitted = fitted(
        moved(MONTHS, 6), bootstrap=100, immigration_months="11-6", spawning_months="4-6", **TABLE_1
    )
    original = project(fitted(MONTHS, bootstrap=100, **TABLE_1), **options)
    assert project(refitted, **options).value("risk") == original.value("risk")
    assert defaults.value("risk") > original.value("risk")


def test_the_sustainable_yield_is_the_peak_of_the_last_years_catch():
    future = project(fitted(MONTHS, bootstrap=200, **TABLE_1), grid="0,2e5,4e5,6e5,9e5,2e6")
    last_year = curve(future, "final_yield")["value"]
    assert future.value("sustainable_yield") == last_year.max() < future.value("max_yield")
    assert future.value("effort_at_sustainable_yield") == last_year.idxmax()
    assert "the floor on CPUE adds" in said(future, "floor")


def test_the_floor_adds_nothing_to_a_stock_without_noise():
    steady = fitted(by_hand.series(), bootstrap=0, **TABLE_1 | {"sigma": 0})
    assert project(steady, trajectories=1).value("floor_share") == approx(0, abs=1e-12)


@pytest.mark.parametrize("columns", [["catch_t"], ["catch_t", "effort"]])
def test_a_catch_ten_times_too_large_is_named(columns):
    slipped = by_hand.series(sigma=SIGMA)
    assert check(fit(slipped), "outliers")["status"] == "pass"
    slipped.loc[(slipped["year"] == 1990) & (slipped["month"] == 9), columns] *= 10
    assert "1990-09" in said(fit(slipped), "outliers")


@pytest.fixture
def fleets(warehouse):
    def run(jig, trawl, **settings):
        warehouse.load("monthly-effort", jig, stock="squid", fleet="jig")
        warehouse.load("monthly-effort", trawl, stock="squid", fleet="trawl")
        return chokka.run(warehouse, "monthly-biomass", stock="squid", bootstrap=0, **settings)

    return run


def share(months, of_catch, of_effort):
    return months.assign(catch_t=of_catch * months["catch_t"], effort=of_effort * months["effort"])


def test_splitting_the_catch_between_fleets_changes_nothing_and_is_accounted_for(fleets):
    run = fleets(share(MONTHS, 0.7, 0.7), share(MONTHS, 0.3, 0.3))
    whole = fit(MONTHS)
    assert [run.value(name) for name in PARAMETERS] == approx(list(map(whole.value, PARAMETERS)))
    account = run.points("account", scenario="catch").set_index("label")["value"]
    assert account.to_dict() == approx(
        {
            "read": MONTHS["catch_t"].sum(),
            "used": MONTHS["catch_t"][:-1].sum(),
            "no usable month follows": MONTHS["catch_t"].iloc[-1],
        }
    )


def test_fleets_of_unlike_power_warn_and_one_fleets_cpue_gives_the_same_biomass(fleets):
    jig, trawl = share(MONTHS, 0.7, 0.7), share(MONTHS, 0.3, 0.03)
    assert "--fleet" in said(fleets(jig, trawl), "pooled_cpue")
    followed = fleets(jig, trawl, fleet="jig")
    assert followed.value("immigration") == approx(fit(MONTHS).value("immigration"))


def test_a_year_without_effort_is_a_lost_year():
    blank = MONTHS.assign(effort=MONTHS["effort"].where(MONTHS["year"] != 1990))
    assert "year 1990" in said(fit(blank), "lost_year")


def test_annual_catches_that_the_months_lack_warn(warehouse):
    warehouse.load("monthly-effort", MONTHS, stock="squid", fleet="jig")
    bycatch = pd.DataFrame({"year": [1990, 1991], "catch_t": [400, 500]})
    warehouse.load("catches", bycatch, stock="squid", fleet="trawl")
    run = chokka.run(warehouse, "monthly-biomass", stock="squid", bootstrap=0)
    assert "annual catches have 900 t" in said(run, "other_catch")


@pytest.mark.parametrize("estimator", ["least-squares", "truncated"])
def test_another_unit_of_effort_changes_only_q_and_sigma(estimator):
    hours = fit(MONTHS, estimator=estimator)
    days = fit(share(MONTHS, 1, 1 / 24), estimator=estimator, min_effort=0)
    assert days.value("immigration") == approx(hours.value("immigration"), rel=1e-6)
    assert days.value("q") == approx(24 * hours.value("q"), rel=1e-6)


def test_months_loaded_plainly_and_again_under_a_fleet_warn(warehouse):
    warehouse.load("monthly-effort", MONTHS, stock="squid")
    warehouse.load("monthly-effort", MONTHS, stock="squid", fleet="jig")
    run = chokka.run(warehouse, "monthly-biomass", stock="squid", bootstrap=0)
    assert "revert one of the loads" in said(run, "counted_twice")
