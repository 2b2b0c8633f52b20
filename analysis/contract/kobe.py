"""The Kobe plot: a stock's path through B/Bmsy and F/Fmsy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from analysis.contract.charts import Chart, Layer, Zone
from analysis.contract.curves import curves_of
from analysis.contract.usual_names import LABELS, series_of_point, unit_of

if TYPE_CHECKING:
    from warehouse.store.runs import Run

KOBE_ZONES = (
    Zone(x=(1, None), y=(None, 1), tone="good"),
    Zone(x=(None, 1), y=(1, None), tone="bad"),
    Zone(x=(None, 1), y=(None, 1), tone="doubtful"),
    Zone(x=(1, None), y=(1, None), tone="doubtful"),
)
GOOD_CORNER = "The lower right is above Bmsy and below Fmsy."


@dataclass(frozen=True)
class KobePath:
    """A stock's status in each assessed year that has both ratios.

    Attributes:
        years: In order.
        b_bmsy: One for each year.
        f_fmsy: Likewise.
        derived: How any ratio that the run does not give was found, as "B/Bmsy is SSB ÷ Bmsy".
    """

    years: list[int]
    b_bmsy: list[float]
    f_fmsy: list[float]
    derived: list[str]


def kobe_path(run: Run) -> KobePath | None:
    """A `run`'s path, if it gives both ratios or they follow from its Bmsy and Fmsy."""
    stock, stock_derived = _ratio(run, "b_bmsy", "bmsy")
    fishing, fishing_derived = _ratio(run, "f_fmsy", "fmsy")
    years = sorted(stock.keys() & fishing.keys())
    if not years:
        return None
    return KobePath(
        years=years,
        b_bmsy=[stock[year] for year in years],
        f_fmsy=[fishing[year] for year in years],
        derived=[how for how in (stock_derived, fishing_derived) if how],
    )


def _ratio(run: Run, name: str, point: str) -> tuple[dict[int, float], str]:
    """The ratio in each year, and how it was derived if the run does not give it."""
    for curve in curves_of(run, name):
        if curve.assessed and not curve.label and _is_plain_ratio(curve.unit):
            return curve.assessed, ""

    # Without a stated unit, nothing says that the series and the point are on one scale.
    absolute = series_of_point(run, point)
    if absolute in (None, name) or not unit_of(run, point) or run.value(point) <= 0:
        return {}, ""
    for curve in curves_of(run, str(absolute)):
        if curve.assessed and not curve.label and curve.unit == unit_of(run, point):
            ratios = {year: value / run.value(point) for year, value in curve.assessed.items()}
            return ratios, f"{LABELS[name]} is {LABELS[curve.name]} ÷ {LABELS[point]}"
    return {}, ""


def _is_plain_ratio(unit: str) -> bool:
    """Whether 1 means "at MSY", as it does not for a percentage, a logarithm or MSY Btrigger."""
    unit = unit.lower()
    if any(word in unit for word in ("%", "percent", "log", "ln(", "trigger")):
        return False
    return unit in ("", "1", "-", "ratio", "relative") or "msy" in unit


def kobe_chart(path: KobePath) -> Chart:
    """One run's `path`, with its last year marked."""
    last = str(path.years[-1])
    layers = [
        Layer("linepoints", path.b_bmsy, path.f_fmsy),
        Layer("points", path.b_bmsy[-1:], path.f_fmsy[-1:], last, observed=True),
    ]
    sentences = [f"From {path.years[0]} to {last}.", GOOD_CORNER]
    sentences += [f"{how}." for how in path.derived]
    caption = " ".join(sentences)
    return Chart("Kobe plot", "B/Bmsy", "F/Fmsy", layers, caption, overlay=True, zones=KOBE_ZONES)
