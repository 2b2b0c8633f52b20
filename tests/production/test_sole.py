"""Butterworth & Glazer (2014), by the demo's recipe, against an independent calculation."""

from math import exp

import pytest
from pytest import approx

import chokka


@pytest.fixture(scope="module")
def sole(new_warehouse, seed):
    applied = chokka.apply(new_warehouse(), seed / "sole" / "recipe.toml")
    return {step.name: step.run for step in applied.runs}


@pytest.mark.parametrize(
    ("name", "r", "k", "q", "sigma", "nll", "biomass"),
    [
        ("no-decline", 0.4, 8000, 2.07130e-4, 0.438497, -4.54163, 6599.08),
        ("catchability", 0.4, 8000, 2.33043e-4, 0.240332, -12.96028, 6599.08),
        ("productivity", 0.440875, 7258.30, 2.77584e-4, 0.239853, -12.98821, 1743.60),
    ],
)
def test_fits(sole, name, r, k, q, sigma, nll, biomass):
    run = sole[f"sole-{name}"]
    assert [run.value(each) for each in ("r", "k", "q", "sigma", "nll")] == approx(
        [r, k, q, sigma, nll], rel=5e-6
    )
    assert run.points("biomass", year=2014)["value"].item() == approx(biomass, abs=0.01)
    assert (run.checks.set_index("name").at["bounds", "status"] == "warn") == (r == 0.4)


def test_reference_points_after_a_fall_in_productivity_are_given_and_explained(sole):
    run, left = sole["sole-productivity"], exp(-0.3 * 6)
    assert [run.value("current_msy"), run.value("b_bmsy")] == approx(
        [800 * left**2, 1743.60 / (7258.30 * left / 2)], 1e-5
    )
    assert run.checks.set_index("name").at["reference_points", "status"] == "warn"


@pytest.mark.parametrize(
    ("name", "first_catch", "final_biomass"),
    [
        ("catchability-A", 217.0, [7342.2, 7736.7, 7934.0]),
        ("catchability-B", 298.4, [6356.5, 7342.0, 7835.3]),
        ("productivity-A", 170.7, [390.7, 817.1, 1120.2]),
        ("productivity-B", 170.7, [5618.5, 6603.2, 7091.2]),
    ],
)
def test_projections(sole, name, first_catch, final_biomass):
    for cut, expected in zip((0, 0.2, 0.3), final_biomass, strict=True):
        run = sole[f"sole-{name}-{cut}"]
        assert run.points("catch", year=2014)["value"].item() == approx(first_catch, abs=0.05)
        assert run.points("biomass", year=2033)["value"].item() == approx(expected, abs=0.05)
