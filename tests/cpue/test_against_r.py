"""Both models against R, on simulated logbooks. The scripts in frozen/ wrote data and answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from analysis.methods.cpue import cells
from tests.results import by_year, frozen_answers

FROZEN = Path(__file__).parent / "frozen"
FACTORS = "year,season,vessel,Zone,depth:150/200/300"
CASES = {
    "lognormal": {},
    "large-delta": {"delta_fraction": 0.5},
    "no-delta": {"delta_fraction": 0, "stock": "positives"},
    "delta-lognormal": {"family": "delta-lognormal"},
    "delta-gamma": {"family": "delta-gamma"},
}
# R's glm stops when the deviance settles, which leaves gamma coefficients good to about 1e-8.
TOLERANCE = {"rel": 1e-6, "abs": 1e-7}

# The columns that place a point of each series, in the order of the names in patterns-answers.csv.
PATTERN_SERIES = {
    "nominal": ["year"],
    "effort": ["year"],
    "directed_drags": ["year"],
    "directed_catch": ["year"],
    "cpue_class": ["scenario", "x"],
    "area_drags": ["label"],
    "area_share": ["year", "label"],
    "area_anomaly": ["year", "label"],
    "cpue_class_by_area": ["scenario", "label", "x"],
    "depth_drags": ["label"],
    "depth_share": ["year", "label"],
    "depth_anomaly": ["year", "label"],
    "cpue_class_by_depth": ["scenario", "label", "x"],
}


@pytest.fixture(scope="module")
def fit(new_warehouse):
    warehouse = new_warehouse()
    drags = pd.read_csv(FROZEN / "cpue.csv")
    warehouse.load("drags", drags, stock="squid", fleet="all")
    warehouse.load("drags", drags.query("catch_kg > 0"), stock="positives", fleet="positives")

    def run(stock="squid", **settings):
        return chokka.run(warehouse, "cpue", stock=stock, factors=FACTORS, **settings)

    return run


def answers_for(case):
    """R's answers, by "name/place/column", where the place is a year, a label or "estimate"."""
    answers = frozen_answers(FROZEN / "cpue-answers.csv")
    own = answers[answers.index.str.startswith(f"{case}/")]
    assert len(own)
    return {key.removeprefix(f"{case}/"): value for key, value in own.items()}


def ours(run, key):
    name, place, column = key.split("/")
    if place == "estimate":
        return run.estimates.at[name, column]
    if name == "influence":
        return run.points(name, year=int(place), label="depth")[column].item()
    if place.isdigit():
        return run.points(name, year=int(place))[column].item()
    return run.points(name, label=place)[column].item()


@pytest.mark.parametrize("sample", [cells.SAMPLE, 100], ids=["each record", "sums of powers"])
@pytest.mark.parametrize("case", CASES)
def test_coefficients_index_prediction_and_their_intervals(fit, monkeypatch, case, sample):
    monkeypatch.setattr(cells, "SAMPLE", sample)
    run = fit(**CASES[case])
    expected = answers_for(case)
    assert {key: ours(run, key) for key in expected} == approx(expected, **TOLERANCE)


def test_year_effects_are_against_the_base_year(fit):
    expected = answers_for("lognormal")
    run = fit(base_year=2004)
    effect = by_year(run, "year_effect")[2001]
    se = by_year(run, "year_effect", "se")[2001]
    assert effect == approx(-expected["coefficient/year=2004/value"], **TOLERANCE)
    assert se == approx(expected["coefficient/year=2004/se"], **TOLERANCE)


def test_a_negative_prediction_fails_its_check(fit):
    run = fit(delta_fraction=0.5, predict_at="season=Jan-Mar,vessel=A,Zone=north,depth=350")
    expected = answers_for("poorest")
    assert min(expected.values()) < 0
    assert {key: ours(run, key) for key in expected} == approx(expected, **TOLERANCE)
    assert np.isnan(run.value("predicted_trend"))
    assert run.failed_checks["name"].tolist() == ["predicted_cpue"]


def test_patterns_of_cleaned_and_pooled_drags(either):
    either.load("drags", FROZEN / "patterns.csv", stock="squid")
    run = chokka.run(
        either,
        "trawl-patterns",
        stock="squid",
        max_depth=300,
        duration="60-390",
        cpue_quantile=0.95,
        pool="vessel-day",
        area_breaks=[20, 25],
        area_names="west,south,east",
        depth_factor="depth:100",
    )
    found = {name: run.value(name) for name in ("n", "drags", "mean_cpue", "zero_share")}
    for name, columns in PATTERN_SERIES.items():
        points = run.points(name)
        if "x" in columns:
            points = points.astype({"x": int})
        for point in points.to_dict("records"):
            place = [str(point[column]) for column in columns]
            found["/".join([name, *place])] = point["value"]
    expected = frozen_answers(FROZEN / "patterns-answers.csv").to_dict()
    assert found == approx(expected, rel=1e-12, abs=1e-14)
