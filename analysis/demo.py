"""The published assessments in seed/, applied and reported."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.contract.charts import Table
from analysis.report.pages import report, write_index
from analysis.report.published import published_tables
from analysis.running.applying import Applied, apply
from warehouse.api import Warehouse
from warehouse.errors import UsageError, choices
from warehouse.resources import resource
from warehouse.store.runs import records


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


def demo(
    warehouse: Warehouse, out: str | os.PathLike[str] = "report", *, only: Sequence[str] = ()
) -> list[Assessment]:
    """Apply the recipes of the published assessments, and write a report of each.

    Args:
        warehouse: Where their data and runs are stored.
        out: The folder for the reports and their index.html.
        only: The names of the assessments to do, such as ["sole"]; by default, all in seed/.
    """
    paths = sorted(resource("seed").glob("*/recipe.toml"))
    recipes = {path.parent.name: path for path in paths}
    for name in only:
        if name not in recipes:
            raise UsageError(f'The demo has no assessment "{name}". {choices(name, recipes)}')

    assessments = []
    for name in only or recipes:
        applied = apply(warehouse, recipes[name])
        page = report(warehouse, applied, Path(out, f"{name}.html"))
        assessments.append(Assessment(applied, published_tables(applied), page))

    links = [(each.applied.recipe, each.report.name) for each in assessments]
    write_index(links, Path(out, "index.html"))
    return assessments
