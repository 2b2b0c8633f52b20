"""Splits a stored series into curves: sets of points that may be joined by one line."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from analysis.contract.charts import Layer, Mark, series
from analysis.contract.usual_names import FORECAST
from analysis.contract.wording import UNDEFINED_LIMITS, limits_of

if TYPE_CHECKING:
    from warehouse.store.runs import Run

_LONGEST_AXIS_LABEL = 34  # letters


@dataclass(frozen=True, eq=False)
class Curve:
    """The points of one series that share a unit, a label and a scenario.

    Attributes:
        name: Of the series.
        unit: Empty if it states none, as are `label` and `scenario`.
        label: Such as the name of an index.
        scenario: Never "forecast": those points continue the curve that has no scenario.
        along: What places its points: "year", "year and month", "x" or "month".
        points: Its rows in order, without forecasts.
        forecast: The rows of its forecast, in order.
    """

    name: str
    unit: str
    label: str
    scenario: str
    along: str
    points: pd.DataFrame
    forecast: pd.DataFrame

    @property
    def has_repeats(self) -> bool:
        """Whether it has several values at one place, with nothing to tell them apart."""
        return bool(self.points.duplicated(self.along.split(" and ")).any())

    @property
    def has_limits(self) -> bool:
        """Whether any of its points has an interval."""
        return bool(self.points["lower"].notna().any() or self.forecast["lower"].notna().any())

    @property
    def assessed(self) -> dict[int, float]:
        """The value of each assessed year; none unless it is a plain annual series."""
        if self.along != "year" or self.scenario or self.has_repeats:
            return {}
        known = self.points.dropna(subset="value")
        return dict(zip(known["year"].tolist(), known["value"].tolist(), strict=True))

    def layers(self, label: str = "", *, band: bool = True) -> list[Layer]:
        """Its line and then its forecast's, joined on, with a `label` and perhaps a `band`."""
        x = self.along.split(" and ")[0]
        mark: Mark = "points" if self.has_repeats else "line"
        layers = []
        if len(self.points):
            layers.append(series(self.points, label, mark, x))
        if len(self.forecast):
            start = self.points.dropna(subset="value").tail(1)
            if (start[x] > self.forecast[x].min()).any():
                start = start.iloc[:0]
            joined = pd.concat([start, self.forecast])
            layers.append(series(joined, label, "line", x, dashed=True, forecast=True))
        if not band:
            return [replace(layer, lower=None, upper=None) for layer in layers]
        return layers


def curves_of(run: Run, name: str) -> list[Curve]:
    """The curves of a `run`'s series of this `name`. Points that nothing places are left out."""
    rows = run.points(name)
    if rows.empty:
        return []
    rows = rows.fillna({"unit": "", "label": "", "scenario": ""})
    rows = rows.assign(
        along=_what_places(rows),
        is_forecast=rows["scenario"] == FORECAST,
        scenario=rows["scenario"].replace(FORECAST, ""),
    )

    curves = []
    shared = ["unit", "label", "scenario", "along"]
    for key, points in rows.groupby(shared, sort=False):
        unit, label, scenario, along = (str(part) for part in key)
        if not along or points["value"].isna().all():
            continue
        for full_label, part in _split_by_x(points, label, along):
            part = part.sort_values(along.split(" and "), kind="stable")
            assessed, forecast = part[~part["is_forecast"]], part[part["is_forecast"]]
            curves.append(Curve(name, unit, full_label, scenario, along, assessed, forecast))
    return curves


def _what_places(rows: pd.DataFrame) -> pd.Series:
    along = pd.Series("", index=rows.index)
    along[rows["month"].notna()] = "month"
    along[rows["x"].notna()] = "x"
    along[rows["year"].notna()] = "year"
    along[rows["year"].notna() & rows["month"].notna()] = "year and month"
    return along


def _split_by_x(points: pd.DataFrame, label: str, along: str) -> list[tuple[str, pd.DataFrame]]:
    """A series by both year and x, such as numbers at age, has a curve for each x."""
    repeats = points.duplicated(["year", "month", "is_forecast"]).any()
    if not (along.startswith("year") and repeats and points["x"].nunique() > 1):
        return [(label, points)]
    return [(f"{label} x = {x:g}".strip(), part) for x, part in points.groupby("x", dropna=False)]


def level_of_limits(run: Run) -> str:
    """What follows "intervals are" in a caption, for a `run`: "95%", "±2 sd" and so on."""
    limits = limits_of(run)
    return "at a level that is not stated" if limits == UNDEFINED_LIMITS else limits


def title_and_axis(title: str, quantity: str, unit: str) -> tuple[str, str]:
    """A chart's `title`, and its y axis's label. A `unit` too long for the axis is in the title."""
    if not unit:
        return title, quantity
    if len(quantity) + len(unit) > _LONGEST_AXIS_LABEL:
        return f"{title} ({unit})", quantity
    return title, f"{quantity} ({unit})"
