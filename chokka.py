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
from analysis.cpue.model import fit_cpue
from analysis.cpue.settings import CpueSettings
from analysis.demo import demo
from analysis.emigration.acoustic import fit_acoustic
from analysis.emigration.inputs import EmigrationData
from analysis.emigration.model import fit_emigration
from analysis.emigration.settings import AcousticSettings, EmigrationSettings
from analysis.emigration.surveys import AcousticData
from analysis.history.bridge import Bridge, bridge
from analysis.history.diff import Diff, diff
from analysis.history.rerun import Rerun, rerun, rerun_all
from analysis.history.stale import Stale, stale
from analysis.monthly.inputs import MonthlyData
from analysis.monthly.model import fit_monthly
from analysis.monthly.projection import MonthlyFit, project_monthly
from analysis.monthly.settings import MonthlyProjectionSettings, MonthlySettings
from analysis.production.inputs import ProductionData
from analysis.production.model import fit_production
from analysis.production.projection import ProductionFit, ProductionProjectionSettings, project_production
from analysis.production.settings import ProductionSettings
from analysis.report.export import export
from analysis.report.pages import report
from analysis.result import Result
from analysis.runner import RunFailed, run
from analysis.season.depletion import DepletionSettings, fit_depletion
from analysis.season.effort_target import EffortTargetData, EffortTargetSettings, YieldGrid, fit_effort_target
from analysis.season.frequencies import ModesData
from analysis.season.growth import GrowthData, GrowthSettings, fit_growth
from analysis.season.modes import ModesSettings, fit_modes
from analysis.season.mortality import MortalitySettings, fit_mortality
from analysis.season.periods import SeasonData
from analysis.season.ypr import YprData, YprSettings, fit_ypr
from analysis.simulation import simulate
from warehouse.api import Warehouse
from warehouse.errors import ChokkaError, DataError, FitError, NotFoundError, UsageError, WarehouseError
from warehouse.loading.request import LoadResult
from warehouse.query import QueryError
from warehouse.runs import Run

__all__ = [
    "AcousticData",
    "AcousticSettings",
    "Applied",
    "Bridge",
    "ChokkaError",
    "Context",
    "CpueSettings",
    "DataError",
    "DepletionSettings",
    "Diff",
    "EffortTargetData",
    "EffortTargetSettings",
    "EmigrationData",
    "EmigrationSettings",
    "FitError",
    "GrowthData",
    "GrowthSettings",
    "LoadResult",
    "ModesData",
    "ModesSettings",
    "MonthlyData",
    "MonthlyFit",
    "MonthlyProjectionSettings",
    "MonthlySettings",
    "MortalitySettings",
    "NotFoundError",
    "ProductionData",
    "ProductionFit",
    "ProductionProjectionSettings",
    "ProductionSettings",
    "QueryError",
    "Rerun",
    "Result",
    "Run",
    "RunFailed",
    "SeasonData",
    "Stale",
    "UsageError",
    "Warehouse",
    "WarehouseError",
    "YieldGrid",
    "YprData",
    "YprSettings",
    "apply",
    "bridge",
    "demo",
    "diff",
    "export",
    "fit_acoustic",
    "fit_cpue",
    "fit_depletion",
    "fit_effort_target",
    "fit_emigration",
    "fit_growth",
    "fit_modes",
    "fit_monthly",
    "fit_mortality",
    "fit_production",
    "fit_ypr",
    "project_monthly",
    "project_production",
    "report",
    "rerun",
    "rerun_all",
    "run",
    "simulate",
    "stale",
]
