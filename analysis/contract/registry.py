"""Every model and simulator, by name. Each is imported only when it is wanted."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from warehouse.errors import UsageError, choices

if TYPE_CHECKING:
    from analysis.contract.model import Model, Presentation, Simulator
    from analysis.contract.settings import Settings
    from warehouse.store.runs import Run

MODELS = {
    "production": "analysis.methods.production.model",
    "production-projection": "analysis.methods.production.projection",
    "trawl-patterns": "analysis.methods.cpue.patterns",
    "cpue": "analysis.methods.cpue.model",
    "monthly-biomass": "analysis.methods.monthly.model",
    "monthly-projection": "analysis.methods.monthly.projection",
    "modes": "analysis.methods.season.modes.model",
    "growth": "analysis.methods.season.growth.model",
    "mortality": "analysis.methods.season.mortality.model",
    "ypr": "analysis.methods.season.ypr.model",
    "effort-target": "analysis.methods.season.effort_target.model",
    "depletion": "analysis.methods.season.depletion.model",
    "acoustic": "analysis.methods.emigration.acoustic",
    "emigration": "analysis.methods.emigration.model",
}

SIMULATORS = {
    "drags": "analysis.methods.cpue.simulation",
    "jig-days": "analysis.methods.monthly.simulation",
}


def find_model(name: str) -> Model[Any, Any]:
    """The model of this `name`, such as "production"."""
    if name not in MODELS:
        raise UsageError(f'There is no model "{name}". {choices(name, MODELS)}')
    return import_module(MODELS[name]).MODEL


def find_simulator(name: str) -> Simulator[Any]:
    """The simulator of this `name`, such as "drags"."""
    if name not in SIMULATORS:
        raise UsageError(f'"{name}" cannot be simulated. {choices(name, SIMULATORS)}')
    return import_module(SIMULATORS[name]).SIMULATOR


def parse_settings(model: str, values: Mapping[str, Any]) -> Settings:
    """The settings of the named `model`, checked, with defaults for those that `values` lacks."""
    return find_model(model).settings.parse(values)


def is_built_in(run: Run) -> bool:
    """Whether a `run` was fitted by one of this release's own models."""
    return run.origin == "fitted" and run.model in MODELS


def presentation_of(run: Run) -> Presentation:
    """How to present a `run`: in its model's way if that is built in, or else in the usual way."""
    if is_built_in(run):
        return find_model(run.model)

    from analysis.contract import usual_series
    from analysis.contract.model import Presentation

    return Presentation(
        figures=usual_series.figures, labels=usual_series.LABELS, headline=run.headline
    )


def settings_of(run: Run) -> Settings:
    """A stored `run`'s settings, with defaults for any that a built-in model has gained since."""
    from analysis.contract.settings import StoredSettings

    if is_built_in(run):
        return parse_settings(run.model, run.settings)
    return StoredSettings.parse(run.settings)


def headline(run: Run) -> list[str]:
    """The names of the estimates that are a `run`'s advice; if it has none, its first six."""
    advice = presentation_of(run).headline
    names = [name for name in advice if name in run.estimates.index]
    return names or list(run.estimates.index[:6])
