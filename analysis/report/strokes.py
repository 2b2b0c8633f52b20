"""How each layer of a chart looks: its colour, dashes, marker and entry in the legend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from analysis.contract.charts import Chart, Layer

T = TypeVar("T")

# Okabe and Ito's colours, which stay apart for colour-blind readers, with grey and wine for their
# pale yellow and black. Dashes and markers differ too, for printing in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#888888")
INK = "#222222"  # for data
_GREY = "#999999"  # for bars of data

# Lengths of line and gap in turn, in line widths.
Dashes = tuple[float, ...]
_SOLID: Dashes = ()
_DASHED: Dashes = (5, 2)
_DOTTED: Dashes = (1.2, 1.6)
_DASH_DOT: Dashes = (6, 1.6, 1.2, 1.6)
_DASHES = (_SOLID, _DASHED, _DOTTED, _DASH_DOT)
_LEVEL_DASHES = (_DOTTED, _DASH_DOT, (2.8, 2.8), (1.2, 5))

# matplotlib's markers, and the same as text.
_SYMBOLS = {"o": "●", "s": "■", "^": "▲", "D": "◆", "v": "▼", "<": "◄", ">": "►", "P": "✚"}
_MARKERS = tuple(_SYMBOLS)


@dataclass(frozen=True)
class Stroke:
    """A `layer` and how it looks. With an empty `label` it is left out of the legend."""

    layer: Layer
    label: str
    colour: str
    dashes: Dashes = _SOLID
    marker: str = "o"
    faint: bool = False  # a thin line, behind what matters more
    large: bool = False  # a marker that must stand out

    @property
    def fill(self) -> str:
        """Its colour as an area. Black bars would hide their whiskers, so those are grey."""
        if self.layer.mark == "bars" and self.colour == INK:
            return _GREY
        return self.colour

    @property
    def symbol(self) -> str:
        """Its marker as text, for the legend."""
        return _SYMBOLS[self.marker]

    @property
    def gradient(self) -> str:
        """Its dashes as the stops of a repeating CSS gradient, for the legend."""
        stops = []
        end = 0.0
        for place, length in enumerate(self.dashes):
            start, end = end, end + 1.6 * length
            colour = "transparent" if place % 2 else "currentColor"
            stops.append(f"{colour} {start:.1f}px {end:.1f}px")
        return ", ".join(stops)


@dataclass(frozen=True)
class RunChart:
    """One run's version of a chart on which several are overlaid."""

    chart: Chart
    place: int  # among the overlaid runs, from 0; it gives the run its colour
    name: str
    simulated: bool


def strokes_of(chart: Chart) -> list[Stroke]:
    """The strokes of one run's `chart`: data in black, and a colour for each label of results."""
    labels = _result_labels(chart)
    strokes = []
    for layer in chart.layers:
        if layer.observed:
            strokes.append(_in_ink(layer, chart))
        else:
            number = labels.index(layer.label)
            # When the colours run out, they come round again with other dashes.
            dashes = _DASHED if layer.dashed else _nth(_DASHES, number // len(COLOURS))
            strokes.append(_in_colour(layer, layer.label, number, dashes))
    return strokes


def overlaid_strokes(charts: Sequence[RunChart]) -> list[Stroke]:
    """The strokes of several runs' `charts`: a colour for each run, and the same data only once."""
    forecasts = any(layer.forecast for run in charts for layer in run.chart.layers)
    strokes: list[Stroke] = []
    for run in charts:
        for layer in run.chart.layers:
            if layer.observed and _is_among(layer, [stroke.layer for stroke in strokes]):
                continue
            if layer.observed and all(_is_among(layer, each.chart.layers) for each in charts):
                strokes.append(_in_ink(layer, run.chart))
            else:
                label = _overlaid_label(layer, run)
                dashes = _overlaid_dashes(layer, run, forecasts)
                strokes.append(_in_colour(layer, label, run.place, dashes))
    return strokes


def of_run(layer: Layer, colour: str, place: int = 0) -> Stroke:
    """A `layer` in its run's `colour`, with the marker of its `place`. Forecasts are dashed."""
    dashes = _DASHED if layer.forecast else _SOLID
    return Stroke(layer, layer.label, colour, dashes, _nth(_MARKERS, place))


def reference_stroke(layer: Layer) -> Stroke:
    """A reference line's `layer`, dotted so that it is not taken for a forecast."""
    return Stroke(layer, layer.label, INK, _DOTTED)


def in_shades(count: int) -> tuple[str, ...]:
    """So many colours from light to dark, for a `count` of runs that are in order of time."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    return tuple(to_hex(colormaps["viridis"](share)) for share in np.linspace(0.92, 0.15, count))


def _overlaid_label(layer: Layer, run: RunChart) -> str:
    several_results = len(_result_labels(run.chart)) > 1
    if layer.label and (layer.observed or several_results):
        return f"{run.name}: {layer.label}"
    if layer.observed and layer.mark != "bars":
        return ""
    return run.name


def _overlaid_dashes(layer: Layer, run: RunChart, forecasts: bool) -> Dashes:
    """Dashes tell a run's results apart if it has several, and otherwise tell the runs apart.

    In a chart with forecasts, plain dashes are kept for those.
    """
    if layer.dashed:
        return _dashes_of(layer, run.chart)
    labels = _result_labels(run.chart)
    if len(labels) > 1 and not layer.observed:
        choices = (_SOLID, _DOTTED, _DASH_DOT) if forecasts else _DASHES
        return _nth(choices, labels.index(layer.label))
    return _SOLID if forecasts else _nth(_DASHES, run.place)


def _dashes_of(layer: Layer, chart: Chart) -> Dashes:
    """Reference lines differ from one another, and from a forecast."""
    levels = [other for other in chart.layers if other.mark == "hline"]
    forecasts = any(other.forecast for other in chart.layers)
    if layer.mark == "hline" and (len(levels) > 1 or forecasts):
        return _nth(_LEVEL_DASHES, [other is layer for other in levels].index(True))
    return _DASHED


def _in_ink(layer: Layer, chart: Chart) -> Stroke:
    return Stroke(layer, layer.label, INK, _dashes_of(layer, chart) if layer.dashed else _SOLID)


def _in_colour(layer: Layer, label: str, number: int, dashes: Dashes) -> Stroke:
    return Stroke(layer, label, _nth(COLOURS, number), dashes, _nth(_MARKERS, number))


def _nth(styles: Sequence[T], number: int) -> T:
    return styles[number % len(styles)]


def _result_labels(chart: Chart) -> list[str]:
    labels = [layer.label for layer in chart.layers if not layer.observed]
    return list(dict.fromkeys(labels))


def _is_among(layer: Layer, others: Sequence[Layer]) -> bool:
    return any(_same_points(layer, other) for other in others)


def _same_points(one: Layer, other: Layer) -> bool:
    if one.mark != other.mark or np.size(one.y) != np.size(other.y):
        return False
    if one.mark == "hline" and one.label != other.label:  # one run's Blim may be another's Bpa
        return False
    return _rounded(one) == _rounded(other)


def _rounded(layer: Layer) -> list[str]:
    values = [*np.ravel(layer.x), *np.ravel(layer.y)]
    return [f"{value:.9g}" if isinstance(value, float) else str(value) for value in values]
