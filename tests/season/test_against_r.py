"""Each model against R's answers for simulated data. The scripts in frozen/ made both.

Closed forms and roots agree to 1e-7 or better. R's optim and nls stop about 1e-6 short of an
optimum, and take their slopes by differences, so those fits are held to 1e-5.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from analysis.stats.regression import fit_line
from tests.results import frozen_answers, said
from tests.season.simulated import points

FROZEN = Path(__file__).parent / "frozen"
GRID_OF_F = (0.1, 0.2, 0.3, 0.4)


def data(model):
    return pd.read_csv(FROZEN / f"{model}.csv")


def answers(model):
    return frozen_answers(FROZEN / f"{model}-answers.csv")


def assert_agrees(result, model, case, rel):
    """Compares every answer that is named as in "case/estimate:column"."""
    estimates = result.estimates
    expected, found = {}, {}
    for key, value in answers(model).items():
        if key.startswith(f"{case}/"):
            name, column = key.removeprefix(f"{case}/").split(":")
            expected[key] = value
            found[key] = estimates.at[name, column]
    assert expected
    assert found == approx(expected, rel=rel)


@pytest.mark.parametrize("spread", ["constant-cv", "equal", "free"])
def test_modes(spread):
    settings = chokka.ModesSettings(components=3, spread=spread, class_mark="upper")
    result = chokka.fit_modes(chokka.ModesData(data("modes")), settings)
    assert_agrees(result, "modes", spread, rel=1e-5)
    assert points(result, "bic")["value"].iloc[2] == approx(answers("modes")[f"{spread} bic"])
    assert points(result, "fitted")["value"].sum() == approx(900)


def test_upper_edges_taken_as_mid_points_are_doubted():
    result = chokka.fit_modes(chokka.ModesData(data("modes")))
    assert "--class-mark upper" in said(result, "class_mark")


def test_too_many_free_spreads_are_doubted():
    settings = chokka.ModesSettings(components=5, spread="free", class_mark="upper")
    result = chokka.fit_modes(chokka.ModesData(data("modes")), settings)
    assert "--spread constant-cv" in said(result, "separation")


def test_growth():
    fish = chokka.GrowthData(data("growth"))
    pooled = chokka.fit_growth(fish)
    assert_agrees(pooled, "growth", "all", rel=1e-5)
    assert f"(p = {answers('growth')['sexes p']:.2g})" in said(pooled, "sexes")

    females = chokka.fit_growth(fish, chokka.GrowthSettings(sex="Female"))
    assert females.value("linf") == pooled.value("linf_f")
    with pytest.raises(chokka.UsageError, match="f, m"):
        chokka.fit_growth(fish, chokka.GrowthSettings(sex="juvenile"))


@pytest.mark.parametrize("regression", ["ols", "geometric-mean"])
def test_mortality_from_loaded_f(regression):
    settings = chokka.MortalitySettings(periods="3-11", regression=regression)
    result = chokka.fit_mortality(chokka.SeasonData(data("mortality")), settings)
    assert_agrees(result, "mortality", regression, rel=1e-9)


@pytest.mark.parametrize(("case", "start"), [("from-z", {"z": 0.3}), ("stated", {"final_f": 0.2})])
def test_cohort_analysis(case, start):
    season = chokka.SeasonData(data("mortality").drop(columns="f"))
    result = chokka.fit_mortality(season, chokka.MortalitySettings(periods="3-11", m=0.08, **start))
    assert_agrees(result, "mortality", case, rel=1e-9)


def test_a_fleet_with_a_share_of_the_catch_has_that_share_of_f():
    jig = data("mortality").assign(fleet="jig")
    trawl = jig[["period"]].assign(fleet="trawl", catch_number=3 * jig["catch_number"])
    result = chokka.fit_mortality(chokka.SeasonData(pd.concat([jig, trawl])))
    assert result.value("q") == approx(answers("mortality")["geometric-mean/q:value"] / 4)


def test_uncorrelated_points_have_no_geometric_mean_slope():
    assert fit_line(np.arange(1.0, 7), np.array([3.0, 8, 5, 5, 8, 3])).slope == 0


def weights():
    return data("ypr").set_index("period")["weight"]


def test_ypr():
    settings = chokka.YprSettings(m=0.04, f=GRID_OF_F, onset="1,4")
    result = chokka.fit_ypr(chokka.YprData(weights()), settings)
    found = {}
    for row in points(result, "yield").itertuples():
        found[f"yield {row.label} {row.x}"] = row.value
    for name in ("fmax", "f01"):
        for row in points(result, name).itertuples():
            found[f"{name} {row.x:g}"] = row.value
    assert found == approx(answers("ypr").to_dict(), rel=1e-6)


@pytest.mark.parametrize("regression", ["ols", "geometric-mean"])
def test_effort_target(regression):
    inputs = chokka.EffortTargetData(
        pairs=data("effort_target"),
        periods=tuple(range(1, 11)),
        m=0.04,
        grid=chokka.YieldGrid(weights(), m=np.array([0.01, 0.04, 0.1]), f=np.array(GRID_OF_F)),
        regression=regression,
    )
    settings = chokka.EffortTargetSettings(exploitation=0.45, onset=4)
    result = chokka.fit_effort_target(inputs, settings)
    assert_agrees(result, "effort_target", regression, rel=1e-6)


@pytest.mark.parametrize("method", ["leslie", "delury"])
def test_closed_depletion(method):
    season = chokka.SeasonData(data("depletion")[:12])
    result = chokka.fit_depletion(season, chokka.DepletionSettings(method=method))
    assert_agrees(result, "depletion", method, rel=1e-7)


@pytest.mark.parametrize(
    ("case", "settings"),
    [("normal", {"m": 0.03, "errors": "normal"}), ("lognormal", {"m": 0.03}), ("free", {})],
)
def test_open_depletion(case, settings):
    settings = chokka.DepletionSettings(method="open", pulses=13, **settings)
    result = chokka.fit_depletion(chokka.SeasonData(data("depletion")), settings)
    assert_agrees(result, "depletion", case, rel=1e-5)


def test_m_is_doubted_where_effort_does_not_part_it_from_the_catch():
    season = chokka.SeasonData(data("depletion")[:7])
    result = chokka.fit_depletion(season, chokka.DepletionSettings(method="open"))
    assert "Give --m" in said(result, "m")
