"""The report: one HTML file with no scripts, and nothing to fetch."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.contract.charts import Chart, Table
from analysis.contract.display import shown, visible
from analysis.contract.registry import find_model
from analysis.contract.settings import as_text
from analysis.history.bridge import Bridge
from analysis.report import summary
from analysis.report.comparisons import bridge_table, waterfalls
from analysis.report.drawing import Drawing, draw, overlaid_strokes, strokes_of
from analysis.report.published import published_tables
from analysis.report.text import SIMULATED, command_for, is_number
from analysis.running.applying import Applied
from analysis.running.runner import RunReference, package_versions
from warehouse.api import Warehouse, database_of
from warehouse.errors import NotFoundError, UsageError
from warehouse.store.database import now
from warehouse.store.runs import Run, current_named, find_run
from warehouse.store.versions import sources_of

if TYPE_CHECKING:
    import jinja2

    from analysis.running.recipes import Overlay, Recipe

MOST_OVERLAID = 6


@dataclass(frozen=True)
class Group:
    """Runs of one model that are drawn together."""

    title: str
    runs: list[Run]
    labels: list[str]
    figures: Sequence[str] = ()  # titles; by default, all


def report(
    warehouse: Warehouse,
    runs: RunReference | Sequence[RunReference] | Applied | Bridge = (),
    path: str | os.PathLike[str] = "report.html",
) -> Path:
    """Write a report of some runs, an applied recipe or a bridge; by default, of the newest run of each name."""
    if isinstance(runs, Bridge):
        ends = list({run.id: run for run in (runs.a, runs.b)}.values())
        simulated = any(step.simulated for step in runs.steps)
        falls = [draw(chart, strokes_of(chart), simulated) for chart in waterfalls(runs)]
        title = f"Why the result moved from {runs.a.label} to {runs.b.label}"
        return runs_page(
            warehouse, ends, Path(path), title=title, bridge=bridge_table(runs), waterfalls=falls
        )
    if isinstance(runs, Applied):
        recipe, found = runs.recipe, [step.run for step in runs.runs if step.run]
        page = {"title": recipe.title, "source": recipe.source, "tables": published_tables(runs)}
        return runs_page(warehouse, found, Path(path), recipe.overlay, **page)
    references = [runs] if isinstance(runs, Run | int | str) else list(runs)
    with database_of(warehouse).reading() as connection:
        found = [find_run(connection, each) for each in references or current_named(connection)]
    if not found:
        raise NotFoundError(
            "There are no named runs to report. Give a run's id, as `chokka runs` lists them."
        )
    found = list({run.id: run for run in found}.values())
    title = "Assessment of " + ", ".join(dict.fromkeys(run.stock for run in found))
    return runs_page(warehouse, found, Path(path), title=title)


def runs_page(
    warehouse: Warehouse, runs: list[Run], path: Path, overlays: Sequence[Overlay] = (), **page: Any
) -> Path:
    with database_of(warehouse).reading() as connection:
        sources = _sources(connection, runs)
    groups = _groups([run for run in runs if run.status == "ok"], overlays)
    charts = {
        run.id: list(find_model(run.model).figures(run)) for run in runs if run.status == "ok"
    }
    figures, drawn = [], set[int]()
    for number, group in enumerate(groups):
        warehouse.progress(f"Drawing {group.title}", number / len(groups))
        figures.append((group.title, _drawings(group, charts, drawn)))
    details = [
        {
            "run": run,
            "tables": [summary.estimates_table(run), *summary.model_tables(run)]
            if run.status == "ok"
            else [],
            "checks": summary.checks_by_gravity(run),
            "settings": _settings_table(run),
            "sources": sources[run.id],
            "command": command_for(run),
        }
        for run in runs
    ]
    simulated = [run for run in runs if run.simulated]
    results = [*_results(runs), *page.pop("tables", [])]
    return write_page(
        path,
        "runs",
        runs=runs,
        simulated=simulated,
        results=results,
        figures=figures,
        details=details,
        **page,
    )


def _sources(connection: Any, runs: list[Run]) -> dict[int, Table]:
    """The loads behind each run, and behind those that it builds on."""
    loads = cache(lambda view, stock, version: sources_of(connection, view, stock, version))
    known = {run.id: run for run in runs}

    def behind(run: Run) -> list[dict[str, Any]]:
        for upstream in set(run.upstream) - known.keys():
            known[upstream] = find_run(connection, upstream)
        own = [row for view in run.inputs for row in loads(view, run.stock, run.data_version)]
        return own + [row for upstream in run.upstream for row in behind(known[upstream])]

    frames = {
        run.id: pd.DataFrame(sorted(behind(run), key=lambda row: row["version"])) for run in runs
    }
    return {
        run_id: Table(
            "Where the data came from", summary.without_blank_columns(frame.drop_duplicates())
        )
        for run_id, frame in frames.items()
    }


def _name(run: Run, among: Sequence[Run]) -> str:
    return (
        run.name if run.name and sum(other.name == run.name for other in among) == 1 else run.label
    )


def _groups(runs: list[Run], overlays: Sequence[Overlay]) -> list[Group]:
    """As a recipe asks; the rest by model and stock and, if those are too many, by what they build on."""
    groups = []
    by_name = {run.name: run for run in runs}
    for overlay in overlays:
        labels = dict(zip(overlay.runs, overlay.labels or overlay.runs, strict=True))
        if chosen := [by_name[name] for name in overlay.runs if name in by_name]:
            groups.append(
                Group(
                    overlay.title,
                    chosen,
                    [labels[str(run.name)] for run in chosen],
                    overlay.figures,
                )
            )
    asked = len(groups)
    rest = [run for run in runs if not any(run in group.runs for group in groups)]
    for model, stock in dict.fromkeys((run.model, run.stock) for run in rest):
        alike = [run for run in rest if (run.model, run.stock) == (model, stock)]
        many = len(alike) > MOST_OVERLAID
        parts = (
            [list(g) for _, g in groupby(sorted(alike, key=_upstream), _upstream)]
            if many
            else [alike]
        )
        for part in parts:
            for first in range(0, len(part), MOST_OVERLAID):
                some = part[first : first + MOST_OVERLAID]
                names = [_name(run, runs) for run in some]
                groups.append(Group(f"{model} of {stock}: {', '.join(names)}", some, names))
    # In the order of their last runs, except that overlays keep the recipe's order among themselves.
    places = [max(runs.index(run) for run in group.runs) for group in groups]
    places[:asked] = accumulate(places[:asked], max)
    return [groups[n] for n in sorted(range(len(groups)), key=places.__getitem__)]


def _upstream(run: Run) -> tuple[int, ...]:
    return run.upstream


def _drawings(group: Group, charts: dict[int, list[Chart]], drawn: set[int]) -> list[Drawing]:
    """Overlaid charts first, then each run's own, unless an earlier group has `drawn` those."""
    shared: dict[tuple[str, ...], list[tuple[int, str, Chart]]] = {}
    own = []
    for n, (run, label) in enumerate(zip(group.runs, group.labels, strict=True)):
        for chart in (c for c in charts[run.id] if not group.figures or c.title in group.figures):
            if chart.overlay and len(group.runs) > 1:
                shared.setdefault((chart.title, chart.x_label, chart.y_label), []).append(
                    (n, label, chart)
                )
            elif run.id not in drawn:
                suffix = f" ({label})" * (len(group.runs) > 1)
                own.append(
                    draw(
                        replace(chart, title=chart.title + suffix), strokes_of(chart), run.simulated
                    )
                )
        drawn |= set() if group.figures else {run.id}
    together = []
    for each in shared.values():
        chart, simulated = each[0][2], any(group.runs[n].simulated for n, _, _ in each)
        # A caption may quote its own run's numbers, so it stays only if it is true of all.
        caption = chart.caption * all(other.caption == chart.caption for _, _, other in each)
        together.append(draw(replace(chart, caption=caption), overlaid_strokes(each), simulated))
    return together + own


def _results(runs: list[Run]) -> list[Table]:
    """For each model, a row of headline estimates for each run."""
    tables = []
    for model in dict.fromkeys(run.model for run in runs if run.status == "ok"):
        rows = []
        for run in (run for run in runs if run.model == model and run.status == "ok"):
            row = {"run": _name(run, runs) + " (simulated)" * run.simulated}
            for each in run.estimates.loc[summary.headline(run)].fillna({"unit": ""}).itertuples():
                limits = [shown(limit, 3) or "no limit" for limit in (each.lower, each.upper)]
                interval = f" ({limits[0]} to {limits[1]})" * (limits != ["no limit"] * 2)
                row[each.name + f" ({each.unit})" * bool(each.unit)] = (
                    shown(each.value, 4) or "none"
                ) + interval
            rows.append(row)
        frame = pd.DataFrame(rows)
        if frame.shape[1] > 1:
            intervals = any(" to " in str(cell) for cell in frame.iloc[:, 1:].to_numpy().flat)
            tables.append(Table(model, frame, "95% intervals are in brackets." * intervals))
    return tables


def _settings_table(run: Run) -> Table:
    rows = [
        (name, as_text(value)) for name, value in run.settings.items() if value not in (None, [])
    ]
    return Table(
        "Settings", pd.DataFrame([*rows, ("seed", str(run.seed))], columns=["setting", "value"])
    )


def write_index(reports: list[tuple[Recipe, str]], path: Path) -> Path:
    return write_page(
        path, "index", title="Published assessments, reproduced by chokka", reports=reports
    )


def write_page(path: Path, template: str, **page: Any) -> Path:
    if path.is_dir() or (path.exists() and path.suffix.lower() not in (".html", ".htm")):
        raise UsageError(f"{path} exists, and is not a report. Give a name that ends in .html.")
    footer = f"Written by chokka {package_versions()['chokka']} on {now():%Y-%m-%d %H:%M} UTC."
    html = (
        _templates()
        .get_template(f"{template}.html")
        .render(**page, footer=footer, SIMULATED=SIMULATED)
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(html, encoding="utf-8", errors="replace")
    return path


@cache
def _templates() -> jinja2.Environment:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else visible(value),
    )
    environment.filters |= {
        "shown": shown,
        "rows": lambda frame: frame.astype(object).to_numpy().tolist(),
    }
    environment.filters["numeric"] = lambda frame: [
        any(map(is_number, c.astype(object))) for _, c in frame.items()
    ]
    return environment
