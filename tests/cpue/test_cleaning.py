"""Cleaning, pooling and awkward designs, on logbooks small enough to work by hand."""

from math import fsum

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from analysis.methods.cpue.simulation import DragSimulation, simulate_drags
from tests.results import by_year, said

USUAL = {
    "effort": 2,
    "catch": 10,
    "total_catch": 100,
    "depth": 120,
    "latitude": -35,
    "mesh": 75,
    "target": "hake",
}
REGISTER = pd.DataFrame(
    {"vessel": ["A", "B", "F"], "length": [20, 40, 40], "foreign": [False, False, True]}
)


def drags(*extra):
    """The extra drags, then twelve plain ones a year by two vessels, each on a day of its own."""
    plain = [
        {"vessel": "AB"[day % 2], "date": f"{year}-03-{day:02}", "catch": day + year - 2000}
        for year in (2001, 2002)
        for day in range(1, 13)
    ]
    rows = [
        USUAL | {"vessel": "A", "date": f"2001-06-{n + 1:02}"} | row
        for n, row in enumerate([*extra, *plain])
    ]
    return pd.DataFrame(rows).assign(drag_id=range(1, len(rows) + 1))


def fit(warehouse, rows, model="cpue", **settings):
    warehouse.load("vessels", REGISTER)
    warehouse.load("drags", rows, stock="squid")
    return chokka.run(warehouse, model, stock="squid", **settings)


def removed(run):
    return {
        label: count
        for label, count in run.points("removed")[["label", "value"]].to_numpy()
        if count
    }


def test_each_rule_counts_what_it_removed_in_order(either):
    faults = [
        {"depth": 300, "mesh": None},  # counted once, by the first rule
        {"latitude": -31},
        {"vessel": "F"},
        {"vessel": "B", "date": "2001-09-30"},
        {"mesh": None},
        {"effort": 0},
        {"catch": None},
        {"total_catch": None},
        {"catch": 0, "total_catch": 0},
        *[{"date": "2001-07-01", "total_catch": 41_000}] * 2,
        {"effort": 0.9},
        {"catch": 90},
        {"catch": 6, "total_catch": 11},
        {"vessel": "unknown"},
    ]
    settings = {
        "max_depth": 300,
        "latitude": (-90, -32.83),
        "exclude_foreign": True,
        "exclude_vessel_months": "b:2001-09",
        "require": "mesh,total_catch",
        "exclude_empty": True,
        "max_day_catch": 80,
        "duration": "60-390",
        "cpue_quantile": 0.99,
        "max_share": 0.5,
    }
    run = fit(
        either,
        drags(*faults, {"date": "2002-06-01", "catch": 14}),
        factors="vessel_length",
        **settings,
    )
    assert list(removed(run).items()) == [
        ("not shallower than 300 m", 1),
        ("latitude not -90 to -32.83", 1),
        ("foreign vessel", 1),
        ("listed vessel-month", 1),
        ("no mesh", 1),
        ("zero or unknown effort", 1),
        ("unknown catch", 1),
        ("no total catch", 1),
        ("no catch of any species", 1),
        ("day's total catch over 80 t", 2),
        ("duration not 60 to 390 minutes", 1),
        ("CPUE above its year's 0.99 quantile", 1),
        ("over 0.5 of the total catch", 1),
        ("vessel not in the register", 1),
    ]
    assert run.value("n") == 25
    assert by_year(run, "nominal")[2001] == approx(7.5 / 2)


def test_quantiles_of_effort(warehouse):
    run = fit(warehouse, drags({"effort": 0.5}, {"effort": 9}), effort_quantiles=(0.01, 0.99))
    low, high = np.quantile([0.5, 9, *[2] * 24], [0.01, 0.99])
    assert removed(run) == {f"effort outside its quantiles, {low:.4g} to {high:.4g}": 2}


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({"vessel": "a"}, 14),
        ({"target": "HAKE"}, 25),
        ({"min_depth": 120}, 25),
        ({"last_year": 2002}, 25),
    ],
)
def test_filters(warehouse, settings, kept):
    rows = drags({"target": "sole"}, {"depth": 119, "date": "2003-01-01"})
    assert fit(warehouse, rows, **settings).value("n") == kept


def test_a_misspelt_filter_or_factor_is_named(warehouse):
    with pytest.raises(chokka.RunFailed, match=r'no drag of squid has "hak".*hake'):
        fit(warehouse, drags(), target="hak")
    with pytest.raises(chokka.UsageError, match=r'no factor "dept".*depth'):
        fit(warehouse, drags(), factors="dept")


def test_a_vessel_day_has_its_total_catch_rate_mean_depth_and_last_target(either):
    day = {"date": "2003-01-01"}
    rows = drags(
        day | {"effort": 3, "catch": 3, "depth": 40},
        day | {"effort": 1, "catch": 9, "target": "sole"},
    )
    run = fit(either, rows, "trawl-patterns", pool="vessel-day", area_factor="target")
    assert (run.value("n"), run.value("drags"), by_year(run, "nominal")[2003]) == (25, 26, 12 / 4)
    assert run.points("area_share", year=2003, value=1)["label"].item() == "sole"
    assert run.points("depth_share", year=2003, value=1)["label"].item() == "50-100"


def test_a_daily_return_is_always_pooled_and_kept_or_dropped_whole(either):
    first, second = ({"date": f"2003-01-0{n}", "daily": True} for n in (1, 2))
    early = {"catch": 0, "total_catch": 0}
    rows = drags(
        first | early,
        first | {"catch": 20},
        second | early | {"depth": 400},
        second | {"catch": 99},
    )
    run = fit(either, rows, max_depth=300, exclude_empty=True)
    assert removed(run) == {"not shallower than 300 m": 2}
    assert by_year(run, "nominal")[2003] == 20 / 4


def test_patterns(warehouse):
    rows = drags(
        {"catch": 0, "longitude": 18}, {"catch": 60, "longitude": 21}, {"catch": 6, "longitude": 20}
    )
    run = fit(
        warehouse, rows, "trawl-patterns", area_breaks=[20], area_names="west,east", split_year=2002
    )
    assert run.points("area_share", year=2001).set_index("label")["value"].to_dict() == {
        "west": 1 / 3,
        "east": 2 / 3,
    }
    assert by_year(run, "directed_drags").tolist() == [1 / 15, 0]
    assert by_year(run, "directed_catch")[2001] == approx(60 / (66 + 90))
    assert (run.points("cpue_class", scenario="2001")["value"] * 15).tolist() == approx(
        [1, 6, 7, 0, 1, 0]
    )
    assert "no area for 24" in said(run, "known")


def test_aliased_terms_are_named_and_change_nothing(warehouse):
    both, one = (
        fit(warehouse, drags(), factors=each) for each in ("vessel,vessel_length", "vessel")
    )
    assert said(both, "aliasing").startswith("warn")
    assert "vessel_length=40" in said(both, "aliasing")
    assert by_year(both, "index", "se").tolist() == approx(by_year(one, "index", "se").tolist())


def test_a_year_that_cannot_be_estimated_is_an_error(warehouse):
    with pytest.raises(
        chokka.RunFailed, match="2003 cannot be estimated: it is aliased with vessel"
    ):
        fit(warehouse, drags({"vessel": "F", "date": "2003-01-01"}), factors="vessel")


def test_a_level_that_a_filter_empties_is_dropped(warehouse):
    run = fit(warehouse, drags({"depth": 20}, {"depth": 160}), factors="depth:50", min_depth=50)
    assert run.points("coefficient")["label"].tolist() == [
        "intercept",
        "year=2002",
        "depth=150-200",
    ]


@pytest.mark.parametrize("family", ["lognormal", "delta-lognormal", "delta-gamma"])
def test_a_year_of_zeros_fails_a_check(warehouse, family):
    run = fit(
        warehouse, drags(*[{"date": f"2003-01-0{n}", "catch": 0} for n in (1, 2)]), family=family
    )
    assert said(run, "index").startswith("fail: Every catch in 2003 is zero")
    assert by_year(run, "index").notna().all()


@pytest.mark.parametrize(("family", "first"), [("lognormal", 2000), ("delta-gamma", 2001)])
def test_only_the_lognormal_family_fits_a_year_of_zeros(family, first):
    records = pd.DataFrame(
        {
            "year": np.repeat([2000, 2001, 2002], 4),
            "target": ["hake", "sole"] * 6,
            "cpue": [0, 0, 0, 0, 1, 2, 3, 5, 2, 3, 4, 9],
        }
    )
    result = chokka.fit_cpue(records, chokka.CpueSettings(factors="target", family=family))
    assert by_year(result, "year_effect")[first] == 0
    assert by_year(result, "influence").index.tolist() == list(range(first, 2003))


def test_a_level_of_only_zeros_gives_a_finite_index_and_is_named(warehouse):
    zeros = [{"catch": 0}, {"catch": 0, "date": "2002-06-01"}, {"catch": 0, "target": "sole"}]
    run = fit(warehouse, drags(*zeros), family="delta-gamma", factors="target")
    assert "Only zero catches at target=sole" in said(run, "separation")
    assert by_year(run, "index").tolist() == approx([7.5 / 8, 8.5 / 8], rel=1e-5)


def test_zeros_need_a_delta(warehouse):
    with pytest.raises(chokka.RunFailed, match=r"1 record with no catch.*delta-lognormal"):
        fit(warehouse, drags({"catch": 0}), delta_fraction=0)


def test_the_simulator_is_seeded_and_has_every_kind_of_record():
    one, again, other = (
        simulate_drags(DragSimulation(drags=5000), chokka.Context(n))["drags"] for n in (1, 1, 2)
    )
    assert len(one) == 5000
    assert one.equals(again)
    assert not one.equals(other)
    assert (one["catch_kg"] == 0).any()
    assert one["daily"].any()
    assert one["mesh_mm"].isna().any()


def test_a_production_model_fits_the_index(cli, warehouse, seed):
    table = pd.read_csv(seed / "sole" / "table1.csv").set_axis(["year", "catch", "cpue"], axis=1)
    logbook = pd.concat(
        [table.assign(catch=table["cpue"] * luck, effort=1) for luck in (0.8, 1, 1.25)]
    )
    warehouse.load("drags", logbook[["year", "catch", "effort"]], stock="sole")
    for kind in ("catches", "indices"):
        warehouse.load(kind, seed / "sole" / "table1.csv", stock="sole")
    index = cli("run", "cpue", "--stock", "sole", "--delta-fraction", 0, "--json").json
    usual = ("run", "production", "--msy", 800, "--initial-depletion", 0.5, "--json")
    built, plain = cli(*usual, "--from", index["id"]).json, cli(*usual, "--stock", "sole").json
    assert built["upstream"] == [index["id"]]
    assert "indices" not in built["inputs"]
    assert built["estimates"]["r"]["value"] == approx(plain["estimates"]["r"]["value"], rel=1e-6)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e4])
def test_mean_cpue_is_right_and_the_same_in_any_order(either, scale):
    rows = drags().assign(
        catch=np.random.default_rng(1).lognormal(0, 2, 24) * scale, total_catch=None
    )
    means = []
    for stock, ordered in (("squid", rows), ("hake", rows[::-1])):
        either.load("drags", ordered, stock=stock, fleet=stock)
        means.append(chokka.run(either, "cpue", stock=stock, factors="year").value("mean_cpue"))
    assert means[0] == means[1] == approx(fsum(rows["catch"] / 2) / 24, rel=1e-14, abs=0)


@pytest.mark.parametrize("span", [1, 5, 24])
def test_every_drag_is_read_once_when_they_are_joined_in_spans(new_warehouse, monkeypatch, span):
    monkeypatch.setattr("warehouse.engine.statements.JOIN_SPAN", span)
    warehouse, rows = new_warehouse(), drags()
    warehouse.load("drags", rows, stock="squid")
    run = fit(
        warehouse, rows.assign(catch=rows["catch"].mask(rows["drag_id"] == 5, 30)), factors="year"
    )
    assert [run.value("n"), run.value("mean_cpue")] == approx([24, (90 + 102 - 6 + 30) / 2 / 24])
