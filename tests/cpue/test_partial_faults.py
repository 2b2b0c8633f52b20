"""Faults in part of a logbook: a fleet, a depth, some vessels or one year."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from tests.results import by_year, doubted, said

# The stock falls by 8% a year.
TRUE_INDEX = 0.92 ** np.arange(10) / np.mean(0.92 ** np.arange(10))
EXACT = {"delta_fraction": 0}  # δ would flatten the index a little


def logbook(seed=0, n=3000, sigma=0.3):
    """With a `luck` from 0 to 1 for each drag, by which tests choose some."""
    random = np.random.default_rng(seed)
    year = random.integers(10, size=n)
    effort = random.uniform(1, 4, n)
    columns = {
        "year": 2010 + year,
        "month": random.integers(1, 13, n),
        "vessel": random.integers(12, size=n),
        "depth": random.uniform(50, 250, n).round(),
        "effort": effort,
        "catch": 100 * 0.92**year * effort * random.lognormal(0, sigma, n),
        "luck": random.random(n),
    }
    return pd.DataFrame(columns)


def fit(rows, **settings):
    return chokka.fit_cpue(rows, chokka.CpueSettings.parse(settings))


def runner(warehouse, rows):
    for fleet, own in rows.assign(fleet=rows.get("fleet", "trawl")).groupby("fleet"):
        warehouse.load("drags", own.drop(columns=["fleet", "luck"]), stock="hake", fleet=fleet)
    return lambda **settings: chokka.run(warehouse, "cpue", stock="hake", **settings)


def assert_right(result):
    assert by_year(result, "index").to_numpy() == approx(TRUE_INDEX, rel=0.1)
    assert doubted(result) <= {"separation", "residuals"}


def two_fleets(rows, is_new, power=3):
    catch = rows["catch"] * np.where(is_new, power, 1)
    return rows.assign(fleet=np.where(is_new, "new", "old"), catch=catch)


def test_a_stronger_fleet_that_takes_over_warns_until_it_is_a_factor(either):
    rows = logbook()
    run = runner(either, two_fleets(rows, rows["luck"] < (rows["year"] - 2009) / 11))
    pooled = run()
    assert pooled.value("trend") > 0
    message = said(pooled, "pooled_fleets")
    assert "Add fleet to --factors" in message
    # Its share goes from 1/11 to 10/11, and it is three times as strong.
    assert float(message.split("by about ")[1][:3]) == approx(3 ** (9 / 11), abs=0.2)
    assert_right(run(factors="fleet", **EXACT))
    assert run(fleet="old", **EXACT).value("trend") == approx(-0.08, abs=0.01)


@pytest.mark.parametrize("overlap", [0, 1])
def test_fleets_that_hardly_share_a_year_must_be_taken_apart(overlap):
    rows = logbook()
    is_new = rows["year"] >= 2015
    rows = two_fleets(rows, is_new)
    rows.loc[rows.index[is_new][:overlap], "fleet"] = "old"
    assert "an index for each with --fleet" in said(fit(rows), "pooled_fleets")


def test_fleets_that_are_alike_or_keep_their_shares_may_be_pooled():
    rows = logbook(n=10_000)
    shifting = rows["luck"] < (rows["year"] - 2009) / 11
    assert_right(fit(two_fleets(rows, shifting, power=1), **EXACT))
    assert_right(fit(two_fleets(rows, rows["luck"] < 0.5, power=2), **EXACT))
    assert_right(fit(two_fleets(rows, shifting), factors="vessel", **EXACT))


def test_a_drift_to_richer_depths_warns_until_depth_is_a_factor(either):
    rows = logbook(n=6000)
    is_deep = rows["depth"] >= 160
    rows["catch"] *= np.where(is_deep, 10, 1)
    rows = rows[(rows["luck"] < (rows["year"] - 2009) / 11) == is_deep]
    run = runner(either, rows)
    drifting = run()
    assert drifting.value("trend") > 0
    assert "depth:40 in --factors" in said(drifting, "depth_drift")
    assert said(fit(rows), "depth_drift") == said(drifting, "depth_drift")
    assert_right(run(factors="depth:40", **EXACT))


def test_vessels_that_log_minutes_in_the_last_year_are_named(either):
    rows = logbook()
    rows.loc[(rows["year"] == 2019) & (rows["vessel"] < 3), "effort"] *= 60
    run = runner(either, rows)
    message = said(run(factors="vessel"), "mixed_units")
    assert " in 2019 for vessel 0, 1, 2. " in message
    assert float(message.split("multiplied by ")[1].split()[0]) == approx(1 / 60, rel=0.15)
    assert_right(run(vessel=[str(vessel) for vessel in range(3, 12)], **EXACT))


@pytest.mark.parametrize("slipped", [1, 6, 9])
def test_any_share_of_the_vessels_may_turn_to_tonnes(slipped):
    rows = logbook(sigma=1)
    rows.loc[(rows["year"] >= 2016) & (rows["vessel"] < slipped), "catch"] /= 1000
    assert "in 2016 for vessel 0" in said(fit(rows, factors="vessel"), "mixed_units")


def test_a_new_vessel_in_other_units_is_named():
    rows = logbook()
    is_new = (rows["year"] == 2019) & (rows["vessel"] == 0)
    rows.loc[is_new, "vessel"] = 99
    rows.loc[is_new, "effort"] *= 60
    assert "in 2019 for vessel 99." in said(fit(rows), "mixed_units")


def test_other_units_show_without_the_vessels_names():
    rows = logbook().drop(columns="vessel")
    rows.loc[(rows["year"] == 2019) & (rows["luck"] < 0.25), "effort"] *= 60
    # The variance becomes 0.3² + 0.25·0.75·(ln 60)², or 1.8².
    assert "in 2018 to 1.8 in 2019" in said(fit(rows), "mixed_units")


def test_blank_catches_in_one_year_warn_though_they_are_few_in_all():
    rows = logbook()
    last = rows.index[rows["year"] == 2019]
    poorest = (rows["catch"] / rows["effort"])[last].nsmallest(round(0.4 * len(last))).index
    rows.loc[poorest, "catch"] = np.nan
    assert rows["catch"].isna().mean() < 0.05
    assert said(fit(rows), "records").startswith("warn")
    assert "40% of 2019" in said(fit(rows), "records")


def test_zeros_that_were_recorded_only_from_some_year_warn(warehouse):
    rows = logbook(n=6000)
    is_zero = rows["luck"] < 0.4
    rows.loc[is_zero, "catch"] = 0
    run = runner(warehouse, rows[~is_zero | (rows["year"] >= 2015)])
    message = said(run(family="delta-gamma"), "unrecorded_zeros")
    assert "0% of the records in 2010, 2011, 2012, 2013, 2014, but" in message
    alike = run(family="delta-gamma", first_year=2015)
    assert "unrecorded_zeros" not in doubted(alike)
    assert alike.value("trend") == approx(-0.08, abs=0.025)


def test_zeros_that_come_as_a_stock_collapses_do_not_warn():
    rows = logbook()
    expected = rows["catch"] * 0.7 ** (rows["year"] - 2010) / 10
    rows["catch"] = np.random.default_rng(1).poisson(expected)
    assert "unrecorded_zeros" not in doubted(fit(rows, family="delta-gamma"))


def test_half_seasons_within_the_series_warn_until_month_is_a_factor():
    rows = logbook()
    rows["catch"] *= np.where(rows["month"] <= 6, 3, 1)
    is_lost = rows["year"].isin([2013, 2015]) & (rows["month"] > 6) & (rows["luck"] > 0.01)
    assert "The drags of 2013, 2015 cover only part" in said(fit(rows[~is_lost]), "part_year")
    assert_right(fit(rows[~is_lost], factors="month", **EXACT))


@pytest.mark.parametrize(("n", "sigma"), [(300, 0.5), (600, 1.2), (3000, 1.5)])
def test_sound_logbooks_raise_none_of_these_warnings(n, sigma):
    names = {"pooled_fleets", "depth_drift", "mixed_units", "unrecorded_zeros", "part_year"}
    for seed in range(3):
        rows = logbook(seed, n, sigma)
        rows.loc[::3, "catch"] = 0
        assert not names & doubted(fit(two_fleets(rows, rows["luck"] < 0.5, power=1)))
