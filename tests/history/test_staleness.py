"""What makes a run stale, whom `stale` and `diff` blame, and that `apply` agrees with them."""

import numpy as np
import pandas as pd
import pytest

import chokka
from tests.history.test_comparing import fix


def stale_names(warehouse):
    return [each.name for each in chokka.stale(warehouse)]


def logbook(years):
    """Twenty drags a year, by vessels 0 to 3."""
    count = 20 * len(years)
    catch = np.random.default_rng(years[0]).lognormal(0, 0.1, count)
    drags = pd.DataFrame({"year": np.repeat(years, 20), "effort": 2.0, "catch": catch})
    return drags.assign(drag_id=drags["year"] * 100 + drags.index % 20, vessel=drags.index % 4)


def test_a_run_is_stale_once_its_upstream_is_superseded(either, stock):
    fit = stock(either)
    fit(name="fit")
    chokka.run(either, "production-projection", from_runs="fit", name="advice")
    fit(name="fit", msy=850)
    [found] = chokka.stale(either)
    assert found.name == "advice"
    assert found.reasons == ["built on run 1 (fit), which run 3 has superseded"]

    chokka.run(either, "production-projection", from_runs="fit", name="advice")
    stock(either, "hake")(name="fit")
    assert stale_names(either) == []


PINNED = "[[run]]\nname = 'fit'\nmodel = 'production'\nstock = 'sole'\nsettings.msy = 800\n"


def test_a_pinned_run_is_not_stale(either, stock, write):
    stock(either)(name="pinned", as_of=2)
    chokka.apply(either, write(PINNED, "r.toml"))
    pinned = write(PINNED + "as_of = 2", "r.toml")
    chokka.apply(either, pinned)
    fix(either, 2010, 900)
    assert stale_names(either) == []
    assert chokka.apply(either, pinned).runs[0].outcome == "up to date"
    assert chokka.apply(either, write(PINNED, "r.toml")).runs[0].run.data_version == 3


FROM_OUTSIDE = """
[[run]]
name = "fit"
model = "production"
from = "index"
settings = { msy = 800, initial_depletion = 0.5, r_bounds = [0.1, 0.9] }
[[run]]
name = "advice"
model = "production-projection"
from = "fit"
"""


@pytest.mark.parametrize("remedy", [{}, {"as_of": 2}])
def test_apply_names_the_outside_run_to_refit(either, seed, write, remedy):
    either.load("catches", seed / "sole" / "table1.csv", stock="hake")
    either.load("drags", logbook(range(2000, 2012)), stock="hake")
    index = {"stock": "hake", "factors": "year", "name": "index"}
    chokka.run(either, "cpue", **index)
    recipe = write(FROM_OUTSIDE, "r.toml")
    assert chokka.apply(either, recipe).ok

    either.load("drags", logbook([2012]), stock="hake")
    assert stale_names(either) == ["index", "fit", "advice"]
    for _ in range(2):  # the second time with new catches, which are not fitted to the old index
        applied = chokka.apply(either, recipe)
        assert [step.outcome for step in applied.runs] == ["skipped", "skipped"]
        assert "Refit run 1 (index), and" in applied.runs[0].reason
        assert "--as-of 2" in applied.runs[0].reason
        fix(either, 2010, 900, "hake")

    chokka.run(either, "cpue", **index, **remedy)
    assert [step.outcome for step in chokka.apply(either, recipe).runs] == ["fitted", "fitted"]
    assert stale_names(either) == []


def test_a_load_and_its_revert_get_no_blame(either, stock):
    fit = stock(either)
    fit()
    fix(either, 2010, 900)
    either.revert(3)
    fit()
    assert chokka.diff(either, 1, 2).data == []
    assert len(chokka.bridge(either, 1, 2).steps) == 1

    fix(either, 2010, 700)
    fit()
    assert [each.versions for each in chokka.stale(either)] == [[5], [5]]
    assert chokka.diff(either, 1, 3).data[0].loads == ["version 5 (catches from DataFrame)"]
    assert [step.change[:9] for step in chokka.bridge(either, 1, 3).steps[1:]] == ["version 5"]

    either.revert(5)
    assert [each.versions for each in chokka.stale(either)] == [[6]]
    either.revert(6)
    assert [each.versions for each in chokka.stale(either)] == [[5], [5]]


def test_a_bridge_keeps_a_reverted_load_that_another_would_be_blamed_for(warehouse, stock):
    fit = stock(warehouse)
    fit()
    fix(warehouse, 2010, 900)
    fix(warehouse, 2011, 300)
    warehouse.revert(3)
    fit()
    steps = chokka.bridge(warehouse, 1, 2).steps[1:]
    assert [step.change[:9] for step in steps] == ["version 3", "version 4", "version 5"]


def test_only_the_register_that_a_run_reads_makes_it_stale(either):
    def register(vessels, power, **options):
        either.load("vessels", pd.DataFrame({"vessel": vessels, "power": power}), **options)

    def fit():
        return chokka.run(either, "cpue", stock="hake", factors="year,power:200", name="index")

    either.load("drags", logbook([2000, 2001]), stock="hake", fleet="trawl")
    register([0, 1, 2], [100, 300, 100], fleet="trawl")
    register([3], 300)
    fit()
    register([0, 1, 2, 9], 500, simulated=True)
    assert stale_names(either) == []
    assert not fit().simulated

    register([3], 100)
    assert stale_names(either) == ["index"]
    fit()
    register([3], 300, fleet="trawl")
    assert stale_names(either) == ["index"]


def test_drags_that_a_stock_no_longer_has_do_not_make_it_stale(either):
    drags = logbook([2000, 2001, 2002])
    either.load("drags", drags, stock="sole", fleet="trawl")
    either.load("drags", drags.head(40), stock="hake", fleet="trawl")
    either.revert(either.load("drags", drags.tail(20), stock="hake", fleet="trawl").version)
    chokka.run(either, "cpue", stock="hake", factors="year", name="index")
    either.load("drags", drags.tail(20).assign(effort=3), stock="sole", fleet="trawl")
    assert stale_names(either) == []


@pytest.mark.parametrize("without", [[], ["drag_id"]])
def test_replacing_one_stocks_drags_changes_no_run_of_another(either, without):
    drags = logbook([2000, 2001]).assign(effort=np.arange(1, 41) / 10).drop(columns=without)
    for stock in ("sole", "hake"):
        either.load("drags", drags, stock=stock, fleet="trawl")
        chokka.run(either, "cpue", stock=stock, factors="year", name=stock)
    result = either.load("drags", drags.head(35), stock="hake", fleet="trawl", replace=True)
    assert (result.added, result.retired) == (0, 5)
    assert stale_names(either) == ["hake"]
    query = "SELECT stock, count(*) FROM drag_catches GROUP BY stock ORDER BY stock"
    assert either.sql(query).to_numpy().tolist() == [["hake", 35], ["sole", 40]]
    either.revert(result.version)
    assert stale_names(either) == []


def test_invented_catches_do_not_mark_the_drags_of_another_stock(warehouse):
    drags = logbook([2000, 2001])
    warehouse.load("drags", drags, stock="hake", fleet="trawl")
    with pytest.raises(chokka.DataError, match="--fleet simulated"):
        warehouse.load("drags", drags, stock="sole", fleet="trawl", simulated=True)
    warehouse.load("drags", drags, stock="sole", fleet="simulated", simulated=True)
    assert not chokka.run(warehouse, "cpue", stock="hake", factors="year").simulated


def test_two_stocks_may_give_their_runs_one_name(warehouse, stock, write):
    recipes = []
    for name in ("sole", "hake"):
        stock(warehouse, name)
        recipes.append(write(PINNED.replace("sole", name), f"{name}.toml"))

    def outcomes():
        return [chokka.apply(warehouse, recipe).runs[0].outcome for recipe in recipes]

    assert outcomes() == ["fitted", "fitted"]
    assert outcomes() == ["up to date", "up to date"]
    fix(warehouse, 2010, 900)
    assert [each.stock for each in chokka.stale(warehouse)] == ["sole"]
    assert outcomes() == ["fitted", "up to date"]
