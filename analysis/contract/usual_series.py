"""Figures for a run that has only its stored results to go by, such as an import or a script's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

from analysis.contract.accounts import SERIES as ACCOUNT
from analysis.contract.charts import Chart, Layer, hline, series
from analysis.contract.curves import Curve, curves_of, level_of_limits, title_and_axis
from analysis.contract.display import shown
from analysis.contract.kobe import kobe_chart, kobe_path
from analysis.contract.usual_names import (
    LABELS,
    RATIOS,
    REFERENCE_POINTS,
    USUAL_SERIES,
    capitalised,
    series_of_point,
    unit_of,
)

if TYPE_CHECKING:
    from warehouse.store.runs import Run

__all__ = ["LABELS", "figures"]

MOST_CHARTS = 20
_MOST_CURVES = 8  # as there are eight colours
_MOST_BARS = 24  # whose names fit below an axis
_X_LABELS = {"year": "Year", "year and month": "Year", "month": "Month", "x": "x"}


def figures(run: Run) -> Iterator[Chart]:
    """A `run`'s usual series, its Kobe plot, its indices and then its other series."""
    charts = list(islice(_all_charts(run), MOST_CHARTS + 1))
    if len(charts) > MOST_CHARTS:
        charts.pop()
        more = f"Only the first {MOST_CHARTS} charts are drawn. `chokka export` gives every series."
        # Not overlaid, as the caption could then be lost.
        caption = f"{charts[-1].caption} {more}".strip()
        charts[-1] = replace(charts[-1], caption=caption, overlay=False)
    yield from charts


def _all_charts(run: Run) -> Iterator[Chart]:
    for name in USUAL_SERIES:
        if name != "index":
            yield from _charts_of(run, name, curves_of(run, name))
    if path := kobe_path(run):
        yield kobe_chart(path)
    yield from _indices(run)
    for name in run.series["name"].unique():
        if name not in (*USUAL_SERIES, "index_fitted", ACCOUNT):
            yield from _charts_of(run, name, curves_of(run, name))


def _charts_of(run: Run, name: str, curves: list[Curve]) -> Iterator[Chart]:
    """A chart for each unit of a series, and for each way in which its points are placed."""
    alike = defaultdict(list)
    for curve in curves:
        alike[curve.unit, curve.along].append(curve)
    for together in alike.values():
        yield _line_chart(run, together, _quantity(name))
    yield from _bar_charts(run, name)


def _quantity(name: str) -> str:
    return capitalised(LABELS[name]) if name in LABELS else name.replace("_", " ")


def _line_chart(run: Run, curves: list[Curve], title: str) -> Chart:
    first = curves[0]
    layers = []
    if first.along.startswith("year") and not all(curve.label for curve in curves):
        layers += _reference_lines(run, first.name, first.unit)
    for curve in curves[:_MOST_CURVES]:
        label = ", ".join(part for part in (curve.label, curve.scenario) if part)
        if not label and len(curves) > 1:
            label = _quantity(curve.name)
        layers += curve.layers(label)

    sentences = []
    if any(curve.has_limits for curve in curves):
        sentences.append(f"Intervals are {level_of_limits(run)}.")
    complete = len(curves) <= _MOST_CURVES
    if not complete:
        sentences.append(f"These are the first {_MOST_CURVES} of {len(curves)} lines.")

    if first.along == "year and month" and first.name not in ("index", "index_fitted"):
        title += ", by month"
    title, y_label = title_and_axis(title, _quantity(first.name), first.unit)
    x_label = _X_LABELS[first.along]
    return Chart(title, x_label, y_label, layers, " ".join(sentences), overlay=complete)


def _reference_lines(run: Run, name: str, unit: str) -> list[Layer]:
    """A line for each level, highest first. Points that are equal, as Bpa often is, share one."""
    names_at = defaultdict(list)
    for point, label in REFERENCE_POINTS.items():
        if series_of_point(run, point) == name and unit_of(run, point) == unit:
            names_at[run.value(point)].append(label)

    lines = []
    for level in sorted(names_at, reverse=True):
        lines.append(hline(level, " = ".join([*names_at[level], shown(level, 4)])))
    if name in RATIOS and not unit and 1 not in names_at:
        lines.append(hline(1))
    return lines


def _indices(run: Run) -> Iterator[Chart]:
    """A chart for each index, as each has its own scale, with its fit if that is in its unit."""
    by_index = defaultdict(list)
    for curve in [*curves_of(run, "index"), *curves_of(run, "index_fitted")]:
        by_index[curve.label, curve.unit, curve.along].append(curve)

    for (label, _, _), curves in by_index.items():
        observed = [replace(curve, label="") for curve in curves if curve.name == "index"]
        fitted = [replace(curve, label="") for curve in curves if curve.name != "index"]
        if observed and fitted:
            yield _fit_to_index(run, label or "the index", observed, fitted)
        else:
            title = _quantity(curves[0].name)
            yield _line_chart(run, observed or fitted, f"{title}: {label}" if label else title)
    yield from _bar_charts(run, "index")


def _fit_to_index(run: Run, index: str, observed: list[Curve], fitted: list[Curve]) -> Chart:
    layers = []
    for curve in observed:
        x = curve.along.split(" and ")[0]
        layers.append(series(curve.points, "Observed", "points", x, observed=True))
    for curve in fitted[:_MOST_CURVES]:
        layers += curve.layers(f"Fitted {curve.scenario}".strip())
    return replace(_line_chart(run, observed, f"Fit to {index}"), layers=layers)


def _bar_charts(run: Run, name: str) -> Iterator[Chart]:
    """The points of a series that only their labels place, such as a catch for each fleet.

    Without a unit they may be unlike things, such as a model's parameters, and are not drawn.
    """
    rows = run.points(name, year=None, month=None, x=None)
    rows = rows.dropna(subset=["label", "value", "unit"]).fillna({"scenario": ""})
    for (unit, scenario), bars in rows.groupby(["unit", "scenario"], sort=False):
        title = f"{_quantity(name)}, {scenario}" if scenario else _quantity(name)
        title, y_label = title_and_axis(title, _quantity(name), str(unit))
        caption = ""
        if len(bars) > _MOST_BARS:
            caption = f"These are the first {_MOST_BARS} of {len(bars):,}."
        repeats = bars["label"].duplicated().any()
        layer = series(bars.head(_MOST_BARS), "", "points" if repeats else "bars", "label")
        yield Chart(title, "", y_label, [layer], caption)
