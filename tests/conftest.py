import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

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


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CHOKKA_DB", raising=False)


@pytest.fixture(scope="session")
def cases():
    """Public data sets with independent answers. Their licences keep them out of this project."""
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
    return lambda: Warehouse(
        shutil.copy(empty, tmp_path_factory.mktemp("warehouse") / "test.duckdb")
    )


@pytest.fixture
def warehouse(new_warehouse):
    return new_warehouse()


@pytest.fixture(scope="session")
def server():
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
    """Runs a command in this process, on `warehouse` unless given `db`, and checks its exit status."""

    def invoke(*arguments, status=0, db=None):
        words = ["--db", str(db or warehouse.label), *map(str, arguments)]
        result = CliRunner().invoke(command_line.main, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.output and "bug" not in result.stderr.replace(
            "--debug", ""
        )
        result.json = json.loads(result.stdout) if "--json" in words and result.stdout else None
        return result

    return invoke


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file, and returns its path."""

    def save(content, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A folder that holds the demo's warehouse, reports and output. It is made once, for all test processes."""
    from filelock import FileLock

    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo"
    with FileLock(f"{folder}.lock"):
        if not (folder / "output.txt").exists():
            folder.mkdir(exist_ok=True)
            done = subprocess.run(
                [*CHOKKA, "--db", "chokka.duckdb", "demo"],
                cwd=folder,
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, done.stderr
            (folder / "output.txt").write_text(done.stdout)
    return folder


@pytest.fixture
def demo_copy(demo, tmp_path):
    """The demo's warehouse, as the default one of the test's own folder."""
    return Warehouse(shutil.copy(demo / "chokka.duckdb", tmp_path))


@pytest.fixture
def stock(seed):
    """Loads a small stock that a production model can fit, and returns a function that runs one."""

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
