import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import chokka
from analysis.methods.season.depletion.model import MODEL, fit_depletion
from analysis.methods.season.depletion.settings import DepletionSettings
from analysis.methods.season.periods.inputs import SeasonData
from tests.results import said
from tests.season.simulated import baranov_season, depleted_season, doubts, points

METHODS = [{"method": "leslie"}, {"method": "delury"}, {"method": "open", "m": 0.0}]


def fit(periods, **settings):
    return fit_depletion(SeasonData(periods), DepletionSettings(**settings))


def values(result, *names):
    return [result.value(name) for name in names]


def test_smallmouth_bass(either, cases):
    either.load("periods", cases / "smallmouth-bass.csv", stock="bass")
    leslie, delury = (
        chokka.run(either, "depletion", stock="bass", **each) for each in ({}, {"method": "delury"})
    )
    assert [*values(leslie, "n0", "q"), leslie.estimates.at["n0", "se"]] == approx(
        [1060.296, 0.01484403, 169.268], 1e-5
    )
    assert values(delury, "n0", "q") == approx([1150.420, 0.01319375], rel=1e-6)
    assert leslie.value("escapement") == approx(1 - 710 / 1060.296, rel=1e-5)


@pytest.fixture(scope="module")
def loligo(new_warehouse, cases):
    warehouse, names = (
        new_warehouse(),
        {"catch": "obscat", "effort": "obseff", "mean_weight": "obsmbm"},
    )
    warehouse.load(
        "periods",
        cases / "falklands-loligo.csv",
        stock="loligo",
        map=names,
        unit={"mean_weight": "kg"},
    )
    return lambda **settings: chokka.run(
        warehouse, "depletion", stock="loligo", method="open", pulses=40, **settings
    )


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ("normal", [15.44387e9, 3.68160e9, 7.75077e-5]),
        ("lognormal", [12.07433e9, 2.69096e9, 9.55840e-5]),
    ],
)
def test_falklands_loligo(loligo, errors, expected):
    assert values(loligo(m=0.011, errors=errors), "n0", "pulse_1", "q") == approx(
        expected, rel=1e-5
    )
    free = loligo(m="estimate", errors=errors)
    assert said(free, "m").startswith("warn")
    assert "Give --m" in said(free, "m")
    assert list(MODEL.figures(free))


@given(
    st.floats(1e3, 1e11),
    st.floats(0, 0.1),
    st.floats(0.1, 2),
    st.sampled_from(["normal", "lognormal"]),
)
def test_an_exact_open_season_is_recovered(n0, m, pulse, errors):
    season, escapement = depleted_season(n0=n0, m=m, pulses={6: pulse * n0, 14: n0 / 3})
    result = fit(season, method="open", m=m, pulses="6,14", errors=errors)
    expected = [n0, pulse * n0, n0 / 3, 1e-3, escapement]
    assert values(result, "n0", "pulse_1", "pulse_2", "q", "escapement") == approx(
        expected, rel=1e-6
    )
    assert list(result.estimates.loc["n0", ["lower", "upper"]]) == approx([n0, n0], rel=1e-6)
    assert not doubts(result)


def test_m_is_recovered_where_the_data_allow():
    result = fit(depleted_season(m=0.03)[0], method="open")
    assert values(result, "m", "n0") == approx([0.03, 1e6], rel=1e-5)
    assert "m" not in doubts(result)


def test_closed_seasons_are_recovered():
    assert values(fit(depleted_season()[0]), "n0", "q") == approx([1e6, 1e-3])
    assert values(fit(baranov_season([0.05] * 12, 0), method="delury"), "n0", "q") == approx(
        [1e6, 1e-3], rel=2e-4
    )


def test_leslie_limits_are_where_the_line_could_reach_zero():
    import statsmodels.api as sm

    season = depleted_season(noise=0.2)[0]
    before = season.catch_number.cumsum() - season.catch_number
    line = sm.OLS(season.catch_number / season.effort, sm.add_constant(before)).fit()
    for limit in fit(season).estimates.loc["n0", ["lower", "upper"]]:
        assert float(line.t_test([1, limit]).pvalue) == approx(0.05)


@pytest.mark.parametrize("method", METHODS)
def test_catches_times_1000_scale_the_stock_alone(method):
    season = depleted_season(noise=0.1)[0]
    one, many = (
        fit(season, **method),
        fit(season.assign(catch_number=season.catch_number * 1000)[::-1], **method),
    )
    assert values(many, "n0", "q", "escapement") == approx(
        [1000 * one.value("n0"), *values(one, "q", "escapement")]
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("catch", [[10, 14, 19, 22, 30, 33], [10] * 6])
def test_a_catch_rate_that_does_not_fall_gives_no_stock(method, catch):
    result = fit(pd.DataFrame({"catch_kg": catch, "effort": 3}), **method)
    assert said(result, "depletion").startswith("fail")
    assert "--pulses" in said(result, "depletion")
    assert np.isnan(values(result, "n0", "escapement")).all()


def test_a_false_pulse_and_a_missed_one():
    assert "pulse_1" in doubts(fit(depleted_season(noise=0.1)[0], method="open", m=0, pulses=9))
    assert "period 12" in said(
        fit(depleted_season(30, pulses={12: 4e5}, noise=0.02)[0]), "residuals"
    )


@pytest.mark.parametrize(
    ("change", "settings", "remedy"),
    [
        (lambda s: s[:2], {}, "too few points"),
        (
            lambda s: s.assign(catch_number=s.catch_number.mask(s.period == 4)),
            {},
            "unknown in period 4",
        ),
        (
            lambda s: s.assign(effort=s.effort.mask(s.period == 4)),
            {"method": "delury"},
            "--method leslie",
        ),
        (lambda s: s.drop(columns="effort"), {}, "both a catch and effort"),
        (lambda s: s, {"method": "open", "m": 0, "pulses": 1}, "Move it"),
        (lambda s: s, {"method": "open", "m": 0, "pulses": 21}, "Move it"),
        (lambda s: s.assign(period=s.period * 1000), {}, "Number them"),
    ],
)
def test_unsuitable_data(change, settings, remedy):
    with pytest.raises(chokka.DataError, match=remedy):
        fit(change(depleted_season()[0]), **settings)


def test_a_catch_without_effort_is_still_removed_and_a_late_catch_is_awaited():
    season = depleted_season()[0]
    season.loc[3, "effort"] = season.loc[19, "catch_number"] = None
    result = fit(season)
    assert result.value("n0") == approx(1e6)
    assert doubts(result) == {"left_out", "latest"}


def test_a_period_without_a_row_is_named():
    season = depleted_season()[0]
    result = fit(season.assign(period=season.period + (season.period > 5)))
    assert result.value("n0") == approx(1e6)
    assert "period 6" in said(result, "gaps")
    assert len(points(result, "abundance")) == 22


def test_every_fleet_depletes_the_stock_that_one_measures():
    season = depleted_season()[0]
    jig = season.assign(
        fleet="jig", catch_number=0.3 * season.catch_number, effort=0.3 * season.effort
    )
    trawl = season.assign(
        fleet="Trawl", catch_number=0.7 * season.catch_number, effort=0.7 * season.effort
    )
    both = pd.concat([jig, trawl])
    assert fit(both).value("n0") == approx(1e6)
    assert doubts(fit(both)) == {"fleets"}
    assert fit(both, fleet="TRAWL", method="delury").value("n0") == approx(
        fit(season, method="delury").value("n0")
    )
    assert fit(pd.concat([jig, trawl.assign(effort=None)])).value("n0") == approx(1e6)
    assert "Trawl in period 20" in said(fit(both[:-1]), "fleet_gaps")
    with pytest.raises(chokka.UsageError, match="--fleet"):
        fit(pd.concat([jig.assign(effort_unit="days"), trawl.assign(effort_unit="h")]))
    weeks = pd.date_range("2020-01-06", periods=22, freq="7D")
    with pytest.raises(chokka.DataError, match="period column"):
        fit(pd.concat([jig.assign(date=weeks[:20]), trawl.assign(date=weeks[2:])]))


def test_the_latest_season_is_the_default():
    old, new = depleted_season(n0=2e6)[0], depleted_season()[0]
    both = pd.concat([new.assign(season="2021"), old.assign(season="2020")])
    assert fit(both).value("n0") == approx(1e6)
    assert "2021" in said(fit(both), "season")
    assert fit(both, season=2020).value("n0") == approx(2e6)
    with pytest.raises(chokka.UsageError, match="--season"):
        fit(pd.concat([new.assign(season="spring"), old.assign(season="autumn")]))


def test_a_new_week_and_one_apply_refit_the_season(cli, warehouse, write):
    season = depleted_season(m=0.02, noise=0.1)[0].rename(columns={"period": "week"})
    recipe = write(
        'stock = "squid"\n[[load]]\nkind = "periods"\nfile = "weeks.csv"\nsimulated = true\n'
        '[[run]]\nname = "now"\nmodel = "depletion"\nsettings = { method = "open", m = 0.02 }\n',
        "season.toml",
    )
    corrected = season.assign(effort=season.effort.mask(season.week == 19, 80))
    for weeks, outcome in (
        (season[:19], "fitted"),
        (season[:19], "up to date"),
        (corrected, "fitted"),
    ):
        write(weeks.to_csv(index=False), "weeks.csv")
        assert cli("apply", recipe, "--json").json["runs"][0]["outcome"] == outcome
    estimates = cli("show", "now", "--json").json["estimates"]
    assert estimates["n"]["value"] == 20
    assert estimates["n0"]["value"] == approx(fit(corrected, method="open", m=0.02).value("n0"))
