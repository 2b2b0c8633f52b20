"""Prints what a load did."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from analysis.report.terminal import print_rows, print_warnings, say

if TYPE_CHECKING:
    from warehouse.loading.request import LoadResult

_AMOUNTS = {
    "catch_t": "Catch (t)",
    "catch_kg": "Catch (kg)",
    "catch_number": "Catch (number)",
    "density_g_m2": "Sum of densities (g/m²)",
    "sa_m2_nmi2": "Sum of NASC (m²/nmi²)",
}


def print_load(result: LoadResult) -> None:
    """Print the `result` of a load: how columns were read, which totals moved, and the counts."""
    if result.columns:
        names = ["column", "field", "read_as"]
        if len(result.files) != 1:
            names.insert(0, "file")
        headers = [name.replace("_", " ") for name in names]
        left_out = [
            entry | {"field": "left out", "read_as": entry["reason"]}
            for entry in result.columns_left_out
        ]
        entries = [*result.columns, *left_out]
        print_rows(headers, [[entry[name] for name in names] for entry in entries])
        say()
    if result.moved:
        names = ["of", "year", "before", "after", "unit"]
        totals = [[entry[name] for name in names] for entry in result.moved]
        print_rows(["total of", "year", "before", "after", "unit"], totals, digits=10)
        say()

    if result.rows["read"]:
        say(_account("Rows", result.rows))
    for amount in result.amounts:
        say(_account(_AMOUNTS.get(amount["of"], amount["of"].capitalize()), amount))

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
    if result.recipe:
        say()
        for line in result.recipe.splitlines():
            say(line)


def _account(label: str, entry: dict[str, Any]) -> str:
    """A line of the ledger, such as "Rows: 12 read, 11 used, 1 left out (total row: 1)."""
    line = f"{label}: {entry['read']:,.12g} read"
    left_out = entry["left_out"]
    if not left_out:
        return f"{line}, all used."
    reasons = ", ".join(f"{reason}: {amount:,.12g}" for reason, amount in left_out.items())
    lost = sum(left_out.values())
    return f"{line}, {entry['used']:,.12g} used, {lost:,.12g} left out ({reasons})."


def print_remarks(result: LoadResult) -> None:
    """Print the notes and warnings in the `result` of a load, to standard error."""
    for note in result.notes:
        say(f"Note: {note}", aside=True)
    print_warnings(result)
