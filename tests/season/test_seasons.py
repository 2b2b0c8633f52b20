"""What the models of a season make of several fleets, of the new year, and of odd periods."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import chokka
from tests.results import said
from tests.season.simulated import account, baranov_season, depleted_season, doubts

JIG = pd.DataFrame(
    {"period": range(1, 6), "catch_number": [1000, 850, 720, 610, 520], "effort": 10}
)
TRAWL = pd.DataFrame({"period": range(1, 6), "catch_kg": [200, 170, 140, 120, 100]})
WINTER = pd.DataFrame(
    {
        "period": [52, 1, 2, 3, 4, 5, 6, 7],
        "date": pd.date_range("2019-12-23", periods=8, freq="7D"),
        "catch_number": [1000, 900, 810, 729, 656, 590, 531, 478],
        "effort": 10,
    }
)
WINTER_N0 = 9990.5
YEARS = [2019] + [2020] * 7


def depletion(rows, **settings):
    return chokka.fit_depletion(chokka.SeasonData(rows), chokka.DepletionSettings(**settings))


def mortality(rows, **settings):
    return chokka.fit_mortality(chokka.SeasonData(rows), chokka.MortalitySettings(**settings))


def numbers(result):
    return result.estimates[["value", "lower", "upper"]].to_numpy()


def assert_same(first, second):
    assert numbers(first) == approx(numbers(second), rel=1e-6, abs=1e-9, nan_ok=True)


def test_a_catch_in_kilograms_beside_one_in_numbers_needs_a_mean_weight(warehouse):
    warehouse.load("periods", JIG, stock="s", fleet="jig")
    warehouse.load("periods", TRAWL, stock="s", fleet="trawl")
    for model in ("depletion", "mortality"):
        with pytest.raises(chokka.RunFailed, match=r"trawl is only in kg.*mean_weight_g"):
            chokka.run(warehouse, model, stock="s")

    warehouse.load("periods", TRAWL.assign(mean_weight_g=200), stock="s", fleet="trawl")
    run = chokka.run(warehouse, "depletion", stock="s")
    assert run.value("n0") == approx(13162.3, abs=0.05)
    assert account(run, "catch") == {"read": 3700 + 3650, "used": 3700 + 3650}
    assert run.summary.startswith("The stock began the season at 13,200 animals (95% interval")


def test_weights_that_are_borrowed_from_another_fleet_warn():
    rows = pd.concat([JIG.assign(fleet="jig", mean_weight_g=200), TRAWL.assign(fleet="trawl")])
    result = depletion(rows)
    assert result.value("n0") == approx(13162.3, abs=0.05)
    assert "trawl was turned into numbers" in said(result, "weights_of_fleet")


def test_every_row_is_accounted_for():
    awaited = pd.DataFrame({"period": [6], "effort": [10]})
    rows = pd.concat([JIG.assign(season="a"), pd.concat([JIG, awaited]).assign(season="b")])
    assert account(depletion(rows, season="b"), "rows") == {
        "read": 11,
        "used": 5,
        "another season": 5,
        "after the last known catch": 1,
    }


def test_dates_put_weeks_over_the_new_year_in_order(warehouse):
    warehouse.load("periods", WINTER.rename(columns={"period": "week"}), stock="s")
    run = chokka.run(warehouse, "depletion", stock="s")
    assert run.value("n0") == approx(WINTER_N0, abs=0.05)
    assert "periods 53-59" in said(run, "new_year")
    assert mortality(WINTER).value("z") == approx(-np.log(0.9), rel=2e-3)


def test_without_dates_weeks_over_the_new_year_are_refused(warehouse):
    undated = WINTER.drop(columns="date")
    warehouse.load("periods", undated, stock="s")
    with pytest.raises(chokka.RunFailed, match=r"starting in period 52.*--replace"):
        chokka.run(warehouse, "depletion", stock="s")
    warehouse.load("periods", undated.assign(period=range(1, 9)), stock="s", replace=True)
    assert chokka.run(warehouse, "depletion", stock="s").value("n0") == approx(WINTER_N0, abs=0.05)


@pytest.mark.parametrize(
    "periods", [[46, 47, 48, 2, 3, 4, 5, 6], [10, 11, 12, 1, 2, 3, 4, 5], [364, 365, *range(1, 7)]]
)
def test_so_are_months_days_and_weeks_about_a_holiday(periods):
    with pytest.raises(chokka.DataError, match=f"starting in period {periods[0]}"):
        depletion(WINTER.drop(columns="date").assign(period=periods))


def test_a_long_break_that_the_catch_rates_bear_out_only_warns():
    result = depletion(WINTER.drop(columns="date").assign(period=[1, 2, 3, 4, 5, 6, 7, 12]))
    assert result.value("n0") == approx(WINTER_N0, abs=0.05)
    assert "new year" in said(result, "order")


def test_a_mistyped_date_moves_no_period():
    rows = WINTER.assign(period=range(1, 9))
    rows.loc[7, "date"] = pd.Timestamp("2019-12-16")
    result = depletion(rows)
    assert result.value("n0") == approx(WINTER_N0, abs=0.05)
    assert "Period 8 is dated before period 7" in said(result, "order")


@pytest.mark.parametrize(
    "rows",
    [
        WINTER.assign(year=YEARS),
        WINTER.assign(year=YEARS).drop(columns="date"),
        WINTER.assign(year=WINTER["date"].dt.year),
        WINTER.assign(year=WINTER["date"].dt.year).drop(columns="period"),
    ],
)
def test_a_year_column_that_cuts_a_season_is_refused_until_it_is_joined(warehouse, rows):
    warehouse.load("periods", rows, stock="s")
    with pytest.raises(chokka.RunFailed, match="--season 2019/2020"):
        chokka.run(warehouse, "depletion", stock="s")
    run = chokka.run(warehouse, "depletion", stock="s", season="2019/2020")
    assert run.value("n0") == approx(WINTER_N0, abs=0.05)
    assert account(run, "rows") == {"read": 8, "used": 8}


def test_each_of_several_winters_is_joined_by_itself():
    first = WINTER.drop(columns="date").assign(season=YEARS)
    second = first.assign(season=first["season"] + 1, catch_number=2 * first["catch_number"])
    rows = pd.concat([first, second])
    assert depletion(rows, season="2019/2020").value("n0") == approx(WINTER_N0, abs=0.05)
    assert depletion(rows, season="2020/2021").value("n0") == approx(2 * WINTER_N0, abs=0.1)
    assert "2020/2021" in said(depletion(rows, season="2021"), "split_season")


@pytest.mark.parametrize("periods", [12, 52])
def test_years_that_are_fished_throughout_stay_apart(periods):
    year, _ = depleted_season(periods)
    result = depletion(pd.concat([year.assign(season=2019), year.assign(season=2020)]))
    assert result.value("n0") == approx(1e6)
    assert doubts(result) == {"season"}


@pytest.mark.parametrize("fit", [depletion, mortality])
@given(first_week=st.integers(0, 51))
def test_shifting_the_calendar_changes_nothing(fit, first_week):
    rows = baranov_season(np.linspace(0.1, 0.2, 10), 0.02, noise=0.1)
    dates = pd.date_range("2018-01-01", periods=70, freq="7D")[first_week:][:10]
    shifted = rows.assign(period=dates.isocalendar().week.to_numpy(int), date=dates)
    assert_same(fit(shifted), fit(rows))


@pytest.mark.parametrize("fit", [depletion, mortality])
@given(share=st.floats(0.05, 0.95), grams=st.floats(5, 5000), name=st.sampled_from("AzÅ1"))
def test_splitting_the_catch_between_fleets_and_units_changes_nothing(fit, share, grams, name):
    rows = baranov_season(np.linspace(0.1, 0.2, 10), 0.02, noise=0.1).drop(columns="f")
    counted = rows.assign(catch_number=share * rows.catch_number, effort=share * rows.effort)
    weighed = rows[["period"]].assign(
        catch_kg=(1 - share) * rows.catch_number * grams / 1000,
        mean_weight_g=grams,
        effort=(1 - share) * rows.effort,
    )
    assert_same(fit(pd.concat([counted.assign(fleet="m"), weighed.assign(fleet=name)])), fit(rows))


@given(st.floats(1e-3, 1e3))
def test_the_unit_of_effort_changes_only_catchability(factor):
    rows, _ = depleted_season(noise=0.1)
    plain, scaled = depletion(rows), depletion(rows.assign(effort=factor * rows.effort))
    assert scaled.value("n0") == approx(plain.value("n0"))
    assert scaled.value("q") * factor == approx(plain.value("q"))
    assert doubts(scaled) == doubts(plain)


def catches(*amounts):
    return pd.DataFrame({"catch_number": amounts, "effort": 1})


@pytest.mark.parametrize("fit", [depletion, mortality])
def test_no_catch_at_all_is_not_called_missing(fit):
    with pytest.raises(chokka.DataError, match="catch is zero in every period"):
        fit(catches(0, 0, 0))


def test_heavy_fishing_over_few_periods_is_not_called_too_little():
    message = said(depletion(catches(40, 22, 9, 6)), "depletion")
    assert "93%" in message
    assert "4 catch rates are too few" in message


def test_a_blank_lower_limit_is_not_recommended():
    result = depletion(catches(4, 2, 0))
    assert np.isnan(result.estimates.at["n0", "lower"])
    assert "lower limit" not in said(result, "depletion")


def test_an_outlier_is_named_with_the_stock_without_it():
    rows, _ = depleted_season(16, noise=0.03)
    rows.loc[13, "effort"] /= 3
    message = said(depletion(rows), "influence")
    without = depletion(rows, periods="1-13,15-16")
    assert "period 14" in message
    assert f"N₀ is {round(without.value('n0'), -3 - (without.value('n0') >= 1e6)):,.0f}" in message
    assert without.value("n0") == approx(1e6, rel=0.05)
    assert "influence" not in doubts(without)


def test_ordinary_scatter_is_seldom_called_an_outlier():
    seasons = [depleted_season(16, q=3e-3, noise=0.2, seed=seed)[0] for seed in range(30)]
    assert sum("influence" in doubts(depletion(rows)) for rows in seasons) <= 3


def test_both_lines_of_mortality_are_screened():
    rows = baranov_season([0.1, 0.2, 0.15, 0.12] * 3, 0.04, noise=0.03)
    rows.loc[10, "effort"] *= 10
    result = mortality(rows)
    assert "period 11" in said(result, "influence_z")
    assert "period 11. Without it q is 0.001," in said(result, "influence_line")


def test_recruits_are_placed_and_the_remedy_finds_the_stock():
    rows, _ = depleted_season(16, pulses={9: 3e5}, noise=0.03)
    assert "9 among the --pulses" in said(depletion(rows), "recruits")
    assert depletion(rows, method="open", m=0, pulses=9).value("n0") == approx(1e6, rel=0.1)


@pytest.mark.parametrize("place", [0, 2, 4])
def test_a_mean_weight_in_the_wrong_unit_is_named(place):
    rows = TRAWL.assign(effort=10, mean_weight_g=[100.0, 130, 160, 190, 200])
    assert "odd_weight" not in doubts(depletion(rows))
    rows.loc[place, "mean_weight_g"] /= 1000
    assert f"in period {place + 1} is" in said(depletion(rows), "odd_weight")


@pytest.mark.parametrize("shares", [{"jig": 1, None: 1}, {"a": 0.3, "b": 0.7, "Total": 1}])
def test_a_catch_loaded_twice_warns_until_a_load_is_reverted(warehouse, shares):
    rows, _ = depleted_season()
    for fleet, share in shares.items():
        part = rows.assign(catch_number=rows.catch_number * share, effort=rows.effort * share)
        last = warehouse.load("periods", part, stock="s", fleet=fleet)
    for model in ("depletion", "mortality"):
        assert "revert" in said(chokka.run(warehouse, model, stock="s"), "counted_twice")
    warehouse.revert(last.version)
    mended = chokka.run(warehouse, "depletion", stock="s")
    assert mended.value("n0") == approx(1e6, rel=1e-4)
    assert "counted_twice" not in doubts(mended)


def test_a_closure_that_only_the_dates_show_warns_until_it_has_rows(warehouse):
    rows = baranov_season(np.repeat([0.08, 0, 0.08], [6, 6, 8]), 0.05).drop(columns="period")
    rows["date"] = pd.date_range("2019-03-04", periods=20, freq="7D")
    models = {"depletion": {"method": "open", "m": 0.05}, "mortality": {"decline": "cumulative-f"}}

    def runs():
        return [chokka.run(warehouse, name, stock="s", **each) for name, each in models.items()]

    warehouse.load("periods", rows[rows["f"] > 0], stock="s")
    for run in runs():
        assert "49 days pass before period 7 (2019-05-27)" in said(run, "dates")
        assert "about 6 more" in said(run, "dates")
    warehouse.load("periods", rows, stock="s", replace=True)
    stock, deaths = runs()
    assert [stock.value("n0"), deaths.value("m")] == approx([1e6, 0.05], rel=5e-3)
    assert "dates" not in doubts(stock) | doubts(deaths)


@pytest.mark.parametrize("step", ["D", "7D", "SMS", "MS"])
def test_dates_that_keep_step_with_the_periods_do_not_warn(step):
    rows = depleted_season(12)[0].assign(date=pd.date_range("2019-01-01", periods=12, freq=step))
    assert "dates" not in doubts(depletion(rows.drop(index=[4, 5, 6, 7])))


def test_a_fit_in_kg_says_that_it_ignores_growth_and_warns_if_weights_show_it(warehouse):
    rows, _ = depleted_season(16)
    grams = np.linspace(100, 180, 16)
    in_kg = rows.assign(catch_kg=rows.pop("catch_number") * grams / 1000, season="2020")

    def run():
        return chokka.run(warehouse, "depletion", stock="s", season="2020")

    warehouse.load("periods", in_kg, stock="s")
    assert "assumes that the animals do not grow" in run().summary
    weights = rows[["period"]].assign(mean_weight_g=150.0, season="2018")
    warehouse.load("periods", weights, stock="s")
    assert "growth" not in doubts(run())
    warehouse.load("periods", weights.assign(mean_weight_g=grams, season="2019"), stock="s")
    assert "in season 2019 the mean weight rises" in said(run(), "growth")

    warehouse.load("periods", in_kg.assign(mean_weight_g=grams), stock="s")
    mended = run()
    assert mended.value("n0") == approx(1e6, rel=1e-4)
    assert "grow" not in mended.summary
