"""chokka from Python. Every command is one of these calls.

    import chokka

    warehouse = chokka.Warehouse("sole.duckdb")
    warehouse.load("catches", "sole.csv", stock="sole")
    warehouse.load("indices", "sole.csv", stock="sole")
    chokka.run(warehouse, "production", stock="sole").estimates

Each name is imported when it is first used.
"""

import sys
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

if TYPE_CHECKING:  # the same names as below, for editors
    from analysis.contract.model import Context
    from analysis.contract.result import Result
    from analysis.demo import demo
    from analysis.history.bridge import Bridge, bridge
    from analysis.history.comparison import Comparison, compare
    from analysis.history.diff import Diff, diff
    from analysis.history.rerun import Rerun, rerun, rerun_all
    from analysis.history.stale import Stale, stale
    from analysis.methods.cpue.model import fit_cpue
    from analysis.methods.cpue.settings import CpueSettings
    from analysis.methods.emigration.acoustic import fit_acoustic
    from analysis.methods.emigration.inputs import EmigrationData
    from analysis.methods.emigration.model import fit_emigration
    from analysis.methods.emigration.settings import AcousticSettings, EmigrationSettings
    from analysis.methods.emigration.surveys import AcousticData
    from analysis.methods.monthly.inputs import MonthlyData
    from analysis.methods.monthly.model import fit_monthly
    from analysis.methods.monthly.projection import MonthlyFit, project_monthly
    from analysis.methods.monthly.settings import MonthlyProjectionSettings, MonthlySettings
    from analysis.methods.production.final_state import ProductionFit
    from analysis.methods.production.inputs import ProductionData
    from analysis.methods.production.model import fit_production
    from analysis.methods.production.projection import project_production
    from analysis.methods.production.settings import (
        ProductionProjectionSettings,
        ProductionSettings,
    )
    from analysis.methods.season.depletion.model import fit_depletion
    from analysis.methods.season.depletion.settings import DepletionSettings
    from analysis.methods.season.effort_target.inputs import EffortTargetData, YieldGrid
    from analysis.methods.season.effort_target.model import fit_effort_target
    from analysis.methods.season.effort_target.settings import EffortTargetSettings
    from analysis.methods.season.growth.inputs import GrowthData
    from analysis.methods.season.growth.model import fit_growth
    from analysis.methods.season.growth.settings import GrowthSettings
    from analysis.methods.season.modes.inputs import ModesData
    from analysis.methods.season.modes.model import fit_modes
    from analysis.methods.season.modes.settings import ModesSettings
    from analysis.methods.season.mortality.model import fit_mortality
    from analysis.methods.season.mortality.settings import MortalitySettings
    from analysis.methods.season.periods.inputs import SeasonData
    from analysis.methods.season.ypr.inputs import YprData
    from analysis.methods.season.ypr.model import fit_ypr
    from analysis.methods.season.ypr.settings import YprSettings
    from analysis.outside.scripts.starting import new_model
    from analysis.report.export import export
    from analysis.report.pages import report
    from analysis.running.applying import Applied, apply
    from analysis.running.import_storing import Imported
    from analysis.running.importing import import_sag, import_ss3, import_table
    from analysis.running.runner import RunFailed, run
    from analysis.running.simulation import simulate
    from warehouse.api import Warehouse
    from warehouse.errors import (
        ChokkaError,
        DataError,
        FitError,
        NotFoundError,
        QueryError,
        UsageError,
        WarehouseError,
    )
    from warehouse.loading.request import LoadResult
    from warehouse.store.runs import Run

_NAMES_BY_MODULE = {
    "analysis.contract.model": ["Context"],
    "analysis.contract.result": ["Result"],
    "analysis.demo": ["demo"],
    "analysis.history.bridge": ["Bridge", "bridge"],
    "analysis.history.comparison": ["Comparison", "compare"],
    "analysis.history.diff": ["Diff", "diff"],
    "analysis.history.rerun": ["Rerun", "rerun", "rerun_all"],
    "analysis.history.stale": ["Stale", "stale"],
    "analysis.methods.cpue.model": ["fit_cpue"],
    "analysis.methods.cpue.settings": ["CpueSettings"],
    "analysis.methods.emigration.acoustic": ["fit_acoustic"],
    "analysis.methods.emigration.inputs": ["EmigrationData"],
    "analysis.methods.emigration.model": ["fit_emigration"],
    "analysis.methods.emigration.settings": ["AcousticSettings", "EmigrationSettings"],
    "analysis.methods.emigration.surveys": ["AcousticData"],
    "analysis.methods.monthly.inputs": ["MonthlyData"],
    "analysis.methods.monthly.model": ["fit_monthly"],
    "analysis.methods.monthly.projection": ["MonthlyFit", "project_monthly"],
    "analysis.methods.monthly.settings": ["MonthlyProjectionSettings", "MonthlySettings"],
    "analysis.methods.production.inputs": ["ProductionData"],
    "analysis.methods.production.model": ["fit_production"],
    "analysis.methods.production.final_state": ["ProductionFit"],
    "analysis.methods.production.projection": ["project_production"],
    "analysis.methods.production.settings": ["ProductionProjectionSettings", "ProductionSettings"],
    "analysis.methods.season.depletion.model": ["fit_depletion"],
    "analysis.methods.season.depletion.settings": ["DepletionSettings"],
    "analysis.methods.season.effort_target.inputs": ["EffortTargetData", "YieldGrid"],
    "analysis.methods.season.effort_target.model": ["fit_effort_target"],
    "analysis.methods.season.effort_target.settings": ["EffortTargetSettings"],
    "analysis.methods.season.growth.inputs": ["GrowthData"],
    "analysis.methods.season.growth.model": ["fit_growth"],
    "analysis.methods.season.growth.settings": ["GrowthSettings"],
    "analysis.methods.season.modes.inputs": ["ModesData"],
    "analysis.methods.season.modes.model": ["fit_modes"],
    "analysis.methods.season.modes.settings": ["ModesSettings"],
    "analysis.methods.season.mortality.model": ["fit_mortality"],
    "analysis.methods.season.mortality.settings": ["MortalitySettings"],
    "analysis.methods.season.periods.inputs": ["SeasonData"],
    "analysis.methods.season.ypr.inputs": ["YprData"],
    "analysis.methods.season.ypr.model": ["fit_ypr"],
    "analysis.methods.season.ypr.settings": ["YprSettings"],
    "analysis.outside.scripts.starting": ["new_model"],
    "analysis.report.export": ["export"],
    "analysis.report.pages": ["report"],
    "analysis.running.applying": ["Applied", "apply"],
    "analysis.running.import_storing": ["Imported"],
    "analysis.running.importing": ["import_sag", "import_ss3", "import_table"],
    "analysis.running.runner": ["RunFailed", "run"],
    "analysis.running.simulation": ["simulate"],
    "warehouse.api": ["Warehouse"],
    "warehouse.errors": [
        "ChokkaError",
        "DataError",
        "FitError",
        "NotFoundError",
        "QueryError",
        "UsageError",
        "WarehouseError",
    ],
    "warehouse.loading.request": ["LoadResult"],
    "warehouse.store.runs": ["Run"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'chokka' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_MODULE_OF[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__


class _NameClash:
    """Answers a script that asks one of our packages for what is in its own file of that name."""

    def __init__(self, package: str, theirs: str) -> None:
        self.package = package
        path = Path(theirs)
        self.message = (
            f"{path.parent if path.stem == '__init__' else path} cannot be imported together with "
            f'chokka, which has a package "{package}". Rename it, for example to my_{package}.'
        )

    def missing_attribute(self, name: str) -> NoReturn:
        """For `analysis.name`."""
        raise AttributeError(f"{self.package}.{name} was not found. {self.message}")

    def find_spec(self, name: str, *_: Any) -> None:
        """For `from analysis import name`, which Python tries last as a module of the package."""
        if name.rpartition(".")[0] == self.package:
            raise ImportError(f"{name} was not found. {self.message}")


def _import_ours(package: str) -> None:
    """Import a package from beside this file, even if a user's analysis.py would come first."""
    ours = Path(__file__).with_name(package) / "__init__.py"
    if package in sys.modules:
        first = getattr(sys.modules[package], "__file__", None)
    else:
        first = getattr(find_spec(package), "origin", None)
    if first is None or Path(first).resolve() == ours.resolve():
        import_module(package)  # now, as a later change of folder could put another first
        return
    clash = _NameClash(package, first)
    if package in sys.modules:
        raise ImportError(clash.message)

    spec = spec_from_file_location(package, ours)
    assert spec and spec.loader
    module = sys.modules[package] = module_from_spec(spec)
    spec.loader.exec_module(module)
    vars(module)["__getattr__"] = clash.missing_attribute
    sys.meta_path.append(clash)


_import_ours("warehouse")
_import_ours("analysis")
