"""Ordinary data that could give confident, wrong advice. The simulated stock's MSY is 100 t."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import chokka
from benchmarks.truth.production import simulate as with_process_error
from tests.production.plain import CATCH, YEARS, biomass, fit, simulated, table
from tests.results import by_year, check, said

TRUTH = biomass(0.4, 1000)


def fit_indices(*indices, catch=CATCH, years=YEARS, **options):
    data = chokka.ProductionData(
        pd.DataFrame({"year": years, "catch_t": catch}), pd.concat(indices)
    )
    return chokka.fit_production(data, chokka.ProductionSettings(**{"peels": 0} | options))


def index(name, values, years=YEARS):
    return pd.DataFrame({"name": name, "year": years, "value": values})


def project(result, fit_settings, **options):
    fitted = chokka.ProductionFit(fit_settings, result.estimates, result.series, result.draws)
    return chokka.project_production(fitted, chokka.ProductionProjectionSettings(**options))


def account(result, of):
    rows = result.series.query("name == 'account' and scenario == @of")
    return dict(zip(rows["label"], rows["value"], strict=True))


def test_a_late_first_year_warns_and_accounts_for_the_earlier_catches():
    data = table(simulated(1, sigma=0.05))
    late = fit(data, first_year=1990, peels=0)
    assert "--initial-depletion" in said(late, "earlier_catches")
    assert account(late, "catch") == approx(
        {
            "read": CATCH.sum(),
            "used": CATCH[10:].sum(),
            "outside --first-year and --last-year": CATCH[:10].sum(),
        }
    )
    followed = fit(data, first_year=1990, initial_depletion=TRUTH[10] / 1000, peels=0)
    assert "earlier_catches" not in set(followed.checks["name"])
    assert followed.value("msy") == approx(100, rel=0.03)


def test_a_total_loaded_plainly_and_again_under_a_fleet_warns(warehouse):
    data = table(simulated(1))
    warehouse.load("indices", data, stock="hake")
    warehouse.load("catches", data, stock="hake")
    again = warehouse.load("catches", data, stock="hake", fleet="trawl")
    assert "revert" in said(chokka.run(warehouse, "production", stock="hake"), "counted_twice")

    warehouse.revert(again.version)
    mended = chokka.run(warehouse, "production", stock="hake")
    assert "counted_twice" not in set(mended.checks["name"])
    assert mended.value("msy") == approx(100, rel=0.1)


def test_equal_fleets_and_other_names_and_years_change_nothing(warehouse):
    data = table(simulated(2))
    later = data.assign(year=YEARS + 7)
    warehouse.load("indices", later.assign(value=data["value"] * 60, name="survey"), stock="hake")
    for fleet in ("trawl", "line"):
        warehouse.load("catches", later.assign(catch_t=CATCH / 2), stock="hake", fleet=fleet)
    run, plain = chokka.run(warehouse, "production", stock="hake"), fit(data)
    names = ["msy", "depletion", "f_fmsy", "mohn_rho"]
    assert [run.value(name) for name in names] == approx([plain.value(name) for name in names])
    assert set(run.checks["name"]) == set(plain.checks["name"])


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.integers(0, 27))
def test_an_index_of_three_years_cannot_take_over(seed, first):
    long = index("cpue", simulated(seed))
    wobble = np.random.default_rng(seed).uniform(0.9, 1.1, 3)
    short = index("survey", TRUTH[first : first + 3] * wobble, YEARS[first : first + 3])
    both = fit_indices(long, short)
    assert both.value("sigma_survey") >= 0.1
    assert both.value("msy") == approx(fit_indices(long).value("msy"), rel=0.05)


def test_an_index_that_is_fitted_exactly_fails():
    result = fit_indices(index("cpue", simulated(1)), index("model output", TRUTH[:-1]))
    assert check(result, "sigma_model output")["status"] == "fail"


def test_a_one_way_trip_fails_unless_r_is_bounded():
    """A stock that hardly grows, mined by a steady catch."""
    falling = index("cpue", (1 - 0.025 * np.arange(30)) * simulated(1) / TRUTH[:-1])
    result = fit_indices(falling, catch=np.full(30, 50.0))
    assert check(result, "determined")["status"] == "fail"
    assert "r has no lower limit" in said(result, "determined")
    assert "--initial-depletion" in said(result, "determined")
    bounded = fit_indices(falling, catch=np.full(30, 50.0), r_bounds="0.1,0.4")
    assert check(bounded, "determined")["status"] == "warn"


def test_a_catch_of_most_of_the_stock_warns():
    rates = np.where(YEARS == 1995, 0.9, 0.2)
    stock = [1000.0]
    for rate in rates:
        stock.append(stock[-1] * (1 + 0.6 * (1 - stock[-1] / 1000) - rate))
    noise = simulated(1, sigma=0.03) / TRUTH[:-1]
    result = fit_indices(index("cpue", stock[:-1] * noise), catch=rates * stock[:-1])
    assert said(result, "biomass").startswith("warn: The catch of 1995 is 9")


def test_peels_start_from_the_last_year_of_the_index():
    early = index("cpue", simulated(4)[:25], YEARS[:25])
    with_later_catches = fit_indices(early, peels=5)
    without = fit_indices(early, peels=5, last_year=2004)
    assert abs(without.value("mohn_rho")) > 1e-3
    assert with_later_catches.value("mohn_rho") == approx(without.value("mohn_rho"), rel=1e-4)


def test_peels_that_are_all_on_a_bound_cannot_be_judged():
    result = fit(table(simulated(1)), r_bounds="0.1,0.25")
    assert check(result, "mohn_rho")["status"] == "warn"
    assert "cannot be judged" in said(result, "mohn_rho")


def test_a_depleted_start_and_conflicting_indices_and_an_outlier_are_each_named():
    noise = simulated(1, sigma=0.1) / TRUTH[:-1]
    cpue = index("cpue", TRUTH[:-1] * noise)
    late = fit_indices(cpue[12:], catch=CATCH[12:], years=YEARS[12:])
    assert check(late, "initial_depletion")["status"] == "warn"

    drifting = index("survey", simulated(2, sigma=0.1) * 1.05 ** np.arange(30))
    assert check(fit_indices(cpue, drifting), "index_conflict")["status"] == "warn"
    agreeing = fit_indices(cpue, index("survey", simulated(2)))
    assert check(agreeing, "index_conflict")["status"] == "pass"

    slip = cpue.assign(value=np.where(YEARS == 2001, 10, 1) * cpue["value"])
    assert '"cpue" in 2001' in said(fit_indices(slip), "outlier")


def test_a_loaded_timing_is_used_unless_the_user_gives_another():
    cpue = index("cpue", simulated(3))
    timed = cpue.assign(timing=0.25)
    assert fit_indices(timed).value("r") == fit_indices(cpue, index_timing="0.25").value("r")
    assert fit_indices(timed).value("r") != approx(fit_indices(cpue).value("r"), rel=1e-3)
    for start in ("0", "cpue:start"):
        assert fit_indices(timed, index_timing=start).value("r") == fit_indices(cpue).value("r")


def test_a_catch_that_cannot_be_taken_meets_no_target():
    """Fox's curve with r = 1.2 regrows over half of Bmsy from a stock that is taken whole."""
    catch = np.interp(YEARS, [1980, 1995, 2009], [500, 4300, 2000])
    stock = [10_000.0]
    for taken in catch:
        stock.append(stock[-1] * (1 + 1.2 * np.log(10_000 / stock[-1])) - taken)
    options = {"shape": "fox", "bootstrap": 50, "peels": 0}
    cpue = index("cpue", stock[:-1] * simulated(1, sigma=0.02) / TRUTH[:-1])
    fitted = fit_indices(cpue, catch=catch, **options)
    future = project(fitted, chokka.ProductionSettings(**options), catch=6000)
    assert by_year(future, "p_both")[2029] == 0
    assert by_year(future, "p_below_limit")[2029] == 1


@pytest.fixture(scope="module")
def bootstrapped():
    return fit(table(simulated(1)), bootstrap=100, peels=0)


def test_a_catch_that_only_some_draws_survive_warns_with_their_share(bootstrapped):
    def lasts(r, k, catch):
        now = biomass(r, k)[-1]
        for _ in range(40):
            if catch >= now:
                return False
            now += r * now * (1 - now / k) - catch
        return True

    best = bootstrapped.value("r"), bootstrapped.value("k")
    catch = max(catch for catch in range(90, 140) if lasts(*best, catch))
    draws = bootstrapped.draws.pivot(index="replicate", columns="name", values="value")
    lost = np.mean([not lasts(r, k, catch) for r, k in draws[["r", "k"]].to_numpy()])
    future = project(bootstrapped, chokka.ProductionSettings(), catch=catch, years=40)
    assert (
        f"warn: The catch takes the whole stock: catch {catch} in {lost:.0%} of the draws"
        in said(future, "stock_lasts")
    )


def test_effort_is_projected_as_a_share_of_the_last(bootstrapped):
    cut = project(bootstrapped, chokka.ProductionSettings(), effort_cut=0.2, years=5)
    assert by_year(cut, "effort").tolist() == approx([1, 0.8, 0.6, 0.4, 0.4])


def test_a_last_residual_that_would_multiply_every_catch_warns(warehouse, stock):
    steady = stock(warehouse)(productivity_decline=None, r_bounds="0.4,0.7")
    future = chokka.run(warehouse, "production-projection", from_runs=steady, effort=1)
    assert future.value("first_catch") == approx(482, abs=1)
    assert "--effort-basis model" in said(future, "last_effort")

    followed = chokka.run(
        warehouse, "production-projection", from_runs=steady, effort=1, effort_basis="model"
    )
    *_, last, following = by_year(steady, "biomass")
    assert followed.value("first_catch") == approx(127 * following / last)  # the same harvest rate
    assert "last_effort" not in set(followed.checks["name"])
    assert check(followed, "upstream_bounds")["status"] == "warn"


@pytest.mark.parametrize(("year", "share"), [(2009, 0.25), (2009, 0.001), (1990, 0), (1985, 10)])
def test_a_catch_that_is_out_of_line_is_named(year, share):
    catch = np.where(year == YEARS, share, 1) * CATCH
    assert f" t in {year}, beside" in said(fit(table(simulated(1), catch), peels=0), "odd_catch")


def test_ending_before_an_incomplete_year_gives_the_true_fishing_rate():
    data = table(simulated(1, sigma=0.05), np.where(YEARS == 2009, 0.25, 1) * CATCH)
    result = fit(data, last_year=2008, peels=0)
    assert "odd_catch" not in set(result.checks["name"])
    assert result.value("f_fmsy") == approx(CATCH[-2] / TRUTH[-3] / 0.2, rel=0.05)


def test_an_index_that_ends_early_or_comes_twice_warns():
    cpue = index("cpue", simulated(1))
    assert "beyond 1999" in said(fit_indices(cpue[:20]), "old_index")
    rescaled = index("scaled", (simulated(1) / simulated(1).mean()).round(2))
    assert '"cpue" and "scaled"' in said(fit_indices(cpue, rescaled), "same_index")


def test_process_error_that_is_not_significant_warns_if_it_would_widen_msy_much():
    """A separate, dense generalised least squares gives h = 1, and 0.27 as the error of ln MSY."""
    stock = with_process_error(np.random.default_rng(1286), process_sd=0.15)
    result = chokka.fit_production(stock.data, chokka.ProductionSettings(peels=0))
    assert not result.estimates.at["msy", "lower"] < 100 < result.estimates.at["msy", "upper"]
    assert f"a factor of {np.exp(2.05 * 0.27):.1f}" in said(result, "process_error")


def test_errors_that_persist_warn_of_process_error():
    swings = np.exp(0.15 * np.sin(YEARS))  # neighbours correlate at cos(1) = 0.54
    assert "too sure" in said(fit(table(TRUTH[:-1] * swings), peels=0), "process_error")
    assert check(fit(table(simulated(1)), peels=0), "process_error")["status"] == "pass"
