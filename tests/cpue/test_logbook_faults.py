"""Ordinary logbooks that could give a plausible wrong index: each is put right, or warned of."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from tests.results import account, by_year, doubted, said

# The two models share their SQL, so each is tried on one engine.
both_models = pytest.mark.parametrize(
    ("either", "model"), [("duckdb", "cpue"), ("postgresql", "trawl-patterns")], indirect=["either"]
)


def logbook(years=(2001, 2002, 2003), **columns):
    """Twelve drags a year, one a month, whose CPUE is 4 and 6 kg/h by turns."""
    rows = pd.DataFrame(
        [{"year": year, "month": month} for year in years for month in range(1, 13)]
    )
    usual = {"effort": 2.0, "catch": np.resize([8.0, 12.0], len(rows)), "depth": 100.0}
    return rows.assign(**usual | columns)


def runner(warehouse, rows, **options):
    warehouse.load("drags", rows, stock="squid", **options)
    return lambda model="cpue", **settings: chokka.run(warehouse, model, stock="squid", **settings)


def summer_seasons():
    """Seasons from October to March, at 10, 40, 10, 40, 10 and 40 kg/h."""
    rows = []
    for season, rate in enumerate([10, 40] * 3, 2000):
        for month in (10, 11, 12, 1, 2, 3):
            year = season + (month < 10)
            rows += [(year, month, 1, rate * luck) for luck in (0.9, 1.1)]
    return pd.DataFrame(rows, columns=["year", "month", "effort", "catch"])


@both_models
def test_a_season_across_the_new_year_names_the_year_start_that_keeps_it_whole(either, model):
    run = runner(either, summer_seasons())
    assert "Give --year-start 10" in said(run(model, months="10-3"), "year_start")
    assert "Give --year-start 10" in said(run(model), "year_start")

    whole = run(model, months="10-3", year_start=10)
    expected = dict(zip(range(2000, 2006), [10, 40] * 3, strict=True))
    assert by_year(whole, "nominal").to_dict() == approx(expected)
    assert not doubted(whole) & {"year_start", "lost_year", "part_year"}
    if model == "cpue":
        assert by_year(whole, "index").tolist() == approx([0.4, 1.6] * 3, abs=1e-3)


def test_the_span_of_years_is_of_fishing_years_and_a_drag_needs_a_month(warehouse):
    undated = pd.DataFrame([{"year": 2002, "effort": 1, "catch": 7}])
    run = runner(warehouse, pd.concat([summer_seasons(), undated]))(year_start=10, first_year=2003)
    assert by_year(run, "nominal").to_dict() == approx({2003: 40, 2004: 10, 2005: 40})
    assert account(run, "drags") == {"read": 73, "used": 36, "other years": 36, "unknown month": 1}


def test_a_last_year_that_is_half_done_warns_unless_month_is_a_factor(warehouse):
    rows = pd.concat([logbook()] * 3, ignore_index=True)
    rows["catch"] = np.where(rows["month"] <= 4, 30, 10) + rows.index // 36
    run = runner(warehouse, rows[(rows["year"] < 2003) | (rows["month"] <= 4)])
    assert said(run(), "part_year").startswith("warn: The drags of 2003 cover only part")
    adjusted = run(factors="month")
    assert "part_year" not in doubted(adjusted)
    assert by_year(adjusted, "index").tolist() == approx([1, 1, 1])


@both_models
def test_an_unknown_depth_is_not_too_deep_and_its_lost_year_warns(either, model):
    rows = logbook()
    rows.loc[0, "depth"] = 350
    rows.loc[rows["year"] == 2003, "depth"] = None
    run = runner(either, rows)
    found = run(model, max_depth=300)
    deep = "not shallower than 300 m"
    assert account(found, "drags") == {"read": 36, "used": 23, deep: 1, "unknown depth": 12}
    assert account(found, "catch") == {"read": 360, "used": 232, deep: 8, "unknown depth": 120}
    assert said(found, "lost_year").startswith("warn: Nothing is left of year 2003")
    assert "unknown depth (12)" in said(found, "lost_year")
    assert not doubted(run(model, max_depth=300, exclude_years="2003")) & {"lost_year", "records"}


@pytest.mark.parametrize(
    ("column", "value", "settings"),
    [
        ("latitude", -34.0, {"latitude": "-35,-33"}),
        ("longitude", 20.0, {"longitude": "18,27"}),
        ("target", "hake", {"target": "hake"}),
        ("area", "east", {"area": "east"}),
        ("vessel", "A", {"vessel": "A"}),
    ],
)
def test_every_filter_counts_unknown_apart(warehouse, column, value, settings):
    rows = logbook(**{column: value})
    rows.loc[:2, column] = None
    found = runner(warehouse, rows)(**settings)
    assert account(found, "drags") == {"read": 36, "used": 33, f"unknown {column}": 3}


def test_a_fleet_that_has_no_effort_warns(warehouse):
    warehouse.load("drags", logbook(effort=0), stock="squid", fleet="inshore")
    run = runner(warehouse, logbook(), fleet="offshore")
    assert said(run(), "lost_fleet").startswith("warn: Nothing is left of fleet inshore")
    assert "lost_fleet" not in doubted(run(fleet="offshore"))


def test_longitude_wraps(either):
    longitudes = np.resize([175, -175, 185, 350, -10, 5], 36)
    run = runner(either, logbook(longitude=longitudes))
    for span in ("170,-170", "170,190", "-190,-170", "345,10", "-15,10"):
        assert run(longitude=span).value("drags") == 18

    areas = run("trawl-patterns", longitude="170,-170", area_breaks="180", area_names="west,east")
    assert areas.points("area_drags")["value"].tolist() == [6, 12]
    levels = run(factors="longitude:10").points("coefficient")["label"]
    assert levels.str.startswith("longitude").sum() == 3  # four places, less the reference


def test_a_longitude_range_given_backwards_is_refused_with_the_long_way_round():
    with pytest.raises(ValueError, match="write 27,378"):
        chokka.CpueSettings(longitude="27,18")
    assert chokka.CpueSettings(longitude="27,378").longitude == (27, 378)


@both_models
def test_a_catch_in_numbers_gives_fish_per_hook(either, write, model):
    rows = logbook().drop(columns=["catch", "effort"])
    rows = rows.assign(hooks=1000, catch_number=(rows["year"] - 2000) * np.resize([9, 11], 36))
    run = runner(either, write(rows.to_csv(index=False)))
    found = run(model)
    assert by_year(found, "nominal").tolist() == approx([0.01, 0.02, 0.03])
    assert found.estimates.loc["mean_cpue", "unit"] == "fish/hooks"
    assert account(found, "catch") == {"read": 720, "used": 720}
    with pytest.raises(chokka.ChokkaError, match="give --measure number"):
        run(model, measure="weight")


def test_a_drag_that_has_only_the_other_measure_is_counted_and_warned_of(warehouse):
    rows = logbook(catch_number=50)
    rows.loc[:3, "catch"] = None
    run = runner(warehouse, rows)
    by_weight = run()
    assert account(by_weight, "drags") == {"read": 36, "used": 32, "catch in numbers only": 4}
    assert "--measure number" in said(by_weight, "measure")
    by_number = run(measure="number")
    assert [by_number.value("n"), by_number.value("mean_cpue")] == [36, 25]


@pytest.mark.parametrize(
    ("either", "pool"), [("duckdb", "none"), ("postgresql", "vessel-day")], indirect=["either"]
)
def test_a_catch_in_grams_is_named_with_the_mean_without_it(either, pool):
    rows = logbook(vessel="Aloe", drag_id=range(1, 37))
    rows["date"] = pd.to_datetime(rows[["year", "month"]].assign(day=5))
    rows.loc[13, "catch"] = 12_000
    run = runner(either, rows)
    # The other eleven of 2002 sum to 54 kg/h.
    assert (
        "drag 14 of vessel Aloe on 2002-02-05, with 6,000 kg/h "
        "(the mean of 2002 is 504 with it, and 4.91 without)"
    ) in said(run(pool=pool), "outliers")
    cleaned = run(pool=pool, cpue_quantile=0.99)
    assert "outliers" not in doubted(cleaned)
    assert by_year(cleaned, "nominal")[2002] == approx(54 / 11)


def test_a_wild_row_of_a_table_is_named():
    rows = logbook()
    rows.loc[13, "catch"] = 12_000
    assert "row 14, with 6,000" in said(chokka.fit_cpue(rows), "outliers")


def test_a_year_in_other_units_warns():
    rows = logbook()
    rows.loc[rows["year"] == 2003, "catch"] /= 1000
    assert "from 5 in 2002 to 0.005 in 2003" in said(chokka.fit_cpue(rows), "units")


@pytest.mark.parametrize("alone", [1990, 1991, 1992])
def test_the_year_that_one_vessel_fished_alone_is_the_one_blamed(warehouse, alone):
    rows = logbook(years=(1990, 1991, 1992))
    rows["vessel"] = np.where(rows["year"] == alone, "Lone", np.resize(["A", "A", "B"], 36))
    run = runner(warehouse, rows)
    message = rf"year effect of {alone} cannot.*vessel=Lone.*--exclude-years {alone},"
    with pytest.raises(chokka.RunFailed, match=message):
        run(factors="vessel")
    assert by_year(run(factors="vessel", exclude_years=alone), "index").tolist() == approx([1, 1])


def test_another_stocks_column_does_not_take_the_place_of_the_register(warehouse):
    warehouse.load("vessels", pd.DataFrame({"vessel": ["A", "B"], "power": [300, 500]}))
    run = runner(warehouse, logbook(vessel=np.resize(["A", "A", "B"], 36)))
    before = run(factors="year,power:200")
    warehouse.load("drags", logbook(vessel="C", power="high"), stock="hake", fleet="longline")

    after = run(factors="year,power:200", name="after")
    assert after.points("coefficient")["value"].equals(before.points("coefficient")["value"])
    assert chokka.rerun(warehouse, before.id).matches
    assert not len(chokka.stale(warehouse))


def test_classes_that_do_not_suit_the_stock_are_said_not_to(warehouse):
    run = runner(warehouse, logbook(effort=200))
    assert said(run("trawl-patterns"), "cpue_classes").endswith("their mean, 0.05 kg/h.")
    assert "cpue_classes" not in doubted(run("trawl-patterns", cpue_classes="0.05"))


def test_a_daily_return_in_numbers_is_pooled_and_accounted_for(warehouse):
    days = logbook(vessel="A", daily=True).drop(columns="catch")
    days["date"] = pd.to_datetime(days[["year", "month"]].assign(day=5))
    rows = pd.concat([days.assign(catch_number=0), days.assign(catch_number=20)], ignore_index=True)
    rows.loc[0, "depth"] = None
    run = runner(warehouse, rows.assign(drag_id=rows.index))(max_depth=300)
    assert [run.value("n"), run.value("mean_cpue")] == [35, 5]
    assert account(run, "catch") == {"read": 720, "used": 700, "unknown depth": 20}
