"""Surveys that cannot be compared, or trusted, are named, and every transect is accounted for."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import ndtri

import chokka
from analysis.methods.emigration.acoustic import fit_acoustic
from analysis.methods.emigration.settings import AcousticSettings
from analysis.methods.emigration.surveys import AcousticData
from tests.results import account, doubted, said


def transects(**strata_by_survey):
    """Two transects, of 9 and 11 g/m², in each stratum of 100 km²."""
    rows = []
    for survey, strata in strata_by_survey.items():
        for stratum in strata:
            rows += [(survey, stratum, f"{stratum}{n}", n) for n in (9, 11)]
    table = pd.DataFrame(rows, columns=["survey", "stratum", "transect", "density_g_m2"])
    return table.assign(length_m=1000, area_km2=100)


def fit(rows=None, surveys=None, **settings):
    return fit_acoustic(AcousticData(surveys, rows), AcousticSettings(mean_weight=100, **settings))


def test_a_missing_stratum_is_named_until_it_is_loaded(warehouse):
    warehouse.load("acoustic-transects", transects(y2020="AB", y2021="A"), stock="herring")
    run = chokka.run(warehouse, "acoustic", stock="herring")
    assert "y2021 lacks stratum B (50% of the biomass in y2020)" in said(run, "lost_stratum")
    assert run.summary.startswith("In survey y2021 the biomass is 1,000 t")
    assert run.summary.endswith("after reading the warning on lost_stratum.")

    warehouse.load("acoustic-transects", transects(y2021="AB"), stock="herring")
    run = chokka.run(warehouse, "acoustic", stock="herring")
    assert run.value("biomass") == approx(2000)
    assert doubted(run) == {"mean_weight"}


def test_a_chosen_survey_is_compared_with_those_that_were_not():
    rows = transects(y2020="AB", y2021="A")
    assert "y2021 lacks stratum B." in said(fit(rows, survey="y2021"), "lost_stratum")
    assert not doubted(fit(rows, survey="y2020"))


def test_a_swapped_stratum_warns_but_renaming_them_all_does_not():
    message = said(fit(transects(y2020="AB", y2021="AC")), "lost_stratum")
    assert "y2020 lacks stratum C" in message
    assert "y2021 lacks stratum B" in message
    assert not doubted(fit(transects(y2020="AB", y2021="CD")))


def test_a_survey_of_half_the_area_warns():
    surveys = pd.DataFrame({"survey": ["a", "b"], "area_km2": [200, 100], "density_g_m2": 10})
    message = said(fit(surveys=surveys.assign(cv=0.2)), "coverage")
    assert "Survey a covers 200 km², but survey b covers 100 km²" in message


def test_every_survey_and_transect_is_accounted_for():
    rows = transects(y2019="AB", y2020="AB")
    rows.loc[7, "density_g_m2"] = None
    result = fit(rows, pd.DataFrame({"survey": ["y2021"]}), survey="y2020,y2021")
    assert account(result, "transects") == {
        "read": 8,
        "used": 3,
        "other surveys": 4,
        "no reading": 1,
    }
    assert account(result, "surveys") == {
        "read": 3,
        "used": 1,
        "other surveys": 1,
        "no density or abundance": 1,
    }


@pytest.mark.parametrize(
    ("sigma", "lines", "patchy"), [(0.6, 20, False), (1.8, 20, True), (1.3, 2000, False)]
)
def test_patchy_schools_need_many_transects(sigma, lines, patchy):
    density = np.exp(sigma * ndtri((np.arange(lines) + 0.5) / lines))  # lognormal quantiles
    density[0] = 1e-9  # a trace
    rows = pd.DataFrame({"survey": "s", "length_m": 1000, "area_km2": 5, "density_g_m2": density})
    assert ("patchiness" in doubted(fit(rows))) == patchy


@pytest.mark.parametrize("seed", range(3))
def test_units_and_names_change_only_what_they_should(seed):
    random = np.random.default_rng(seed)
    rows = pd.concat([transects(a="ABC", b="AB")] * 3, ignore_index=True)
    rows["density_g_m2"] = random.lognormal(2, 1.2, len(rows))
    rows["length_m"] = random.uniform(500, 2000, len(rows))
    changed = rows.replace({"A": "west", "B": "east"}).assign(
        length_m=rows["length_m"] * 1852, density_g_m2=rows["density_g_m2"] * 1000
    )
    one, other = fit(rows), fit(changed)
    limits = ["value", "lower", "upper"]
    expected = 1000 * one.estimates.loc["biomass", limits]
    assert other.estimates.loc["biomass", limits].tolist() == approx(expected.tolist())
    assert doubted(other) == doubted(one)
