"""Stores the assessments that a reader found, unless they are held, and accepts them.

An assessment is held if a run has the same results, whatever file or options they came by. So a
renamed copy adds nothing, and a table that has gained a year adds only that year.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any

from analysis.contract.verdict import summarised
from analysis.contract.wording import LIMITS
from analysis.outside.readers.assessment import Assessment, Check, Estimate, Point, Reading
from analysis.outside.readers.scales import SCALE
from analysis.running.packages import package_versions
from warehouse.api import Warehouse, database_of
from warehouse.engine.portable import fold
from warehouse.engine.workspace import Workspace
from warehouse.errors import DataError, UsageError, listed
from warehouse.kinds.units import words
from warehouse.store.acceptances import (
    Acceptance,
    add_acceptances,
    check_assessment_year,
    current_acceptances,
)
from warehouse.store.database import now, resolve_version, user_name
from warehouse.store.imports import HeldImport, held_imports, use_stocks
from warehouse.store.runs import Run, add_runs, newest_named, result_frame

if TYPE_CHECKING:
    import pandas as pd

_SETTINGS_THAT_ARE_RESULTS = ("assessment_key", "component", LIMITS)


@dataclass(frozen=True)
class Labels:
    """The `name` and `note` that the user gives an import's runs, and if they are `simulated`."""

    name: str | None
    note: str | None
    simulated: bool

    def __post_init__(self) -> None:
        if self.name is not None and not self.name.replace("{year}", "").strip(" 0123456789"):
            raise UsageError(
                f'A run cannot be named "{self.name}", which would pass for an id. Add a letter.'
            )


@dataclass
class ImportedRun:
    """What became of one assessment.

    Attributes:
        id: Of its run, new or old.
        name: Of that run.
        stock: As the warehouse spells it.
        assessment_year: If it is known.
        new: Whether this import stored the run. If not, it was held already.
        verdict: The worst status among its checks.
        accepted: Whether it now stands as the assessment of that year.
        supersedes: The id of the run whose place as that assessment it took in this import.
        component: The part of the stock that it is of, if it is not of the whole.
    """

    id: int
    name: str | None
    stock: str
    assessment_year: int | None
    new: bool
    verdict: str
    accepted: bool = False
    supersedes: int | None = None
    component: str | None = None


@dataclass
class Imported:
    """What an import did.

    Attributes:
        format: "ss3", "sag" or "table".
        files: Their names.
        simulated: Whether the runs are marked so.
        runs: One for each assessment in the files. `Warehouse.show` reads one, given its `id`.
        changed: Whether anything was stored.
        rows: How many of the files' rows were `read` and `used`, and those `left_out` by reason.
        notes: What was assumed, converted or left out.
        warnings: What the user should check.
    """

    format: str
    files: list[str]
    simulated: bool
    runs: list[ImportedRun] = field(default_factory=list)
    changed: bool = False
    rows: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def added(self) -> int:
        """How many of the runs are new."""
        return sum(run.new for run in self.runs)

    def to_dict(self) -> dict[str, Any]:
        """The same in plain types, as --json prints it."""
        return vars(self) | {"added": self.added, "runs": [dict(vars(run)) for run in self.runs]}


def store_reading(warehouse: Warehouse, model: str, reading: Reading, labels: Labels) -> Imported:
    """Store what is new in a `reading`, as runs of this `model` with these `labels`.

    The `warehouse` is created if need be.
    """
    result = Imported(model, reading.files, labels.simulated, rows=_account(reading))
    result.notes += reading.notes
    result.warnings += reading.warnings
    for assessment in reading.assessments:
        if assessment.year is not None:
            check_assessment_year(assessment.year)

    database = database_of(warehouse)
    if not database.engine.exists():
        database.create()
    warehouse.progress("Storing the runs", None)
    with database.workspace("run") as workspace:
        spellings = use_stocks(workspace, (each.stock for each in reading.assessments))
        assessments = [replace(each, stock=spellings[each.stock]) for each in reading.assessments]
        held = defaultdict(list)
        for old in held_imports(workspace.warehouse, model, set(spellings.values())):
            if old.simulated == labels.simulated:
                held[old.stock].append(old)

        equals = [[run for run in held[each.stock] if _is_same(each, run)] for each in assessments]
        result.runs = _add_new(workspace, model, assessments, equals, labels)
        has_accepted = _accept(workspace, result, equals, labels.note)
    result.changed = has_accepted or result.added > 0

    for run, same in zip(result.runs, equals, strict=True):
        if run.new and same:
            result.notes.append(
                f"Run {run.id} has the results of run {same[-1].id}, under a new name."
            )
    _repeat_checks(result, assessments)
    return result


def _account(reading: Reading) -> dict[str, Any]:
    left_out = {reason: rows for reason, rows in reading.left_out.items() if rows}
    explained = reading.used + sum(left_out.values())
    if explained != reading.read:
        raise DataError(
            f"The import read {reading.read:,} rows but accounts for {explained:,}, so nothing "
            "was stored. Please report this as a bug."
        )
    if not reading.assessments:
        reasons = listed(f"{reason} ({rows:,})" for reason, rows in left_out.items())
        opening = f"Nothing was imported. Every row of {listed(reading.files)} was left out:"
        raise DataError(" ".join([opening, f"{reasons}.", *reading.warnings, *reading.notes]))
    return {"read": reading.read, "used": reading.used, "left_out": left_out}


def _is_same(new: Assessment, held: HeldImport) -> bool:
    """Whether a `held` run has all that a `new` assessment of its stock would add."""
    held_year = held.settings.get("assessment_year")
    if None not in (new.year, held_year) and new.year != held_year:
        return False
    if new.lacks_second_file:
        has_same_key = new.key == held.settings.get("assessment_key")
        is_same_part = new.component in ("", held.settings.get("component"))
        has_same_series = _less_unit_of_f(new.points) == _less_unit_of_f(held.series)
        return has_same_key and is_same_part and has_same_series
    return (
        all(
            new.settings.get(name) == held.settings.get(name) for name in _SETTINGS_THAT_ARE_RESULTS
        )
        and set(new.points) == held.series
        and set(new.estimates) == held.estimates
        and _own_checks(new.checks) == _own_checks(held.checks)
    )


def _own_checks(checks: Iterable[tuple[Any, ...]]) -> set[tuple[str, str]]:
    return {(name, status) for name, status, *_ in checks if name != SCALE}


def _less_unit_of_f(series: Iterable[tuple[Any, ...]]) -> set[Point]:
    """All of a `series` but what the reference points can change."""
    points = (Point(*row) for row in series)
    return {point._replace(unit=None) if point.name == "f" else point for point in points}


def _names(assessments: Sequence[Assessment], template: str | None) -> list[str | None]:
    """A name for each. One that several would share gains what tells them apart."""
    of_year = Counter((each.stock, each.year, each.component) for each in assessments)
    if template and len({each.stock for each in assessments}) > 1 and "{stock}" not in template:
        template += "-{stock}"
    if template and len({each.year for each in assessments}) > 1 and "{year}" not in template:
        template += "-{year}"

    names: list[str | None] = []
    for each in assessments:
        name = template or ("{stock}-{year}" if each.year else None)
        if name and "{year}" in name and each.year is None:
            raise UsageError("--name has {year}, but the year is unknown. Add --assessment-year.")
        if name and each.component and (template is None or len(assessments) > 1):
            name = "-".join([name, *words(each.component)])
        if name and of_year[each.stock, each.year, each.component] > 1:
            name += f"-{each.key}"
        names.append(name and name.replace("{year}", str(each.year)).replace("{stock}", each.stock))
    return names


def _add_new(
    workspace: Workspace,
    model: str,
    assessments: list[Assessment],
    equals: list[list[HeldImport]],
    labels: Labels,
) -> list[ImportedRun]:
    """Store each assessment that has no `equals`, or none that answers to the name it is given."""
    outcomes = []
    to_add = []
    for each, name, same in zip(assessments, _names(assessments, labels.name), equals, strict=True):
        if same and labels.name:
            named = newest_named(workspace.warehouse, str(name), each.stock)
            same = [run for run in same if run.id == named]
        statuses = {check.status for check in each.checks}
        verdict = next((status for status in ("fail", "warn") if status in statuses), "pass")
        outcome = ImportedRun(0, name, each.stock, each.year, not same, verdict)
        outcome.component = each.component or None
        if same:
            outcome.id, outcome.name = same[-1].id, same[-1].name
            outcome.component = same[-1].settings.get("component")
        else:
            to_add.append((each, outcome))
        outcomes.append(outcome)

    version = resolve_version(workspace.warehouse)
    runs = _runs([(each, outcome.name) for each, outcome in to_add], model, labels, version)
    for (_, outcome), run in zip(to_add, add_runs(workspace, runs), strict=True):
        outcome.id = run.id
    return outcomes


def _runs(
    named: list[tuple[Assessment, str | None]], model: str, labels: Labels, version: int
) -> list[Run]:
    assessments = [assessment for assessment, _ in named]
    series = _frames("series", Point._fields, [each.points for each in assessments])
    estimates = _frames("estimates", Estimate._fields, [each.estimates for each in assessments])
    checks = _frames("checks", Check._fields, [each.checks for each in assessments])
    [no_draws] = _frames("draws", (), [[]])
    time = now()

    runs = []
    for place, (assessment, name) in enumerate(named):
        settings = {"assessment_year": assessment.year, **assessment.settings}
        run = Run(
            name=name,
            model=model,
            stock=assessment.stock,
            status="ok",
            note=labels.note,
            settings={key: value for key, value in settings.items() if value is not None},
            seed=0,
            data_version=version,
            simulated=labels.simulated,
            inputs=(),
            upstream=(),
            packages=package_versions(),
            run_by=user_name(),
            started_at=time,
            finished_at=time,
            origin="imported",
            headline=assessment.headline,
            files=tuple(assessment.sources),
            estimates=estimates[place],
            series=series[place],
            draws=no_draws,
            checks=checks[place],
        )
        runs.append(summarised(run))
    return runs


def _frames(part: str, columns: Sequence[str], rows_by_run: list[list[Any]]) -> list[pd.DataFrame]:
    """One `part` of each run's result. For speed they are cut from one frame."""
    import pandas as pd

    rows = [row for own in rows_by_run for row in own]
    whole = result_frame(part, pd.DataFrame(rows, columns=list(columns)))
    edges = accumulate(map(len, rows_by_run), initial=0)
    return [whole.iloc[start:end] for start, end in pairwise(edges)]


def _accept(
    workspace: Workspace, result: Imported, equals: list[list[HeldImport]], note: str | None
) -> bool:
    """Accept each run for its year, unless its results have had their turn. True if any was."""
    standing = {
        (fold(each.stock), each.assessment_year): each.run_id
        for each in current_acceptances(workspace.warehouse)
    }
    of_year = Counter((run.stock, run.assessment_year) for run in result.runs if not run.component)
    acceptances = []
    parts, rivals, passed_over, superseded = [], [], [], []
    for run, same in zip(result.runs, equals, strict=True):
        year = run.assessment_year
        if year is None:
            continue
        before = standing.get((fold(run.stock), year))
        what = f"{run.stock} of {year}"
        if run.component:
            if before != run.id:
                parts.append(f'"{run.component}" of {what} (run {run.id})')
        elif of_year[run.stock, year] > 1:
            if before is None or run.new:
                rivals.append(f"{what} (run {run.id})")
        elif not any(year in each.accepted_for for each in same):
            acceptances.append(Acceptance(run.stock, year, run.id, user_name(), now(), note))
            standing[fold(run.stock), year] = run.id
            run.supersedes = before
            if before is not None:
                superseded.append(f"{what} (run {run.id} in place of {before})")
        elif before not in [each.id for each in same]:
            passed_over.append(f"{what} (run {before}, and not {run.id})")
        run.accepted = standing.get((fold(run.stock), year)) == run.id
    add_acceptances(workspace, acceptances)

    remedy = "`chokka accept RUN --year YEAR`"
    if parts:
        result.warnings.append(
            f"Not accepted, as a part does not stand for the whole stock: {listed(parts, 6)}. "
            f"If one does, use {remedy}."
        )
    if rivals:
        result.warnings.append(
            f"None of these was accepted, as a stock has several for one year: {listed(rivals)}. "
            f"They may be parts of the stock, or advice that was revised. Choose with {remedy}."
        )
    if superseded:
        result.warnings.append(
            f"These supersede an accepted assessment: {listed(superseded, 6)}. "
            f"{remedy} restores one."
        )
    if passed_over:
        result.notes.append(
            f"A later acceptance still stands for {listed(passed_over, 6)}. {remedy} changes that."
        )
    return bool(acceptances)


def _repeat_checks(result: Imported, assessments: list[Assessment]) -> None:
    """Give each of the new runs' doubts once, with the runs that have it."""
    doubted = defaultdict(list)
    for run, assessment in zip(result.runs, assessments, strict=True):
        for check in assessment.checks:
            if run.new and check.status != "pass":
                doubted[check.name].append((run, check))
    for name, found in doubted.items():
        run, check = found[0]
        text = f"{run.name or f'Run {run.id}'}, check {name} ({check.status}): {check.message}"
        if others := [other.name or f"run {other.id}" for other, _ in found[1:]]:
            text += f" That check also warns in {listed(others, 5)}."
        result.warnings.append(text)
