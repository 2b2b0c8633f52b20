"""A bridge as a table and as waterfall charts, for the terminal and the report alike."""

import numpy as np
import pandas as pd

from analysis.contract.charts import Chart, Layer, Table
from analysis.contract.display import shown
from analysis.contract.verdict import label
from analysis.history.bridge import ORDER_MATTERS, Bridge, Step
from warehouse.errors import listed


def step_labels(bridge: Bridge) -> list[str]:
    """What the steps of a `bridge` are called: "A", "1", "2" and so on."""
    numbers = range(1, len(bridge.steps))
    return ["A"] + [str(number) for number in numbers]


def bridge_table(bridge: Bridge) -> Table:
    """A row for each step of a `bridge`, with each followed estimate and how far it moved."""
    numbers = step_labels(bridge)
    values = bridge.values()
    moves = bridge.moves()

    changes = [step.change.removeprefix("A: ") for step in bridge.steps]
    columns = {"step": numbers, "change": changes}
    for name in bridge.followed:
        cells = zip(bridge.steps, values[name], moves[name], strict=True)
        columns[label(bridge.b, name)] = [_cell(bridge, name, *cell) for cell in cells]

    notes = [f"The last row is B, {bridge.b.label}.", ORDER_MATTERS]
    for number, step in zip(numbers, bridge.steps, strict=True):
        if step.error:
            notes.append(
                f"Step {number} cannot be fitted, so the next carries its share too. {step.error}"
            )
        elif step.failed_checks:
            notes.append(f"Step {number} fails the checks {listed(step.failed_checks)}.")
    return Table("From A to B", pd.DataFrame(columns), "\n".join(notes))


def _cell(bridge: Bridge, name: str, step: Step, value: float, move: float) -> str:
    """Such as "0.19903 (-0.0317)"."""
    if step.error:
        return "not fitted"
    if unit := bridge.other_units(step).get(name):
        return f"{shown(step.estimates.at[name, 'value'])} ({unit}: not B's unit)"
    text = shown(value) or "none"
    if np.isfinite(move):
        text += f" ({_signed(move)})"
    return text


def _signed(move: float) -> str:
    if move == 0:
        return "0"
    sign = "+" if move > 0 else ""
    return sign + shown(move, 3)


def waterfalls(bridge: Bridge) -> list[Chart]:
    """A chart for each estimate that a `bridge` follows."""
    return [_waterfall(bridge, name) for name in bridge.followed]


def _waterfall(bridge: Bridge, name: str) -> Chart:
    """Points at A and B, and between them a floating bar for each step."""
    steps = np.array(step_labels(bridge))
    places = np.array([*steps, "B"])
    values = bridge.values()[name].to_numpy()
    moves = bridge.moves()[name].to_numpy()

    ends = np.full(len(places), np.nan)
    ends[0] = values[0]
    ends[-1] = values[-1]
    layers = [Layer("points", places, ends, observed=True)]

    # A dashed line carries the level that each step reached on to the next.
    for number, level in enumerate(pd.Series(values).ffill()):
        this_and_next = places[number : number + 2]
        layers.append(Layer("line", this_and_next, [level, level], observed=True, dashed=True))

    before = values - moves
    for way, chosen in (("Rise", moves > 0), ("Fall", moves < 0)):
        layers.append(Layer("bars", steps[chosen], moves[chosen], way, base=before[chosen]))
    title = f"What moved {label(bridge.b, name)}"
    return Chart(title, "Step", _with_unit(bridge, name), layers, from_zero=False)


def _with_unit(bridge: Bridge, name: str) -> str:
    for run in (bridge.b, bridge.a):
        unit = run.estimates["unit"].get(name)
        if isinstance(unit, str):
            return f"{label(run, name)} ({unit})"
    return label(bridge.b, name)
