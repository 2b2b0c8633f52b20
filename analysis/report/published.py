"""A recipe's computed values beside the published ones."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from analysis.contract.charts import Table
from analysis.running.recipes import PublishedValue
from warehouse.errors import UsageError
from warehouse.store.runs import Run

if TYPE_CHECKING:
    from analysis.running.applying import Applied


def published_tables(applied: Applied) -> list[Table]:
    runs = {step.name: step.run for step in applied.runs if step.run and step.run.status == "ok"}
    tables = []
    for section in applied.recipe.published:
        values = [value for value in section.values if value.run in runs]
        rows = [(value.label, _computed(runs[value.run], value), value.value) for value in values]
        title = section.title + " (simulated data)" * any(
            runs[value.run].simulated for value in values
        )
        tables.append(
            Table(
                title,
                pd.DataFrame(rows, columns=["quantity", "computed", "published"]),
                section.note,
            )
        )
    return tables


def _computed(run: Run, value: PublishedValue) -> float:
    if value.estimate:
        return run.value(value.estimate) * value.scale
    rows = run.points(value.series or "", **value.where)
    if len(rows) != 1:
        raise UsageError(
            f'The published value "{value.label}" matches {len(rows)} points of {run.label}, not one.'
        )
    return float(rows["value"].iloc[0]) * value.scale
