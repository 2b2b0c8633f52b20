"""The figures of a report: which runs are drawn together, and in what order."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

from analysis.contract.charts import Chart
from analysis.contract.registry import presentation_of
from analysis.report.drawing import Drawing, draw
from analysis.report.sections import short_name
from analysis.report.strokes import RunChart, overlaid_strokes, strokes_of
from analysis.running.recipes import Overlay
from warehouse.progress import Progress
from warehouse.store.runs import Run

MOST_OVERLAID = 6


@dataclass(frozen=True)
class Figures:
    """The `drawings` under one `title`."""

    title: str
    drawings: list[Drawing]


@dataclass(frozen=True)
class _Group:
    """Runs of one model that are drawn together."""

    title: str
    runs: list[Run]
    labels: list[str]  # one for each run
    only: Sequence[str] = ()  # the titles of the charts to draw; by default, all


def draw_figures(runs: list[Run], overlays: Sequence[Overlay], progress: Progress) -> list[Figures]:
    """Draw the charts of a report.

    Args:
        runs: The report's runs, in its order. Those that failed have no charts.
        overlays: The runs that a recipe wants together. The rest are grouped by model and stock.
        progress: Told of each group.
    """
    runs = [run for run in runs if run.status == "ok"]
    asked = _groups_asked_for(runs, overlays)
    groups = _in_order(asked, _other_groups(runs, asked), runs)

    drawer = _GroupDrawer(runs)
    figures = []
    for number, group in enumerate(groups):
        progress(f"Drawing {group.title}", number / len(groups))
        figures.append(Figures(group.title, drawer.draw_group(group)))
    return figures


def _groups_asked_for(runs: list[Run], overlays: Sequence[Overlay]) -> list[_Group]:
    by_name = {run.name: run for run in runs}
    groups = []
    for overlay in overlays:
        label_of = dict(zip(overlay.runs, overlay.labels or overlay.runs, strict=True))
        names = [name for name in overlay.runs if name in by_name]
        if names:
            chosen = [by_name[name] for name in names]
            labels = [label_of[name] for name in names]
            groups.append(_Group(overlay.title, chosen, labels, overlay.figures))
    return groups


def _other_groups(runs: list[Run], asked: list[_Group]) -> list[_Group]:
    """Group by model and stock the runs that are in none of the groups that were asked for."""
    alike = defaultdict(list)
    for run in runs:
        if not any(run in group.runs for group in asked):
            alike[run.model, run.stock].append(run)

    groups = []
    for (model, stock), members in alike.items():
        for batch in _batches(members):
            names = [short_name(run, runs) for run in batch]
            title = f"{model} of {stock}: {', '.join(names)}"
            groups.append(_Group(title, batch, names))
    return groups


def _batches(runs: list[Run]) -> list[list[Run]]:
    """Split runs that are too many for one chart, first by what they build on."""
    if len(runs) <= MOST_OVERLAID:
        return [runs]
    by_upstream = defaultdict(list)
    for run in runs:
        by_upstream[run.upstream].append(run)

    batches = []
    for upstream in sorted(by_upstream):
        siblings = by_upstream[upstream]
        for first in range(0, len(siblings), MOST_OVERLAID):
            batches.append(siblings[first : first + MOST_OVERLAID])
    return batches


def _in_order(asked: list[_Group], others: list[_Group], runs: list[Run]) -> list[_Group]:
    """In the order of their last runs, except that those asked for keep the recipe's order."""

    def last_run(group: _Group) -> int:
        return max(runs.index(run) for run in group.runs)

    placed = []
    place = 0
    for group in asked:
        place = max(place, last_run(group))
        placed.append((place, group))
    for group in others:
        placed.append((last_run(group), group))
    placed.sort(key=itemgetter(0))
    return [group for _, group in placed]


class _GroupDrawer:
    """Draws groups in turn. A run may be in several, but its own charts are drawn only once."""

    def __init__(self, runs: list[Run]) -> None:
        self.charts = {run.id: list(presentation_of(run).figures(run)) for run in runs}
        self.fully_drawn: set[int] = set()

    def draw_group(self, group: _Group) -> list[Drawing]:
        """The charts that the runs share, then each run's own."""
        several = len(group.runs) > 1
        shared = defaultdict(list)
        own = []
        for place, run in enumerate(group.runs):
            label = group.labels[place]
            for chart in self._wanted_charts(run, group):
                if chart.overlay and several:
                    key = (chart.title, chart.x_label, chart.y_label)
                    shared[key].append(RunChart(chart, place, label, run.simulated))
                elif run.id not in self.fully_drawn:
                    if several:
                        chart = replace(chart, title=f"{chart.title} ({label})")
                    own.append(draw(chart, strokes_of(chart), run.simulated))
            if not group.only:
                self.fully_drawn.add(run.id)
        overlaid = [_draw_overlaid(charts) for charts in shared.values()]
        return overlaid + own

    def _wanted_charts(self, run: Run, group: _Group) -> list[Chart]:
        charts = self.charts[run.id]
        if group.only:
            return [chart for chart in charts if chart.title in group.only]
        return charts


def _draw_overlaid(charts: list[RunChart]) -> Drawing:
    chart = charts[0].chart
    # A caption may quote its own run's numbers, so it stays only if it is true of all.
    if any(each.chart.caption != chart.caption for each in charts):
        chart = replace(chart, caption="")
    simulated = any(each.simulated for each in charts)
    return draw(chart, overlaid_strokes(charts), simulated)
