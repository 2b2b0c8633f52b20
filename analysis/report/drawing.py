"""Draws a chart as SVG. Its title and legend are left to HTML, where they can wrap."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.contract.charts import Chart, Layer
from analysis.contract.display import visible
from analysis.contract.model import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart for colour-blind readers, with grey and wine for their pale yellow
# and black. Dashes and markers differ too, for printing in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#888888")
INK = "#222222"
DASHES: tuple[tuple[float, ...], ...] = ((), (5, 2), (1.2, 1.6), (6, 1.6, 1.2, 1.6))
_MARKERS = "os^Dv<>P"
_TONES = {"good": "#dcecf7", "doubtful": "#fbf5dc", "bad": "#f8dccb"}
_SIZE = (5.2, 3.3)  # inches
_STYLE: Any = {
    "font.size": 10,
    "font.family": "DejaVu Sans",
    "svg.fonttype": "none",
    "svg.hashsalt": "chokka",
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.axisbelow": True,
}


@dataclass(frozen=True)
class Stroke:
    """A layer, and how it looks."""

    layer: Layer
    label: str
    colour: str
    dashes: tuple[float, ...] = ()
    marker: str = "o"

    @property
    def fill(self) -> str:
        return "#999999" if self.layer.mark == "bars" and self.colour == INK else self.colour

    @property
    def symbol(self) -> str:
        """Its marker as text, for the legend."""
        return "●■▲◆▼◄►✚"[_MARKERS.index(self.marker)]


@dataclass(frozen=True)
class Drawing:
    title: str
    caption: str
    svg: str
    legend: list[Stroke]


def strokes_of(chart: Chart) -> list[Stroke]:
    """One run's chart: a colour for each label."""
    labels = list(dict.fromkeys(layer.label for layer in chart.layers if not layer.observed))
    strokes = []
    for layer in chart.layers:
        n = 0 if layer.observed else labels.index(layer.label)
        dashes = DASHES[1] if layer.dashed else DASHES[n // len(COLOURS) % len(DASHES)]
        colour = INK if layer.observed else COLOURS[n % len(COLOURS)]
        strokes.append(Stroke(layer, layer.label, colour, dashes, _MARKERS[n % len(_MARKERS)]))
    return strokes


def overlaid_strokes(charts: Sequence[tuple[int, str, Chart]]) -> list[Stroke]:
    """Several runs' charts, each with its run's place and name: a colour for each run, and shared data once."""
    strokes: list[Stroke] = []
    for n, name, chart in charts:
        results = [layer for layer in chart.layers if not layer.observed]
        labels = list(dict.fromkeys(layer.label for layer in results))
        for layer in chart.layers:
            if layer.observed and any(_same(layer, stroke.layer) for stroke in strokes):
                continue
            is_shared = layer.observed and all(
                any(_same(layer, other) for other in each.layers) for _, _, each in charts
            )
            if is_shared:
                strokes.append(Stroke(layer, layer.label, INK, DASHES[1] if layer.dashed else ()))
                continue
            own = layer.label if layer.observed or len(labels) > 1 else ""
            style = (
                1
                if layer.dashed
                else labels.index(layer.label)
                if len(labels) > 1 and not layer.observed
                else n
            )
            label = (
                f"{name}: {own}" if own else "" if layer.observed and layer.mark != "bars" else name
            )
            dashes = DASHES[style % len(DASHES)]
            strokes.append(
                Stroke(layer, label, COLOURS[n % len(COLOURS)], dashes, _MARKERS[n % len(_MARKERS)])
            )
    return strokes


def _same(one: Layer, other: Layer) -> bool:
    def values(layer: Layer) -> list[str]:
        return [
            f"{v:.9g}" if isinstance(v, float) else str(v)
            for v in (*np.ravel(layer.x), *np.ravel(layer.y))
        ]

    return (
        one.mark == other.mark
        and np.size(one.y) == np.size(other.y)
        and values(one) == values(other)
    )


def draw(chart: Chart, strokes: Sequence[Stroke], simulated: bool = False) -> Drawing:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser supplies the font
        categories = _categories(strokes)
        slanted = len(categories) * max(map(len, categories), default=0) > 44
        foot = 0.55 + (0.052 * max(map(len, categories)) if slanted else 0)
        height = _SIZE[1] - 0.55 + foot
        figure = Figure((_SIZE[0], height))
        axes = figure.add_axes((0.155, foot / height, 0.815, (_SIZE[1] - 0.75) / height))
        axes.xaxis.set_label_coords(0.56, 0.06 / height, figure.transFigure)
        _plot(axes, chart, strokes, categories)
        _frame(axes, chart, strokes, categories, slanted)
        if simulated:
            figure.text(
                0.97,
                1 - 0.04 / height,
                "SIMULATED DATA",
                ha="right",
                va="top",
                size=8,
                color="#8a4b00",
            )
        file = io.StringIO()
        figure.savefig(
            file, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    legend = {stroke.label: stroke for stroke in reversed(strokes) if stroke.label}
    ordered = [
        legend[label] for label in dict.fromkeys(stroke.label for stroke in strokes) if label
    ]
    return Drawing(chart.title, chart.caption, _inline(file.getvalue()), ordered)


def _inline(svg: str) -> str:
    """Without its prologue, fixed size and global style, so that it sits in a page and scales."""
    svg = re.sub(
        r'<svg [^>]*?(viewBox="[^"]*")[^>]*>',
        r'<svg \1 role="img">',
        svg[svg.index("<svg") :],
        count=1,
    )
    svg = re.sub(r"<style.*?</style>", "", svg, flags=re.DOTALL)
    svg = re.sub(r'<g id="[^"]*">', "<g>", svg)
    return re.sub(
        r"\s*\n\s*", " ", re.sub(r"(?<=\d\.\d\d)\d{3,4}(?=[ \n\")])(?![^<]*</text>)", "", svg)
    )


def _categories(strokes: Sequence[Stroke]) -> list[str]:
    texts = (
        x for stroke in strokes if stroke.layer.mark != "hline" for x in np.ravel(stroke.layer.x)
    )
    return list(dict.fromkeys(x for x in texts if isinstance(x, str)))


def _floats(values: Any) -> Array:
    return np.array(
        [np.nan if str(v) in ("<NA>", "None") else v for v in np.ravel(values)], dtype=float
    )


def _plot(axes: Axes, chart: Chart, strokes: Sequence[Stroke], categories: list[str]) -> None:
    bars = [stroke for stroke in strokes if stroke.layer.mark == "bars"]
    places = np.unique(
        [] if categories else [x for stroke in bars for x in _floats(stroke.layer.x)]
    )
    stack: dict[float, float] = {}
    for stroke in strokes:
        layer, colour = stroke.layer, stroke.colour
        line: Any = {
            "color": colour,
            "linestyle": (0, stroke.dashes) if stroke.dashes else "-",
            "linewidth": 1.7,
        }
        if layer.mark == "hline":
            axes.axhline(layer.y, **line | {"linewidth": 0.9})
            continue
        x = _floats([categories.index(x) for x in np.ravel(layer.x)] if categories else layer.x)
        if layer.mark == "vline":
            axes.axvline(x[0], **line | {"linewidth": 0.9})
            continue
        y = _floats(layer.y)
        if layer.mark == "bars" and len(x):
            width = 0.8 * (np.diff(places).min() if len(places) > 1 else 1)
            base = (
                _floats(layer.base)
                if layer.base is not None
                else np.array([stack.get(at, 0.0) for at in x])
            )
            if chart.stacked:
                stack |= dict(zip(x, base + np.nan_to_num(y), strict=True))
            elif layer.base is None:
                width /= len(bars)
                x = x + width * (
                    next(n for n, b in enumerate(bars) if b is stroke) - (len(bars) - 1) / 2
                )
            _bars(axes, x, base, base + y, width, stroke.fill)
        else:
            dots = {"marker": stroke.marker, "markersize": 4.5 if len(x) < 60 else 2.5}
            look = {
                "line": line,
                "linepoints": line | dots,
                "points": line | dots | {"linestyle": "none"},
            }
            axes.plot(x, y, **look[layer.mark if len(x) > 1 else "points"])
        if layer.lower is not None and layer.upper is not None:
            lower, upper = _floats(layer.lower), _floats(layer.upper)
            if not np.isfinite(lower + upper).any():
                continue
            if layer.mark == "line":
                axes.fill_between(x, lower, upper, color=colour, alpha=0.15, linewidth=0)
            else:
                axes.vlines(
                    x, lower, upper, color=INK if layer.mark == "bars" else colour, linewidth=1
                )


def _bars(axes: Axes, x: Array, bottom: Array, top: Array, width: float, colour: str) -> None:
    """As one collection, which is many times quicker than a patch for each bar."""
    from matplotlib.collections import PolyCollection

    left, right = x - width / 2, x + width / 2
    corners = np.array([[left, bottom], [left, top], [right, top], [right, bottom]]).transpose(
        2, 0, 1
    )
    shapes = PolyCollection(list(corners[np.isfinite(top)]), facecolors=colour, linewidths=0)
    shapes.sticky_edges.y.append(0)
    axes.add_collection(shapes)
    axes.autoscale_view()


def _frame(
    axes: Axes, chart: Chart, strokes: Sequence[Stroke], categories: list[str], slanted: bool
) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

    axes.set_xlabel(visible(chart.x_label))
    axes.set_ylabel(visible(chart.y_label))
    axes.xaxis.label.set_verticalalignment("bottom")
    axes.yaxis.set_label_coords(-0.14, 0.5)
    axes.set_title("", y=1)  # a stated place spares matplotlib from measuring every label
    axes.grid(axis="y", color="#e8e8e8", linewidth=0.7)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, axes.get_ylim()[1])))
    along = np.concatenate(
        [[], *(_floats(s.layer.x) for s in strokes if not categories and s.layer.x is not None)]
    )
    whole = bool((along[np.isfinite(along)] % 1 == 0).all())
    if categories:
        every = -(-len(categories) // 24)
        turn: Any = (
            {"rotation": 40, "ha": "right", "rotation_mode": "anchor", "size": 9} if slanted else {}
        )
        axes.set_xticks(
            range(0, len(categories), every), [visible(c) for c in categories[::every]], **turn
        )
        axes.set_xlim(-0.6, len(categories) - 0.4)
    else:
        if chart.log_x:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        else:
            integer = whole or chart.x_label == "Year"
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=integer))
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda value, _: _tick(value, axes.get_xlim()[1]))
        )
    if chart.from_zero and axes.dataLim.y0 >= 0:
        axes.set_ylim(0, 1.06 * axes.dataLim.y1 or 1)
    _shade(axes, chart)


def _tick(value: float, axis_end: float) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size and max(abs(value), axis_end) >= 1e5:
            return f"{value / size:.6g}{letter}"
    return f"{value + 0:.6g}" if abs(value) > 1e-14 else "0"


def _shade(axes: Axes, chart: Chart) -> None:
    if not chart.zones:
        return
    edges = [
        [edge for zone in chart.zones for edge in getattr(zone, axis) if edge] for axis in "xy"
    ]
    x, y = (
        (0, max(high, 1.4 * max(each, default=0)))
        for (_, high), each in zip((axes.get_xlim(), axes.get_ylim()), edges, strict=True)
    )
    for zone in chart.zones:
        across, up = (
            [limit if edge is None else edge for edge, limit in zip(*pair, strict=True)]
            for pair in ((zone.x, x), (zone.y, y))
        )
        axes.fill_between(across, up[0], up[1], color=_TONES[zone.tone], linewidth=0, zorder=0)
    axes.set(xlim=x, ylim=y)
