"""Whatever happens to a load, the data are wholly old or wholly new."""

import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from chokka import Warehouse, WarehouseError
from tests.processes import start, wait_for, write_drags

ROWS = 130_000  # more than one of DuckDB's row groups, so that some is written before the commit
LOAD = ["load", "drags", "new.csv", "--stock", "hake"]


def state(warehouse):
    assert warehouse.check().ok
    return (
        warehouse.version,
        *warehouse.sql("SELECT count(*), sum(catch_kg) FROM drag_catches").iloc[0],
    )


@pytest.fixture
def old(warehouse):
    warehouse.load("drags", write_drags("old.csv", 1000, catch=1), stock="hake")
    write_drags("new.csv", ROWS, catch=2)
    return warehouse


OLD, NEW = (1, 1000, 1000), (2, ROWS, 2 * ROWS)


def test_a_load_killed_at_any_point(old, tmp_path):
    psutil = pytest.importorskip("psutil")
    size = os.path.getsize(old.label)
    moments = {
        "reading": lambda db, process: any(
            f.path.endswith("new.csv") for f in process.open_files()
        ),
        "comparing": lambda db, process: any(
            f.path == str(db) and f.mode != "r" for f in process.open_files()
        ),
        "writing": lambda db, process: db.stat().st_size > size,
        "committing": lambda db, process: db.stat().st_size > size + 1_000_000,
    }
    found = {}
    for name, reached in moments.items():
        db = Path(shutil.copy(old.label, tmp_path / f"{name}.duckdb"))
        load = start(db, *LOAD, env=os.environ | {"TMPDIR": str(tmp_path)})
        process = psutil.Process(load.pid)
        wait_for(lambda: load.poll() is not None or reached(db, process))
        load.kill()
        load.communicate()
        found[name] = state(Warehouse(db))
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
    load = start(
        old.label, *LOAD, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )
    error = load.communicate()[1]
    assert load.returncode == 1 and "The disk is full" in error and "Traceback" not in error
    assert state(old) == OLD


def test_a_second_process_waits_and_then_says_who_holds_the_lock(warehouse, monkeypatch):
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with subprocess.Popen(
        [sys.executable, "-c", hold, warehouse.label], stdin=-1, stdout=-1
    ) as holder:
        holder.stdout.readline()
        monkeypatch.setenv("CHOKKA_LOCK_WAIT", "0.2")
        with pytest.raises(WarehouseError, match=rf"locked by .*PID {holder.pid}"):
            warehouse.runs()
        monkeypatch.setenv("CHOKKA_LOCK_WAIT", "60")
        threading.Thread(target=lambda: (time.sleep(0.3), holder.stdin.close())).start()
        assert warehouse.runs().empty
