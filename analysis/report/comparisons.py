"""Prints stale runs, reruns, diffs and bridges.

What needs the runner is imported where it is used, so that `chokka stale` does not wait for it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.contract import verdict
from analysis.contract.charts import Table
from analysis.contract.display import shown
from analysis.report.terminal import print_frame, print_rows, print_table, say
from analysis.report.text import SIMULATED, source_of
from warehouse.errors import counted, listed

if TYPE_CHECKING:
    from analysis.history.bridge import Bridge
    from analysis.history.diff import DataDiff, Diff
    from analysis.history.releases import ReleaseChange
    from analysis.history.rerun import Rerun
    from analysis.history.stale import Stale
    from analysis.history.stored_code import CodeDiff
    from warehouse.store.runs import Run

_WATERFALL_WIDTH = 30  # characters
_MOST_LINES_OF_CODE = 400


def _label(run: Stale | Rerun) -> str:
    return f"Run {run.id} ({run.name})" if run.name else f"Run {run.id}"


def print_stale(runs: Sequence[Stale]) -> None:
    """Print each of the stale `runs`, with its reasons below it."""
    lines = []
    for run in runs:
        lines.append(f"{_label(run)}, {run.model} of {run.stock}")
        lines += [f"  {reason}" for reason in run.reasons]
    say("\n".join(lines) or "No run is stale.")


def print_reruns(reruns: Sequence[Rerun]) -> None:
    """Print whether each of the `reruns` matches, and how many do. New failures come first."""
    for rerun in reruns:
        for check, message in rerun.now_failing.items():
            say(f"{_label(rerun)} would now FAIL the check {check}: {message}", "bold red")
    for rerun in reruns:
        _print_rerun(rerun)
    if len(reruns) != 1:
        matching = sum(rerun.matches for rerun in reruns)
        say(f"{matching} of {counted(len(reruns), 'run')} match.", "bold")


def print_not_rerun(ids: dict[str, list[int]]) -> None:
    """Say which runs `rerun --all` left out, given their `ids` by origin."""
    if imported := ids.get("imported"):
        say(f"Not recomputed: {counted(len(imported), 'imported run')}.")
    if scripts := ids.get("script"):
        say(
            f"Not recomputed: {counted(len(scripts), 'run')} of stored scripts ({listed(scripts)})"
            ". If you trust their code, add --run-stored-code.",
            "bold yellow",
        )


def _print_rerun(rerun: Rerun) -> None:
    label = _label(rerun)
    if rerun.simulated:
        label += ", on simulated data,"

    if rerun.matches:
        results = counted(rerun.compared, "result")
        say(f"{label} matches: {results} within a relative {rerun.tolerance:g}.")
    elif rerun.error:
        say(f"{label} can no longer be computed: {rerun.error}", "bold red")
    else:
        values = counted(len(rerun.differences), "value")
        say(f"{label} DOES NOT MATCH: {values} beyond a relative {rerun.tolerance:g}.", "bold red")
        first = rerun.differences.head(10)
        print_rows(list(first.columns), first.itertuples(index=False), digits=10)

    if rerun.packages:
        upgrades = []
        for name, versions in rerun.packages.items():
            upgrades.append(f"{name} {versions['stored']}, now {versions['recomputed']}")
        say(f"  It was run with {'; '.join(upgrades)}.")
    _print_release_changes(rerun.release_changes)


def _print_release_changes(changes: Sequence[ReleaseChange]) -> None:
    """A line for each kind of change, as in "series added: account, effort"."""
    lines = defaultdict(list)
    for each in changes:
        if each.part == "checks" and each.change == "status":
            lines["checks changed"].append(f"{each.name} ({each.stored} → {each.recomputed})")
        elif each.part == "checks" and each.change == "added":
            lines["checks added"].append(f"{each.name} ({each.recomputed})")
        else:
            lines[f"{each.part} {each.change}"].append(each.name)
    if lines:
        say("  New in this release, and no mismatch:")
    for kind, names in lines.items():
        say(f"    {kind}: {', '.join(dict.fromkeys(names))}")


def print_diff(diff: Diff) -> None:
    """Print a `diff`: settings, data and results, then the same for each upstream pair."""
    _print_side("A", diff.a)
    _print_side("B", diff.b)
    if diff.a.simulated or diff.b.simulated:
        say(SIMULATED, "bold yellow")
    if diff.same:
        say("Their settings, data and results are the same.")

    _print_settings(diff)
    for code in diff.code:
        _print_code(code)
    for data in diff.data:
        _print_data(data)
    _print_results(diff)
    for upstream in diff.upstream:
        say("\nUpstream", "bold")
        print_diff(upstream)


def _print_side(side: str, run: Run) -> None:
    line = f"{side}: {run.label}, {run.model} of {run.stock}, {source_of(run)}"
    if run.error:
        line += f", which failed: {run.error}"
    say(line, "bold")


def _print_settings(diff: Diff) -> None:
    from analysis.history.lineage import from_to

    lines = []
    for name, (in_a, in_b) in diff.settings.items():
        lines.append(f"{name}: {from_to(in_a, in_b)}")
    for run in diff.dropped:
        lines.append(f"only A is built on {run.label}")
    for run in diff.gained:
        lines.append(f"only B is built on {run.label}")
    for name, versions in diff.packages.items():
        lines.append(f"{name}: {from_to(versions['a'], versions['b'])}")
    if lines:
        say("\nSettings", "bold")
        say("\n".join(lines))


def _print_code(code: CodeDiff) -> None:
    say(f"\nCode: {code.file}, {code.change}", "bold")
    for line in code.lines[:_MOST_LINES_OF_CODE]:
        say(line, {"+": "green", "-": "red"}.get(line[0], ""))
    if len(code.lines) > _MOST_LINES_OF_CODE:
        say(f"These are the first of {len(code.lines):,} lines. --json gives them all.")
    if not code.lines:
        say("It is not text, or only its line endings differ.")


def _print_data(data: DataDiff) -> None:
    say(f"\nData: {data.view}", "bold")
    loads = listed(data.loads, 6)
    say(f"{counted(data.retired, 'row')} only in A and {data.added:,} only in B, from {loads}.")

    rows = pd.concat({"A": data.only_a, "B": data.only_b}, names=["in"]).reset_index(0)
    rows = rows.drop(columns=["stock", "simulated", "drag"], errors="ignore")
    print_frame(rows.dropna(axis=1, how="all"))
    if len(rows) < data.added + data.retired:
        say("These are the first. `chokka sql --as-of VERSION` shows them all.")


def _print_results(diff: Diff) -> None:
    from analysis.history.lineage import from_to

    if units := diff.units("series") | diff.units("estimates"):
        say("\nIn different units, and so not to be compared", "bold")
        for name, (unit_a, unit_b) in units.items():
            say(f"{verdict.label(diff.b, name)}: {from_to(unit_a, unit_b)}")

    estimates = diff.values("estimates")
    if len(estimates):
        in_a = estimates["a"].astype(float)
        in_b = estimates["b"].astype(float)
        unlike = estimates["name"].isin(diff.units("estimates").keys())
        fractions = ((in_b - in_a) / in_a.abs()).mask(unlike)
        changes = [f"{each:+.2%}" if np.isfinite(each) else "" for each in fractions]
        names = [verdict.label(diff.b, name) for name in estimates["name"]]
        rows = zip(names, in_a, in_b, changes, strict=True)
        say("\nEstimates", "bold")
        print_rows(["name", "A", "B", "change"], rows, digits=7)

    checks = diff.values("checks")
    if len(checks):
        print_table(Table("Checks", checks.rename(columns={"a": "A", "b": "B"})))

    for part in ("series", "draws"):
        counts = [f"{name} {count:,}" for name, count in diff.counts(part).items()]
        if counts:
            say(f"\nPoints that differ in the {part}: {listed(counts, 30)}.")


def print_bridge(bridge: Bridge) -> None:
    """Print the steps of a `bridge`, and a waterfall of the first estimate that it follows."""
    from analysis.report.bridges import bridge_table, step_labels

    if bridge.simulated:
        say(SIMULATED, "bold yellow")
    table = bridge_table(bridge)
    print_frame(table.frame)
    if bridge.followed and len(bridge.steps) > 1:
        name = bridge.followed[0]
        values = bridge.values()[name]
        _print_waterfall(verdict.label(bridge.b, name), step_labels(bridge), values)
    say(f"\n{table.caption}")


def _print_waterfall(name: str, labels: list[str], values: pd.Series) -> None:
    low, high = values.min(), values.max()
    if not high > low:
        return
    say(f"\n{name}, from {shown(low)} on the left to {shown(high)} on the right", "bold")

    steps = list(zip(labels, values, strict=True))
    steps.append(("B", values.iloc[-1]))
    previous = None
    for label, value in steps:
        if np.isfinite(value):
            column = round((value - low) / (high - low) * _WATERFALL_WIDTH)
            arrow = _arrow(column if previous is None else previous, column)
            previous = column
        else:
            arrow = "?"
        say(f"{label:>3} {arrow}")


def _arrow(start: int, end: int) -> str:
    """An arrow from one column of the terminal to another, or a bar if they are the same."""
    indent = " " * min(start, end)
    shaft = "=" * abs(end - start)
    if end > start:
        return f"{indent}{shaft}>"
    if end < start:
        return f"{indent}<{shaft}"
    return f"{indent}|"
