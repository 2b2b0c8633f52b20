"""The tables of a report: the main results of all its runs, and a section on each run."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.contract.charts import Table
from analysis.contract.display import shown
from analysis.contract.registry import headline
from analysis.contract.settings import as_text
from analysis.contract.verdict import label, warnings_of
from analysis.contract.wording import USUAL_LIMITS, limits_of
from analysis.report import summary
from analysis.report.text import command_for
from warehouse.api import Warehouse, database_of
from warehouse.store.runs import Run, find_run
from warehouse.store.versions import sources_of


def short_name(run: Run, among: Sequence[Run]) -> str:
    """A `run`'s name, if it is the only one of that name `among` these; or else its full label."""
    namesakes = [other for other in among if other.name == run.name]
    if run.name and len(namesakes) == 1:
        return run.name
    return run.label


def headline_tables(runs: list[Run]) -> list[Table]:
    """For each model, a table with a row of main estimates for each of its successful `runs`."""
    rows_by_model = defaultdict(list)
    for run in runs:
        if run.status == "ok":
            rows_by_model[run.model].append(_headline_row(run, runs))

    tables = []
    for model, rows in rows_by_model.items():
        frame = pd.DataFrame(rows)
        cells = frame.iloc[:, 1:].to_numpy().ravel()
        if len(cells):
            has_intervals = any(" to " in str(cell) for cell in cells)
            caption = "95% intervals are in brackets." if has_intervals else ""
            if any("; " in str(cell) for cell in cells):
                caption = "Intervals are in brackets, and are 95% unless they say otherwise."
            tables.append(Table(model, frame, caption))
    return tables


def _headline_row(run: Run, among: list[Run]) -> dict[str, str]:
    row = {"run": short_name(run, among)}
    if run.simulated:
        row["run"] += " (simulated)"
    estimates = run.estimates.loc[headline(run)].fillna({"unit": ""})
    for estimate in estimates.itertuples():
        heading = label(run, estimate.name)
        if estimate.unit:
            heading += f" ({estimate.unit})"
        row[heading] = _with_interval(estimate, limits_of(run))
    return row


def _with_interval(estimate: Any, level: str) -> str:
    """Such as "0.2402 (0.18 to 0.31)", "812 (640 to no limit)" or "812 (640 to 990; 90%)"."""
    text = shown(estimate.value, 4) or "none"
    lower = shown(estimate.lower, 3)
    upper = shown(estimate.upper, 3)
    if lower or upper:
        remark = "" if level == USUAL_LIMITS else f"; {level}"
        text += f" ({lower or 'no limit'} to {upper or 'no limit'}{remark})"
    return text


@dataclass(frozen=True)
class RunSection:
    """What a report says of one run.

    Attributes:
        run: The run.
        serious: Its failed checks, then the warnings that bear on its advice.
        minor: Its other warnings.
        passed: The checks that it passed.
        tables: Its estimates, its model's own tables, its accounts, its settings and its files.
        sources: The loads that its data came from.
        command: The command that repeats it.
    """

    run: Run
    serious: pd.DataFrame
    minor: pd.DataFrame
    passed: pd.DataFrame
    tables: list[Table]
    sources: Table
    command: str


def run_sections(warehouse: Warehouse, runs: list[Run]) -> list[RunSection]:
    """A section for each of the `runs`, with their sources as the `warehouse` records them."""
    with database_of(warehouse).reading() as connection:
        finder = _SourceFinder(connection, runs)
        sources = [finder.table_for(run) for run in runs]

    sections = []
    for run, loads in zip(runs, sources, strict=True):
        section = RunSection(
            run=run,
            serious=pd.concat([run.failed_checks, warnings_of(run, minor=False)]),
            minor=warnings_of(run, minor=True),
            passed=run.checks[run.checks["status"] == "pass"],
            tables=[*summary.run_tables(run), _settings_table(run), _files_table(run)],
            sources=loads,
            command=command_for(run),
        )
        sections.append(section)
    return sections


def _settings_table(run: Run) -> Table:
    rows = []
    for name, value in run.settings.items():
        if value not in (None, [], {}):
            rows.append((name, as_text(value)))
    if run.origin != "imported":
        rows.append(("seed", str(run.seed)))
    return Table("Settings", pd.DataFrame(rows, columns=["setting", "value"]))


def _files_table(run: Run) -> Table:
    frame = pd.DataFrame([file.to_dict() for file in run.files])
    return Table("Files", frame.rename(columns={"size": "bytes"}))


class _SourceFinder:
    """Finds the loads behind runs, asking once for each run and for each state of a view."""

    def __init__(self, connection: sa.Connection, runs: list[Run]) -> None:
        self.connection = connection
        self.runs = {run.id: run for run in runs}
        self.loads: dict[tuple[str, str, int], list[dict[str, Any]]] = {}

    def table_for(self, run: Run) -> Table:
        loads = sorted(self._loads_behind(run), key=lambda load: load["version"])
        frame = pd.DataFrame(loads).drop_duplicates()
        return Table("Where the data came from", summary.without_blank_columns(frame))

    def _loads_behind(self, run: Run) -> list[dict[str, Any]]:
        """Those whose rows the run read, and those behind the runs that it builds on."""
        loads = []
        for view in run.inputs:
            key = (view, run.stock, run.data_version)
            if key not in self.loads:
                self.loads[key] = sources_of(self.connection, view, run.stock, run.data_version)
            loads += self.loads[key]
        for run_id in run.upstream:
            if run_id not in self.runs:
                self.runs[run_id] = find_run(self.connection, run_id)
            loads += self._loads_behind(self.runs[run_id])
        return loads
