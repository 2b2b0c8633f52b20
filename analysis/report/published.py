"""A recipe's computed values beside the published ones."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.contract.charts import Table
from analysis.running.applying import Applied
from analysis.running.recipes import Published, PublishedValue
from warehouse.errors import UsageError
from warehouse.store.runs import Run, records


@dataclass(frozen=True)
class Assessment:
    """One recipe of the demo.

    Attributes:
        applied: What became of its loads and runs.
        published: Its computed values beside the paper's.
        report: The path of its HTML report.
    """

    applied: Applied
    published: list[Table]
    report: Path

    def to_dict(self) -> dict[str, Any]:
        """The assessment in plain types, as --json prints it."""
        published = {table.title: records(table.frame) for table in self.published}
        return self.applied.to_dict() | {"published": published, "report": str(self.report)}


def published_tables(applied: Applied) -> list[Table]:
    """A table for each [[published]] of an `applied` recipe, leaving out runs with no result."""
    runs = {}
    for step in [*applied.imports, *applied.runs]:
        if step.run and step.run.status == "ok":
            runs[str(step.run.name)] = step.run
    return [_table(section, runs) for section in applied.recipe.published]


def _table(section: Published, runs: dict[str, Run]) -> Table:
    values = [value for value in section.values if value.run in runs]
    rows = []
    for published in values:
        computed = _computed(runs[published.run], published)
        rows.append((published.label, computed, published.value))
    frame = pd.DataFrame(rows, columns=["quantity", "computed", "published"])

    title = section.title
    if any(runs[value.run].simulated for value in values):
        title += " (simulated data)"
    return Table(title, frame, section.note)


def _computed(run: Run, published: PublishedValue) -> float:
    """The run's counterpart of a published value, in the paper's unit."""
    if published.estimate:
        return run.value(published.estimate) * published.scale
    points = run.points(published.series or "", **published.where)
    if len(points) != 1:
        raise UsageError(
            f'The published value "{published.label}" matches {len(points)} points '
            f"of {run.label}, not one."
        )
    return float(points["value"].iloc[0]) * published.scale
