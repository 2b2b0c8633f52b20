"""Changes to a logbook that must leave the index and the checks as they were."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from tests.results import by_year

FAMILIES = ["lognormal", "delta-lognormal", "delta-gamma"]


def logbook(seed):
    random = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {
            "year": random.integers(2001, 2007, 600),
            "month": random.integers(1, 13, 600),
            "target": random.choice(["hake", "sole", "squid"], 600),
            "effort": random.uniform(1, 5, 600),
        }
    )
    rate = 0.85 ** (rows["year"] - 2001) * random.lognormal(2, 0.7, 600)
    return rows.assign(catch=rate * rows["effort"] * (random.random(600) > 0.2))


def later(rows, months):
    year, month = np.divmod(12 * rows["year"] + rows["month"] - 1 + months, 12)
    return rows.assign(year=year, month=month + 1)


def assert_same(one, other, series):
    for column in ("value", "lower", "upper"):
        expected = approx(by_year(one, series, column).tolist(), rel=1e-5, nan_ok=True)
        assert by_year(other, series, column).tolist() == expected
    assert other.checks["status"].tolist() == one.checks["status"].tolist()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(2))
def test_units_names_and_the_calendar_change_nothing(family, seed):
    def fit(rows, **settings):
        chosen = chokka.CpueSettings(factors="target,month", family=family, **settings)
        return chokka.fit_cpue(rows, chosen)

    rows = logbook(seed)
    plain = fit(rows)
    in_other_units = rows.assign(catch=rows["catch"] / 1000, effort=rows["effort"] * 60)
    assert_same(plain, fit(in_other_units), "index")
    assert_same(plain, fit(rows.replace({"hake": "whiting", "squid": "calamari"})), "index")
    months = 4 + 5 * seed
    assert_same(plain, fit(later(rows, 120 + months), year_start=1 + months), "index")


def test_splitting_between_fleets_and_shifting_the_calendar_change_nothing(warehouse):
    rows = logbook(2)
    warehouse.load("drags", rows, stock="whole", fleet="all")
    moved = later(rows, 7)
    warehouse.load("drags", moved[:250], stock="split", fleet="a")
    warehouse.load("drags", moved[250:], stock="split", fleet="b")
    for model, series in (("cpue", "index"), ("trawl-patterns", "nominal")):
        whole = chokka.run(warehouse, model, stock="whole")
        assert_same(whole, chokka.run(warehouse, model, stock="split", year_start=8), series)
