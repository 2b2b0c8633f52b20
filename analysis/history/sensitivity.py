"""What differs among several runs, and how far their headline estimates are from the base's."""

from __future__ import annotations

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.contract.registry import headline, settings_of
from analysis.contract.usual_names import FORECAST, RATIOS, has_unknown_scale, has_value, unit_of
from warehouse.errors import UsageError
from warehouse.store.runs import Run

Differences = dict[str, dict[int, Any]]  # by name, and then by the id of each run that it concerns


@dataclass(frozen=True)
class Value:
    """One run's value of an estimate.

    Attributes:
        run_id: The run.
        value: In `unit`, as are its limits `lower` and `upper`.
        year: The year that it describes, if it is a point of one of the run's series.
        alike: Whether it is on the scale of the estimate's first value, by default the base's.
        change: (value − base's) ÷ |base's|, if the two are alike and of the same year.
    """

    run_id: int
    value: float
    lower: float | None
    upper: float | None
    unit: str
    year: int | None
    alike: bool
    change: float | None


def differing_sources(runs: Sequence[Run]) -> Differences:
    """Whichever of the model, stock, data version, upstream runs, seed and code differ."""
    computed = [run for run in runs if run.origin != "imported"]
    scripts = [run for run in runs if run.origin == "script"]
    sources: Differences = {
        "model": {run.id: run.model for run in runs},
        "stock": {run.id: run.stock for run in runs},
        "data_version": {run.id: run.data_version for run in computed},
        "built_on": {run.id: list(run.upstream) for run in computed},
        "seed": {run.id: run.seed for run in computed},
        "code_checksum": {run.id: _code_checksum(run) for run in scripts},
        "chokka_version": {run.id: run.packages.get("chokka") for run in computed},
    }
    return {name: values for name, values in sources.items() if _differ(values)}


def _code_checksum(run: Run) -> str:
    """The start of a SHA-256 over the names and checksums of a script's files."""
    files = sorted((file.name, file.sha256) for file in run.files if file.defines_model)
    return hashlib.sha256(repr(files).encode()).hexdigest()[:8]


def differing_settings(runs: Sequence[Run]) -> Differences:
    """The settings on which `runs` disagree. A setting concerns only the models that have it."""
    settings = {run.id: _settings(run) for run in runs}
    models_with = defaultdict(set)
    for run in runs:
        for name in settings[run.id]:
            models_with[name].add(run.model)

    differing = {}
    for name, models in models_with.items():
        values = {run.id: settings[run.id].get(name) for run in runs if run.model in models}
        if _differ(values):
            differing[name] = values
    return differing


def _settings(run: Run) -> dict[str, Any]:
    """With a table of settings spelled out, as in "priors.r"."""
    flat: dict[str, Any] = {}
    for name, value in _with_defaults(run).items():
        if isinstance(value, dict):
            flat |= {f"{name}.{key}": item for key, item in value.items()}
        else:
            flat[name] = value
    return flat


def _with_defaults(run: Run) -> dict[str, Any]:
    try:
        return settings_of(run).stored()
    except UsageError:  # this release would refuse them, but they are what the run had
        return run.settings


def _differ(values: dict[int, Any]) -> bool:
    each = [None if value == [] else value for value in values.values()]  # both mean "none"
    return any(value != each[0] for value in each)


def headline_values(base: Run, runs: Sequence[Run]) -> dict[str, list[Value]]:
    """For each estimate that is in the headline of any of the `runs`, the value of each."""
    base_first = [base, *(run for run in runs if run.id != base.id)]
    finished = [run for run in base_first if run.status == "ok"]
    names = dict.fromkeys(name for run in finished for name in headline(run))

    values = {}
    for name in names:
        having = [run for run in finished if has_value(run, name)]
        if name != "last_year" and having:
            values[name] = [_value(run, name, having[0], base) for run in having]
    return values


def scale_of(run: Run, name: str, unit: str) -> tuple[str, str]:
    """What two results of one `name` must share to be compared: their `unit`.

    If that leaves the scale open, they must also be of one stock, which is the second part.
    """
    return unit, run.stock if has_unknown_scale(run, name, unit) else ""


def _value(run: Run, name: str, first: Run, base: Run) -> Value:
    value, unit, year = run.value(name), unit_of(run, name), _year_of(run, name)
    alike = scale_of(run, name, unit) == scale_of(first, name, unit_of(first, name))
    if not unit and name not in RATIOS and run.model != first.model:
        # A pure number of one of chokka's models, such as its σ, is defined by that model.
        alike = alike and "fitted" not in (run.origin, first.origin)

    change = None
    if alike and first.id == base.id != run.id and base.value(name) != 0:
        base_year = _year_of(base, name)
        if year == base_year or None in (year, base_year):
            change = (value - base.value(name)) / abs(base.value(name))

    limits = run.estimates.loc[name]
    lower, upper = (float(limits[side]) for side in ("lower", "upper"))
    return Value(run.id, value, _known(lower), _known(upper), unit, year, alike, change)


def _known(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _year_of(run: Run, name: str) -> int | None:
    """The last year in which the series that an estimate is named after has that value."""
    if name == "depletion" and run.origin == "fitted" and has_value(run, "final_biomass"):
        name = "final_biomass"  # of which it is the ratio to K
    rows = run.points(name.removeprefix("final_")).dropna(subset="year")
    rows = rows[np.isclose(rows["value"], run.value(name), rtol=1e-9, atol=0)]
    assessed = rows[rows["scenario"] != FORECAST]
    if len(assessed):
        return int(assessed["year"].max())
    return int(rows["year"].max()) if len(rows) else None


def last_year(run: Run) -> int | None:
    """A `run`'s last assessed year: as it states it, or of its last catch, or of any series."""
    if has_value(run, "last_year"):
        return int(run.value("last_year"))
    for rows in (run.points("catch"), run.series):
        years = rows.loc[(rows["scenario"] != FORECAST) & rows["value"].notna(), "year"].dropna()
        if len(years):
            return int(years.max())
    return None
