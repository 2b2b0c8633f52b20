"""What a fit returns: estimates, series, draws and checks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warehouse.store.runs import result_frame

Status = Literal["pass", "warn", "fail"]

_SERIES_COLUMNS = {"year", "month", "x", "label", "scenario", "se", "lower", "upper"}


class Uncertainty(Protocol):
    """What a result reads of an `analysis.stats.intervals.Interval`."""

    @property
    def se(self) -> Any:
        """The standard error."""

    @property
    def lower(self) -> Any:
        """The lower 95% limit."""

    @property
    def upper(self) -> Any:
        """The upper 95% limit."""


class Result:
    """Filled in by a fit, then read as four DataFrames.

    A value that is not finite is kept as missing. Intervals are 95%. Proportions are fractions.
    """

    def __init__(self) -> None:
        self._estimates: dict[str, dict[str, Any]] = {}
        self._series: list[dict[str, NDArray[Any]]] = []
        self._draws: list[dict[str, NDArray[Any]]] = []
        self._checks: list[dict[str, str]] = []

    def add_estimate(
        self,
        name: str,
        value: Any,
        unit: str = "",
        interval: Uncertainty | None = None,
        *,
        se: Any = None,
        lower: Any = None,
        upper: Any = None,
    ) -> None:
        """Add one number.

        Args:
            name: What programs call it, such as "b_bmsy". Each is given once.
            value: The estimate.
            unit: Such as "t/year"; none for a ratio or a count.
            interval: Its standard error and limits, in place of the next three.
            se: Its standard error.
            lower: Its lower 95% limit.
            upper: Its upper 95% limit.
        """
        if name in self._estimates:
            raise ValueError(f"the estimate {name} was given twice")
        if interval is not None:
            se, lower, upper = interval.se, interval.lower, interval.upper
        self._estimates[name] = {
            "name": name,
            "value": value,
            "se": se,
            "lower": lower,
            "upper": upper,
            "unit": unit or None,
        }

    def add_series(
        self,
        name: str,
        value: Any,
        unit: str = "",
        interval: Uncertainty | None = None,
        **columns: Any,
    ) -> None:
        """Add points to a series; call again for each scenario.

        Args:
            name: What programs call it, such as "biomass".
            value: One for each point.
            unit: Such as "t"; none for a ratio or a count.
            interval: The points' standard errors and limits.
            **columns: Any of year, month, x, label and scenario, which place a point; and se, lower
                and upper, in place of `interval`. Each is one value for all points or one for each.
        """
        if unknown := columns.keys() - _SERIES_COLUMNS:
            raise ValueError(f"a series has no {unknown}")
        if interval is not None:
            columns |= {"se": interval.se, "lower": interval.lower, "upper": interval.upper}
        self._series.append(_block(np.atleast_1d(value), name=name, unit=unit or None, **columns))

    def add_draws(self, draws: Mapping[str, Any], replicate: Any = None) -> None:
        """Add bootstrap or posterior draws.

        Args:
            draws: An array for each quantity, by its name and in its estimate's unit.
            replicate: The number of each draw; by default they count from 1.
        """
        for name, values in draws.items():
            numbers = np.arange(1, len(values) + 1) if replicate is None else replicate
            self._draws.append(_block(np.asarray(values), name=name, replicate=numbers))

    def add_check(self, name: str, status: Status, message: str) -> None:
        """Add a test of whether the fit can be believed.

        Args:
            name: What programs call it, such as "convergence".
            status: "fail" if the advice cannot be used, and "warn" if it needs care.
            message: What was found. Unless the check passes, it ends with what to try next.
        """
        self._checks.append({"name": name, "status": status, "message": message})

    def value(self, estimate: str) -> float:
        """The value of the `estimate` of this name."""
        return float(self.estimates.at[estimate, "value"])

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each estimate, indexed by its name."""
        return _frame("estimates", list(self._estimates.values()))

    @property
    def series(self) -> pd.DataFrame:
        """A row for each point of each series."""
        return _frame("series", _stacked(self._series))

    @property
    def draws(self) -> pd.DataFrame:
        """A row for each draw of each quantity."""
        return _frame("draws", _stacked(self._draws))

    @property
    def checks(self) -> pd.DataFrame:
        """A row for each check."""
        return _frame("checks", self._checks)


def _block(value: NDArray[Any], **columns: Any) -> dict[str, NDArray[Any]]:
    """Flat columns of equal length, with any single value repeated for every point."""
    block = {"value": value.astype(float).flatten()}
    for name, column in columns.items():
        block[name] = np.broadcast_to(np.asarray(column, dtype=object), value.shape).flatten()
    return block


def _stacked(blocks: list[dict[str, NDArray[Any]]]) -> dict[str, NDArray[Any]]:
    """Blocks one under another, blank where a block lacks a column."""
    stacked = {}
    for name in {name for block in blocks for name in block}:
        parts = [block.get(name, np.full(len(block["value"]), None)) for block in blocks]
        stacked[name] = np.concatenate(parts)
    return stacked


def _frame(part: str, rows: Any) -> pd.DataFrame:
    frame = result_frame(part, pd.DataFrame(rows))
    for name in frame.select_dtypes("float64"):
        frame[name] = frame[name].where(np.isfinite(frame[name]))
    return frame
