"""Every model and simulator, by name. Each is imported only when it is wanted."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from warehouse.errors import UsageError, choices

if TYPE_CHECKING:
    from analysis.contract import Model, Simulator

MODELS = {
    "production": "analysis.production.model",
    "production-projection": "analysis.production.projection",
    "trawl-patterns": "analysis.cpue.patterns",
    "cpue": "analysis.cpue.model",
    "monthly-biomass": "analysis.monthly.model",
    "monthly-projection": "analysis.monthly.projection",
    "modes": "analysis.season.modes",
    "growth": "analysis.season.growth",
    "mortality": "analysis.season.mortality",
    "ypr": "analysis.season.ypr",
    "effort-target": "analysis.season.effort_target",
    "depletion": "analysis.season.depletion",
    "acoustic": "analysis.emigration.acoustic",
    "emigration": "analysis.emigration.model",
}

SIMULATORS = {
    "drags": "analysis.cpue.simulation",
    "jig-days": "analysis.monthly.simulation",
}


def find_model(name: str) -> Model[Any, Any]:
    if name not in MODELS:
        raise UsageError(f'There is no model "{name}". {choices(name, MODELS)}')
    return import_module(MODELS[name]).MODEL


def find_simulator(name: str) -> Simulator[Any]:
    if name not in SIMULATORS:
        raise UsageError(f'"{name}" cannot be simulated. {choices(name, SIMULATORS)}')
    return import_module(SIMULATORS[name]).SIMULATOR
