"""A simulated stock, against the answers that frozen/stock.R gives."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import chokka
from tests.results import by_year, frozen_answers

FROZEN = Path(__file__).with_name("frozen")
STOCK = pd.read_csv(FROZEN / "stock.csv")
ANSWERS = frozen_answers(FROZEN / "stock-answers.csv")
CPUE = STOCK.assign(name="cpue", value=STOCK["cpue"], cv=STOCK["cpue_cv"])
SURVEY = STOCK.assign(name="survey", value=STOCK["survey"])

CASES = {
    "schaefer": {},
    "fox": {"shape": "fox"},
    "pella": {"shape": "pella"},
    "mid-year": {"index_timing": "mid"},
    "depleted": {"initial_depletion": "estimate"},
    "two-indices": {"index_timing": "survey:0.25"},
    "cvs": {"use_cv": True},
    "catchability": {"catchability_decline": "2005-2008:0.05"},
    "productivity": {"productivity_decline": "2005-2008:0.05"},
}


def answers(case):
    own = ANSWERS[ANSWERS.index.str.startswith(f"{case} ")]
    assert len(own)
    return {name.split()[-1]: value for name, value in own.items()}


def fit(case):
    indices = pd.concat([CPUE, SURVEY]) if case == "two-indices" else CPUE
    settings = chokka.ProductionSettings(peels=0, **CASES[case])
    return settings, chokka.fit_production(chokka.ProductionData(STOCK, indices), settings)


@pytest.mark.parametrize("case", CASES)
def test_estimates(case):
    _, result = fit(case)
    expected = answers(case)
    assert {name: result.value(name) for name in expected} == approx(expected, rel=1e-5)


def test_the_profile_limits_of_r():
    _, result = fit("schaefer")
    limits = result.estimates.loc["r", ["lower", "upper"]]
    assert limits.to_dict() == approx(answers("limits"), rel=1e-5)


def test_projected_reference_points_follow_productivity_as_it_recovers():
    settings, result = fit("productivity")
    fitted = chokka.ProductionFit(settings, result.estimates, result.series, result.draws)
    future = chokka.ProductionProjectionSettings(catch=50, years=6, recover_by=2015)
    projected = chokka.project_production(fitted, future)
    for year in range(2011, 2017):
        expected = answers(f"projected {year}")
        found = {name: by_year(projected, name)[year] for name in expected}
        assert found == approx(expected, rel=1e-5)
