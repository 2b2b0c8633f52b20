"""The published assessments in seed/, applied and reported."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from analysis.report.pages import report, write_index
from analysis.report.published import Assessment, published_tables
from analysis.running.applying import apply
from warehouse.api import Warehouse
from warehouse.errors import UsageError, choices
from warehouse.resources import resource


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
