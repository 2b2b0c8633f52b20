"""Whatever happens to a load, the data are wholly old or wholly new."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from typing import NamedTuple

import pytest

from chokka import Warehouse, WarehouseError
from tests.processes import start, wait_for, write_drags

ROWS = 130_000  # more than one of DuckDB's row groups, so that some is written before the commit
LOAD = ["load", "drags", "new.csv", "--stock", "hake"]


class State(NamedTuple):
    version: int
    drags: int
    catch_kg: float


OLD = State(version=1, drags=1000, catch_kg=1000)
NEW = State(version=2, drags=ROWS, catch_kg=2 * ROWS)


def state(warehouse):
    assert warehouse.check().ok
    drags, catch_kg = warehouse.sql("SELECT count(*), sum(catch_kg) FROM drag_catches").iloc[0]
    return State(warehouse.version, drags, catch_kg)


@pytest.fixture
def old(warehouse):
    warehouse.load("drags", write_drags("old.csv", 1000, catch=1), stock="hake")
    write_drags("new.csv", ROWS, catch=2)
    return warehouse


def test_a_load_killed_at_any_point(old, tmp_path):
    psutil = pytest.importorskip("psutil")
    size = os.path.getsize(old.label)

    def reading(db, process):
        return any(file.path.endswith("new.csv") for file in process.open_files())

    def comparing(db, process):
        return any(file.path == str(db) and file.mode != "r" for file in process.open_files())

    def writing(db, process):
        return db.stat().st_size > size

    def committing(db, process):
        return db.stat().st_size > size + 1_000_000

    def kill_a_load(db, moment):
        load = start(db, *LOAD, env=os.environ | {"TMPDIR": str(tmp_path)})
        process = psutil.Process(load.pid)
        wait_for(lambda: load.poll() is not None or moment(db, process))
        load.kill()
        load.communicate()

    found = {}
    for moment in (reading, comparing, writing, committing):
        db = Path(shutil.copy(old.label, tmp_path / f"{moment.__name__}.duckdb"))
        kill_a_load(db, moment)
        found[moment.__name__] = state(Warehouse(db))
    assert found["reading"] == OLD
    assert set(found.values()) <= {OLD, NEW}
    Warehouse(db).load("drags", "new.csv", stock="hake")
    assert state(Warehouse(db)) == NEW


def test_a_load_writes_no_log_that_a_kill_could_tear(old, tmp_path):
    Path(f"{old.label}.wal").symlink_to(tmp_path / "absent" / "log")
    old.load("drags", "new.csv", stock="hake")
    assert state(old) == NEW


def test_a_load_that_runs_out_of_disk(old):
    resource = pytest.importorskip("resource")
    room = 200_000  # no file can be written beyond this size

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    load = start(old.label, *LOAD, preexec_fn=limit_files)
    _, error = load.communicate()
    assert load.returncode == 1
    assert "The disk is full" in error
    assert "Traceback" not in error
    assert state(old) == OLD


HOLD_UNTIL_INPUT_ENDS = """
import duckdb, sys
held = duckdb.connect(sys.argv[1])
print(flush=True)
sys.stdin.read()
"""


def test_a_second_process_waits_and_then_says_who_holds_the_lock(warehouse, monkeypatch):
    command = [sys.executable, "-c", HOLD_UNTIL_INPUT_ENDS, warehouse.label]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        monkeypatch.setenv("CHOKKA_LOCK_WAIT", "0.2")
        with pytest.raises(WarehouseError, match=rf"locked by .*PID {holder.pid}"):
            warehouse.runs()
        monkeypatch.setenv("CHOKKA_LOCK_WAIT", "60")
        threading.Timer(0.3, holder.stdin.close).start()
        assert warehouse.runs().empty
