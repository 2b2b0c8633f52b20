"""A chart's axes: their labels, ticks and limits, and the zones behind the data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.contract.charts import Chart, Zone
from analysis.contract.display import visible
from analysis.report.marks import as_floats
from analysis.report.strokes import Stroke

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LETTERS_ACROSS = 44  # that fit side by side below the x axis
_MOST_NAMES = 24  # of categories, below the x axis
_SLANT = {"rotation": 40, "ha": "right", "rotation_mode": "anchor", "size": 9}
_TONES = {"good": "#dcecf7", "doubtful": "#fbf5dc", "bad": "#f8dccb"}

_Edges = tuple[float | None, float | None]


def categories_of(strokes: Sequence[Stroke]) -> list[str]:
    """The names along the x axis, in the order that the `strokes` give them; none for numbers."""
    names = []
    for stroke in strokes:
        if stroke.layer.mark != "hline":
            names += [x for x in np.ravel(stroke.layer.x) if isinstance(x, str)]
    return list(dict.fromkeys(names))


def is_slanted(categories: list[str]) -> bool:
    """Whether the names of the `categories` are too long to stand side by side."""
    longest = max((len(name) for name in categories), default=0)
    return len(categories) * longest > _LETTERS_ACROSS


def finish_axes(axes: Axes, chart: Chart, strokes: Sequence[Stroke], categories: list[str]) -> None:
    """Label and scale axes.

    Args:
        axes: With everything already plotted.
        chart: Gives the labels, the kinds of scale and the zones.
        strokes: What was plotted.
        categories: The names along the x axis, if it is not one of numbers.
    """
    axes.set_xlabel(visible(chart.x_label))
    axes.set_ylabel(visible(chart.y_label))
    axes.xaxis.label.set_verticalalignment("bottom")
    axes.yaxis.set_label_coords(-0.14, 0.5)
    axes.set_title("", y=1)  # a stated place spares matplotlib from measuring every label

    _tick_y(axes)
    if categories:
        _tick_categories(axes, categories)
    else:
        _tick_x(axes, chart, strokes)

    if chart.from_zero and axes.dataLim.y0 >= 0:
        top = 1.06 * axes.dataLim.y1
        axes.set_ylim(0, top or 1)
    if chart.zones:
        _shade(axes, chart.zones)


def _tick_y(axes: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.grid(axis="y", color="#e8e8e8", linewidth=0.7)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(lambda value, _: _tick_text(value, axes.get_ylim()[1]))


def _tick_x(axes: Axes, chart: Chart, strokes: Sequence[Stroke]) -> None:
    from matplotlib.ticker import MaxNLocator, NullLocator

    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        whole = chart.x_label == "Year" or all(_has_whole_x(stroke) for stroke in strokes)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole))
    axes.xaxis.set_major_formatter(lambda value, _: _tick_text(value, axes.get_xlim()[1]))


def _has_whole_x(stroke: Stroke) -> bool:
    x = as_floats(stroke.layer.x)
    return bool((x[np.isfinite(x)] % 1 == 0).all())


def _tick_categories(axes: Axes, categories: list[str]) -> None:
    count = len(categories)
    every = math.ceil(count / _MOST_NAMES)
    names = [visible(name) for name in categories[::every]]
    style: dict[str, Any] = _SLANT if is_slanted(categories) else {}
    axes.set_xticks(range(0, count, every), names, **style)
    axes.set_xlim(-0.6, count - 0.4)


def _tick_text(value: float, axis_end: float) -> str:
    """A tick's number, as in "250k" if the axis reaches 100,000."""
    if max(abs(value), axis_end) >= 1e5:
        for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
            if abs(value) >= size:
                return f"{value / size:.6g}{letter}"
    return f"{value:.6g}" if abs(value) > 1e-14 else "0"


def _shade(axes: Axes, zones: Sequence[Zone]) -> None:
    """Tint the zones, on axes that start at zero and reach far enough to show them all."""
    x_end = _end_beyond([zone.x for zone in zones], axes.get_xlim()[1])
    y_end = _end_beyond([zone.y for zone in zones], axes.get_ylim()[1])
    for zone in zones:
        left, right = _closed(zone.x, x_end)
        bottom, top = _closed(zone.y, y_end)
        colour = _TONES[zone.tone]
        axes.fill_between([left, right], bottom, top, color=colour, linewidth=0, zorder=0)
    axes.set(xlim=(0, x_end), ylim=(0, y_end))


def _end_beyond(spans: list[_Edges], axis_end: float) -> float:
    edges = []
    for span in spans:
        edges += [edge for edge in span if edge]
    return max(axis_end, 1.4 * max(edges, default=0))


def _closed(span: _Edges, axis_end: float) -> tuple[float, float]:
    """A zone's edges, with the ends of the axis for those that it leaves open."""
    start, end = span
    if start is None:
        start = 0
    if end is None:
        end = axis_end
    return start, end
