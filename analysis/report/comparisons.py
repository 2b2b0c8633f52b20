"""Shows diffs, bridges, reruns and stale runs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.contract.charts import Chart, Layer, Table
from analysis.contract.display import shown
from analysis.report.terminal import print_frame, print_rows, print_table, say
from analysis.report.text import SIMULATED
from warehouse.errors import counted, listed

if TYPE_CHECKING:
    from analysis.history.bridge import Bridge
    from analysis.history.diff import DataDiff, Diff
    from analysis.history.rerun import Rerun
    from analysis.history.stale import Stale

_BAR_WIDTH = 30


def _label(run_id: int, name: str | None) -> str:
    return f"Run {run_id}" + f" ({name})" * bool(name)


def print_stale(runs: Sequence[Stale]) -> None:
    lines = [
        f"{_label(run.id, run.name)}, {run.model} of {run.stock}\n  " + "\n  ".join(run.reasons)
        for run in runs
    ]
    say("\n".join(lines) or "No run is stale.")


def print_reruns(reruns: Sequence[Rerun]) -> None:
    for each in reruns:
        label = _label(each.id, each.name) + ", on simulated data," * each.simulated
        if each.matches:
            say(
                f"{label} matches: {counted(each.compared, 'result')} within a relative {each.tolerance:g}."
            )
        elif each.error:
            say(f"{label} can no longer be computed: {each.error}", "bold red")
        else:
            beyond = (
                f"{counted(len(each.differences), 'value')} beyond a relative {each.tolerance:g}"
            )
            say(f"{label} DOES NOT MATCH: {beyond}.", "bold red")
            print_rows(
                list(each.differences.columns),
                each.differences.head(10).itertuples(index=False),
                10,
            )
        if each.packages:
            versions = (
                f"{name} {pair['stored']}, now {pair['recomputed']}"
                for name, pair in each.packages.items()
            )
            say(f"  It was run with {'; '.join(versions)}.")
    if len(reruns) != 1:
        say(
            f"{sum(each.matches for each in reruns)} of {counted(len(reruns), 'run')} match.",
            "bold",
        )


def print_diff(diff: Diff) -> None:
    from analysis.history.lineage import from_to

    for side, run in (("A", diff.a), ("B", diff.b)):
        failed = f", which failed: {run.error}" * bool(run.error)
        say(
            f"{side}: {run.label}, {run.model} of {run.stock}, data version {run.data_version}{failed}",
            "bold",
        )
    if diff.a.simulated or diff.b.simulated:
        say(SIMULATED, "bold yellow")
    if diff.same:
        say("Their settings, data and results are the same.")
    lines = [f"{name}: {from_to(*both)}" for name, both in diff.settings.items()]
    lines += [
        f"only {side} is built on {r.label}"
        for side, runs in (("A", diff.dropped), ("B", diff.gained))
        for r in runs
    ]
    lines += [f"{name}: {from_to(*pair.values())}" for name, pair in diff.packages.items()]
    if lines:
        say("\nSettings", "bold")
        say("\n".join(lines))
    for data in diff.data:
        _print_data(data)
    if len(estimates := diff.values("estimates")):
        a, b = estimates["a"].astype(float), estimates["b"].astype(float)
        change = [f"{share:+.2%}" if np.isfinite(share) else "" for share in (b - a) / a.abs()]
        say("\nEstimates", "bold")
        print_rows(
            ["name", "A", "B", "change"], zip(estimates["name"], a, b, change, strict=True), 7
        )
    if len(checks := diff.values("checks")):
        print_table(Table("Checks", checks.rename(columns={"a": "A", "b": "B"})))
    for part in ("series", "draws"):
        if counts := diff.counts(part):
            say(
                f"\nPoints that differ in the {part}: {listed((f'{n} {c:,}' for n, c in counts.items()), 30)}."
            )
    for upstream in diff.upstream:
        say("\nUpstream", "bold")
        print_diff(upstream)


def _print_data(data: DataDiff) -> None:
    say(f"\nData: {data.view}", "bold")
    say(
        f"{counted(data.retired, 'row')} only in A and {data.added:,} only in B, from {listed(data.loads, 6)}."
    )
    rows = pd.concat({"A": data.only_a, "B": data.only_b}, names=["in"]).reset_index(0)
    print_frame(
        rows.drop(columns=["stock", "simulated", "drag"], errors="ignore").dropna(axis=1, how="all")
    )
    if len(rows) < data.added + data.retired:
        say("These are the first. `chokka sql --as-of VERSION` shows them all.")


def _step_labels(bridge: Bridge) -> list[str]:
    return ["A", *map(str, range(1, len(bridge.steps)))]


def bridge_table(bridge: Bridge) -> Table:
    from analysis.history.bridge import ORDER_MATTERS

    values, moves = bridge.values(), bridge.moves()
    columns = {
        "step": _step_labels(bridge),
        "change": [step.change.removeprefix("A: ") for step in bridge.steps],
    }
    for name in bridge.followed:
        columns[name] = [
            "not fitted"
            if step.error
            else (shown(value) or "none") + f" ({_signed(move)})" * bool(np.isfinite(move))
            for step, value, move in zip(bridge.steps, values[name], moves[name], strict=True)
        ]
    notes = [f"The last row is B, {bridge.b.label}.", ORDER_MATTERS]
    for label, step in zip(_step_labels(bridge), bridge.steps, strict=True):
        if step.error:
            notes.append(
                f"Step {label} cannot be fitted, so the next carries its share too. {step.error}"
            )
        elif step.failed_checks:
            notes.append(f"Step {label} fails the checks {listed(step.failed_checks)}.")
    return Table("From A to B", pd.DataFrame(columns), "\n".join(notes))


def _signed(move: float) -> str:
    return "0" if move == 0 else "+" * bool(move > 0) + shown(move, 3)


def print_bridge(bridge: Bridge) -> None:
    if any(step.simulated for step in bridge.steps):
        say(SIMULATED, "bold yellow")
    table = bridge_table(bridge)
    print_frame(table.frame)
    if bridge.followed and len(bridge.steps) > 1:
        _print_waterfall(bridge, bridge.followed[0])
    say(f"\n{table.caption}")


def _print_waterfall(bridge: Bridge, name: str) -> None:
    values = bridge.values()[name]
    low, high = values.min(), values.max()
    if not high > low:
        return
    say(f"\n{name}, from {shown(low)} on the left to {shown(high)} on the right", "bold")
    at = None
    for label, value in zip([*_step_labels(bridge), "B"], [*values, values.iloc[-1]], strict=True):
        bar = "?"
        if np.isfinite(value):
            to = round((value - low) / (high - low) * _BAR_WIDTH)
            at = to if at is None else at
            bar = " " * min(at, to) + (
                "|" if to == at else "=" * (to - at) + ">" if to > at else "<" + "=" * (at - to)
            )
            at = to
        say(f"{label:>3} {bar}")


def waterfalls(bridge: Bridge) -> Iterator[Chart]:
    labels = np.array([*_step_labels(bridge), "B"])
    units = pd.concat([bridge.b.estimates, bridge.a.estimates]).groupby("name")["unit"].first()
    for name in bridge.followed:
        values, moves = bridge.values()[name].to_numpy(), bridge.moves()[name].to_numpy()
        reached = pd.Series([*values, values[-1]]).ffill().to_numpy()
        layers = [
            Layer(
                "points",
                labels,
                [values[0], *[np.nan] * (len(labels) - 2), values[-1]],
                observed=True,
            )
        ]
        layers += [
            Layer("line", labels[n : n + 2], [reached[n]] * 2, observed=True, dashed=True)
            for n in range(len(values))
        ]
        for label, chosen in (("Rise", moves > 0), ("Fall", moves < 0)):
            layers.append(
                Layer(
                    "bars", labels[:-1][chosen], moves[chosen], label, base=(values - moves)[chosen]
                )
            )
        axis = name + f" ({units[name]})" * isinstance(units[name], str)
        yield Chart(f"What moved {name}", "Step", axis, layers, from_zero=False)
