"""The figures and tables of `trawl-patterns`, from its stored run."""

from __future__ import annotations

from collections.abc import Iterator

from analysis.contract.charts import Chart, Table, hline, series
from analysis.methods.cpue.figures import MOST_LAYERS
from analysis.methods.cpue.settings import class_names
from analysis.methods.cpue.tables import cleaning_table
from warehouse.store.runs import Run

_MOST_BARS = 24


def pattern_figures(run: Run) -> Iterator[Chart]:
    """Where the drags of a `run` were made, and how their CPUE was spread."""
    unit = run.points("nominal")["unit"].iloc[0]
    depth_label = run.settings["depth_factor"]
    if depth_label.partition(":")[0] == "depth":
        depth_label = "Depth (m)"

    yield from _area_charts(run)
    yield from _depth_charts(run, depth_label)
    nominal = series(run.points("nominal"), mark="linepoints")
    yield Chart("Nominal CPUE", "Year", f"CPUE ({unit})", [nominal], overlay=True)
    yield from _directed_charts(run)

    by_period = run.points("cpue_class").groupby("scenario")
    layers = [series(rows, str(period), "bars", x="label") for period, rows in by_period]
    yield Chart("Classes of CPUE", f"CPUE ({unit})", "Share of records", layers)
    yield from _class_charts(run, "area", "Area", unit)
    yield from _class_charts(run, "depth", depth_label, unit)


def pattern_tables(run: Run) -> Iterator[Table]:
    """The cleaning of a `run`, and its classes of CPUE in each period."""
    yield cleaning_table(run)
    classes = run.points("cpue_class")
    frame = classes.pivot_table("value", index="label", columns="scenario", sort=False)
    frame = frame.rename_axis(index="CPUE", columns=None)
    yield Table("Share of records by class of CPUE", frame.reset_index())


def _busiest(run: Run, place: str, most: int) -> list[str]:
    """The areas or depths with the most drags, in their own order."""
    busiest = run.points(f"{place}_drags").nlargest(most, "value")
    return list(busiest.sort_index()["label"])


def _area_charts(run: Run) -> Iterator[Chart]:
    layers = []
    for area in _busiest(run, "area", MOST_LAYERS):
        layers.append(series(run.points("area_share", label=area), area, "linepoints"))
    if layers:
        yield Chart("Drags by area", "Year", "Share of the year's drags", layers)


def _depth_charts(run: Run, depth_label: str) -> Iterator[Chart]:
    bands = _busiest(run, "depth", MOST_LAYERS)
    if not bands:
        return
    bars = series(run.points("depth_drags"), mark="bars", x="label")
    yield Chart("Drags by depth", depth_label, "Drags", [bars])

    layers = [hline(0)]
    for band in bands:
        layers.append(series(run.points("depth_anomaly", label=band), band))
    yield Chart("Shifts in depth", "Year", "Share of drags, less its mean", layers, from_zero=False)


def _directed_charts(run: Run) -> Iterator[Chart]:
    layers = []
    for name, label in (("directed_drags", "Of drags"), ("directed_catch", "Of the stock's catch")):
        if len(run.points(name)):
            layers.append(series(run.points(name), label, "linepoints"))
    if layers:
        share = run.settings["directed_share"]
        caption = f"Drags in which the stock was over {share:g} of the total catch."
        yield Chart("Directed drags", "Year", "Share", layers, caption)


def _class_charts(run: Run, place: str, x_label: str, unit: str) -> Iterator[Chart]:
    names = class_names(run.settings["cpue_classes"])
    shares = run.points(f"cpue_class_by_{place}")
    shown = shares[shares["label"].isin(_busiest(run, place, _MOST_BARS))]
    for period, in_period in shown.groupby("scenario"):
        layers = []
        for number, rows in in_period.groupby("x"):
            layers.append(series(rows, f"{names[int(number)]} {unit}", "bars", x="label"))
        title = f"Classes of CPUE by {place}, {period}"
        yield Chart(title, x_label, "Share of records", layers, stacked=True)
