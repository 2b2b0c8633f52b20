"""The forms with derivatives, against the plain equations and their differences."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import chokka
from analysis.methods.production.assessment import prepare
from analysis.methods.production.inputs import checked
from analysis.methods.production.likelihood import evaluate
from analysis.population.reference_points import reference_points
from analysis.population.surplus_production import YearWithSlopes, next_biomass, production
from tests.production.plain import simulated, table

shapes = st.sampled_from([-0.5, 0.0, 0.4, 1.0, 3.0])


def difference(function, step=1e-5):
    return (function(step) - function(-step)) / (2 * step)


def test_a_year_by_hand():
    assert next_biomass(400, catch=50, r=0.5, k=1000, p=1) == approx(400 + 120 - 50)
    assert next_biomass(400, catch=50, r=0.5, k=1000, p=0) == approx(400 + 200 * np.log(2.5) - 50)
    assert next_biomass(400, catch=50, r=0.5, k=1000, p=2) == approx(400 + 100 * 0.84 - 50)


@given(st.floats(0.05, 1.5), st.floats(0.05, 1.5), shapes)
def test_slopes_equal_differences_of_the_plain_equation(b, r, p):
    year = YearWithSlopes(b, r, 1.2, p)
    assert year.next_biomass(0.1) == next_biomass(b, 0.1, r, 1.2, p)
    slopes = [year.by_biomass(), year.by_ln_r(), year.by_ln_k(), year.by_p()]
    differences = [
        difference(lambda step: next_biomass(b + step, 0.1, r, 1.2, p)),
        difference(lambda step: next_biomass(b, 0.1, r * np.exp(step), 1.2, p)),
        difference(lambda step: next_biomass(b, 0.1, r, 1.2 * np.exp(step), p)),
        difference(lambda step: next_biomass(b, 0.1, r, 1.2, p + step)),
    ]
    assert slopes == approx(differences, abs=1e-6)


@given(st.floats(0.05, 1.5), shapes)
def test_reference_points_are_the_top_of_the_curve(r, p):
    biomass = np.linspace(1, 1000, 99_901)
    curve = production(biomass, r, 1000, p)
    points = reference_points(r, 1000, p)
    assert points.msy == approx(curve.max())
    assert points.bmsy == approx(biomass[curve.argmax()], abs=0.01)


@pytest.mark.parametrize("scale_is_msy", [False, True])
def test_the_likelihoods_gradient_equals_its_differences(scale_is_msy):
    data = table(simulated(1))
    settings = chokka.ProductionSettings(
        index_timing="mid",
        catchability_decline="2000-2004:estimate",
        productivity_decline="2003-2006:estimate",
    )
    problem = prepare(checked(chokka.ProductionData(data, data), settings), settings).problem
    problem = replace(problem, scale_is_msy=scale_is_msy)
    theta = np.array([[-0.8], [0.0 if scale_is_msy else 2.2], [-0.1], [0.7], [0.02], [0.03]])
    differences = [
        difference(lambda step, row=row: evaluate(problem, theta + step * row[:, None]).nll[0])
        for row in np.eye(6)
    ]
    assert evaluate(problem, theta, range(6)).gradient[0] == approx(differences, rel=1e-6)
