"""Prints what a load did."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analysis.report.terminal import print_rows, print_warnings, say

if TYPE_CHECKING:
    from warehouse.loading.request import LoadResult


def print_load(result: LoadResult) -> None:
    """Print the `result` of a load: how columns were read, which totals moved, and the counts."""
    if result.columns:
        names = ["column", "field", "read_as"]
        if len(result.files) != 1:
            names.insert(0, "file")
        headers = [name.replace("_", " ") for name in names]
        print_rows(headers, [[entry[name] for name in names] for entry in result.columns])
        say()
    if result.moved:
        names = ["of", "year", "before", "after", "unit"]
        totals = [[entry[name] for name in names] for entry in result.moved]
        print_rows(["total of", "year", "before", "after", "unit"], totals, digits=10)
        say()

    kind = f"simulated {result.kind}" if result.simulated else result.kind
    counts = (
        f"{result.added:,} added, {result.retired:,} retired, "
        f"{result.unchanged:,} unchanged, {result.rejected:,} rejected"
    )
    if result.dry_run:
        say(f"Dry run of {kind}, so nothing was written. It would be: {counts}.", "bold")
    elif result.changed:
        say(f"Version {result.version}, {kind}: {counts}.", "bold")
    else:
        say(f"No change, so the data stay at version {result.version}: {counts}.", "bold")


def print_remarks(result: LoadResult) -> None:
    """Print the notes and warnings in the `result` of a load, to standard error."""
    for note in result.notes:
        say(f"Note: {note}", aside=True)
    print_warnings(result)
