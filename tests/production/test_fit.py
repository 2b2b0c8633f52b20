"""The production fit, against public answers and a plain second implementation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

import chokka
from analysis.stats.residuals import autocorrelation, runs_test
from tests.production.plain import CATCH, YEARS, biomass, fit, simulated, table

SPICT = {
    "catches": {"year": "timeC", "catch": "obsC"},
    "indices": {"year": "timeI", "value": "obsI"},
}


@pytest.fixture(scope="module")
def public(new_warehouse, cases):
    warehouse = new_warehouse()
    for kind in ("catches", "indices"):
        for name in ("albacore", "rock-lobster"):
            warehouse.load(kind, cases / f"{name}.csv", stock=name, map=SPICT[kind])
        warehouse.load(kind, cases / "abalone.csv", stock="abalone")
        warehouse.load(
            kind, cases / f"bigeye-{'catch' if kind == 'catches' else 'cpue'}.csv", stock="bigeye"
        )
    return warehouse


@pytest.mark.parametrize(
    ("stock", "options", "expected"),
    [
        ("albacore", {}, [0.319724, 243.366, 19.4525, 0.110365]),
        ("albacore", {"shape": "fox"}, [0.246388, 232.346, 21.0601, 0.106415]),
        ("albacore", {"index_timing": "mid"}, [0.324290, 242.000, 19.6196, 0.109053]),
        ("rock-lobster", {}, [0.0494054, 142356, 1758.29, 0.206951]),
        (
            "abalone",
            {"initial_depletion": "estimate"},
            [0.389405, 9130.60, 888.876, 0.0431574, 0.370814],
        ),
        ("bigeye", {}, [0.587117, 637397, 93556.7, 0.140867, 0.147424]),
    ],
)
def test_public_answers(public, stock, options, expected):
    run = chokka.run(public, "production", stock=stock, **options)
    sigmas = ["sigma_JR2_early", "sigma_JR2_late"] if stock == "bigeye" else ["sigma"]
    names = ["r", "k", "msy", *sigmas, "initial_depletion"][: len(expected)]
    assert [run.value(name) for name in names] == approx(expected, rel=1e-5)
    one_way_trip = stock == "rock-lobster"  # its data allow a stock that does not grow at all
    assert run.failed_checks["name"].tolist() == (["determined"] if one_way_trip else [])


def test_rock_lobster_with_a_free_shape_has_no_msy(public):
    run = chokka.run(public, "production", stock="rock-lobster", shape="pella")
    assert np.isnan(run.value("msy")) and "msy" in set(run.failed_checks["name"])
    assert (
        "<svg"
        in chokka.report(
            public, [run, chokka.run(public, "production-projection", from_runs=run)]
        ).read_text()
    )


@pytest.mark.parametrize(
    "options", [{}, {"initial_depletion": "estimate"}, {"shape": "fox", "bootstrap": 20}]
)
def test_eight_flat_years_fail_a_check(options):
    assert "fail" in set(fit(table(np.full(8, 2.0), np.full(8, 100.0)), **options).checks["status"])


def plain_nll(index, r, k, used=slice(None), variance=0.0):
    error = (np.log(index) - np.log(biomass(r, k)[:-1]))[used]
    if np.any(variance):
        error -= np.average(error, weights=1 / variance)
        return 0.5 * np.sum(np.log(variance) + error**2 / variance)
    return len(error) * (np.log(error.std()) + 0.5)


def best(objective, start):
    return optimize.minimize(
        objective, start, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12}
    )


@pytest.mark.parametrize(
    ("options", "p"), [({}, 1), ({"shape": "fox"}, 1e-9), ({"shape": "pella"}, 2.0)]
)
def test_noise_free_data_give_back_the_stock(options, p):
    result = fit(
        table(0.002 * biomass(0.5, 1500, p, start=0.8)[:-1]),
        initial_depletion="estimate",
        peels=0,
        **options,
    )
    production = 0.5 / p * np.linspace(0, 1500, 20001) * (1 - np.linspace(0, 1, 20001) ** p)
    found = [result.value(name) for name in ("r", "k", "q", "initial_depletion", "msy")]
    assert found == approx([0.5, 1500, 0.002, 0.8, production.max()], rel=1e-4)


def test_cvs_weight_the_points_only_when_asked():
    index, cv = simulated(1, sigma=0.25), np.tile([0.05, 0.1, 0.3], 10)
    theirs = best(
        lambda x: plain_nll(index, x[0], 1000 * x[1], variance=np.log1p(cv**2) + x[2] ** 2),
        [0.4, 1, 0.1],
    )
    ours = fit(table(index).assign(cv=cv), use_cv=True)
    assert [ours.value("r"), ours.value("k") / 1000, ours.value("sigma")] == approx(
        np.abs(theirs.x), rel=1e-5
    )
    assert ours.value("nll") == approx(theirs.fun)
    assert fit(table(index).assign(cv=cv)).value("r") == fit(table(index)).value("r")


def test_an_index_with_gaps_is_matched_by_year():
    index, kept = simulated(2), np.r_[3:12, 15:28]
    theirs = best(lambda x: plain_nll(index, x[0], 1000 * x[1], kept), [0.4, 1])
    ours = chokka.fit_production(chokka.ProductionData(table(index), table(index).iloc[kept[::-1]]))
    assert [ours.value("r"), ours.value("k") / 1000] == approx(theirs.x, rel=1e-6)


def test_the_profile_interval_ends_where_the_f_test_rejects():
    index = simulated(3)
    result = fit(table(index))
    for msy in result.estimates.loc["msy", ["lower", "upper"]]:
        held = best(
            lambda x, msy=msy: plain_nll(index, x[0], 4 * msy / x[0]), [result.value("r") * 0.9]
        ).fun
        assert 27 * np.expm1((held - result.value("nll")) / 15) == approx(
            stats.f.ppf(0.95, 1, 27), rel=1e-3
        )


def test_mohns_rho_and_mase_equal_fits_to_the_shortened_series():
    index = simulated(4)
    result = fit(table(index))
    full, bias, errors = biomass(result.value("r"), result.value("k")), [], []
    for n in range(25, 30):
        r, k = best(lambda x, n=n: plain_nll(index, x[0], 1000 * x[1], slice(n)), [0.4, 1]).x
        path = biomass(r, 1000 * k)
        bias.append(path[n - 1] / full[n - 1] - 1)
        errors.append(np.log(index[n] / path[n]) - np.log(index[:n] / path[:n]).mean())
    assert result.value("mohn_rho") == approx(np.mean(bias), abs=1e-6)
    assert result.value("mase") == approx(
        np.abs(errors).mean() / np.abs(np.diff(np.log(index[-6:]))).mean(), rel=1e-5
    )


def test_residual_tests_equal_statsmodels():
    from statsmodels.sandbox.stats.runs import runstest_1samp
    from statsmodels.tsa.stattools import acf

    residual = np.random.default_rng(0).normal(size=25).cumsum() - 1
    assert runs_test(residual) == approx(runstest_1samp(residual, cutoff=0, correction=False)[1])
    assert autocorrelation(residual, np.arange(25)).correlation == approx(acf(residual, nlags=1)[1])


@settings(max_examples=6)
@given(
    st.integers(0, 1000), st.sampled_from([1e-3, 1e3, 1e6]), st.sampled_from(["schaefer", "fox"])
)
def test_scaling_every_catch_scales_biomass_alone(seed, factor, shape):
    one, other = (
        fit(table(simulated(seed), CATCH * each), shape=shape, bootstrap=30) for each in (1, factor)
    )
    for name, power in {
        "k": 1,
        "msy": 1,
        "r": 0,
        "depletion": 0,
        "f_fmsy": 0,
        "sigma": 0,
        "q": -1,
    }.items():
        scaled = one.estimates.loc[name, ["value", "lower", "upper"]] * factor**power
        assert other.estimates.loc[name, scaled.index].tolist() == approx(scaled.tolist(), rel=1e-5)
    assert one.checks["status"].tolist() == other.checks["status"].tolist()


@pytest.mark.parametrize("name", ["catchability", "productivity"])
def test_a_decline_is_found_with_its_size_and_first_year(name):
    fallen = np.clip(YEARS - 2003, 0, 6)
    exact = (
        biomass(0.4, 1000, u=np.exp(-0.1 * fallen))[:-1]
        if name == "productivity"
        else biomass(0.4, 1000)[:-1] * (1 - 0.1 * fallen)
    )
    index = exact * np.random.default_rng(5).lognormal(0, 0.003, 30)
    result = fit(table(index), **{f"{name}_decline": "2004-2009:estimate"})
    assert result.value(f"{name}_decline") == approx(0.1, rel=0.03)
    assert result.value("aicc") == approx(2 * result.value("nll") + 2 * 5 + 2 * 5 * 6 / (30 - 6))
    winner = result.series.query("name == 'hypothesis_aicc'").nsmallest(1, "value")
    assert winner[["label", "year"]].iloc[0].tolist() == [name, 2004]


def test_more_replicates_leave_the_earlier_ones_as_they_were():
    few, more = (
        fit(table(simulated(6)), bootstrap=count).draws.query("replicate <= 20")
        for count in (20, 60)
    )
    assert few["value"].tolist() == approx(more["value"].tolist(), rel=1e-9)


def test_fleets_add_up_and_a_fleets_gap_is_noted(warehouse):
    data = table(simulated(7))
    warehouse.load("indices", data, stock="hake")
    warehouse.load("catches", data.assign(catch_t=CATCH - 5), stock="hake", fleet="trawl")
    warehouse.load("catches", data.assign(catch_t=5), stock="hake", fleet="line")
    assert chokka.run(warehouse, "production", stock="hake").value("k") == approx(
        fit(data).value("k")
    )
    warehouse.load(
        "catches", pd.DataFrame({"year": [2007, 2009], "catch": 1}), stock="hake", fleet="net"
    )
    assert (
        "net in 2008"
        in chokka.run(warehouse, "production", stock="hake").checks["message"].str.cat()
    )
