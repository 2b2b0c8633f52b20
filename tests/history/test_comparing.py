"""rerun, stale, diff and bridge."""

import json

import numpy as np
import pandas as pd
import pytest

import chokka
from tests.postgres import PASSWORD
from warehouse.api import database_of
from warehouse.store.versions import sources_of


def tamper(warehouse, statement):
    with database_of(warehouse).engine.connect(write=True) as connection:
        connection.exec_driver_sql(statement)


def fix(warehouse, year, catch, stock="sole"):
    warehouse.load("catches", pd.DataFrame({"year": [year], "catch": [catch]}), stock=stock)


def test_every_run_of_the_demo_reruns_and_matches(demo_copy, cli):
    audit = cli("rerun", "--all", "--json", db=demo_copy.label).json
    assert audit["matches"] and len(audit["runs"]) == len(demo_copy.runs())


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ("UPDATE run_estimates SET value = value * 1.0001 WHERE name = 'q'", "estimates"),
        ("DELETE FROM run_estimates WHERE name = 'k'", "estimates"),
        (
            "UPDATE run_series SET upper = upper + 1 WHERE name = 'biomass' AND year = 2010",
            "series",
        ),
        ("UPDATE run_draws SET value = 1 WHERE name = 'r' AND replicate = 7", "draws"),
        ("UPDATE run_checks SET status = 'pass'", "checks"),
    ],
)
def test_rerun_catches_an_altered_result(cli, either, stock, change, part, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    packages = stock(either)(bootstrap=10).packages | {"numpy": "1.0"}
    tamper(either, change)
    tamper(either, f"UPDATE runs SET packages = '{json.dumps(packages)}'")
    found = cli("rerun", 1, "--json", status=1, db=either.label).json
    assert not found["matches"] and {each["part"] for each in found["differences"]} == {part}
    assert found["packages"] == {"numpy": {"stored": "1.0", "recomputed": np.__version__}}
    assert "DOES NOT MATCH" in cli("rerun", 1, status=1, db=either.label).stdout


def test_run_sources_are_the_loads_whose_rows_a_run_read(either, stock):
    fit = stock(either)
    stock(either, "hake")
    fit()
    fix(either, 2010, 900)
    fit()
    either.revert(5)
    fit()
    sources = either.sql("SELECT run_id, version FROM run_sources ORDER BY 1, 2")
    found = sources.groupby("run_id")["version"].agg(list)
    assert found.to_dict() == {1: [1, 2], 2: [1, 2, 5], 3: [1, 2]}
    with database_of(either).reading() as connection:  # as reports ask it, without the view
        catches = [sources_of(connection, "catches", "sole", version) for version in (4, 5, 6)]
    assert [sorted(load["version"] for load in loads) for loads in catches] == [[1], [1, 5], [1]]


def test_run_sources_follow_drags_to_their_vessels(demo_copy):
    query = "SELECT view_name, file FROM run_sources WHERE run_name = 'trawl-index' ORDER BY 1"
    drags, vessels = "simulated drags, seed 1", "simulated vessels, seed 1"
    assert dict(demo_copy.sql(query).to_numpy()) == {
        "drag_catches": drags,
        "drags": drags,
        "vessels": vessels,
    }


def test_what_goes_stale(either, stock):
    fit, other = stock(either), stock(either, "hake")
    fit(name="fit")
    fit(name="fit")
    fit()
    other()
    chokka.run(either, "production-projection", from_runs="fit", name="advice")
    assert chokka.stale(either) == []
    fix(either, 2010, 900)
    found = chokka.stale(either)
    assert [(each.id, each.versions) for each in found] == [(2, [5]), (3, [5]), (5, [5])]
    reason = "through run 2 (fit): catches changed (1 added, 1 retired) in version 5"
    assert found[2].reasons[0].startswith(reason)
    assert [each.id for each in chokka.stale(either, every=True)] == [1, 2, 3, 5]
    assert chokka.rerun(either, "advice").matches and chokka.rerun(either, "fit").matches
    either.revert(5)
    assert chokka.stale(either) == []


CHAIN = """
stock = "hake"
[[run]]
name = "index"
model = "cpue"
settings.factors = "year,vessel"
[[run]]
name = "fit"
model = "production"
from = "index"
settings = { msy = 800, initial_depletion = 0.5, r_bounds = [0.1, 0.9] }
[[run]]
name = "advice"
model = "production-projection"
from = "fit"
[[run]]
name = "sole-index"
model = "cpue"
stock = "sole"
settings.factors = "year"
"""


def test_one_corrected_drag_is_traced_to_the_advice(either, seed, write):
    random = np.random.default_rng(1)
    drags = pd.DataFrame(
        {"drag_id": range(280), "year": np.arange(280) // 20 + 2000, "effort": 2.0}
    )
    drags = drags.assign(
        vessel=drags["drag_id"] % 4,
        hake=random.lognormal((drags["year"] - 2000) / 40),
        sole=random.random(280),
    )
    either.load("drags", drags, fleet="trawl", catch={"hake": "hake", "sole": "sole"})
    either.load("catches", seed / "sole" / "table1.csv", stock="hake")
    recipe = write(CHAIN, "chain.toml")
    old = chokka.apply(either, recipe).runs[2].run
    either.load("drags", drags.iloc[[275]].assign(hake=40), fleet="trawl", catch={"hake": "hake"})
    assert [each.name for each in chokka.stale(either)] == ["index", "fit", "advice"]
    outcomes = [step.outcome for step in chokka.apply(either, recipe).runs]
    assert outcomes == ["fitted", "fitted", "fitted", "up to date"]
    assert chokka.stale(either) == []

    new = either.show("advice")
    steps = chokka.bridge(either, old, new).steps
    assert [step.kind for step in steps] == ["start", "data"] and "version 3" in steps[1].change
    assert steps[0].estimates.equals(old.estimates) and steps[-1].estimates.equals(new.estimates)
    assert old.value("mean_catch") != new.value("mean_catch")
    [data] = chokka.diff(either, old, new).upstream[0].upstream[0].data
    assert data.view == "drag_catches"
    assert data.only_b[["drag_id", "catch_kg"]].iloc[0].tolist() == ["275", 40]


def test_each_step_of_a_bridge_is_the_fit_that_one_would_make_by_hand(either, stock):
    fit = stock(either)
    a = fit(name="old", note="last year")
    fix(either, 2010, 900)
    stock(either, "hake")
    fix(either, 2011, 300)
    b = fit(msy=850, productivity_decline="2008-2013:0.25", name="new")
    by_hand = [a, fit(as_of=3), fit(), fit(msy=850), b]
    bridge = chokka.bridge(either, a, b, estimates=["depletion"])
    assert [step.change[:14] for step in bridge.steps[1:]] == [
        "version 3 (cat",
        "version 6 (cat",
        "msy: 800 → 850",
        "productivity_d",
    ]
    assert bridge.values()["depletion"].tolist() == [run.value("depletion") for run in by_hand]
    assert bridge.moves()["depletion"].sum() == pytest.approx(
        b.value("depletion") - a.value("depletion")
    )

    back = chokka.bridge(either, by_hand[2], a, estimates=["depletion"])
    assert [step.change[:17] for step in back.steps[1:]] == [
        "without version 6",
        "without version 3",
    ]
    assert back.values()["depletion"].tolist() == [run.value("depletion") for run in by_hand[2::-1]]
    assert len(chokka.bridge(either, by_hand[2], fit(name="renamed", note="the same")).steps) == 1


def test_settings_valid_only_together_move_together(warehouse, stock):
    fit = stock(warehouse)
    steps = chokka.bridge(warehouse, fit(shape="pella", p=0.5), fit(shape="fox", peels=2)).steps
    assert [step.change for step in steps[1:]] == [
        "shape: pella → fox and p: 0.5 → none",
        "peels: 5 → 2",
    ]


def test_a_step_that_cannot_be_fitted_is_shown(cli, warehouse, stock, tmp_path):
    fit = stock(warehouse)
    fit()
    fix(warehouse, 2015, 200)
    fix(warehouse, 2014, 200)
    fit()
    steps = cli("bridge", 1, 2, "--json", "-o", "bridge.html").json["steps"]
    assert [step["status"] for step in steps] == ["ok", "failed", "ok"]
    assert "2014" in steps[1]["error"]
    for shown in (cli("bridge", 1, 2).stdout, (tmp_path / "bridge.html").read_text()):
        assert "not fitted" in shown and "depends on the order" in shown


def test_a_result_that_no_longer_recomputes_is_not_blamed_on_a_change(either, stock):
    fit = stock(either)
    fit()
    fit(msy=850)
    tamper(either, "UPDATE run_estimates SET value = 0.5 WHERE name = 'r' AND run_id = 1")
    kinds = [step.kind for step in chokka.bridge(either, 1, 2).steps]
    assert kinds == ["start", "software", "settings"]


def test_diff(cli, warehouse, stock):
    fit = stock(warehouse)
    a = fit()
    fix(warehouse, 2010, 900)
    b = fit(msy=850)
    found = cli("diff", 1, 2, "--json").json
    assert found["settings"] == {"msy": {"a": 800, "b": 850}}
    catches = found["data"][0]
    assert [row["catch_t"] for row in catches["only_a"]] == [583]
    assert [row["catch_t"] for row in catches["only_b"]] == [900]
    assert found["estimates"]["r"] == {"a": a.value("r"), "b": b.value("r")}
    assert "msy: 800 → 850" in cli("diff", 1, 2).stdout
    assert cli("diff", 1, 1, "--json").json["same"]
