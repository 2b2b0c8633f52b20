"""chokka from Python. Every command is one of these calls.

import chokka

warehouse = chokka.Warehouse("sole.duckdb")
warehouse.load("catches", "sole.csv", stock="sole")
warehouse.load("indices", "sole.csv", stock="sole")
chokka.run(warehouse, "production", stock="sole").estimates
"""

from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path

for _package in ("analysis", "warehouse"):
    _spec = _find_spec(_package)
    if _spec and _spec.origin and _Path(_spec.origin).parent != _Path(__file__).with_name(_package):
        _own = _Path(_spec.origin)
        raise ImportError(
            f"{_own.parent if _own.stem == '__init__' else _own} hides chokka's own package "
            f'"{_package}". Rename it, for example to my_{_package}, and import chokka again.'
        )

from analysis.applying import Applied, apply
from analysis.contract import Context
from analysis.demo import demo
from analysis.history.bridge import Bridge, bridge
from analysis.history.diff import Diff, diff
from analysis.history.rerun import Rerun, rerun, rerun_all
from analysis.history.stale import Stale, stale
from analysis.production.inputs import ProductionData
from analysis.production.model import fit_production
from analysis.production.projection import FittedStock, ProjectionSettings, project_production
from analysis.production.settings import ProductionSettings
from analysis.report.export import export
from analysis.report.pages import report
from analysis.result import Result
from analysis.runner import RunFailed, run
from analysis.simulation import simulate
from warehouse.api import Warehouse
from warehouse.errors import ChokkaError, DataError, FitError, NotFoundError, UsageError, WarehouseError
from warehouse.loading.request import LoadResult
from warehouse.query import QueryError
from warehouse.runs import Run

__all__ = [
    "Applied",
    "Bridge",
    "ChokkaError",
    "Context",
    "DataError",
    "Diff",
    "FitError",
    "FittedStock",
    "LoadResult",
    "NotFoundError",
    "ProductionData",
    "ProductionSettings",
    "ProjectionSettings",
    "QueryError",
    "Rerun",
    "Result",
    "Run",
    "RunFailed",
    "Stale",
    "UsageError",
    "Warehouse",
    "WarehouseError",
    "apply",
    "bridge",
    "demo",
    "diff",
    "export",
    "fit_production",
    "project_production",
    "report",
    "rerun",
    "rerun_all",
    "run",
    "simulate",
    "stale",
]
