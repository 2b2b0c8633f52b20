"""Prints a comparison of runs, or of a stock's assessments."""

from __future__ import annotations

from dataclasses import replace

from analysis.contract.charts import Table
from analysis.contract.display import shown
from analysis.history.comparison import Comparison
from analysis.report import comparison_tables as tables
from analysis.report.terminal import print_table, say
from analysis.report.text import SIMULATED
from warehouse.errors import listed

_WIDTH = 130  # letters, beyond which a table's columns go on in another


def print_comparison(comparison: Comparison) -> None:
    """Print a `comparison`: first what makes its numbers doubtful, and then its tables."""
    say(tables.title_of(comparison), "bold")
    simulated = [run.label for run in comparison.runs if run.simulated]
    if len(simulated) == len(comparison.runs):
        say(SIMULATED, "bold yellow")
    elif simulated:
        say(f"{SIMULATED} This applies to {listed(simulated)}.", "bold yellow")
    for failure in tables.failures(comparison):
        say(failure, "bold red")
    for caution in comparison.cautions:
        say(caution, "yellow")

    print_table(tables.runs_table(comparison))
    if comparison.stock:
        _print_retrospective(comparison)
    else:
        _print_sensitivity(comparison)

    names = dict.fromkeys(overlay.name for overlay in comparison.series)
    if names and not comparison.series_asked:
        say(f"\nSeries: {', '.join(names)}. List one with --series, or draw them with -o PATH.")


def _print_sensitivity(comparison: Comparison) -> None:
    settings = tables.settings_table(comparison)
    if len(settings.frame):
        _print_in_parts(settings)
    elif not comparison.sources:
        say("\nNo setting differs.")
    _print_estimates(comparison)
    if comparison.series_asked:
        _print_series(comparison, [overlay.name for overlay in comparison.series])


def _print_retrospective(comparison: Comparison) -> None:
    names = [overlay.name for overlay in comparison.series]
    if not names:
        _print_estimates(comparison)
    _print_series(comparison, names if comparison.series_asked else names[:1])
    if comparison.revisions:
        print_table(tables.revision_table(comparison))
    if comparison.reference_points:
        print_table(tables.reference_points_table(comparison))


def _print_estimates(comparison: Comparison) -> None:
    if comparison.estimates:
        headline, *kept_apart = tables.sensitivity_tables(comparison)
        _print_in_parts(headline)
        for table in kept_apart:
            print_table(table)


def _print_series(comparison: Comparison, names: list[str]) -> None:
    for overlay in comparison.series:
        if overlay.name not in names:
            continue
        table = tables.series_table(comparison, overlay)
        if table:
            _print_in_parts(table)
        else:
            title = tables.series_title(comparison, overlay)
            say(f"\n{title} has several values a year. Draw it with -o PATH.")


def _print_in_parts(table: Table) -> None:
    """A wide table as several, each with the first column, so that no line wraps."""
    frame = table.frame
    widths = []
    for heading, cells in frame.items():
        widths.append(2 + max(len(shown(cell)) for cell in [heading, *cells]))

    parts = [[0]]
    for place in range(1, len(widths)):
        used = sum(widths[column] for column in parts[-1])
        if len(parts[-1]) > 1 and used + widths[place] > _WIDTH:
            parts.append([0])
        parts[-1].append(place)

    for columns in parts:
        title = table.title if columns is parts[0] else f"{table.title}, continued"
        caption = table.caption if columns is parts[-1] else ""
        part = frame.iloc[:, columns]
        filled = part.iloc[:, 1:].map(shown).ne("").any(axis="columns")
        print_table(replace(table, title=title, frame=part[filled], caption=caption))
