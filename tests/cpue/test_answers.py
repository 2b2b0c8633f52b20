"""Answers from R and statsmodels on public data, and from Roel, Cochrane & Field (2000)."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from analysis.methods.cpue import published_effects as published
from analysis.methods.cpue.regression import f_statistic
from tests.results import by_year

BANDS = "year,depth:150/200/300,latitude:-33/-31"


@pytest.fixture(scope="module")
def jacopever(new_warehouse, cases):
    warehouse = new_warehouse()
    columns = {
        "catch": "HELDAC",
        "effort": "area_swept_nm2",
        "depth": "start_depth_bottom_m",
        "latitude": "cen_lat",
        "longitude": "cen_long",
    }
    warehouse.load("drags", cases / "jacopever.csv", stock="jacopever", map=columns)
    return lambda **settings: chokka.run(
        warehouse, "cpue", stock="jacopever", factors=BANDS, **settings
    )


def test_slope_trawl(either, cases):
    either.load("drags", cases / "slope-trawl.csv", stock="slope")
    factors = "year,Zone,vessel,month,DayNight,depth:25"
    run = chokka.run(either, "cpue", stock="slope", factors=factors, delta_fraction=0)
    assert [run.value(name) for name in ("n", "r_squared", "sigma")] == approx(
        [11603, 0.183172, 0.981444], rel=1e-5
    )
    # The answers that come with these data give -0.373053 for 2010. In statsmodels that is the
    # effect of 2011.
    effects = {2004: 0.369651, 2010: -0.301968, 2011: -0.373053, 2014: -0.013170}
    assert by_year(run, "year_effect")[list(effects)].to_dict() == approx(effects, rel=1e-4)
    assert by_year(run, "year_effect", "se")[2004] == approx(0.036297, rel=1e-4)


def test_jacopever(jacopever):
    run = jacopever(delta_fraction=0.1)
    found = [run.value(name) for name in ("n", "delta", "r_squared", "sigma")]
    assert found == approx([1541, 36.07218, 0.529532, 0.889629], rel=1e-5)
    assert by_year(run, "year_effect")[[1986, 2010]].tolist() == approx(
        [0.198625, 0.516052], rel=1e-5
    )
    assert by_year(run, "year_effect", "se")[1986] == approx(0.131297, rel=1e-5)


@pytest.mark.parametrize(
    ("family", "index"),
    [
        ("lognormal", [0.675789, 1.526813, 1.200661]),
        ("delta-lognormal", [0.615002, 1.544851, 1.424858]),
        ("delta-gamma", [0.797261, 1.508219, 1.329898]),
    ],
)
def test_jacopever_index(jacopever, family, index):
    run = jacopever(family=family, delta_fraction=0.1)
    assert by_year(run, "index")[[1985, 1999, 2010]].tolist() == approx(index, rel=1e-4)


def test_a_negative_prediction_fails_its_check(jacopever):
    run = jacopever(delta_fraction=0.1, predict_at="depth=100,latitude=-35")
    assert by_year(run, "predicted_cpue").min() < 0
    assert np.isnan(run.value("predicted_trend"))
    assert run.failed_checks["name"].tolist() == ["predicted_cpue"]


def test_what_follows_from_table_3():
    """Exact records for each year, length, depth and area, so the fit gives the table back."""
    sizes = [
        len(each)
        for each in (
            published.YEAR,
            published.LENGTH,
            published.DEPTH,
            published.AREA,
        )
    ]
    year, length, depth, area = np.indices(sizes).reshape(4, -1)
    eta = (
        published.INTERCEPT
        + published.YEAR[year]
        + published.LENGTH[length]
        + published.DEPTH[depth]
        + published.AREA[area]
    )
    columns = {
        "year": 1978 + year,
        "length": 12 + 5 * length,
        "depth": 25 + 50 * depth,
        "area": area,
    }
    records = pd.DataFrame(columns | {"cpue": np.exp(eta) - 0.05 * 5.05}).query("cpue > 0")

    def fit(levels):
        fraction = 0.05 * 5.05 / records["cpue"].mean()
        settings = chokka.CpueSettings(
            factors="length:5,depth:50,area", delta_fraction=fraction, predict_at=levels
        )
        return chokka.fit_cpue(records, settings)

    assert by_year(fit("length=12,depth=25,area=0"), "predicted_cpue")[1978] == approx(
        0.2324, abs=5e-5
    )
    assert by_year(fit("length=52,depth=125,area=0"), "predicted_cpue")[1978] == approx(
        6.0089, abs=5e-5
    )
    assert fit("length=52,depth=125,area=2").value("predicted_trend") == approx(-0.0773, abs=5e-5)
    assert f_statistic(0.2125, 47, (1 - 0.2125) / (174_985 - 47)) == approx(1004.37, abs=5e-3)


def test_the_demo_recovers_table_3_from_its_simulated_logbook(demo_copy):
    run = demo_copy.show("trawl-index")
    effects = run.points("year_effect")[1:]
    assert run.simulated
    assert (abs(effects["value"] - published.YEAR[1:]) < 3 * effects["se"]).all()
    assert run.points("r_squared", scenario="dropped")["label"].tolist() == [
        "propeller",
        "kort_nozzle",
        "offshore",
    ]
