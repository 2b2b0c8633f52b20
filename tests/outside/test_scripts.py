"""Any program as a model: its runs have all that a built-in model's have."""

import json
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from pytest import approx

import chokka
from tests.outside.by_hand import made, store
from tests.postgres import lacking
from tests.results import said
from warehouse.schema.views import data_views

CATCHES = "year,catch_t\n2001,10\n2002,20\n2003,30\n2004,40\n2005,50\n2006,60\n"


@pytest.fixture(params=["r", "python"])
def language(request):
    if request.param == "r" and not shutil.which("Rscript"):
        lacking("R (Rscript)")
    return request.param


@pytest.fixture
def hake(warehouse, write):
    warehouse.load("catches", write(CATCHES), stock="hake")
    return warehouse


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def test_a_starter_is_traced_through_a_catch_an_edit_and_a_setting(language, hake, cli, write):
    _, script = cli("new-model", "mine", "--language", language, "--json").json["files"]
    cli("run", "mine.toml", "--stock", "hake", "--name", "first")
    hake.load("catches", write("year,catch_t\n2006,110\n", "fix.csv"), stock="hake")
    edit(script, "mean(recent)", "mean(recent) / 2")
    cli("run", "mine.toml", "--stock", "hake", "--name", "second", "--multiplier", "0.8")
    for file in (script, "mine.toml"):
        Path(file).unlink()

    bridged = cli("bridge", "first", "second", "--run-stored-code", "--json")
    steps = bridged.json["steps"]
    assert [step["kind"] for step in steps] == ["start", "data", "code", "settings"]
    assert [step["estimates"]["recent_catch"]["value"] for step in steps] == approx(
        [40, 50, 25, 20]
    )
    assert hake.show("second").value("recent_catch") == approx(20)
    assert "mean(recent) / 2" in bridged.stderr

    lines = cli("diff", "first", "second").stdout.splitlines()
    assert [line[0] for line in lines if "mean(recent)" in line] == ["-", "+"]
    assert cli("rerun", "first", "--run-stored-code", "--json").json["matches"]
    assert hake.show("first").packages["program"].lower().startswith(language)


def test_fleets_are_added_and_the_past_can_be_read(either, write):
    either.load("catches", write(CATCHES), stock="hake", fleet="trawl")
    either.load("catches", write("year,catch_t\n2006,5\n"), stock="hake", fleet="line")
    either.load("catches", write("year,catch_t\n2006,999\n"), stock="sole")
    model, _ = chokka.new_model("models/mine", language="python")

    assert chokka.run(either, model, stock="hake", recent_years=1).value("recent_catch") == 65
    pinned = chokka.run(either, model, stock="hake", recent_years=1, as_of=1)
    assert pinned.value("recent_catch") == 60
    assert (pinned.origin, pinned.model, pinned.inputs) == ("script", "mine", ("catches",))
    assert chokka.stale(either) == []

    either.load("catches", write("year,catch_t\n2007,5\n"), stock="hake", fleet="line")
    assert [run.id for run in chokka.stale(either)] == [1]
    assert either.sql("SELECT count(*) AS n FROM file_contents")["n"][0] == 2  # each is kept once

    either.copy("copy.duckdb")
    assert chokka.rerun(chokka.Warehouse("copy.duckdb"), 1, run_stored_code=True).matches


def test_stored_code_is_executed_only_by_leave(hake, cli, tmp_path):
    _, script = chokka.new_model("mine", language="python")
    trace = tmp_path / "trace"
    script.write_text(f"open({str(trace)!r}, 'w')\n{script.read_text()}")
    for multiplier in (1, 2):
        chokka.run(hake, "mine.toml", stock="hake", name="a", multiplier=multiplier)
    trace.unlink()

    for refused in (["rerun", 1], ["bridge", 1, 2], ["report", 1, 2, "--bridge"]):
        assert "--run-stored-code" in cli(*refused, status=2).stderr
    assert "Not recomputed: 2 runs of stored scripts" in cli("rerun", "--all").stdout
    for harmless in (["show", 1], ["diff", 1, 2], ["report"], ["stale"], ["export", 1, "-o", "x"]):
        cli(*harmless)
    assert not trace.exists()

    assert "2 of 2 runs match" in cli("rerun", "--all", "--run-stored-code").stdout
    assert trace.exists()


def test_an_export_has_the_code_and_never_overwrites_newer_code(hake, cli):
    model, script = chokka.new_model("mine", language="python")
    chokka.run(hake, model, stock="hake")
    cli("export", 1, "-o", "out")
    assert Path("out/code", script).read_bytes() == script.read_bytes()
    assert chokka.run(hake, "out/code/mine.toml", stock="hake").value("mean_catch") == 35

    Path("out/code", script).write_text("a day's work")
    assert "new folder" in cli("export", 1, "-o", "out", status=2).stderr
    assert Path("out/code", script).read_text() == "a day's work"


def test_new_code_brings_its_new_settings_and_a_new_default_is_no_new_code(hake):
    model, script = chokka.new_model("mine", language="python")
    chokka.run(hake, model, stock="hake")
    edit(model, "multiplier = 1.0", "multiplier = 2.0")
    chokka.run(hake, model, stock="hake")
    edit(model, "multiplier = 2.0", "multiplier = 2.0\nbuffer = 1")
    edit(script, "mean(recent)", "mean(recent) - settings['buffer']")
    chokka.run(hake, model, stock="hake", buffer=5)

    def steps(a, b):
        built = chokka.bridge(hake, a, b, estimates=["recent_catch"], run_stored_code=True)
        return list(built.values()["recent_catch"].items())[1:]

    assert steps(1, 2) == [("multiplier: 1 → 2", 80)]
    assert steps(2, 3) == [("code: mine.toml, mine-fit.py", 79), ("buffer: 1 → 5", 75)]
    assert steps(3, 2) == [("code: mine.toml, mine-fit.py", 80)]


def test_a_change_of_unit_is_not_shown_as_a_move(hake, cli):
    model, script = chokka.new_model("mine", language="python")
    chokka.run(hake, model, stock="hake")
    edit(script, 'recent_catch, "t"', '1000 * recent_catch, "kg"')
    chokka.run(hake, model, stock="hake")

    printed = cli("diff", 1, 2).stdout
    assert "recent catch: t → kg" in printed and "+99900" not in printed
    bridged = cli("bridge", 1, 2, "--run-stored-code", "-o", "bridge.html").stdout
    assert "40 (t: not B's unit)" in bridged and "39960" not in bridged


SWEEP = """
stock = "hake"
[[run]]
name = "m{multiplier}"
model = "models/mine.toml"
sweep = { multiplier = [0.5, 2] }
"""


@pytest.mark.parametrize("workers", ["jobs", "cluster"])
def test_a_recipe_sweeps_a_script_and_follows_its_edits(workers, hake, write):
    _, script = chokka.new_model("project/models/mine", language="python")
    recipe = write(SWEEP, "project/sweep.toml")
    if workers == "jobs":
        applied = chokka.apply(hake, recipe, jobs=2)
    else:
        distributed = pytest.importorskip("distributed")
        local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
        with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
            applied = chokka.apply(hake, recipe, scheduler=cluster.scheduler_address)
    assert [step.run.value("recent_catch") for step in applied.runs] == [20, 80]

    assert {step.outcome for step in chokka.apply(hake, recipe).runs} == {"up to date"}
    edit(script, "mean(recent)", "max(recent)")
    assert [step.run.value("recent_catch") for step in chokka.apply(hake, recipe).runs] == [30, 120]


def model_of(code, more="", name="mine"):
    Path(f"{name}.py").write_text(code)
    declared = f"name = '{name}'\ncommand = ['python', '{name}.py']\nfiles = ['{name}.py']\n"
    Path(f"{name}.toml").write_text(declared + more)
    return f"{name}.toml"


ECHO = """
import shutil
shutil.copytree("input", "output/got")
open("output/estimates.csv", "w").write("name,value\\nx,1")
"""


def given_to(warehouse, run, name):
    chokka.export(warehouse, run, "out")
    return Path("out/output/got", name)


def test_settings_take_the_types_of_their_defaults(hake, cli):
    defaults = "n = 3\nr-prior = 0.2\nlog = true\nshape = 'fox'\nages = [1, 2]\ncopy = 1"
    model = model_of(ECHO, f"[settings]\n{defaults}")
    options = ["--n", "0.5", "--r-prior", "1", "--no-log", "--shape", "007", "--ages", "3,4"]
    cli("run", model, "--stock", "HAKE", "--seed", 7, *options)
    text = given_to(hake, 1, "settings.json").read_text()
    expected = {"n": 0.5, "r_prior": 1.0, "log": False, "shape": "007", "ages": [3, 4], "copy": 1}
    assert text == json.dumps(expected | {"seed": 7, "stock": "hake"}, indent=2)

    assert (
        "--r-prior 0,3" in cli("run", model, "--stock", "hake", "--r-prior", "0,3", status=2).stderr
    )
    with pytest.raises(chokka.UsageError, match="r_prior"):
        chokka.run(hake, model, stock="hake", rprior=1)


def test_r_takes_a_true_setting_for_true(hake, write):
    if not shutil.which("Rscript"):
        lacking("R (Rscript)")
    code = """
        s <- read.csv("input/settings.csv")
        write.csv(data.frame(name = "x", value = 1 * isTRUE(s$cap)), "output/estimates.csv")
    """
    write(code, "m.R")
    keys = "name = 'm'\ncommand = ['Rscript', 'm.R']\nfiles = ['m.R']\n[settings]\ncap = true"
    assert chokka.run(hake, write(keys, "m.toml"), stock="hake").value("x") == 1


def test_every_view_can_be_read_alike_on_both_engines(warehouse, server):
    views = list(data_views(None))
    model = model_of(ECHO, f"reads = {views}")
    drags = "drag_id,vessel,date,hours,catch_kg\nb,V1,2001-02-03,2,0.1\nA,V1,2001-02-04,3,7\n"
    Path("drags.csv").write_text(drags)
    there = chokka.Warehouse(server.new_warehouse())
    runs = []
    for engine in (warehouse, there):
        engine.load("drags", "drags.csv", stock="ling")
        runs.append(chokka.run(engine, model, stock="ling"))
        for view in ("drags", "drag_catches"):
            rows = pd.read_csv(given_to(engine, runs[-1], f"{view}.csv"))
            assert rows[["stock", "drag_id", "date", "catch_kg"]].to_numpy().tolist() == [
                ["ling", "b", "2001-02-03", 0.1],
                ["ling", "A", "2001-02-04", 7],
            ]
    assert runs[0].files == runs[1].files
    assert {f"got/{view}.csv" for view in views} <= {file.name for file in runs[0].files}
    assert "catches, indices" in runs[0].checks.set_index("name").at["inputs", "message"]


INDEX = """
import csv
rows = [["name", "label", "year", "value", "scenario"], ["index", "a", 2030, 1e6, "Forecast"]]
for row in csv.DictReader(open("input/indices.csv")):
    rows.append(["index", "a", row["year"], row["value"], ""])
    rows.append(["index", "b", row["year"], 2100 - int(row["year"]), ""])
csv.writer(open("output/series.csv", "w", newline="")).writerows(rows)
open("output/checks.csv", "w").write("name,status,message\\nfit,fail,No.")
"""


def test_models_chain_by_what_a_run_has(warehouse, stock):
    fit = stock(warehouse)
    index = chokka.run(warehouse, model_of(INDEX, "reads = ['indices']"), stock="sole")
    built_on = fit(from_runs=index, index="a")
    assert built_on.value("k") == approx(fit().value("k"))
    assert "upstream_fit" in list(built_on.failed_checks["name"])
    assert {"q_a", "q_b"} <= set(fit(from_runs=index).estimates.index)

    echo = chokka.run(warehouse, model_of(ECHO, name="echo"), from_runs=built_on)
    estimates = pd.read_csv(given_to(warehouse, echo, "from/1/estimates.csv"), index_col="name")
    assert estimates.at["k", "value"] == approx(built_on.value("k"), rel=1e-15)
    with pytest.raises(chokka.UsageError, match='any run with a series "index"'):
        fit(from_runs=echo)


def test_another_runs_index_keeps_its_time_and_its_doubts(warehouse, stock):
    fit = stock(warehouse)
    values = dict(warehouse.sql("SELECT year, value FROM indices").astype(object).to_numpy())
    surveyed, projected = store(
        warehouse,
        made("a", [("index", "index of numbers", values, {"x": 0.5})], stock="sole"),
        made(
            "b",
            [("index", "", values), ("index", "", {2020: 1}, {"scenario": "proj"})],
            stock="sole",
        ),
    )
    built_on = fit(from_runs=surveyed)
    assert built_on.value("k") == approx(fit(index_timing="0.5").value("k"))
    assert "of numbers" in said(built_on, "index_unit")
    with pytest.raises(chokka.RunFailed, match="several scenarios"):
        fit(from_runs=projected)


def test_a_run_warns_if_its_upstream_read_other_data(hake, write):
    model, _ = chokka.new_model("mine", language="python")
    echo = model_of(ECHO, name="echo")
    first = chokka.run(hake, model, stock="hake")
    between = chokka.run(hake, echo, from_runs=first)
    hake.load("catches", write("year,catch_t\n2006,110\n"), stock="hake")
    second = chokka.run(hake, model, stock="hake")

    on_stale = chokka.run(hake, echo, from_runs=between)
    assert "run 1, which read data version 1" in said(on_stale, "upstream_data")
    on_later = chokka.run(hake, echo, from_runs=second, as_of=1)
    assert "catches differ from those of version 1" in said(on_later, "upstream_data")
    assert between.verdict == chokka.run(hake, echo, from_runs=second).verdict == "pass"
    assert chokka.rerun(hake, on_stale, run_stored_code=True).matches


def test_an_acceptance_before_the_runs_last_year_is_doubted(warehouse, cli):
    store(warehouse, made("a", [("catch", "t", {2022: 1})]))
    assert "can hardly be" in cli("accept", "a", "--year", 2010).stderr
    assert not cli("accept", "a", "--year", 2023).stderr


def test_a_run_of_an_unknown_model_can_be_shown_compared_and_reported(warehouse, stock, cli):
    fit = stock(warehouse)
    for name in ("known", "mystery"):
        fit(name=name)
    with duckdb.connect(warehouse.label) as connection:
        connection.execute("UPDATE runs SET model = 'spict', summary = NULL WHERE id = 2")

    assert "MSY is 800" in cli("show", "mystery").stdout
    assert "model: production → spict" in cli("diff", 1, 2).stdout
    cli("export", 2, "-o", "out.xlsx")
    cli("report")
    assert "spict of sole" in Path("report.html").read_text()
    assert "cannot refit" in cli("bridge", 1, 2, status=2).stderr
    assert "can no longer be computed" in cli("rerun", 2, status=1).stdout
