"""Draws a chart as SVG. Its title and legend are left to HTML, where they can wrap."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from analysis.contract.charts import Chart
from analysis.report.axes import categories_of, finish_axes, is_slanted
from analysis.report.marks import plot_strokes
from analysis.report.strokes import Stroke

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In inches. The figure grows taller where slanted names need more room below the axes.
_WIDTH = 5.2
_HEIGHT = 3.3
_FOOT = 0.55
_MARGINS = 0.75  # the foot, and the space above the axes
_FOOT_PER_LETTER = 0.052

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
_NO_METADATA = {"Date": None, "Creator": None, "Format": None, "Type": None}

_OPENING_TAG = re.compile(r'<svg [^>]*?(viewBox="[^"]*")[^>]*>')
_STYLE_SHEET = re.compile(r"<style.*?</style>", re.DOTALL)
_NAMED_GROUP = re.compile(r'<g id="[^"]*">')
# A coordinate's decimals after the second. Those of a number in a label are left alone.
_EXCESS_DECIMALS = re.compile(r"(?<=\d\.\d\d)\d{3,4}(?=[ \n\")])(?![^<]*</text>)")
_LINE_BREAK = re.compile(r"\s*\n\s*")


@dataclass(frozen=True)
class Drawing:
    """A chart as `svg`, with the `title`, `caption` and `legend` to set around it."""

    title: str
    caption: str
    svg: str
    legend: list[Stroke]


def draw(chart: Chart, strokes: Sequence[Stroke], simulated: bool = False) -> Drawing:
    """Draw a chart.

    Args:
        chart: Gives the title, the axes and the zones.
        strokes: What to draw on them, from one run or several.
        simulated: Whether to stamp it "SIMULATED DATA".
    """
    import matplotlib

    file = io.StringIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser supplies the font
        figure = _figure(chart, strokes, simulated)
        figure.savefig(file, format="svg", metadata=_NO_METADATA)
    svg = _for_a_page(file.getvalue())
    caption = chart.caption
    if any(stroke.layer.forecast for stroke in strokes):
        caption = f"Forecasts are dashed. {caption}".strip()
    return Drawing(chart.title, caption, svg, _legend(strokes))


def _figure(chart: Chart, strokes: Sequence[Stroke], simulated: bool) -> Figure:
    from matplotlib.figure import Figure

    categories = categories_of(strokes)
    foot = _FOOT
    if is_slanted(categories):
        foot += _FOOT_PER_LETTER * max(len(name) for name in categories)
    height = _HEIGHT - _FOOT + foot
    figure = Figure((_WIDTH, height))

    # Places are fractions of the figure, so inches are divided by its height.
    left, width = 0.155, 0.805
    axes = figure.add_axes((left, foot / height, width, (_HEIGHT - _MARGINS) / height))
    axes.xaxis.set_label_coords(0.56, 0.06 / height, figure.transFigure)

    plot_strokes(axes, strokes, categories, chart.stacked)
    finish_axes(axes, chart, strokes, categories)
    if simulated:
        top = 1 - 0.04 / height
        figure.text(0.97, top, "SIMULATED DATA", ha="right", va="top", size=8, color="#8a4b00")
    return figure


def _legend(strokes: Sequence[Stroke]) -> list[Stroke]:
    """The first stroke of each label."""
    first: dict[str, Stroke] = {}
    for stroke in strokes:
        if stroke.label:
            first.setdefault(stroke.label, stroke)
    return list(first.values())


def _for_a_page(svg: str) -> str:
    """Without its prologue, fixed size and global style, so that it sits in a page and scales."""
    svg = svg[svg.index("<svg") :]
    svg = _OPENING_TAG.sub(r'<svg \1 role="img">', svg, count=1)
    svg = _STYLE_SHEET.sub("", svg)
    svg = _NAMED_GROUP.sub("<g>", svg)
    svg = _EXCESS_DECIMALS.sub("", svg)
    return _LINE_BREAK.sub(" ", svg)
