"""The figures of a comparison: each series overlaid, and a Kobe plot. A run keeps its colour."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

from analysis.contract.charts import Chart, Layer, hline
from analysis.contract.curves import level_of_limits, title_and_axis
from analysis.contract.kobe import GOOD_CORNER, KOBE_ZONES
from analysis.contract.usual_names import RATIOS
from analysis.history.comparison import Comparison
from analysis.history.overlays import SeriesOverlay
from analysis.history.revisions import last_assessed_year
from analysis.report.comparison_tables import curve_name, name_of, series_title
from analysis.report.drawing import Drawing, draw
from analysis.report.figures import Figures
from analysis.report.strokes import COLOURS, INK, Stroke, in_shades, of_run, reference_stroke
from warehouse.errors import listed
from warehouse.store.runs import Run

MOST_OVERLAYS = 24
_YEARS_BEFORE = 10  # the end of the first assessment, in a close-up


@dataclass(frozen=True)
class _Panel:
    """Runs that are drawn together, with the colour of each by its id."""

    title: str
    runs: list[Run]
    colours: dict[int, str]


def comparison_figures(comparison: Comparison) -> list[Figures]:
    """The figures of a `comparison`, in as many groups as its runs need to keep colours apart."""
    groups = []
    for panel in _panels(comparison):
        drawings = []
        for overlay in comparison.series[:MOST_OVERLAYS]:
            if any(run.id in overlay.curves for run in panel.runs):
                drawings.append(_draw_series(comparison, panel, overlay))
            if overlay is comparison.series[0] and (recent := _close_up(comparison, overlay)):
                drawing = _draw_series(comparison, panel, recent)
                drawings.append(replace(drawing, title=f"{drawing.title}, in recent years"))
        if any(run.id in comparison.kobe for run in panel.runs):
            drawings.append(_draw_kobe(comparison, panel))
        groups.append(Figures(panel.title, drawings))
    return groups


def _panels(comparison: Comparison) -> list[_Panel]:
    """The base is black, and in every panel. Many assessments are shaded from old to new."""
    base = comparison.base
    others = [run for run in comparison.runs if run.status == "ok" and run.id != base.id]
    if comparison.stock:
        colours = COLOURS if len(others) <= len(COLOURS) else in_shades(len(others))
        by_id = {run.id: colour for run, colour in zip(others, colours, strict=False)}
        return [_Panel("", [*others, base], by_id | {base.id: INK})]

    panels = []
    for first in range(0, len(others) or 1, len(COLOURS)):
        batch = others[first : first + len(COLOURS)]
        title = ""
        if len(others) > len(COLOURS):
            title = f"The base, with {listed(name_of(comparison, run) for run in batch)}"
        by_id = {run.id: colour for run, colour in zip(batch, COLOURS, strict=False)}
        runs = [base, *batch] if base.status == "ok" else batch
        panels.append(_Panel(title, runs, by_id | {base.id: INK}))
    return panels


def _draw_series(comparison: Comparison, panel: _Panel, overlay: SeriesOverlay) -> Drawing:
    runs = [run for run in panel.runs if run.id in overlay.curves]
    strokes: list[Stroke] = []
    sentences = []
    if overlay.name in RATIOS and not overlay.unit:
        strokes.append(reference_stroke(hline(1)))
    for run in runs:
        curve = overlay.curves[run.id]
        name = curve_name(comparison, run, overlay)
        band = run.id == comparison.base.id or len(runs) == 1
        layers = curve.layers(name, band=band)
        if comparison.stock and (year := last_assessed_year(run, curve.assessed)):
            layers.append(Layer("points", [year], [curve.assessed[year]]))
        strokes += [of_run(layer, panel.colours[run.id]) for layer in layers]
        if band and curve.has_limits:
            whose = name_of(comparison, run)
            sentences.append(f"The band is the interval of {whose} ({level_of_limits(run)}).")

    for equal in _coinciding(overlay, runs):
        names = listed((name_of(comparison, run) for run in equal), 8)
        sentences.append(f"These coincide, so only the last is seen: {names}.")
    if comparison.stock and any(overlay.curves[run.id].assessed for run in runs):
        sentences.append("A dot is an assessment's last assessed year.")
    absent = [name_of(comparison, run) for run in panel.runs if run not in runs]
    if absent:
        sentences.append(f"Without this series on this scale: {listed(absent, 8)}.")

    bare = replace(overlay, label="", scenario="", stock="", monthly=False)
    quantity = series_title(comparison, bare)
    title, y_label = title_and_axis(series_title(comparison, overlay), quantity, overlay.unit)
    chart = Chart(title, "Year", y_label, [], " ".join(sentences))
    return draw(chart, strokes, any(run.simulated for run in runs))


def _coinciding(overlay: SeriesOverlay, runs: list[Run]) -> list[list[Run]]:
    """Sets of runs whose lines are the same to three figures, and so hide one another."""
    by_line = defaultdict(list)
    for run in runs:
        layers = overlay.curves[run.id].layers()
        points = [point for layer in layers for point in zip(layer.x, layer.y, strict=True)]
        by_line[tuple((x, f"{y:.3g}") for x, y in points)].append(run)
    return [equal for equal in by_line.values() if len(equal) > 1]


def _close_up(comparison: Comparison, overlay: SeriesOverlay) -> SeriesOverlay | None:
    """The years in which a stock's assessments end, if those are a small part of its history."""
    spans = [curve.assessed for curve in overlay.curves.values()]
    if not comparison.stock or len(spans) < 2 or not all(spans):
        return None
    start = min(max(years) for years in spans) - _YEARS_BEFORE
    if start - min(min(years) for years in spans) < _YEARS_BEFORE:
        return None
    curves = {}
    for run_id, curve in overlay.curves.items():
        curves[run_id] = replace(curve, points=curve.points[curve.points["year"] >= start])
    return replace(overlay, curves=curves)


def _draw_kobe(comparison: Comparison, panel: _Panel) -> Drawing:
    runs = [run for run in panel.runs if run.id in comparison.kobe]
    paths = []
    ends = []
    derived: dict[str, list[str]] = {}
    for place, run in enumerate(runs):
        path = comparison.kobe[run.id]
        name, colour = name_of(comparison, run), panel.colours[run.id]
        paths.append(replace(of_run(Layer("line", path.b_bmsy, path.f_fmsy), colour), faint=True))
        end = Layer("points", path.b_bmsy[-1:], path.f_fmsy[-1:], f"{name}, in {path.years[-1]}")
        ends.append(replace(of_run(end, colour, place), large=True))
        for how in path.derived:
            derived.setdefault(how, []).append(name)

    sentences = [
        "Each path ends in the last assessed year that has both ratios, and is against that "
        "run's own reference points.",
        GOOD_CORNER,
    ]
    sentences += [f"{how} for {listed(names, 8)}." for how, names in derived.items()]
    absent = [name_of(comparison, run) for run in panel.runs if run not in runs]
    if absent:
        sentences.append(f"Without both ratios: {listed(absent, 8)}.")
    chart = Chart("Kobe plot", "B/Bmsy", "F/Fmsy", [], " ".join(sentences), zones=KOBE_ZONES)
    return draw(chart, paths + ends, any(run.simulated for run in runs))
