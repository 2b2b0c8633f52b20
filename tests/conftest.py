import gc
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
import sqlalchemy as sa
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import cli as command_line
from analysis.running.runner import run
from tests.postgres import Server
from tests.processes import CHOKKA
from warehouse.api import Warehouse

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A suite that was started in the background would ignore the Ctrl-C that some tests press.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Many tests start chokka, which should be compiled only once.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@sa.event.listens_for(sa.Engine, "do_connect")
def _one_thread(dialect, record, arguments, options):
    """The tests' tables are too small to share out. Commands that they start use every core."""
    if dialect.name == "duckdb":
        options["config"] = {**options.get("config", {}), "threads": 1}


def pytest_collection_finish():
    """Spare each later collection of garbage the search of every library and test."""
    gc.freeze()
    gc.set_threshold(50_000)
    threadpool_limits(1)  # there is a process for each core already


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CHOKKA_DB", raising=False)


@pytest.fixture(scope="session")
def cases():
    """Public data sets with independent answers, whose licences keep them out of this project."""
    folder = Path(os.environ.get("CHOKKA_CASES", ROOT.parent / "shared" / "cases"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set CHOKKA_CASES to their folder")
    return folder


@pytest.fixture(scope="session")
def seed():
    """The folder of the demo's recipes."""
    return ROOT / "seed"


@pytest.fixture(scope="session")
def new_warehouse(tmp_path_factory):
    """Makes empty DuckDB warehouses, for fixtures of any scope."""
    empty = tmp_path_factory.mktemp("empty") / "empty.duckdb"
    Warehouse(empty).init()

    def make():
        path = tmp_path_factory.mktemp("warehouse") / "test.duckdb"
        return Warehouse(shutil.copy(empty, path))

    return make


@pytest.fixture
def warehouse(new_warehouse):
    """An empty DuckDB warehouse."""
    return new_warehouse()


@pytest.fixture(scope="session")
def server():
    """A PostgreSQL server that the tests share."""
    with Server() as running:
        yield running


@pytest.fixture(params=["duckdb", "postgresql"])
def either(request, new_warehouse):
    """An empty warehouse on each engine in turn."""
    if request.param == "duckdb":
        return new_warehouse()
    return Warehouse(request.getfixturevalue("server").new_warehouse())


@pytest.fixture
def cli(warehouse):
    """Runs a command in this process, on `db` or else `warehouse`, and checks its exit status."""

    def invoke(*arguments, status=0, db=None):
        words = ["--db", str(db or warehouse.label), *map(str, arguments)]
        result = CliRunner().invoke(command_line.main, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.output
        assert "bug" not in result.stderr.replace("--debug", "")
        result.json = None
        if "--json" in words and result.stdout:
            result.json = json.loads(result.stdout)
        return result

    return invoke


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file, and returns its path."""

    def save(content, name="data.csv", encoding="utf-8"):
        if isinstance(content, str):
            content = content.encode(encoding)
        path = tmp_path / name
        path.write_bytes(content)
        return path

    return save


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A folder with the demo's warehouse, reports and output, made once for all test processes."""
    from filelock import FileLock

    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    folder = shared / "demo"
    with FileLock(f"{folder}.lock"):
        if not (folder / "output.txt").exists():
            folder.mkdir(exist_ok=True)
            command = [*CHOKKA, "--db", "chokka.duckdb", "demo"]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            (folder / "output.txt").write_text(done.stdout)
    return folder


@pytest.fixture
def demo_copy(demo, tmp_path):
    """The demo's warehouse, as the default one of the test's own folder."""
    return Warehouse(shutil.copy(demo / "chokka.duckdb", tmp_path))


@pytest.fixture
def stock(seed):
    """Loads a small stock, and returns a function that fits a production model to it."""

    def load(warehouse, name="sole", **options):
        for kind in ("catches", "indices"):
            warehouse.load(kind, seed / "sole" / "table1.csv", stock=name, **options)
        usual = {
            "stock": name,
            "msy": 800,
            "initial_depletion": 0.5,
            "productivity_decline": "2008-2013:0.3",
        }
        return lambda **settings: run(warehouse, "production", **usual | settings)

    return load
