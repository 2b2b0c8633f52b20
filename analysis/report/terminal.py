"""Prints results. Users' text is never read as markup, and control characters are made visible.

Every command imports this module, so it imports rich and the models only where they are needed.
"""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any, TextIO

from analysis.contract.display import is_missing, shown, visible
from analysis.report.text import SIMULATED, changed_settings, is_number, source_of, to_json
from warehouse.errors import counted, listed
from warehouse.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

    from analysis.contract.charts import Table
    from analysis.report.published import Assessment
    from analysis.running.applying import Applied
    from analysis.running.import_storing import Imported
    from warehouse.loading.request import LoadResult
    from warehouse.store.acceptances import Accepted
    from warehouse.store.runs import Run

QUIET_SECONDS = 2.0  # a log gets a line of progress no more often than this

_STYLES = {"fail": "bold red", "warn": "yellow", "pass": "green"}
_ROWS_THAT_DECIDE_ALIGNMENT = 200
_ERASE_LINE = "\r\x1b[K"


# Lines and tables


def say(text: object = "", style: str = "", *, aside: bool = False) -> None:
    """Print a line.

    Args:
        text: What to print.
        style: In rich's words, such as "bold red". It shows only in a terminal.
        aside: Print to standard error, as for a warning or a note that is not part of the result.
    """
    ProgressLine.clear()
    stream = sys.stderr if aside else sys.stdout
    line = visible(text)
    if "\t" in line or (style and _may_show_styles(stream)):
        from rich.console import Console
        from rich.text import Text

        Console(stderr=aside, soft_wrap=True).print(Text(line, style))  # it also expands tabs
    else:
        print(line, file=stream, flush=True)


def _may_show_styles(stream: TextIO) -> bool:
    """False where rich would certainly leave styles out, as in a pipe or a file."""
    return stream.isatty() or "FORCE_COLOR" in os.environ or "TTY_COMPATIBLE" in os.environ


def print_json(value: Any) -> None:
    """Print any `value` as JSON."""
    ProgressLine.clear()
    print(to_json(value))


def print_rows(columns: Sequence[object], rows: Iterable[Sequence[Any]], digits: int = 5) -> None:
    """Print aligned columns that are never cut short, as a clipped number is a wrong one.

    Args:
        columns: The headers.
        rows: A value for each column in each row.
        digits: How many significant figures to show of a number that is not whole.
    """
    rows = list(rows)
    headers = []
    aligned_columns = []
    for place, header in enumerate(columns):
        values = [row[place] for row in rows]
        aligned_header, *aligned = _aligned_column(header, values, digits)
        headers.append(aligned_header)
        aligned_columns.append(aligned)

    say("  ".join(headers).rstrip(), "bold")
    lines = ["  ".join(cells).rstrip() for cells in zip(*aligned_columns, strict=True)]
    print("\n".join(lines))


def _aligned_column(header: object, values: list[Any], digits: int) -> list[str]:
    """The header, a rule and the values, all of one width. Numbers go to the right."""
    cells = []
    for value in [header, *values]:
        cells.append(shown(value, digits).replace("\n", "\\n").replace("\t", "\\t"))
    width = max(_width(cell) for cell in cells)
    cells.insert(1, "-" * width)

    first_values = values[:_ROWS_THAT_DECIDE_ALIGNMENT]
    if any(is_number(value) and not is_missing(value) for value in first_values):
        return [" " * (width - _width(cell)) + cell for cell in cells]
    return [cell + " " * (width - _width(cell)) for cell in cells]


def _width(text: str) -> int:
    """The places that text takes in a terminal: none for an accent, two for a Chinese character."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def print_frame(frame: pd.DataFrame, empty: str = "None.") -> None:
    """Print a `frame` without its index, or say `empty` if there is nothing in it."""
    if frame.empty:
        say(empty)
    else:
        print_rows(list(frame.columns), frame.astype(object).itertuples(index=False))


def print_records(records: list[dict[str, Any]], empty: str, hidden: Sequence[str] = ()) -> None:
    """Print a list, such as that of the runs, without the columns that are None throughout.

    Args:
        records: The rows, all with the same keys.
        empty: What to say if there are none.
        hidden: Further columns to leave out.
    """
    if not records:
        say(empty)
        return
    columns = []
    for name in records[0]:
        if name not in hidden and any(record[name] is not None for record in records):
            columns.append(name)
    print_rows(columns, _picked(records, columns))


def _picked(records: Iterable[dict[str, Any]], columns: Sequence[str]) -> Iterator[list[Any]]:
    for record in records:
        yield [record[name] for name in columns]


def print_table(table: Table) -> None:
    """Print a `table` with its title and caption."""
    say()
    say(table.title, "bold")
    print_frame(table.frame)
    if table.caption:
        say(table.caption)


# Loads


def print_warnings(result: LoadResult | Imported) -> None:
    """Print the warnings in the `result` of a load or an import, to standard error."""
    for warning in result.warnings:
        say(f"Warning: {warning}", _STYLES["warn"], aside=True)


# Runs


def print_run(run: Run) -> None:
    """Print a `run`: its summary and checks first, then what it was asked and what it found."""
    from analysis.contract.verdict import label
    from analysis.report.summary import run_tables

    id_and_name = run.label.removeprefix("run ")
    say(f"Run {id_and_name}: {run.model} of {run.stock}, {source_of(run)}", "bold")
    if run.simulated:
        say(SIMULATED, "bold yellow")
    say(run.summary)
    if len(run.checks):
        say()
        _print_graded_checks(run)
    _print_request(run)

    for table in run_tables(run):
        if table.in_terminal and len(table.frame):
            print_table(table)
    if len(run.series):
        names = ", ".join(label(run, name) for name in run.series["name"].unique())
        say(f"\nSeries: {names}. See them with `chokka report {run.id}`.")
    if run.origin == "script":
        names = listed(file.name for file in run.files)
        say(f"Files: {names}. Get them with `chokka export {run.id} -o FOLDER`.")


def _print_graded_checks(run: Run) -> None:
    from analysis.contract.verdict import warnings_of

    _print_checks(run.failed_checks)
    _print_checks(warnings_of(run, minor=False))
    minor = warnings_of(run, minor=True)["name"]
    if len(minor):
        say(f"Minor warnings, explained in the report: {', '.join(minor)}.")
    passed = run.checks["name"][run.checks["status"] == "pass"]
    if len(passed):
        say(f"Passed: {', '.join(passed)}.", _STYLES["pass"])


def _print_request(run: Run) -> None:
    from analysis.contract.settings import as_text

    settings = [f"{name}={as_text(value)}" for name, value in changed_settings(run).items()]
    if run.upstream or settings or run.note:
        say()
    if run.upstream:
        say("Built on: " + ", ".join(f"run {upstream}" for upstream in run.upstream))
    if settings:
        say("Settings: " + " ".join(settings))
    if run.note:
        say(f"Note: {run.note}")


def _print_checks(checks: pd.DataFrame) -> None:
    for check in checks.itertuples():
        say(f"{check.status.upper()} {check.name}: {check.message}", _STYLES[check.status])


def warn_of_failed_checks(run: Run) -> None:
    """Print the failed checks of a `run` to standard error, for when its output is JSON."""
    for check in run.failed_checks.itertuples():
        say(f"FAIL {check.name}: {check.message}", aside=True)


def warn_of_acceptance(accepted: Accepted) -> None:
    """Print any doubt about the run that was `accepted`, to standard error."""
    from analysis.history.sensitivity import last_year

    warn_of_failed_checks(accepted.run)
    year, end = accepted.acceptance.assessment_year, last_year(accepted.run)
    if end is not None and year < end - 1:
        warning = f"This run reaches {end}, so it can hardly be the assessment of {year}."
        say(f"Warning: {warning} Check --year.", _STYLES["warn"], aside=True)


def print_accepted(accepted: Accepted) -> None:
    """Print which run is now `accepted`, and which it supersedes."""
    run, year = accepted.run, accepted.acceptance.assessment_year
    if run.simulated:
        say(SIMULATED, "bold yellow")
    line = f"Accepted {run.label} as the {year} assessment of {run.stock}."
    if accepted.supersedes:
        line += f" It supersedes run {accepted.supersedes}."
    say(line)


# Recipes


def print_failures(applied: Applied) -> None:
    """Print the warnings and failures of an `applied` recipe, to standard error."""
    for step in applied.loads:
        if step.load:
            print_warnings(step.load)
    for step in applied.imports:
        if step.imported and step.imported.changed:
            print_warnings(step.imported)
    for step in applied.runs:
        if step.reason:
            say(f"{step.name} {step.outcome}: {step.reason}", _STYLES["fail"], aside=True)
        if step.run:
            for check in step.run.failed_checks.itertuples():
                failure = f"FAIL {check.name} in {step.name}: {check.message}"
                say(failure, _STYLES["fail"], aside=True)


def print_applied(applied: Applied) -> None:
    """Print what became of each step of an `applied` recipe, and its published values."""
    from analysis.report.published import published_tables

    rows = []
    for step in [*applied.loads, *applied.imports, *applied.runs]:
        stored_as = ""
        if step.load:
            stored_as = f"version {step.load.version}"
        elif step.run:
            stored_as = f"run {step.run.id}"
            if step.run.simulated:
                stored_as += ", simulated"
        elif step.imported:
            stored_as = f"runs {listed((run.id for run in step.imported.runs), 4)}"
        rows.append([step.name, step.outcome, stored_as])
    print_rows(["step", "outcome", "stored as"], rows)
    _print_tally(applied)
    for table in published_tables(applied):
        print_table(table)


def _print_tally(applied: Applied) -> None:
    outcomes = Counter(step.outcome for step in [*applied.loads, *applied.imports, *applied.runs])
    loads = counted(outcomes["loaded"] + outcomes["withdrawn"], "load")
    if applied.imports:
        loads += f", {counted(outcomes['imported'], 'import')}"
    runs = counted(outcomes["fitted"], "run")
    say(f"{loads} and {runs} done; {outcomes['up to date']} up to date.")


def print_demo(assessments: Sequence[Assessment]) -> None:
    """Print each of the demo's `assessments` beside its paper's values."""
    for assessment in assessments:
        recipe = assessment.applied.recipe
        underline = "=" * len(recipe.title)
        say(f"{recipe.title}\n{underline}", "bold")
        say(recipe.source)
        print_failures(assessment.applied)
        _print_tally(assessment.applied)
        for table in assessment.published:
            print_table(table)
        say(f"\nReport: {assessment.report}\n")
    index = assessments[0].report.with_name("index.html")
    say(f"Open {index} in a browser, or try: chokka runs")


# Progress


class ProgressLine:
    """One line on standard error: redrawn in a terminal, and written every few seconds to a log."""

    _drawn = False  # for the whole process, as there is one standard error

    def __init__(self) -> None:
        self._in_terminal = sys.stderr.isatty()
        self._started = monotonic()
        self._last_logged = self._started

    def __call__(self, task: str, done: float | None) -> None:
        """Show the `task`, with the share of it that is `done` if that is known."""
        now = monotonic()
        text = visible(task)
        if done is not None:
            text += f" {done:.0%}"
        if self._in_terminal:
            self._redraw(f"{text} ({now - self._started:.0f} s)")
        elif now - self._last_logged >= QUIET_SECONDS:
            self._last_logged = now
            print(text, file=sys.stderr, flush=True)

    @classmethod
    def _redraw(cls, line: str) -> None:
        from rich.console import Console

        room = Console(stderr=True).width - 1  # a line that wraps cannot be erased
        print(_ERASE_LINE + line[:room], end="", file=sys.stderr, flush=True)
        cls._drawn = True

    @classmethod
    def clear(cls) -> None:
        """Erase the line, to make way for other output."""
        if cls._drawn:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
            cls._drawn = False


@contextmanager
def progress_line() -> Iterator[Progress]:
    """A ProgressLine that is erased when the block ends."""
    try:
        yield ProgressLine()
    finally:
        ProgressLine.clear()
