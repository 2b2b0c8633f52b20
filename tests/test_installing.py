"""The package as a user gets it."""

import importlib.metadata
import os
import subprocess
import sys
import venv

import pytest
from packaging.requirements import Requirement

from tests.conftest import ROOT


def needed(name, found):
    for requirement in map(Requirement, importlib.metadata.requires(name) or ()):
        key = requirement.name.lower().replace("_", "-")
        if key not in found and (
            not requirement.marker or requirement.marker.evaluate({"extra": ""})
        ):
            found.add(key)
            needed(key, found)
    return found


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A new environment with the wheel and only what it requires, linked in to need no network."""
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder],
        cwd=ROOT,
        check=True,
    )
    venv.create(folder / "env", symlinks=True)
    python = folder / "env" / "bin" / "python"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "-q",
        "--no-deps",
        "--no-index",
    ]
    subprocess.run([*pip, *folder.glob("*.whl")], check=True)
    [site] = (folder / "env").glob("lib/*/site-packages")
    for distribution in map(importlib.metadata.distribution, needed("chokka", set())):
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(distribution.locate_file(top))
    return python.parent


def call(*command):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.run(command, capture_output=True, text=True, env=environment)


def test_the_demo_runs_from_a_wheel_with_no_extras(installed, tmp_path):
    done = call(installed / "chokka", "demo", "--only", "sole", "--only", "illex")
    assert done.returncode == 0, done.stderr
    assert len(list((tmp_path / "report").glob("*.html"))) == 3

    [packed] = installed.parent.glob("lib/*/site-packages/warehouse/seed")
    seeds = [path.relative_to(ROOT / "seed") for path in (ROOT / "seed").rglob("*.*")]
    assert [name for name in seeds if not (packed / name).exists()] == []
    assert call(installed / "chokka", "new-model", "mine", "--language", "r").returncode == 0


def test_a_feature_without_its_extra_names_the_command_that_installs_it(installed, write):
    server = call(installed / "chokka", "--db", "postgresql:///unused", "runs")
    cluster = call(installed / "chokka", "apply", write("", "r.toml"), "--scheduler", "unused")
    assert (server.returncode, cluster.returncode) == (1, 1)
    assert (
        'pip install ".[postgres]"' in server.stderr
        and 'pip install ".[cluster]"' in cluster.stderr
    )


@pytest.mark.parametrize("name", ["analysis.py", "warehouse.py", "beside.py"])
def test_a_script_with_one_of_our_names_or_beside_one_can_use_chokka(installed, write, name):
    for hiding in ("analysis.py", "warehouse.py"):
        write("raise SystemExit('this file should not be run')", hiding)
    script = write("import chokka\nprint(chokka.ProductionSettings(), chokka.Warehouse())", name)
    done = call(installed / "python", script)
    assert "schaefer" in done.stdout and "chokka.duckdb" in done.stdout, done.stderr


@pytest.mark.parametrize(
    "lines",
    [
        "import analysis, chokka",
        "import chokka, analysis; analysis.mine",
        "import chokka; from analysis import mine",
    ],
)
def test_a_script_that_imports_its_own_module_of_our_name_is_told_to_rename_it(
    installed, write, lines
):
    own = write("mine = 1", "analysis.py")
    done = call(installed / "python", write(lines, "script.py"))
    assert f"{own} cannot be imported together with chokka" in done.stderr
    assert "my_analysis" in done.stderr


def test_importing_chokka_loads_no_library(installed):
    done = call(installed / "python", "-c", "import chokka, sys; print(*sys.modules)")
    libraries = {"numpy", "pandas", "duckdb", "sqlalchemy", "pydantic", "click"}
    assert "chokka" in done.stdout.split() and libraries.isdisjoint(done.stdout.split())
