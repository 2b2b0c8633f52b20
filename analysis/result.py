"""What a fit returns: estimates, series, draws and checks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from warehouse.runs import result_frame

Status = Literal["pass", "warn", "fail"]


class Result:
    """Filled in by a fit, then read as four DataFrames. A value that is not finite is kept as missing.

    Intervals are 95% ones. Proportions are fractions.
    """

    def __init__(self) -> None:
        self._estimates: dict[str, dict[str, Any]] = {}
        self._series: list[dict[str, Any]] = []
        self._draws: list[dict[str, Any]] = []
        self._checks: list[dict[str, Any]] = []

    def add_estimate(
        self, name: str, value: Any, unit: str = "", *, se: Any = None, lower: Any = None, upper: Any = None
    ) -> None:
        if name in self._estimates:
            raise ValueError(f"the estimate {name} was given twice")
        self._estimates[name] = {
            "value": value,
            "se": se,
            "lower": lower,
            "upper": upper,
            "unit": unit or None,
        }

    def add_series(self, name: str, value: Any, unit: str = "", **columns: Any) -> None:
        """Add points to a series; call again for each scenario.

        `columns` are any of year, month, x, label and scenario, which place a point, and se, lower and upper.
        Each is one value for all points or one for each.
        """
        if unknown := columns.keys() - {"year", "month", "x", "label", "scenario", "se", "lower", "upper"}:
            raise ValueError(f"a series has no {unknown}")
        self._series.append(_spread(np.atleast_1d(value), name=name, unit=unit or None, **columns))

    def add_draws(self, draws: Mapping[str, Any], replicate: Any = None) -> None:
        """One array for each quantity. Replicates count from 1 unless their numbers are given."""
        for name, values in draws.items():
            numbers = np.arange(1, len(values) + 1) if replicate is None else replicate
            self._draws.append(_spread(np.asarray(values), name=name, replicate=numbers))

    def add_check(self, name: str, status: Status, message: str) -> None:
        """Unless it passes, the message ends by saying what to try next."""
        self._checks.append({"name": name, "status": status, "message": message})

    def value(self, estimate: str) -> float:
        return float(self.estimates.at[estimate, "value"])

    @property
    def estimates(self) -> pd.DataFrame:
        return _finished("estimates", [{"name": name, **row} for name, row in self._estimates.items()])

    @property
    def series(self) -> pd.DataFrame:
        return _finished("series", _stacked(self._series))

    @property
    def draws(self) -> pd.DataFrame:
        return _finished("draws", _stacked(self._draws))

    @property
    def checks(self) -> pd.DataFrame:
        return _finished("checks", self._checks)


def _spread(value: Any, **columns: Any) -> dict[str, Any]:
    spread = {name: np.broadcast_to(np.asarray(c, dtype=object), value.shape) for name, c in columns.items()}
    return {name: column.flatten() for name, column in {"value": value.astype(float), **spread}.items()}


def _stacked(blocks: list[dict[str, Any]]) -> dict[str, Any]:
    names = {name for block in blocks for name in block}
    return {
        name: np.concatenate([block.get(name, np.full(len(block["value"]), None)) for block in blocks])
        for name in names
    }


def _finished(part: str, rows: Any) -> pd.DataFrame:
    frame = result_frame(part, pd.DataFrame(rows))
    for name in frame.select_dtypes("float64"):
        frame[name] = frame[name].where(np.isfinite(frame[name]))
    return frame
