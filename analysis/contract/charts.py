"""Figures and tables as descriptions.

A model says what to show and the report draws it, so all look alike and runs can be overlaid.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd

Mark = Literal["line", "points", "linepoints", "bars", "hline", "vline"]


@dataclass(frozen=True)
class Layer:
    """One line, set of points or set of bars.

    Attributes:
        mark: How it is drawn.
        x: Numbers in the unit of the chart's x axis, or text for categories.
        y: Numbers in the unit of the chart's y axis.
        label: Its entry in the legend. Layers with the same label share a colour.
        lower: With `upper`, an interval: a band about a line, or whiskers on points and bars.
        upper: The other limit.
        observed: Whether it is data rather than a result. Data are drawn in black, and once for all
            overlaid runs.
        dashed: Whether its line is broken.
        base: Where bars start, if not at zero.
        forecast: Whether it was projected, and not assessed. The chart's caption then says so.
    """

    mark: Mark
    x: Any
    y: Any
    label: str = ""
    lower: Any = None
    upper: Any = None
    observed: bool = False
    dashed: bool = False
    base: Any = None
    forecast: bool = False


@dataclass(frozen=True)
class Zone:
    """A tinted rectangle behind the data, between limits of `x` and `y`. None reaches the edge."""

    x: tuple[float | None, float | None]
    y: tuple[float | None, float | None]
    tone: Literal["good", "doubtful", "bad"]


@dataclass(frozen=True)
class Chart:
    """One figure.

    Attributes:
        title: What it shows.
        x_label: With its unit, as in "Length (cm)".
        y_label: With its unit, as in "Biomass (t)".
        layers: Keep to eight labelled ones, as there are eight colours.
        caption: Printed below it.
        overlay: Whether runs of one model share this chart, matched by its title and axis labels.
        from_zero: Whether the y axis starts at zero when nothing is negative.
        log_x: Whether the x axis is logarithmic.
        stacked: Whether bars stand on one another, rather than side by side.
        zones: Tinted areas, as in a Kobe plot.
    """

    title: str
    x_label: str
    y_label: str
    layers: Sequence[Layer]
    caption: str = ""
    overlay: bool = False
    from_zero: bool = True
    log_x: bool = False
    stacked: bool = False
    zones: Sequence[Zone] = ()


@dataclass(frozen=True)
class Table:
    """A `frame` to print between its `title` and its `caption`."""

    title: str
    frame: pd.DataFrame
    caption: str = ""
    in_terminal: bool = True  # `show` prints it too; leave long tables to the report


def series(
    rows: pd.DataFrame, label: str = "", mark: Mark = "line", x: str = "year", **style: bool
) -> Layer:
    """A layer from a stored series, with its intervals.

    Args:
        rows: The series, from `Run.points`.
        label: Its entry in the legend.
        mark: How it is drawn.
        x: The column for the x axis. With "year", months are placed within their years.
        **style: `observed`, `dashed` and `forecast`, as in `Layer`.
    """
    if x == "label":
        places = rows["label"]
    elif x == "year":
        month = rows["month"].astype(float).fillna(1)
        places = rows["year"].astype(float) + (month - 1) / 12
    else:
        places = rows[x].astype(float)
    lower, upper = rows["lower"], rows["upper"]
    return Layer(mark, places.to_numpy(), rows["value"], label, lower, upper, **style)


def hline(y: float, label: str = "") -> Layer:
    """A dashed reference line across the chart at `y`, with a `label` for the legend."""
    return Layer("hline", None, y, label, observed=True, dashed=True)


def vline(x: float, label: str = "") -> Layer:
    """A dashed reference line up the chart at `x`, with a `label` for the legend."""
    return Layer("vline", x, None, label, observed=True, dashed=True)
