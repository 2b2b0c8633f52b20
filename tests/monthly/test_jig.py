"""From logbooks to advice in real warehouses, and Roel et al. (1998) by the demo's recipe."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import chokka
from analysis.contract.registry import find_model
from analysis.running.simulation import simulated_tables
from tests.monthly import by_hand
from tests.monthly.by_hand import IMMIGRATION, SIGMA, Q


@pytest.fixture(scope="module")
def demo(new_warehouse, seed):
    warehouse = new_warehouse()
    applied = chokka.apply(warehouse, seed / "jig" / "recipe.toml")
    return warehouse, {step.name: step.run for step in applied.runs}


def logbooks(seed=1, **settings):
    return simulated_tables(
        "jig-days", {"years": 4, "first_effort": 2e5, "last_effort": 6e5} | settings, seed
    )["jig-days"]


def by_month(run, name):
    return run.points(name).set_index(["year", "month"])["value"]


@pytest.mark.parametrize(
    ("name", "max_yield", "risk", "depletion"),
    [
        ("g1", 7708, 0.76, 0.30),
        ("g1.5", 10029, 0.51, 0.43),
        ("g2", 13597, 0.35, 0.52),
        ("variable-g", 6646, 0.79, 0.24),
        ("threshold0.5", 3696, 0.99, 0.01),
    ],
)
def test_table_2_is_reconstructed(demo, name, max_yield, risk, depletion):
    run = demo[1][f"jig-table2-{name}"]
    assert run.value("max_yield") == approx(max_yield, rel=0.25)
    assert run.value("risk") == approx(risk, abs=0.12)
    assert run.value("depletion") == approx(depletion, abs=0.10)
    assert run.value("sustainable_yield") == approx(max_yield, rel=0.2)
    doubts = run.checks["name"][run.checks["status"] != "pass"].tolist()
    assert run.simulated and doubts == (["upstream_precision"] if name == "g2" else [])


def test_one_seed_gives_the_same_results_in_a_new_process(demo):
    warehouse, runs = demo
    script = (
        "import chokka, json, sys; w = chokka.Warehouse(sys.argv[1]); "
        "fit = chokka.run(w, 'monthly-biomass', stock='chokka-jig', pattern_years='1988-1995'); "
        "run = chokka.run(w, 'monthly-projection', from_runs=fit, effort=520000, "
        "risk_target=0.3, closure='10-11'); "
        "print(json.dumps(run.to_dict()['estimates']))"
    )
    root = Path(chokka.__file__).parent
    done = subprocess.run(
        [sys.executable, "-c", script, warehouse.label], capture_output=True, check=True, cwd=root
    )
    assert json.loads(done.stdout) == runs["jig-risk"].to_dict()["estimates"]


def test_the_demo_has_each_figure_of_the_paper(demo):
    runs = [demo[1]["jig-base"], demo[1]["jig-risk"]]
    captions = " ".join(
        chart.caption for run in runs for chart in find_model(run.model).figures(run)
    )
    for number in (2, 3, 4, 5, 6, "7 or 12", "8 or 13", 9, 10, 11):
        assert f"Figure {number} of" in captions


def test_months_come_from_logbooks_by_the_crew_rule(either):
    days = logbooks().astype({"hours": float}).query("not date.str.startswith('1986-11')")
    days.loc[[3, 4], "hours"] = [0, float("nan")]
    days.loc[5, "catch_kg"] = None
    for fleet, rows in days.groupby(days["vessel"] < "J005"):
        either.load("jig-days", rows, stock="squid", fleet=f"fleet {fleet}")
    fit = chokka.run(
        either,
        "monthly-biomass",
        stock="squid",
        bootstrap=50,
        q=Q,
        immigration=IMMIGRATION,
        sigma=SIGMA,
    )

    dates = pd.to_datetime(days["date"])
    days = days.assign(
        year=dates.dt.year, month=dates.dt.month, effort=days["crew"] * days["hours"]
    )
    counted = days.query("4 <= crew <= 20 and effort > 0").dropna().groupby(["year", "month"])
    cpue = counted["catch_kg"].sum() / counted["effort"].sum() / 1000
    catch = days.groupby(["year", "month"])["catch_kg"].sum() / 1000
    assert by_month(fit, "cpue").to_dict() == approx(cpue.to_dict(), rel=1e-12)
    assert by_month(fit, "catch").to_dict() == approx(catch.to_dict() | {(1986, 11): 0}, rel=1e-12)
    assert by_month(fit, "effort").to_dict() == approx(
        (catch / cpue).to_dict() | {(1986, 11): 0}, rel=1e-12
    )
    said = fit.checks.set_index("name")["message"]
    assert "November 1986" in said["months_without_logbooks"]
    assert (
        "2 days with zero or blank" in said["incomplete_days"]
        and "1 day with a blank" in said["incomplete_days"]
    )

    projection = chokka.run(either, "monthly-projection", from_runs=fit, grid="0,3e6")
    unfished, overfished = projection.points("risk", scenario="closed")["value"].iloc[[0, -1]]
    assert unfished < 0.5 < overfished
    assert projection.inputs == ()


def test_noise_free_logbooks_give_back_table_1_in_any_row_order(warehouse):
    days = logbooks(sigma=0, catch_cv=0)
    warehouse.load("jig-days", days, stock="a")
    warehouse.load("jig-days", days.sample(frac=1, random_state=0), stock="b")
    a, b = (chokka.run(warehouse, "monthly-biomass", stock=stock, bootstrap=10) for stock in "ab")
    assert [a.value("q"), a.value("immigration")] == approx(
        [Q, IMMIGRATION], rel=1e-3
    )  # catches are rounded
    pd.testing.assert_frame_equal(a.estimates, b.estimates, check_exact=True)


def test_the_simulator_is_seeded():
    assert logbooks(1).equals(logbooks(1)) and not logbooks(1).equals(logbooks(2))
    assert not logbooks().duplicated(["vessel", "date"]).any()


def test_fleets_add_up_and_one_can_give_the_cpue(either):
    months = by_hand.series()
    part = months.assign(catch_t=months["catch_t"] / 4, effort=months["effort"] / 4)
    either.load("monthly-effort", part, stock="squid", fleet="Jig")
    rest = months.assign(catch_t=months["catch_t"] * 0.75, effort=30)
    either.load("monthly-effort", rest, stock="squid", fleet="trawl", unit={"effort": "days"})
    with pytest.raises(chokka.UsageError, match="--fleet"):
        chokka.run(either, "monthly-biomass", stock="squid")
    run = chokka.run(either, "monthly-biomass", stock="squid", fleet="JIG", bootstrap=0)
    assert [run.value("q"), run.value("immigration")] == approx([Q, IMMIGRATION], rel=1e-9)
    assert by_month(run, "effort").tolist() == approx(months["effort"].tolist())


def test_a_stock_with_both_kinds_must_choose(warehouse, cli):
    warehouse.load("monthly-effort", by_hand.series(), stock="squid")
    warehouse.load("jig-days", logbooks(), stock="squid")
    assert "--source" in cli("run", "monthly-biomass", "--stock", "squid", status=2).stderr
    run = cli(
        "run", "monthly-biomass", "--stock", "squid", "--source", "monthly-effort", "--json"
    ).json
    assert run["estimates"]["q"]["value"] == approx(Q) and not run["simulated"]


def test_a_fit_with_a_negative_q_is_reported_but_not_projected(warehouse, cli):
    warehouse.load("monthly-effort", by_hand.series(q=-Q / 5), stock="squid")
    cli("run", "monthly-biomass", "--stock", "squid", "--name", "bad", "--strict", status=1)
    refusal = cli("run", "monthly-projection", "--from", "bad", status=1)
    assert "negative" in refusal.stderr and "q (-9.3e-08)" in refusal.stderr
    assert "Fit to CPUE" in chokka.report(warehouse, "bad").read_text()


def test_the_smallest_runs_are_reported(warehouse):
    warehouse.load("monthly-effort", by_hand.series(months=7), stock="squid")
    fit = chokka.run(warehouse, "monthly-biomass", stock="squid", bootstrap=1)
    settings = {
        "pattern": by_hand.PATTERN,
        "effort": "0,1",
        "grid": 0,
        "closure": "1-12",
        "risk_target": 0.5,
    }
    projection = chokka.run(
        warehouse, "monthly-projection", from_runs=fit, threshold=0, years=1, **settings
    )
    assert "Each effort asked for" in chokka.report(warehouse, [fit, projection]).read_text()
