"""The package as a user gets it."""

import ast
import importlib.metadata
import os
import subprocess
import sys
import venv
from pathlib import Path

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
    """A new environment with the wheel and only what it requires, linked from this one to need no network."""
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
    done = call(installed / "chokka", "demo")
    assert done.returncode == 0, done.stderr
    assert len(list((tmp_path / "report").glob("*.html"))) == 6


def test_a_feature_without_its_extra_names_the_command_that_installs_it(installed, write):
    server = call(installed / "chokka", "--db", "postgresql:///unused", "runs")
    cluster = call(installed / "chokka", "apply", write("", "r.toml"), "--scheduler", "unused")
    assert (server.returncode, cluster.returncode) == (1, 1)
    assert (
        'pip install ".[postgres]"' in server.stderr
        and 'pip install ".[cluster]"' in cluster.stderr
    )


@pytest.mark.parametrize("name", ["analysis.py", "warehouse.py"])
def test_a_users_file_that_hides_a_package_is_named(installed, write, name):
    script = write("import chokka", name)
    assert f"{script} hides chokka's own package" in call(installed / "python", script).stderr


def imports(path):
    for node in ast.walk(ast.parse(Path(path).read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (
                [node.module]
                if isinstance(node, ast.ImportFrom)
                else (alias.name for alias in node.names)
            )


def test_imports_run_one_way_and_methods_keep_apart():
    methods = {"production", "cpue", "monthly", "season", "emigration"}
    for path in [*ROOT.glob("warehouse/**/*.py"), *ROOT.glob("analysis/**/*.py")]:
        package, folder = path.relative_to(ROOT).parts[:2]
        banned = ["cli", "chokka", *(f"analysis.{other}" for other in methods - {folder})]
        banned += ["analysis"] * (package == "warehouse")
        assert [
            name for name in imports(path) if f"{name}.".startswith(tuple(f"{b}." for b in banned))
        ] == [], path
