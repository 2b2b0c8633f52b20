"""Prints results. Users' text never passes through rich's markup, and control characters are made visible."""

from __future__ import annotations

import csv
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from analysis.contract.display import shown, visible
from analysis.report.text import SIMULATED, changed_settings, inert, is_number, to_json
from warehouse.errors import counted
from warehouse.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

    from analysis.contract.charts import Table
    from analysis.demo import Assessment
    from analysis.running.applying import Applied
    from warehouse.loading.request import LoadResult
    from warehouse.store.query import Rows
    from warehouse.store.runs import Run

QUIET_SECONDS = 2.0  # work that is quicker than this shows no progress
_STYLES = {"fail": "bold red", "warn": "yellow", "pass": "green"}


def say(text: object = "", style: str = "", *, aside: bool = False) -> None:
    """A line of the result or, `aside`, a warning or note on standard error."""
    ProgressLine.clear()
    Console(stderr=aside, soft_wrap=True).print(Text(visible(text), style))


def print_json(value: Any) -> None:
    ProgressLine.clear()
    print(to_json(value))


def print_rows(columns: Sequence[object], rows: Iterable[Sequence[Any]], digits: int = 5) -> None:
    """Aligned columns that are never cut short, as a clipped number is a wrong one."""
    rows = list(rows)
    right = [
        any(is_number(row[n]) and row[n] == row[n] for row in rows[:200])
        for n in range(len(columns))
    ]
    cells = [
        [shown(value, digits).replace("\n", "\\n").replace("\t", "\\t") for value in row]
        for row in [columns, *rows]
    ]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def line(row: Sequence[str]) -> str:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        return "  ".join(
            gap + cell if r else cell + gap for cell, gap, r in zip(row, gaps, right, strict=True)
        ).rstrip()

    say(line(cells[0]), "bold")
    print("\n".join([line(["-" * width for width in widths]), *map(line, cells[1:])]))


def print_frame(frame: pd.DataFrame, empty: str = "None.") -> None:
    if frame.empty:
        say(empty)
    else:
        print_rows(list(frame.columns), frame.astype(object).itertuples(index=False))


def print_table(table: Table) -> None:
    say()
    say(table.title, "bold")
    print_frame(table.frame)
    if table.caption:
        say(table.caption)


def print_answer(answer: Rows, format: str) -> None:
    if format == "json":
        repeated = [answer.columns[:n].count(name) for n, name in enumerate(answer.columns)]
        names = [
            f"{name}_{count}" if count else name
            for name, count in zip(answer.columns, repeated, strict=True)
        ]
        print_json([dict(zip(names, row, strict=True)) for row in answer.rows])
    elif format == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows([inert(value) for value in row] for row in [answer.columns, *answer.rows])
    else:
        print_rows(answer.columns, answer.rows, digits=10)


def print_load(result: LoadResult) -> None:
    if result.columns:
        names = ["file", "column", "field", "read_as"][len(result.files) == 1 :]
        print_rows(
            [name.replace("_", " ") for name in names],
            ([c[n] for n in names] for c in result.columns),
        )
        say()
    if result.moved:
        print_rows(
            ["total of", "year", "before", "after", "unit"],
            (list(m.values()) for m in result.moved),
            10,
        )
        say()
    counts = ", ".join(
        f"{getattr(result, name):,} {name}"
        for name in ("added", "retired", "unchanged", "rejected")
    )
    kind = f"simulated {result.kind}" if result.simulated else result.kind
    if result.dry_run:
        say(f"Dry run of {kind}, so nothing was written. It would be: {counts}.", "bold")
    elif result.changed:
        say(f"Version {result.version}, {kind}: {counts}.", "bold")
    else:
        say(f"No change, so the data stay at version {result.version}: {counts}.", "bold")


def print_remarks(result: LoadResult) -> None:
    for note in result.notes:
        say(f"Note: {note}", aside=True)
    for warning in result.warnings:
        say(f"Warning: {warning}", "yellow", aside=True)


def _print_checks(checks: pd.DataFrame, aside: bool = False) -> None:
    for name, status, message in checks.itertuples(index=False):
        say(f"{status.upper()} {name}: {message}", _STYLES[status], aside=aside)


def print_run(run: Run) -> None:
    from analysis.contract.settings import as_text
    from analysis.report.summary import checks_by_gravity, estimates_table, model_tables

    _print_checks(run.failed_checks)
    say(f"Run {run.label[4:]}: {run.model} of {run.stock}, data version {run.data_version}", "bold")
    if run.simulated:
        say(SIMULATED, "bold yellow")
    settings = " ".join(f"{name}={as_text(value)}" for name, value in changed_settings(run).items())
    built_on = ", ".join(f"run {upstream}" for upstream in run.upstream)
    for label, text in (
        ("Built on", built_on),
        ("Settings", settings),
        ("Note", run.note),
        ("Failed", run.error),
    ):
        if text:
            say(f"{label}: {text}")
    if run.status != "ok":
        return
    for table in [estimates_table(run), *model_tables(run)]:
        if table.in_terminal and len(table.frame):
            print_table(table)
    checks = checks_by_gravity(run)
    say()
    _print_checks(checks[checks["status"] == "warn"])
    if len(passed := checks[checks["status"] == "pass"]):
        say(f"Passed: {', '.join(passed['name'])}.", _STYLES["pass"])
    if len(run.series):
        say(
            f"Series: {', '.join(run.series['name'].unique())}. See them with `chokka report {run.id}`."
        )


def print_failures(applied: Applied) -> None:
    for step in applied.loads:
        for warning in step.load.warnings if step.load else ():
            say(f"Warning: {warning}", "yellow", aside=True)
    for step in applied.runs:
        if step.reason:
            say(f"{step.name} {step.outcome}: {step.reason}", _STYLES["fail"], aside=True)
        for name, _, message in step.run.failed_checks.itertuples(index=False) if step.run else ():
            say(f"FAIL {name} in {step.name}: {message}", _STYLES["fail"], aside=True)


def _print_tally(applied: Applied) -> None:
    outcomes = [step.outcome for step in (*applied.loads, *applied.runs)]
    done = f"{counted(outcomes.count('loaded'), 'load')} and {counted(outcomes.count('fitted'), 'run')} done"
    say(f"{done}; {outcomes.count('up to date')} up to date.")


def print_applied(applied: Applied) -> None:
    from analysis.report.published import published_tables

    rows = [
        (step.name, step.outcome, f"version {step.load.version}" if step.load else "")
        for step in applied.loads
    ]
    rows += [
        (
            step.name,
            step.outcome,
            f"run {step.run.id}{', simulated' * step.run.simulated}" if step.run else "",
        )
        for step in applied.runs
    ]
    print_rows(["step", "outcome", "stored as"], rows)
    _print_tally(applied)
    for table in published_tables(applied):
        print_table(table)


def print_demo(assessments: Sequence[Assessment]) -> None:
    for each in assessments:
        recipe = each.applied.recipe
        say(f"{recipe.title}\n{'=' * len(recipe.title)}", "bold")
        say(recipe.source)
        print_failures(each.applied)
        _print_tally(each.applied)
        for table in each.published:
            print_table(table)
        say(f"\nReport: {each.report}\n")
    say(f"Open {assessments[0].report.with_name('index.html')} in a browser, or try: chokka runs")


class ProgressLine:
    """One line on standard error: redrawn in a terminal, and written every few seconds to a log."""

    _drawn = False

    def __init__(self) -> None:
        self.live = sys.stderr.isatty()
        self.started = self.logged = monotonic()

    def __call__(self, task: str, done: float | None) -> None:
        now = monotonic()
        text = visible(task) + ("" if done is None else f" {done:.0%}")
        if self.live:
            line = f"{text} ({now - self.started:.0f} s)"[: Console(stderr=True).width - 1]
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
            ProgressLine._drawn = True
        elif now - self.logged >= QUIET_SECONDS:
            self.logged = now
            print(text, file=sys.stderr, flush=True)

    @classmethod
    def clear(cls) -> None:
        if cls._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            cls._drawn = False


@contextmanager
def progress_line() -> Iterator[Progress]:
    try:
        yield ProgressLine()
    finally:
        ProgressLine.clear()
