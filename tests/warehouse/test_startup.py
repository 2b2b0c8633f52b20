"""Quick commands import no slow library that they do not need. benchmarks/startup.py times them."""

import subprocess
import sys

import pytest

from analysis.contract.registry import MODELS
from tests.conftest import ROOT

LIST_MODULES = """
import sys
{code}
print(*sys.modules, file=sys.stderr)
"""

ONLY_TO_LOAD = {"warehouse.loading", "warehouse.kinds.catalogue", "alembic"}
ONLY_TO_FIT = {"scipy.special", "scipy.linalg", "scipy.optimize", "scipy.stats", "statsmodels"}
NOT_TO_SHOW = ONLY_TO_LOAD | ONLY_TO_FIT | {"matplotlib", "jinja2"}
NOT_TO_LIST = NOT_TO_SHOW | {"numpy", "pandas", "pydantic", "rich"}


@pytest.fixture(autouse=True)
def _no_styles(monkeypatch):
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.delenv("TTY_COMPATIBLE", raising=False)


def imported_by(code):
    """The names of the modules that a new Python has imported once it has run this code."""
    command = [sys.executable, "-c", LIST_MODULES.format(code=code)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


def imported_by_command(*words):
    return imported_by(f"import cli; assert not cli.main({list(words)}, standalone_mode=False)")


def test_help():
    assert imported_by_command("--help") & (NOT_TO_LIST | {"duckdb", "sqlalchemy"}) == set()


@pytest.mark.parametrize(
    "words",
    [
        ["runs"],
        ["runs", "--json", "--name", "f*", "--since", "2020-01-01", "--limit", "5"],
        ["sql", "select 1"],
        ["sql", "select * from catches", "--as-of", "1"],
    ],
    ids=" ".join,
)
def test_runs_and_sql(warehouse, stock, words):
    stock(warehouse)(name="fit")
    assert imported_by_command("--db", warehouse.label, *words) & NOT_TO_LIST == set()


def test_show(warehouse, stock):
    stock(warehouse)(name="fit")
    show = ["--db", warehouse.label, "show", "fit"]
    assert imported_by_command(*show) & NOT_TO_SHOW == set()
    assert imported_by_command(*show, "--json") & (NOT_TO_SHOW | {"pydantic"}) == set()


def test_the_module_of_any_model_that_show_may_import():
    assert imported_by(f"import {', '.join(MODELS.values())}") & NOT_TO_SHOW == set()
