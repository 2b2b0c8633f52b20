"""Surveys and emigration, against the answers of the R scripts in frozen/."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import chokka
from tests.results import frozen_answers

FROZEN = Path(__file__).parent / "frozen"
SURVEY = frozen_answers(FROZEN / "acoustic-answers.csv")
TAGS = frozen_answers(FROZEN / "emigration-answers.csv")
PARTS = ["value", "lower", "upper"]


def with_limits(name):
    return [TAGS[f"{name}.{part}"] for part in PARTS]


@pytest.mark.parametrize(("reading", "unit"), [("density", "t/nmi2"), ("sa", "m2/nmi2")])
def test_a_stratified_survey_in_nautical_units(warehouse, reading, unit):
    columns = ["stratum", "transect", "intervals", "area", reading]
    transects = pd.read_csv(FROZEN / "acoustic.csv")[columns]
    units = {"length": "100m", "area": "nmi2", reading: unit}
    options = {"set": {"survey": "2020"}, "map": {"length": "intervals"}, "unit": units}
    warehouse.load("acoustic-transects", transects, stock="squid", **options)
    warehouse.load("target-strengths", FROZEN / "acoustic-echoes.csv", stock="squid")
    run = chokka.run(warehouse, "acoustic", stock="squid", ts_experiment="cage", mean_weight=280)

    for name in ("biomass", "cv", "density", "abundance", "target_strength"):
        assert run.value(name) == approx(SURVEY[name], rel=1e-10)
    for part in ("se", "lower", "upper"):
        # scipy's quantiles of t are good to about eight digits.
        assert run.estimates.at["biomass", part] == approx(SURVEY[f"biomass.{part}"], rel=1e-7)
    strata = run.points("cv").dropna(subset="scenario")
    assert list(strata["value"]) == approx(list(SURVEY[["cv.A", "cv.B", "cv.C"]]), rel=1e-10)
    assert "Biomass by stratum" in chokka.report(warehouse, run, "page.html").read_text()


@pytest.fixture(scope="module")
def result():
    names = ("releases", "samples", "recaptures", "surveys", "trials")
    tables = {name: pd.read_csv(FROZEN / f"emigration-{name}.csv") for name in names}
    return chokka.fit_emigration(chokka.EmigrationData(**tables))


@pytest.mark.parametrize("name", ["tagging_survival_single", "tagging_survival_double"])
def test_tagging_survival_is_that_of_glm(result, name):
    assert list(result.estimates.loc[name, PARTS]) == approx(with_limits(name), rel=1e-8)


def test_the_papers_estimates_are_the_roots_of_its_equation(result):
    separate = result.series.query("name == 'stability'")["value"]
    assert list(separate) == approx(list(TAGS.filter(like="separate")), rel=1e-8)
    assert result.value("stability_sd") == approx(TAGS["stability_sd"], rel=1e-6)
    assert result.value("emigration") == approx(1 - TAGS["stability"], rel=1e-7)


def test_the_joint_estimate_is_that_of_optim(result):
    # A search finds a minimum to about the square root of the precision of its function.
    value, lower, upper = with_limits("joint_stability")
    estimates = result.estimates[PARTS]
    assert list(estimates.loc["joint_stability"]) == approx([value, lower, upper], abs=1e-6)
    leaving = [1 - value, 1 - upper, 1 - lower]
    assert list(estimates.loc["joint_emigration"]) == approx(leaving, abs=1e-6)
    missed = result.series.query("name == 'joint_sensitivity' and label == 'Tags missed 12%'")
    assert list(missed[PARTS].iloc[0]) == approx(with_limits("with_tags_missed"), abs=1e-6)


def test_days_at_liberty_are_those_of_difftime(warehouse, cli):
    anglers = pd.read_csv(FROZEN / "emigration-anglers.csv")
    for kind, date in (("tag-releases", "released"), ("tag-recaptures", "recaptured")):
        columns = {"batch": "tag", "date": date}
        warehouse.load(kind, anglers[["tag", date]], stock="trout", map=columns)
    days = warehouse.sql("SELECT days FROM days_at_liberty ORDER BY batch")["days"]
    assert list(days) == approx(list(TAGS.filter(like="days_at_liberty")), rel=1e-12)
    assert "load tag-samples" in cli("run", "emigration", "--stock", "trout", status=1).stderr
