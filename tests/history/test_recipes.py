import os
import signal

import pytest

import chokka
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
        stock(warehouse), stock(warehouse, "hake")
        return warehouse

    return make


def outcomes(applied):
    return [step.outcome for step in (*applied.loads, *applied.runs)]


def test_a_second_demo_adds_nothing(demo_copy, demo, cli):
    before = demo_copy.version, len(demo_copy.runs())
    shown = cli("demo", db=demo_copy.label).stdout
    assert (demo_copy.version, len(demo_copy.runs())) == before
    assert shown.count("0 loads and 0 runs done") == 5
    names = "sole-catchability sole-productivity trawl-index jig-base jig-risk illex-growth illex-mortality illex-ypr"
    assert {*names.split(), "illex-effort", "kromme-emigration"} <= set(
        demo_copy.runs(status="ok")["name"]
    )
    assert "0.44087 0.441" in " ".join((demo / "output.txt").read_text().split())


def test_apply_follows_its_files_and_keeps_later_corrections(either, seed, write):
    table = (seed / "sole" / "table1.csv").read_text()
    write(table, "sole.csv")
    text = "stock = 'sole'\n" + "".join(
        f"[[load]]\nkind = '{k}'\nfile = 'sole.csv'\n" for k in ("catches", "indices")
    )
    text += "[[run]]\nname = 'fit'\nmodel = 'production'\nsettings.msy = 800\n"
    recipe = write(text, "sole.toml")
    assert outcomes(chokka.apply(either, recipe)) == ["loaded", "loaded", "fitted"]
    assert outcomes(chokka.apply(either, recipe)) == ["up to date"] * 3
    either.load("catches", write("year,catch\n2010,900\n"), stock="sole")
    assert outcomes(chokka.apply(either, recipe)) == ["up to date", "up to date", "fitted"]
    write(table.replace("0.36", "0.5"), "sole.csv")
    assert outcomes(chokka.apply(either, recipe)) == ["loaded", "loaded", "fitted"]
    write(text.replace("800", "900"), "sole.toml")
    assert outcomes(chokka.apply(either, recipe)) == ["up to date", "up to date", "fitted"]


def test_a_failed_run_stops_only_what_builds_on_it(cli, warehouse, stock, write):
    stock(warehouse)
    runs = [
        "name = 'bad'\nmodel = 'production'\nsettings.first_year = 2030",
        "name = 'next'\nmodel = 'production-projection'\nfrom = 'bad'",
        "name = 'good'\nmodel = 'production'",
    ]
    recipe = write("stock = 'sole'\n" + "".join(f"[[run]]\n{run}\n" for run in runs), "r.toml")
    assert [run["outcome"] for run in cli("apply", recipe, "--json", status=1).json["runs"]] == [
        "failed",
        "skipped",
        "fitted",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[run]\n", "not valid TOML"),
        ("[[run]]\nname = 'a'\n", "run 1 model: field required"),
        ("[[run]]\nname = 'a'\nmodel = 'production'\nmsy = 1", "go under `settings`"),
        (
            "[[run]]\nname = 'a'\nmodel = 'production'\nsettings.mys = 1",
            'run "a": There is no setting "mys"',
        ),
        ("[[run]]\nname = 'a'\nmodel = 'production'\n" * 2, 'two runs are named "a"'),
        ("[[run]]\nname = 'a'\nmodel = 'production'\nfrom = 'a'", "Put that one before it"),
    ],
)
def test_a_wrong_recipe_does_nothing(cli, warehouse, write, text, message):
    write("year,catch\n2000,1\n")
    recipe = write(
        f"[[load]]\nkind = 'catches'\nfile = 'data.csv'\nstock = 'sole'\n{text}", "r.toml"
    )
    assert message in cli("apply", recipe, status=2).stderr
    assert warehouse.version == 0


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


@pytest.mark.parametrize("mishap", ["worker killed", "interrupted"])
def test_the_next_apply_finishes_a_broken_sweep(two_stocks, write, mishap):
    psutil = pytest.importorskip("psutil")
    warehouse, recipe = two_stocks(), write(SWEEP % (3000, [1, 2, 3, 4]), "sweep.toml")
    written = os.stat(warehouse.label).st_mtime_ns
    sweep = start(
        warehouse.label,
        "apply",
        recipe,
        "--jobs",
        2,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )

    def workers():
        return [
            child
            for child in psutil.Process(sweep.pid).children()
            if "spawn_main" in " ".join(child.cmdline())
        ]

    if mishap == "worker killed":
        wait_for(workers)[0].kill()
    else:
        wait_for(lambda: os.stat(warehouse.label).st_mtime_ns != written)
        sweep.send_signal(signal.SIGINT)
    error = sweep.communicate()[1]
    assert (
        sweep.returncode == 1
        and ("apply the recipe again" if mishap == "worker killed" else "Aborted") in error
    )
    assert len(warehouse.runs()) < 18
    assert chokka.apply(warehouse, recipe).ok
    assert len(warehouse.runs()) == warehouse.runs()["name"].nunique() == 18
    assert warehouse.check().ok
