"""Recipes, sweeps, and the workers that fit them."""

import os
import signal
import subprocess
import sys

import pytest

import chokka
from tests.conftest import ROOT
from tests.processes import start, wait_for

SWEEP = """
[[run]]
name = "{stock}-{shape}"
model = "production"
settings = { msy = 800, initial_depletion = 0.5, bootstrap = %d }
sweep = { stock = ["sole", "hake"], shape = ["schaefer", "fox"], seed = %s }
[[run]]
name = "{stock}-advice"
model = "production-projection"
from = "{stock}-fox-seed=1"
sweep = { stock = ["sole", "hake"] }
"""
RESULTS = "SELECT run_id, run_name, name, value, lower, upper FROM estimates ORDER BY 1, 3"


@pytest.fixture
def two_stocks(new_warehouse, stock):
    def make():
        warehouse = new_warehouse()
        stock(warehouse, "sole")
        stock(warehouse, "hake")
        return warehouse

    return make


def outcomes(applied):
    return [step.outcome for step in (*applied.loads, *applied.runs)]


def test_a_second_demo_adds_nothing(demo_copy, demo, cli):
    before = demo_copy.version, len(demo_copy.runs())
    shown = cli("demo", db=demo_copy.label).stdout
    assert (demo_copy.version, len(demo_copy.runs())) == before
    assert shown.count("0 loads and 0 runs done") == 5
    names = {
        "sole-catchability",
        "sole-productivity",
        "trawl-index",
        "jig-base",
        "jig-risk",
        "illex-growth",
        "illex-mortality",
        "illex-ypr",
        "illex-effort",
        "kromme-emigration",
    }
    assert names <= set(demo_copy.runs(status="ok")["name"])
    assert "0.44087 0.441" in " ".join((demo / "output.txt").read_text().split())


SOLE = """
stock = "sole"
[[load]]
kind = "catches"
file = "sole.csv"
[[load]]
kind = "indices"
file = "sole.csv"
[[run]]
name = "fit"
model = "production"
settings.msy = 800
"""


def test_apply_follows_its_files_and_keeps_later_corrections(either, seed, write):
    table = (seed / "sole" / "table1.csv").read_text()
    write(table, "sole.csv")
    recipe = write(SOLE, "sole.toml")
    assert outcomes(chokka.apply(either, recipe)) == ["loaded", "loaded", "fitted"]
    assert outcomes(chokka.apply(either, recipe)) == ["up to date"] * 3
    either.load("catches", write("year,catch\n2010,900\n"), stock="sole")
    assert outcomes(chokka.apply(either, recipe)) == ["up to date", "up to date", "fitted"]
    write(table.replace("0.36", "0.5"), "sole.csv")
    assert outcomes(chokka.apply(either, recipe)) == ["loaded", "loaded", "fitted"]
    write(SOLE.replace("800", "900"), "sole.toml")
    assert outcomes(chokka.apply(either, recipe)) == ["up to date", "up to date", "fitted"]


ONE_FAILS = """
stock = "sole"
[[run]]
name = "bad"
model = "production"
settings.first_year = 2030
[[run]]
name = "next"
model = "production-projection"
from = "bad"
[[run]]
name = "good"
model = "production"
"""


def test_a_failed_run_stops_only_what_builds_on_it(cli, warehouse, stock, write):
    stock(warehouse)
    runs = cli("apply", write(ONE_FAILS, "r.toml"), "--json", status=1).json["runs"]
    assert [run["outcome"] for run in runs] == ["failed", "skipped", "fitted"]


RUN_A = "[[run]]\nname = 'a'\nmodel = 'production'\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[run]\n", "not valid TOML"),
        ("[[run]]\nname = 'a'\n", "run 1 model: field required"),
        (RUN_A + "msy = 1", "go under `settings`"),
        (RUN_A + "settings.mys = 1", 'run "a": There is no setting "mys"'),
        (RUN_A + RUN_A, 'two runs are named "a"'),
        (RUN_A + "from = 'a'", "Put that one before it"),
    ],
)
def test_a_wrong_recipe_does_nothing(cli, warehouse, write, text, message):
    write("year,catch\n2000,1\n")
    recipe = write(
        f"[[load]]\nkind = 'catches'\nfile = 'data.csv'\nstock = 'sole'\n{text}", "r.toml"
    )
    assert message in cli("apply", recipe, status=2).stderr
    assert warehouse.version == 0


def test_a_sweep_or_a_simulation_beyond_the_limits_is_refused(cli, write):
    values = list(range(1, 10_001))
    recipe = write(f"{RUN_A}sweep = {{ seed = {values}, msy = {values[100:]} }}", "r.toml")
    assert "99,000,000 runs, and a recipe can have 20,000" in cli("apply", recipe, status=2).stderr
    assert "10000000" in cli("simulate", "drags", "--drags", 100_000_000, status=2).stderr


def test_one_job_two_jobs_and_dask_agree(two_stocks, write):
    distributed = pytest.importorskip("distributed")
    recipe = write(SWEEP % (50, [1]), "sweep.toml")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        found = []
        for options in ({}, {"jobs": 2}, {"scheduler": cluster.scheduler_address}):
            warehouse = two_stocks()
            assert chokka.apply(warehouse, recipe, **options).ok
            found.append(warehouse.sql(RESULTS))
    assert found[0]["run_name"].nunique() == 6
    assert found[0].equals(found[1]) and found[0].equals(found[2])


SCRIPT = """
if __name__ == "__main__":
    import chokka

    applied = chokka.apply(chokka.Warehouse("sole.duckdb"), "sole.toml", jobs=2)
    print(applied.runs[0].outcome)
"""


@pytest.mark.parametrize("script", ["analysis.py", "assess.py"])
def test_two_jobs_work_from_a_script_named_analysis_or_beside_one(seed, write, script):
    write((seed / "sole" / "table1.csv").read_text(), "sole.csv")
    write(SOLE, "sole.toml")
    write(SCRIPT, "analysis.py")
    command = [sys.executable, write(SCRIPT, script)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert done.stdout == "fitted\n", done.stderr


@pytest.mark.parametrize("mishap", ["worker killed", "interrupted"])
def test_the_next_apply_finishes_a_broken_sweep(two_stocks, write, mishap):
    psutil = pytest.importorskip("psutil")
    warehouse, recipe = two_stocks(), write(SWEEP % (3000, [1, 2, 3, 4]), "sweep.toml")
    written = os.stat(warehouse.label).st_mtime_ns
    sweep = start(warehouse.label, "apply", recipe, "--jobs", 2)

    def workers():
        children = psutil.Process(sweep.pid).children()
        return [child for child in children if "spawn_main" in " ".join(child.cmdline())]

    if mishap == "worker killed":
        wait_for(workers)[0].kill()
    else:
        wait_for(lambda: os.stat(warehouse.label).st_mtime_ns != written)
        sweep.send_signal(signal.SIGINT)
    _, error = sweep.communicate()
    assert sweep.returncode == 1
    if mishap == "worker killed":
        assert "apply the recipe again" in error
    else:
        assert ("Already stored: run 1" if len(warehouse.runs()) else "Aborted") in error
    assert len(warehouse.runs()) < 18
    assert chokka.apply(warehouse, recipe).ok
    assert len(warehouse.runs()) == warehouse.runs()["name"].nunique() == 18
    assert warehouse.check().ok
