"""The report: one HTML file with no scripts, and nothing to fetch."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.contract.charts import Table
from analysis.contract.verdict import summarised
from analysis.history.bridge import Bridge
from analysis.history.comparison import Comparison
from analysis.report import comparison_tables
from analysis.report.bridges import bridge_table, waterfalls
from analysis.report.comparison_figures import MOST_OVERLAYS, comparison_figures
from analysis.report.drawing import Drawing, draw
from analysis.report.figures import draw_figures
from analysis.report.published import published_tables
from analysis.report.rendering import write_page
from analysis.report.sections import headline_tables, run_sections
from analysis.report.strokes import strokes_of
from analysis.running.applying import Applied
from analysis.running.recipes import Overlay, Recipe
from analysis.running.request import RunReference, as_list
from warehouse.api import Warehouse, database_of
from warehouse.errors import NotFoundError
from warehouse.store.runs import Run, current_named, find_run


@dataclass(frozen=True)
class _Contents:
    """What a report is of."""

    title: str
    runs: list[Run]

    # From a recipe.
    source: str = ""
    published: Sequence[Table] = ()
    overlays: Sequence[Overlay] = ()

    # From a bridge.
    bridge: Table | None = None
    waterfalls: Sequence[Drawing] = ()


def report(
    warehouse: Warehouse,
    runs: RunReference | Sequence[RunReference] | Applied | Bridge | Comparison = (),
    path: str | os.PathLike[str] = "report.html",
) -> Path:
    """Write an HTML report, and return its path.

    Args:
        warehouse: Where the runs are stored.
        runs: One or more runs, each a Run, an id or a name; or what `apply`, `bridge` or
            `compare` returned. By default, the newest run of each name.
        path: The file to write. One that exists is replaced only if it ends in .html or .htm.
    """
    if isinstance(runs, Comparison):
        return _write_comparison(warehouse, runs, Path(path))
    if isinstance(runs, Bridge):
        contents = _of_bridge(runs)
    elif isinstance(runs, Applied):
        contents = _of_recipe(runs)
    else:
        contents = _of_runs(warehouse, as_list(runs))

    sections = run_sections(warehouse, [summarised(run) for run in contents.runs])
    figures = draw_figures(contents.runs, contents.overlays, warehouse.progress)
    return write_page(
        Path(path),
        "runs",
        title=contents.title,
        source=contents.source,
        runs=contents.runs,
        simulated=[run for run in contents.runs if run.simulated],
        bridge=contents.bridge,
        waterfalls=contents.waterfalls,
        results=[*headline_tables(contents.runs), *contents.published],
        figures=figures,
        sections=sections,
    )


def _write_comparison(warehouse: Warehouse, comparison: Comparison, path: Path) -> Path:
    runs = comparison_tables.runs_table(comparison)
    sensitivity = [
        comparison_tables.settings_table(comparison),
        *comparison_tables.sensitivity_tables(comparison),
    ]
    series = [comparison_tables.series_table(comparison, each) for each in comparison.series]
    details = [table for table in series if table]
    if comparison.stock and comparison.series:
        revisions = comparison_tables.revision_table(comparison)
        results = [runs, revisions, comparison_tables.reference_points_table(comparison)]
        details += [comparison_tables.pairs_table(comparison), *sensitivity]
    else:
        results = [runs, *sensitivity]

    if comparison.series:
        figures = comparison_figures(comparison)
    else:  # as for growth curves, which their own model knows how to draw
        names = {run.id: comparison_tables.name_of(comparison, run) for run in comparison.runs}
        named = [replace(run, name=names[run.id]) for run in comparison.runs]
        figures = draw_figures(named, (), warehouse.progress)
    return write_page(
        path,
        "comparison",
        title=comparison_tables.title_of(comparison),
        runs=comparison.runs,
        simulated=[run for run in comparison.runs if run.simulated],
        failures=comparison_tables.failures(comparison),
        cautions=comparison.cautions,
        results=results,
        figures=figures,
        undrawn=list(dict.fromkeys(each.name for each in comparison.series[MOST_OVERLAYS:])),
        details=[*details, comparison_tables.warnings_table(comparison)],
    )


def _of_bridge(bridge: Bridge) -> _Contents:
    drawings = [draw(chart, strokes_of(chart), bridge.simulated) for chart in waterfalls(bridge)]
    return _Contents(
        title=f"Why the result moved from {bridge.a.label} to {bridge.b.label}",
        runs=_once_each([bridge.a, bridge.b]),
        bridge=bridge_table(bridge),
        waterfalls=drawings,
    )


def _of_recipe(applied: Applied) -> _Contents:
    recipe = applied.recipe
    return _Contents(
        title=recipe.title,
        runs=_once_each([step.run for step in [*applied.imports, *applied.runs] if step.run]),
        source=recipe.source,
        published=published_tables(applied),
        overlays=recipe.overlay,
    )


def _of_runs(warehouse: Warehouse, references: Sequence[RunReference]) -> _Contents:
    with database_of(warehouse).reading() as connection:
        if not references:
            references = current_named(connection)
        runs = [find_run(connection, reference) for reference in references]
    if not runs:
        raise NotFoundError(
            "There are no named runs to report. Give a run's id, as `chokka runs` lists them."
        )
    stocks = ", ".join(dict.fromkeys(run.stock for run in runs))
    return _Contents(title=f"Assessment of {stocks}", runs=_once_each(runs))


def _once_each(runs: list[Run]) -> list[Run]:
    by_id = {run.id: run for run in runs}
    return list(by_id.values())


def write_index(reports: list[tuple[Recipe, str]], path: Path) -> Path:
    """Write at `path` a page that links to `reports`, each a recipe and the name of its file."""
    title = "Published assessments, reproduced by chokka"
    return write_page(path, "index", title=title, reports=reports)
