import numpy as np
import pytest
from pytest import approx

import chokka
from tests.production.plain import CATCH, biomass, fit, simulated, table


@pytest.fixture(scope="module")
def fitted():
    result = fit(table(simulated(1)), bootstrap=100)
    return chokka.ProductionFit(
        chokka.ProductionSettings(), result.estimates, result.series, result.draws
    )


def project(fitted, **options):
    result = chokka.project_production(fitted, chokka.ProductionProjectionSettings(**options))
    return result, lambda name, x: result.series.query(
        "name == @name and x == @x", local_dict=locals()
    )["value"].to_numpy()


def test_probabilities_equal_a_plain_loop_over_the_draws(fitted):
    _, series = project(fitted, catch="60,100,130", years=12)
    draws = fitted.draws.pivot(index="replicate", columns="name", values="value")
    for catch in (60, 100, 130):
        met = []
        for r, k in draws[["r", "k"]].to_numpy():
            now, years = biomass(r, k)[-1], []
            for _ in range(12):
                years.append((now > k / 2, now > 0 and min(catch, now) / now < r / 2))
                now = max(now + r * now * (1 - now / k) - min(catch, now), 0)
            met.append(years)
        assert series("p_above_bmsy", catch) == approx(np.mean(met, axis=0)[:, 0])
        assert series("p_below_fmsy", catch) == approx(np.mean(met, axis=0)[:, 1])
        assert series("p_both", catch) == approx(np.all(met, axis=2).mean(axis=0))


def test_a_catch_is_never_more_than_the_biomass(fitted):
    result, series = project(fitted, catch=400)
    assert (series("catch", 400) <= series("biomass", 400)).all() and series("biomass", 400)[-1] < 1
    assert result.checks["status"].tolist() == ["warn"]


def test_the_models_own_effort_keeps_the_last_harvest_rate(fitted):
    _, series = project(fitted, effort="1,2", effort_basis="model", years=200)
    r, k = fitted.estimates.loc[["r", "k"], "value"]
    rate = CATCH[-1] / biomass(r, k)[-2]
    for effort in (1, 2):
        assert series("catch", effort) / series("biomass", effort) == approx(effort * rate)
        assert series("biomass", effort)[-1] == approx(k * (1 - effort * rate / r))


def test_effort_is_never_cut_below_zero(fitted):
    _, series = project(fitted, effort_cut=0.4, years=5)
    rates = series("catch", 0.4) / series("biomass", 0.4)
    assert rates / rates[0] == approx([1, 0.6, 0.2, 0, 0])
