"""Prints what an import did."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analysis.report.terminal import print_rows, print_warnings, say
from analysis.report.text import SIMULATED
from warehouse.errors import counted, listed

if TYPE_CHECKING:
    from analysis.running.import_storing import Imported

MOST_LISTED = 25


def print_remarks(result: Imported) -> None:
    """Print the notes and warnings in the `result` of an import, to standard error."""
    for note in result.notes:
        say(f"Note: {note}", aside=True)
    print_warnings(result)


def print_import(result: Imported) -> None:
    """Print the runs in the `result` of an import, and what became of its rows."""
    if result.simulated:
        say(SIMULATED, "bold yellow")
    held = len(result.runs) - result.added
    if result.added:
        line = f"Imported {counted(result.added, 'run')} from {listed(result.files, 4)}."
        say(f"{line} Held already: {held:,}." if held else line)
    else:
        say(f"No run was added: the results in {listed(result.files, 4)} are held already.")

    if len(result.runs) <= MOST_LISTED:
        rows = [
            [
                run.id,
                run.name,
                run.stock,
                run.assessment_year if run.accepted else None,
                run.verdict,
            ]
            for run in result.runs
        ]
        print_rows(["run", "name", "stock", "accepted for", "verdict"], rows)
    else:
        stocks = counted(len({run.stock for run in result.runs}), "stock")
        accepted = sum(run.accepted for run in result.runs)
        say(f"They are of {stocks}, and {accepted:,} are accepted for their years.")
        say(f"List them with `chokka runs --model {result.format}`.")

    line = f"Rows: {result.rows['read']:,} read, {result.rows['used']:,} used."
    left_out = [f"{reason}: {count:,}" for reason, count in result.rows["left_out"].items()]
    say(f"{line} Left out: {'; '.join(left_out)}." if left_out else line)
