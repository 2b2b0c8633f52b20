"""The grouped fits against statsmodels on the records, and against the truth of simulations."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import chokka
from analysis.methods.cpue import cells, published_effects
from analysis.methods.cpue.simulation import DragSimulation, simulate_drags
from tests.results import by_year

FACTORS = "year,season,depth:100,target"
FORMULA = "C(year) + C(quarter) + C(band) + C(target)"
FAMILIES = ["lognormal", "delta-lognormal", "delta-gamma"]


def logbook(drags, seed=0, **settings):
    plain = DragSimulation(drags=drags, drags_per_day=1, errors=0, daily_share=0, **settings)
    tables = simulate_drags(plain, chokka.Context(seed))
    rows = tables["drags"].merge(tables["vessels"][["vessel", "length_m"]])
    rows = rows.astype({"target": str, "area": str})
    return rows.assign(
        year=rows["date"].dt.year,
        month=rows["date"].dt.month,
        cpue=rows["catch_kg"] / rows["effort_h"],
    )


@pytest.fixture(scope="module")
def records():
    rows = logbook(4000, zeros="hurdle", sigma=1)
    return rows.assign(
        depth=rows["depth_m"], quarter=(rows["month"] - 1) // 3, band=rows["depth_m"] // 100
    )


@pytest.fixture(scope="module")
def stored(new_warehouse, records):
    warehouse = new_warehouse()
    warehouse.load(
        "drags", records[["date", "effort_h", "catch_kg", "depth_m", "target"]], stock="squid"
    )
    return warehouse


@pytest.fixture(params=["each record", "sums of powers"])
def fit(request, stored, monkeypatch):
    if request.param == "sums of powers":  # as for a large logbook
        monkeypatch.setattr(cells, "SAMPLE", 100)
    return lambda **settings: chokka.run(stored, "cpue", stock="squid", factors=FACTORS, **settings)


def assert_same(run, name, reference, tolerance):
    ours = run.points(name)
    assert ours["value"].tolist() == approx(reference.params.tolist(), abs=tolerance)
    assert ours["se"].tolist() == approx(reference.bse.tolist(), rel=tolerance)


def test_lognormal(fit, records):
    run, delta = fit(), 0.05 * records["cpue"].mean()
    reference = smf.ols(f"y ~ {FORMULA}", records.assign(y=np.log(records["cpue"] + delta))).fit()
    assert_same(run, "coefficient", reference, 1e-8)
    found = [run.value(name) for name in ("r_squared", "f_statistic", "skewness", "kurtosis")]
    shape = [stats.skew(reference.resid), stats.kurtosis(reference.resid)]
    assert found == approx([reference.rsquared, reference.fvalue, *shape], rel=1e-8)

    depth = records["band"].map(lambda band: reference.params.get(f"C(band)[T.{band}]", 0))
    influence = np.exp(depth.groupby(records["year"]).mean() - depth.mean())
    assert run.points("influence", label="depth")["value"].tolist() == approx(
        influence.tolist(), rel=1e-8
    )

    first_step = smf.ols("y ~ C(year)", reference.model.data.frame).fit()
    assert run.points("r_squared", label="year")["value"].item() == approx(
        first_step.rsquared, rel=1e-8
    )
    other = smf.ols(f"y ~ {FORMULA}", records.assign(y=np.log(records["cpue"] + delta / 5))).fit()
    assert run.points("skewness", x=0.01)["value"].item() == approx(
        stats.skew(other.resid), rel=1e-8
    )


@pytest.mark.parametrize("family", FAMILIES[1:])
def test_delta_families(fit, records, family):
    run, positive = fit(family=family), records[records["cpue"] > 0]
    caught = records.assign(caught=(records["cpue"] > 0).astype(int))
    presence = smf.glm(f"caught ~ {FORMULA}", caught, family=sm.families.Binomial()).fit(tol=1e-13)
    if family == "delta-gamma":
        rate = smf.glm(
            f"cpue ~ {FORMULA}", positive, family=sm.families.Gamma(sm.families.links.Log())
        ).fit(tol=1e-13)
    else:
        rate = smf.ols(f"np.log(cpue) ~ {FORMULA}", positive).fit()
    assert_same(run, "presence_coefficient", presence, 1e-6)
    assert_same(run, "coefficient", rate, 1e-6)


def coverage(family, logbooks):
    """The share of year effects' intervals, in every part of the model, that hold the truth."""
    simulation = {
        "lognormal": {"zeros": "none"},
        "delta-lognormal": {"zeros": "hurdle"},
        "delta-gamma": {"zeros": "hurdle", "noise": "gamma", "sigma": 0.8},
    }[family]
    settings = chokka.CpueSettings(
        factors="season,length_m:5,area,depth_m:50,target", family=family, delta_fraction=0
    )
    covered = []
    for seed in range(logbooks):
        series = chokka.fit_cpue(logbook(5000, seed, **simulation), settings).series
        for _, part in series[series["name"].str.endswith("year_effect")].groupby("name"):
            truth = published_effects.YEAR
            holds_truth = (part["lower"] <= truth) & (truth <= part["upper"])
            covered += list(holds_truth[1:])  # the base year's effect is zero by definition
    return np.mean(covered)


def test_the_errors_of_the_index_are_its_spread_between_logbooks():
    settings = chokka.CpueSettings(
        factors="season,length_m:5,area,depth_m:50,target", family="delta-lognormal"
    )
    fits = [
        chokka.fit_cpue(logbook(5000, seed, zeros="hurdle", sigma=1), settings)
        for seed in range(40)
    ]
    values, errors = (
        pd.concat([by_year(fit, "index", column) for fit in fits], axis=1)
        for column in ("value", "se")
    )
    assert (values.std(axis=1) / errors.mean(axis=1)).mean() == approx(1, abs=0.1)


@given(
    st.sampled_from(FAMILIES),
    st.integers(1978, 1996),
    st.integers(0, 1000),
    st.sampled_from([1e-3, 1, 1e3]),
)
def test_base_year_row_order_and_units_leave_the_index_alone(
    records, family, base_year, shuffle, scale
):
    def index(rows, **settings):
        result = chokka.fit_cpue(
            rows, chokka.CpueSettings(factors=FACTORS, family=family, **settings)
        )
        return [*by_year(result, "index"), *by_year(result, "index", "se")]

    changed = records.sample(frac=1, random_state=shuffle).assign(
        cpue=lambda rows: rows["cpue"] * scale
    )
    assert index(changed, base_year=base_year, reference="target=sole") == approx(
        index(records), rel=1e-7
    )


def test_row_order_in_a_file_changes_nothing(new_warehouse):
    drags = simulate_drags(DragSimulation(drags=3000))["drags"].drop(columns="drag_id")
    runs = []
    for rows in (drags, drags.sample(frac=1, random_state=1)):
        warehouse = new_warehouse()
        warehouse.load("drags", rows, stock="squid")
        runs.append(
            chokka.run(warehouse, "cpue", stock="squid", factors=FACTORS, pool="vessel-day")
        )
    pd.testing.assert_frame_equal(runs[0].series, runs[1].series, rtol=1e-9, atol=1e-10)
