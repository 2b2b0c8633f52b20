"""The charts and tables of a `ypr` run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.contract.charts import Chart, Layer, Mark, Table, series
from analysis.contract.model import Array
from warehouse.store.runs import Run

_F_LABEL = "F (1/period)"


def figures(run: Run) -> Iterator[Chart]:
    """Yield against F and against the opening, for the first four M of a stored `run`; and F0.1."""
    y_label = f"Yield (kg from {run.settings['biomass']:g} kg)"
    grids = list(_grids(run).items())
    for scenario, grid in grids[:4]:
        yield Chart(f"Yield against F, {scenario}", _F_LABEL, y_label, _by_opening(grid))
        if len(grid) > 1:
            title = f"Yield against opening, {scenario}"
            yield Chart(title, "Opening period", y_label, _by_f(grid))

    f01 = run.points("f01")
    if f01["x"].nunique() > 1:
        layers = []
        for name, rows in f01.groupby("scenario", sort=False):
            layers.append(series(rows, str(name), "linepoints", "x"))
        yield Chart("F0.1", "Opening period", _F_LABEL, layers[:8])


def tables(run: Run) -> Iterator[Table]:
    """For each M of a stored `run`, the yields at a few F, with Fmax and F0.1."""
    for scenario, grid in _grids(run).items():
        shown = _evenly_spaced(grid.columns.to_numpy(), most=6)
        frame = grid[shown].rename(columns=lambda f: f"F={f:g}")
        frame["Fmax"] = run.points("fmax", scenario=scenario)["value"].to_numpy()
        frame["F0.1"] = run.points("f01", scenario=scenario)["value"].to_numpy()
        frame = frame.rename_axis(index="onset", columns=None).reset_index()
        yield Table(f"Yield (kg), {scenario}", frame, in_terminal=len(frame) <= 30)


def _grids(run: Run) -> dict[str, pd.DataFrame]:
    """Each scenario's yields, with a row for each opening period and a column for each F."""
    grids = {}
    for scenario, rows in run.points("yield").groupby("scenario", sort=False):
        numbered = rows.astype({"label": int})
        grids[str(scenario)] = numbered.pivot(index="label", columns="x", values="value")
    return grids


def _by_opening(grid: pd.DataFrame) -> list[Layer]:
    f = grid.columns.to_numpy(float)
    mark: Mark = "linepoints" if len(f) <= 12 else "line"
    shown = _evenly_spaced(grid.index.to_numpy(), most=6)
    return [Layer(mark, f, grid.loc[period], f"Opens in period {period}") for period in shown]


def _by_f(grid: pd.DataFrame) -> list[Layer]:
    openings = grid.index.to_numpy()
    shown = _evenly_spaced(grid.columns.to_numpy(float), most=5)
    return [Layer("line", openings, grid[f], f"F = {f:.3g}") for f in shown]


def _evenly_spaced(values: Array, most: int) -> Array:
    places = np.linspace(0, len(values) - 1, most).round().astype(int)
    return values[np.unique(places)]
