"""From run A to run B one difference at a time, refitting at each step."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.contract.registry import headline
from analysis.history.changes import chain_of_a, changes_between
from analysis.history.compare import by_name, different_packages, different_units
from analysis.history.lineage import Pair, can_be_refitted, pair_up
from analysis.history.refitting import Refitter
from analysis.history.releases import compare_recomputed
from analysis.history.stored_code import ask_leave
from analysis.outside.scripts.declaration import Script
from analysis.running.request import RunReference
from warehouse.api import Warehouse, database_of
from warehouse.errors import FitError, NotFoundError, UsageError, choices, listed
from warehouse.store.runs import Run

ORDER_MATTERS = (
    "Each share depends on the order of the steps: data first, load by load, then settings."
)
_MOST_FOLLOWED = 3  # estimates, unless the user names them


@dataclass(frozen=True)
class Step:
    """The fit after one change.

    Attributes:
        change: What changed, such as "msy: 800 → 750".
        kind: "start", "data", "code", "settings", "upstream" or "software".
        estimates: All of them, as in a Run. There are none if the step cannot be fitted.
        failed_checks: Their names.
        simulated: Whether the fit rests on simulated data.
        error: Why the step cannot be fitted, if it cannot.
    """

    change: str
    kind: str
    estimates: pd.DataFrame
    failed_checks: list[str]
    simulated: bool
    error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The step in plain types, as --json prints it."""
        status = "failed" if self.error else "ok"
        return vars(self) | {"status": status, "estimates": by_name(self.estimates)}


@dataclass(frozen=True)
class Bridge:
    """What `bridge` found.

    Args:
        a: Run A.
        b: Run B.
        steps: The first is A, and the last is B.
        followed: The names of the estimates to show.
    """

    a: Run
    b: Run
    steps: list[Step]
    followed: list[str]

    @property
    def simulated(self) -> bool:
        """Whether any step rests on simulated data."""
        return any(step.simulated for step in self.steps)

    def values(self) -> pd.DataFrame:
        """A row for each step, and a column for each followed estimate, in B's unit."""
        rows = []
        for step in self.steps:
            alike = step.estimates["value"].drop(list(self.other_units(step)))
            rows.append(alike.reindex(self.followed).tolist())
        changes = [step.change for step in self.steps]
        return pd.DataFrame(rows, index=changes, columns=self.followed, dtype=float)

    def other_units(self, step: Step) -> dict[str, str]:
        """The unit of each estimate that a script's `step` does not give in the unit of B."""
        if self.b.origin != "script":  # between releases, a built-in model only rewords its units
            return {}
        differing = different_units(step.estimates, self.b.estimates)
        return {name: own for name, (own, _) in differing.items()}

    def moves(self) -> pd.DataFrame:
        """How far each step moved each estimate. One that was not fitted leaves it to the next."""
        values = self.values()
        before = values.ffill().shift()
        return values - before

    def to_dict(self) -> dict[str, Any]:
        """The bridge in plain types, as --json prints it."""
        return {
            "a": self.a.id,
            "b": self.b.id,
            "simulated": self.simulated,
            "steps": [step.to_dict() for step in self.steps],
            "note": ORDER_MATTERS,
        }


def bridge(
    warehouse: Warehouse,
    a: RunReference,
    b: RunReference,
    *,
    estimates: Sequence[str] = (),
    run_stored_code: bool = False,
) -> Bridge:
    """Find how much each difference between two runs mattered. Nothing is stored.

    Args:
        warehouse: Where the runs are stored.
        a: The run to start from, as a Run, an id or a name.
        b: The run to end at. It must be of the same model.
        estimates: The names of those to show; by default, up to three of the model's main ones
            that moved. Every step holds them all.
        run_stored_code: Allow the scripts that are stored with the runs to be executed. They are
            shown first.
    """
    wanted = [estimates] if isinstance(estimates, str) else list(estimates)
    with database_of(warehouse).reading() as connection:
        ends = pair_up(connection, a, b)
        _check_ends(ends.a, ends.b)
        followed = _estimates_to_follow(ends.a, ends.b, wanted)
        changes = changes_between(connection, ends)

    if changes:
        ask_leave(_scripts_to_run(ends), run_stored_code)

    refitter = Refitter(warehouse)
    steps = [_step(f"A: {ends.a.label}", "start", ends.a)]
    latest = ends.a

    # If A itself no longer gives its stored result, the first change must not take the blame.
    if changes:
        latest = refitter.refit(ends, chain_of_a(ends))
    if not _agree(ends.a, latest):
        description = _unexplained("recomputing A", ends.a, latest)
        steps.append(_step(description, "software", latest))

    for number, change in enumerate(changes):
        warehouse.progress(f"Refitting after {change.description}", number / len(changes))
        latest = refitter.refit(ends, change.chain)
        steps.append(_step(change.description, change.kind, latest))

    # The last step is always B as it was stored.
    if not _agree(ends.b, latest):
        description = _unexplained("the rest of the way to B", ends.b, latest)
        steps.append(_step(description, "software", ends.b))
    elif changes:
        last = changes[-1]
        steps[-1] = _step(last.description, last.kind, ends.b)
    return Bridge(ends.a, ends.b, steps, followed)


def _check_ends(a: Run, b: Run) -> None:
    for run in (a, b):
        if not can_be_refitted(run):
            raise UsageError(
                f"{run.label} is a {run.model} run, which chokka cannot refit, so it has no "
                "bridge. `chokka compare` and `chokka diff` take any runs."
            )
    if (a.model, a.origin) != (b.model, b.origin):
        raise UsageError(
            f"{a.label} is {a.model} and {b.label} is {b.model}. "
            "A bridge joins two runs of one model; `chokka diff` compares any two."
        )
    for run in (a, b):
        if run.error:
            raise FitError(f"{run.label} failed, so it has no result to bridge: {run.error}")


def _scripts_to_run(ends: Pair) -> list[tuple[Run, Script]]:
    scripts = []
    for pair in ends.walk():
        if pair.script_a and pair.script_b and pair.a.id != pair.b.id:
            scripts += [(pair.a, pair.script_a), (pair.b, pair.script_b)]
    return scripts


def _estimates_to_follow(a: Run, b: Run, wanted: list[str]) -> list[str]:
    known = _once_each([*a.estimates.index, *b.estimates.index])
    for name in wanted:
        if name not in known:
            raise NotFoundError(f'Neither run has an estimate "{name}". {choices(name, known)}')
    if wanted:
        return _once_each(wanted)

    advice = _once_each(headline(a) + headline(b))
    in_a = a.estimates["value"].reindex(advice)
    in_b = b.estimates["value"].reindex(advice)
    has_moved = (in_a - in_b).abs() > 1e-9 * in_a.abs()
    moved = [name for name in advice if has_moved[name]]
    return (moved or advice)[:_MOST_FOLLOWED]


def _once_each(names: list[str]) -> list[str]:
    return list(dict.fromkeys(names))


def _step(change: str, kind: str, run: Run) -> Step:
    failed_checks = list(run.failed_checks["name"])
    return Step(change, kind, run.estimates, failed_checks, run.simulated, run.error)


def _agree(stored: Run, fresh: Run) -> bool:
    """Whether two runs have the same status and estimates, but for any that a release adds."""
    found, _ = compare_recomputed(stored, fresh)
    return not found["part"].isin(["run", "estimates"]).any()


def _unexplained(what: str, stored: Run, fresh: Run) -> str:
    """Describe a step that only a change in the software can account for."""
    upgrades = []
    for name, versions in different_packages(stored, fresh).items():
        upgrades.append(f"{name} {versions['a']}, now {versions['b']}")
    hint = listed(upgrades) or "see `chokka rerun`"
    return f"{what}, which no data or setting explains ({hint})"
