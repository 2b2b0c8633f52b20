"""Figures and tables as descriptions. The report draws them, so that all models look alike and overlay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd

Mark = Literal["line", "points", "linepoints", "bars", "hline", "vline"]


@dataclass(frozen=True)
class Layer:
    """Layers with the same label share a colour. `x` may be text, for categories."""

    mark: Mark
    x: Any
    y: Any
    label: str = ""
    lower: Any = None  # an interval: a band about a line, or whiskers on points and bars
    upper: Any = None
    observed: bool = (
        False  # data rather than a result: drawn in black, and once for all overlaid runs
    )
    dashed: bool = False
    base: Any = None  # where bars start, if not at zero


@dataclass(frozen=True)
class Zone:
    """A tinted rectangle behind the data. None reaches to the edge."""

    x: tuple[float | None, float | None]
    y: tuple[float | None, float | None]
    tone: Literal["good", "doubtful", "bad"]


@dataclass(frozen=True)
class Chart:
    """Axis labels carry their units. Keep to eight labelled layers, as there are eight colours."""

    title: str
    x_label: str
    y_label: str
    layers: Sequence[Layer]
    caption: str = ""
    overlay: bool = (
        False  # runs of one model share this chart, matched by its title and axis labels
    )
    from_zero: bool = True
    log_x: bool = False
    stacked: bool = False  # bars
    zones: Sequence[Zone] = ()


@dataclass(frozen=True)
class Table:
    title: str
    frame: pd.DataFrame
    caption: str = ""
    in_terminal: bool = True  # `show` prints it too; leave long tables to the report


def series(
    rows: pd.DataFrame, label: str = "", mark: Mark = "line", x: str = "year", **style: bool
) -> Layer:
    """A layer from rows of a stored series, with their intervals. Months are placed within their years."""
    along = rows[x] if x == "label" else rows[x].astype(float)
    if x == "year":
        along = along + (rows["month"].astype(float).fillna(1) - 1) / 12
    return Layer(
        mark, along.to_numpy(), rows["value"], label, rows["lower"], rows["upper"], **style
    )


def hline(y: float, label: str = "") -> Layer:
    return Layer("hline", None, y, label, observed=True, dashed=True)


def vline(x: float, label: str = "") -> Layer:
    return Layer("vline", x, None, label, observed=True, dashed=True)
