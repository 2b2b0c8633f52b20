"""Puts a chart's lines, points, bars and intervals on matplotlib's axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.contract.charts import Layer
from analysis.contract.model import Array
from analysis.report.strokes import INK, Stroke

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In points.
_LINE_WIDTH = 1.7
_REFERENCE_LINE_WIDTH = 0.9


def as_floats(values: Any) -> Array:
    """One or many `values` as a flat array, with NaN for those that are missing."""
    numbers = [np.nan if str(value) in ("<NA>", "None") else value for value in np.ravel(values)]
    return np.array(numbers, dtype=float)


def plot_strokes(
    axes: Axes, strokes: Sequence[Stroke], categories: list[str], stacked: bool
) -> None:
    """Plot strokes, each over those before it.

    Args:
        axes: Where to plot them.
        strokes: The layers, and how each looks.
        categories: The names along the x axis, if it is not one of numbers.
        stacked: Whether bars stand on one another, rather than side by side.
    """
    bars = _Bars(strokes, categories, stacked)
    for stroke in strokes:
        layer = stroke.layer
        if layer.mark == "hline":
            axes.axhline(layer.y, **_line_style(stroke, _REFERENCE_LINE_WIDTH))
            continue
        x = _places(layer, categories)
        if layer.mark == "vline":
            axes.axvline(x[0], **_line_style(stroke, _REFERENCE_LINE_WIDTH))
            continue

        y = as_floats(layer.y)
        if layer.mark == "bars" and len(x):
            x = bars.plot(axes, stroke, x, y)
        else:
            _plot_line_or_points(axes, stroke, x, y)
        _plot_interval(axes, stroke, x)


def _places(layer: Layer, categories: list[str]) -> Array:
    """Where a layer's values go along the x axis. Categories are at 0, 1, 2 and so on."""
    if categories:
        return as_floats([categories.index(name) for name in np.ravel(layer.x)])
    return as_floats(layer.x)


def _line_style(stroke: Stroke, width: float) -> dict[str, Any]:
    pattern = (0, stroke.dashes) if stroke.dashes else "-"
    return {"color": stroke.colour, "linestyle": pattern, "linewidth": width}


def _plot_line_or_points(axes: Axes, stroke: Stroke, x: Array, y: Array) -> None:
    mark = stroke.layer.mark if len(x) > 1 else "points"  # a line of one point would not show
    style = _line_style(stroke, _LINE_WIDTH)
    if mark != "line":
        style["marker"] = stroke.marker
        style["markersize"] = 4.5 if len(x) < 60 else 2.5
    if stroke.faint:
        style |= {"linewidth": _REFERENCE_LINE_WIDTH, "alpha": 0.6}
    if stroke.large:
        style |= {"markersize": 8, "markeredgecolor": "white", "markeredgewidth": 0.7}
    if stroke.layer.forecast and len(x) == 1:
        style["markerfacecolor"] = "white"
    if mark == "points":
        style["linestyle"] = "none"
    axes.plot(x, y, **style)


def _plot_interval(axes: Axes, stroke: Stroke, x: Array) -> None:
    """A band about a line, or whiskers on points and bars."""
    layer = stroke.layer
    if layer.lower is None or layer.upper is None:
        return
    lower = as_floats(layer.lower)
    upper = as_floats(layer.upper)
    if not np.isfinite(lower + upper).any():
        return
    if layer.mark == "line":
        axes.fill_between(x, lower, upper, color=stroke.colour, alpha=0.15, linewidth=0)
    else:
        colour = INK if layer.mark == "bars" else stroke.colour
        axes.vlines(x, lower, upper, color=colour, linewidth=1)


class _Bars:
    """The layers of bars in one chart, which share the room at each place on the x axis."""

    def __init__(self, strokes: Sequence[Stroke], categories: list[str], stacked: bool) -> None:
        self.strokes = [stroke for stroke in strokes if stroke.layer.mark == "bars"]
        self.stacked = stacked
        self.spacing = 1 if categories else _least_spacing(self.strokes)
        self.stack_heights: dict[float, float] = {}

    def plot(self, axes: Axes, stroke: Stroke, x: Array, y: Array) -> Array:
        """Plot one layer, and return the middles of its bars."""
        width = 0.8 * self.spacing
        floating = stroke.layer.base is not None
        if floating:
            base = as_floats(stroke.layer.base)
        else:
            base = np.array([self.stack_heights.get(place, 0.0) for place in x])

        if self.stacked:
            self.stack_heights.update(zip(x, base + np.nan_to_num(y), strict=True))
        elif not floating:  # side by side
            count = len(self.strokes)
            number = [other is stroke for other in self.strokes].index(True)
            width /= count
            x = x + width * (number - (count - 1) / 2)

        _add_rectangles(axes, x, width, base, base + y, stroke.fill)
        return x


def _least_spacing(strokes: Sequence[Stroke]) -> float:
    places: list[float] = []
    for stroke in strokes:
        places.extend(as_floats(stroke.layer.x))
    gaps = np.diff(np.unique(places))
    return gaps.min() if len(gaps) else 1


def _add_rectangles(
    axes: Axes, middle: Array, width: float, bottom: Array, top: Array, colour: str
) -> None:
    """As one collection, which is many times quicker than a patch for each bar."""
    from matplotlib.collections import PolyCollection

    left = middle - width / 2
    right = middle + width / 2
    corners = np.array([[left, bottom], [left, top], [right, top], [right, bottom]])
    by_bar = corners.transpose(2, 0, 1)
    shapes = PolyCollection(list(by_bar[np.isfinite(top)]), facecolors=colour, linewidths=0)
    shapes.sticky_edges.y.append(0)  # no margin below zero
    axes.add_collection(shapes)
    axes.autoscale_view()
