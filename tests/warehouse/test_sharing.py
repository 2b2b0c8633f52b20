"""One file beside notebooks, threads and other programs; and the truth after an interrupt."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pytest
import sqlalchemy as sa

import chokka
from chokka import Warehouse, WarehouseError
from tests.processes import start, wait_for
from tests.warehouse.test_safety import HOLD_UNTIL_INPUT_ENDS
from warehouse.api import database_of

CATCH = "year,catch\n2014,1\n"
TRY_TO_WRITE = "import duckdb, sys; duckdb.connect(sys.argv[1])"


def another_process_can_write(warehouse):
    command = [sys.executable, "-c", TRY_TO_WRITE, warehouse.label]
    return subprocess.run(command, capture_output=True).returncode == 0


def hold(warehouse):
    """Another process, which has the file until its input is closed."""
    command = [sys.executable, "-c", HOLD_UNTIL_INPUT_ENDS, warehouse.label]
    holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    holder.stdout.readline()
    return holder


def test_a_notebooks_own_connection_keeps_its_lock(warehouse, stock):
    stock(warehouse)
    with duckdb.connect(warehouse.label, read_only=True) as notebook:
        with pytest.raises(WarehouseError, match="Close that connection first"):
            Warehouse(warehouse.label).runs()
        assert not another_process_can_write(warehouse)
        assert notebook.sql("SELECT sum(catch_t) FROM catches").fetchone() == (7728,)
    assert warehouse.runs().empty


def test_a_second_thread_does_not_undo_the_first_ones_lock(warehouse):
    with ThreadPoolExecutor(1) as other_thread, database_of(warehouse).reading():
        runs = other_thread.submit(Warehouse(warehouse.label).runs)
        assert not another_process_can_write(warehouse)
    assert runs.result().empty


def test_two_threads_create_two_warehouses(tmp_path):
    both = [Warehouse(tmp_path / name) for name in ("a.duckdb", "b.duckdb")]
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(Warehouse.init, both))
    assert [warehouse.check().ok for warehouse in both] == [True, True]


def test_a_fit_that_finishes_while_the_file_is_held_is_kept(warehouse, stock, monkeypatch, caplog):
    fit = stock(warehouse)
    monkeypatch.setenv("CHOKKA_LOCK_WAIT", "0.1")
    holders = []

    def let_go_once_named():
        wait_for(lambda: f"PID {holders[0].pid}" in caplog.text)
        holders[0].communicate()

    def hold_during_the_fit(task, done):
        if task.startswith("Fitting") and not holders:
            holders.append(hold(warehouse))
            threading.Thread(target=let_go_once_named).start()

    warehouse.progress = hold_during_the_fit
    assert fit().id == 1
    assert "Waiting to store the finished fit" in caplog.text
    assert warehouse.show(1).value("r") == pytest.approx(0.440875, rel=1e-5)


def test_a_file_that_another_reads_is_found_out_before_fitting(warehouse, stock, monkeypatch):
    fit = stock(warehouse)
    monkeypatch.setenv("CHOKKA_LOCK_WAIT", "0.1")
    tasks = []
    warehouse.progress = lambda task, done: tasks.append(task)
    script = HOLD_UNTIL_INPUT_ENDS.replace("[1])", "[1], read_only=True)")
    command = [sys.executable, "-c", script, warehouse.label]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as reader:
        reader.stdout.readline()
        with pytest.raises(WarehouseError, match="locked by"):
            fit()
    assert not [task for task in tasks if task.startswith("Fitting")]


def test_a_read_only_file_is_found_out_before_fitting(warehouse, stock, monkeypatch):
    fit = stock(warehouse)
    os.chmod(warehouse.label, 0o444)
    if os.access(warehouse.label, os.W_OK):  # an administrator may write to anything
        monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    tasks = []
    warehouse.progress = lambda task, done: tasks.append(task)
    with pytest.raises(WarehouseError, match="is read-only"):
        fit()
    assert not [task for task in tasks if task.startswith("Fitting")]


@contextmanager
def on_commit(action):
    """Do something as the first transaction that has added a data version starts to commit."""

    def listener(connection):
        if connection.exec_driver_sql("SELECT count(*) FROM data_versions").scalar():
            action()

    sa.event.listen(sa.Engine, "commit", listener)
    try:
        yield
    finally:
        sa.event.remove(sa.Engine, "commit", listener)


@pytest.mark.parametrize("engine", ["duckdb", "postgresql"])
def test_ctrl_c_during_a_commit_says_what_was_stored(engine, request, warehouse, cli, write):
    db = warehouse.label
    if engine == "postgresql":
        db = request.getfixturevalue("server").new_warehouse()
    with on_commit(lambda: signal.raise_signal(signal.SIGINT)):
        done = cli("load", "catches", write(CATCH), "--stock", "sole", db=db, status=1)
    assert "Already stored: data version 1" in done.stderr
    assert Warehouse(db).version == 1


def limited_to(size):
    """Options for a process that can write no file beyond this `size`."""
    resource = pytest.importorskip("resource")
    return {
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # or Python would cache cut files
    }


def test_a_disk_that_fills_at_the_commit_gives_the_true_outcome(warehouse, write):
    full = limited_to(os.path.getsize(warehouse.label))
    load = start(warehouse.label, "load", "catches", write(CATCH), "--stock", "a", **full)
    _, error = load.communicate()
    assert (load.returncode, warehouse.version) in [(0, 1), (1, 0)], error
    assert warehouse.check().ok


@pytest.mark.parametrize("words", [("report", "-o", "out.html"), ("export", 1, "-o", "out.xlsx")])
def test_a_full_disk_leaves_the_old_output(warehouse, stock, write, words):
    stock(warehouse)(name="fit")
    old = write("the old file", words[-1])
    _, error = start(warehouse.label, *words, **limited_to(4000)).communicate()
    assert "The disk is full" in error
    assert old.read_text() == "the old file"
    assert not list(Path().glob(".chokka-*"))


DRAFT_UNTIL_KILLED = """
import pathlib, sys
from warehouse.engine.folders import draft_folder
with draft_folder(pathlib.Path(sys.argv[1])) as folder:
    (folder / "draft.duckdb").touch()
    print(flush=True)
    sys.stdin.read()
"""


def test_a_later_command_clears_only_what_a_killed_one_left(warehouse):
    folder = Path(warehouse.label).parent
    users_own = folder / ".chokka-notes123"
    users_own.mkdir()
    (users_own / "mine.txt").touch()
    os.utime(users_own, (0, time.time() - 3600))

    command = [sys.executable, "-c", DRAFT_UNTIL_KILLED, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        Warehouse(warehouse.label).runs()
        assert len(list(folder.glob(".chokka-*"))) == 2
        other.kill()
    Warehouse(warehouse.label).runs()
    assert list(folder.glob(".chokka-*")) == [users_own]


def test_a_cluster_with_no_workers_says_so(warehouse, stock, write, monkeypatch):
    distributed = pytest.importorskip("distributed")
    stock(warehouse)
    recipe = write('stock = "sole"\nrun = [{name = "fit", model = "production"}]', "recipe.toml")
    monkeypatch.setenv("CHOKKA_LOCK_WAIT", "0.1")
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        pytest.raises(chokka.ChokkaError, match="has no workers"),
    ):
        chokka.apply(warehouse, recipe, scheduler=cluster.scheduler_address)
