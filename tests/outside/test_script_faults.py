"""A script that goes wrong becomes a failed run that says where, and reaches nothing else."""

import json
from pathlib import Path

import duckdb
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chokka
from analysis.outside.scripts import declaration, execution
from analysis.outside.scripts.outputs import read_tables
from tests.outside.test_scripts import CATCHES, model_of
from tests.processes import start, wait_for
from warehouse.errors import FitError

RESULT = "open('output/estimates.csv', 'w').write('name,value\\nx,1')\n"


@pytest.fixture
def hake(warehouse, write):
    warehouse.load("catches", write(CATCHES), stock="hake")
    return warehouse


def failure(warehouse, model):
    with pytest.raises(chokka.RunFailed) as caught:
        chokka.run(warehouse, model, stock="hake")
    return warehouse.show(caught.value.run.id)


def test_a_script_that_fails_keeps_its_log_and_none_of_its_results(hake, cli):
    code = RESULT + "print('early\\n' * 500)\nraise SystemExit('no \\x1b[2J Hessian\\0')"
    run = failure(hake, model_of(code))
    assert "exit status 1" in run.error and "Hessian" in run.error and len(run.error) < 300
    assert run.estimates.empty
    assert "\x1b" not in cli("show", run.id).stdout
    chokka.export(hake, run, "out")
    assert Path("out/log.txt").read_text().count("early") == 500


HANGS = """
import os, subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
open({file!r} + ".part", "w").write(str(child.pid))
os.rename({file!r} + ".part", {file!r})
print("iteration 1")
time.sleep(100)
"""


def has_ended(file):
    try:
        return psutil.Process(int(file.read_text())).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_script_that_hangs_is_stopped_with_its_children(hake, tmp_path):
    file = tmp_path / "pid"
    run = failure(hake, model_of(HANGS.format(file=str(file)), "timeout = 2"))
    assert "stopped after 2 s" in run.error and "iteration 1" in run.error
    assert wait_for(lambda: has_ended(file), seconds=20)


def test_a_workers_script_ends_with_the_command(hake, tmp_path, write):
    file = tmp_path / "pid"
    model = model_of(HANGS.format(file=str(file)))
    recipe = write(f"[[run]]\nname = 'a'\nstock = 'hake'\nmodel = '{model}'", "r.toml")
    command = start(hake.label, "apply", recipe, "--jobs", 2)
    wait_for(file.exists)
    command.kill()
    command.communicate()
    assert wait_for(lambda: has_ended(file), seconds=20)


def test_a_missing_program_and_a_script_without_results_fail(hake, write):
    assert "wrote no results" in failure(hake, model_of("")).error
    absent = write("name = 'm'\ncommand = ['no-such-program']", "m.toml")
    assert 'no program "no-such-program"' in failure(hake, absent).error
    bad = failure(hake, model_of(RESULT.replace("x,1", "x,one")))
    assert "output/estimates.csv, line 2" in bad.error
    assert "estimates.csv" in [file.name for file in bad.files]


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("estimates", "name,value\nk,1\nr,abc", 'line 3: in the column value, "abc" is not a'),
        ("estimates", "name,value\nk,1\nk,2", 'line 3: "k" has this row already, on line 2'),
        ("estimates", "name,value\nk,1,5", "line 2: it has 3 cells"),
        ("estimates", 'name,value\nk,"1,5"', "decimal point"),
        ("estimates", "name;value\nk;1,5", "separated by commas"),
        ("estimates", "name,value,sd\nk,1,2", 'no column "sd"'),
        ("estimates", "name\nk", 'no column "value"'),
        ("estimates", "name,value\n,1", "its name is blank"),
        ("estimates", "name,value,lower,upper\nk,2,3,1", "lower limit, 3, is above"),
        ("estimates", "name,value,se\nk,2,-1", "cannot be negative"),
        ("estimates", 'name,value\n"k,1', "line 2"),
        ("series", "name,year,value\nssb,2001.5,1", "column x"),
        ("series", "name,year,value\nf,2001,1\nf,2001,2", "column label"),
        ("series", "name,month,value\nf,13,1", "not a month"),
        ("draws", "name,value\nk,1", 'no column "replicate"'),
        ("checks", "name,status\nfit,TRUE", "pass, warn or fail"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(table, text, message, write, tmp_path):
    write(text, f"{table}.csv")
    with pytest.raises(FitError, match=f"output/{table}.csv") as caught:
        read_tables(tmp_path)
    assert message in str(caught.value)


def test_a_table_as_r_writes_it_is_read(write, tmp_path):
    text = '"","Name","value","se","unit"\r\n"1","k",1e+05,NA,NA\r\n"2","Lé",Inf,0.5,"t"\r\n'
    write(text, "estimates.csv", encoding="cp1252")
    estimates = read_tables(tmp_path).estimates[["value", "se", "unit"]].astype(object).fillna("")
    assert estimates.to_dict("index") == {
        "k": {"value": 100_000, "se": "", "unit": ""},
        "Lé": {"value": "", "se": 0.5, "unit": "t"},
    }


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_numbers_keep_every_digit(tmp_path, values):
    rows = "".join(f"k,{number},{value!r}\n" for number, value in enumerate(values))
    (tmp_path / "draws.csv").write_text("name,replicate,value\n" + rows)
    assert read_tables(tmp_path).draws["value"].tolist() == values


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("command = 'python fit.py'", "must be a list"),
        ("command = ['python', 'fit.py']", "add it to `files`"),
        ("command = ['x']\nfiles = ['../fit.py']", "not inside the model's folder"),
        ("command = ['x']\nfiles = ['/fit.py']", "not inside the model's folder"),
        ("command = ['x']\nfiles = ['C:\\fit.py']", "not inside the model's folder"),
        ("command = ['x']\nfiles = ['input/catches.csv']", "which is chokka's"),
        ("command = ['x']\nreads = ['catch']", "catches"),
        ("command = ['x']\nr_prior = 1", "under [settings]"),
        ("command = ['x']\n[settings]\nseed = 1", 'its own "seed"'),
        ("command = ['x']\n[settings]\nprior = {r = 1}", "must be a finite number"),
        ("command = ['x']\ntimeout = 0", "`timeout`"),
    ],
)
def test_a_wrong_model_file_is_refused(keys, message, write):
    write("", "fit.py")
    write(f"name = 'mine'\n{keys}", "mine.toml")
    with pytest.raises(chokka.UsageError, match=r"mine\.toml") as caught:
        declaration.read_script("mine.toml")
    assert message in str(caught.value)


def test_a_starter_takes_no_built_in_name_and_replaces_no_file(write):
    with pytest.raises(chokka.UsageError, match="another name"):
        chokka.new_model("production", language="r")
    mine = write("mine", "m.toml")
    with pytest.raises(chokka.UsageError, match="left as it is"):
        chokka.new_model("m", language="r")
    assert mine.read_text() == "mine"


def test_files_have_limits_and_links_are_not_followed(either, write, monkeypatch):
    either.load("catches", write(CATCHES), stock="hake")
    monkeypatch.setattr(execution, "MOST_OUTPUT_BYTES", 3_000_000)
    code = RESULT + (
        "import os\n"
        "open('output/fit.rds', 'wb').write(bytes(range(256)) * 8000)\n"
        "open('output/huge', 'wb').write(bytes(2_500_000))\n"
        f"os.symlink({str(write('private', 'private.txt'))!r}, 'output/link')\n"
        "print('x' * 1_500_000, 'the end')"
    )
    run = chokka.run(either, model_of(code), stock="hake")
    assert run.value("x") == 1
    assert "not stored: 'link', huge" in run.checks["message"][0]
    chokka.export(either, run.id, "out")
    assert [path.name for path in Path("out/output").iterdir()] == ["fit.rds"]
    assert Path("out/output/fit.rds").read_bytes() == bytes(range(256)) * 8000
    log = Path("out/log.txt").read_text()
    assert len(log) < 1_000_100 and log.endswith("the end\n")

    monkeypatch.setattr(declaration, "MOST_CODE_BYTES", 10)
    with pytest.raises(chokka.UsageError, match="can store"):
        chokka.run(either, "mine.toml", stock="hake")


@pytest.mark.parametrize("name", ["../../escaped.py", "..\\escaped.py", "{folder}/escaped.py"])
def test_a_stored_name_cannot_reach_outside(name, hake, cli, tmp_path):
    chokka.run(hake, model_of(RESULT), stock="hake")
    with duckdb.connect(hake.label) as connection:
        update = "UPDATE run_files SET name = ? WHERE role = 'code'"
        connection.execute(update, [name.format(folder=tmp_path)])
    for command in (["rerun", 1, "--run-stored-code"], ["export", 1, "-o", "a/b"]):
        assert "not inside" in cli(*command, status=2).stderr
    assert not list(tmp_path.rglob("*escaped.py"))


def test_database_credentials_are_not_passed_on(hake, monkeypatch):
    credentials = {
        "CHOKKA_DB": "host=h user=s3cret",
        "PGPASSWORD": "s3cret",
        "TEAM_DB": "postgresql://fish:s3cret@h/db",
        "ODBC": "Server=h;Password=s3cret",
    }
    for name, value in (credentials | {"R_LIBS": "mine"}).items():
        monkeypatch.setenv(name, value)
    code = RESULT + "import json, os\nprint(json.dumps(dict(os.environ)))"
    chokka.export(hake, chokka.run(hake, model_of(code), stock="hake"), "out")
    log = Path("out/log.txt").read_text()
    assert "s3cret" not in log
    assert json.loads(log)["R_LIBS"] == "mine"


def test_a_script_is_not_called_sound_for_want_of_checks(hake):
    run = chokka.run(hake, model_of(RESULT), stock="hake")
    assert "no checks" in run.summary and "can be used" not in run.summary
    lost = chokka.run(hake, model_of(RESULT, "headline = ['msy']"), stock="hake")
    assert lost.verdict == "warn" and "no finite value for msy" in lost.checks["message"][0]
