"""Brings a warehouse up to date with a recipe, doing only what is not yet done."""

import os
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis.running.recipe_imports import apply_imports, check_imports
from analysis.running.recipe_loads import apply_loads
from analysis.running.recipe_runs import RunQueue
from analysis.running.recipes import Recipe, read_recipe
from analysis.running.steps import NO_RESULT, Step
from analysis.running.workers import lost_worker, workers
from warehouse.api import Warehouse


@dataclass
class Applied:
    """What `apply` did.

    Args:
        recipe: The recipe as it was read, with each sweep as its single runs.
        loads: A step for each load, in the recipe's order, and then for any that it has withdrawn.
        runs: A step for each run, in the recipe's order.
        imports: A step for each import, in the recipe's order.
    """

    recipe: Recipe
    loads: list[Step] = field(default_factory=list)
    runs: list[Step] = field(default_factory=list)
    imports: list[Step] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether every run has a result, though it may have failed checks."""
        return all(step.outcome not in NO_RESULT for step in self.runs)

    def to_dict(self) -> dict[str, Any]:
        """The steps in plain types, as --json prints them."""
        return {
            "title": self.recipe.title,
            "ok": self.ok,
            "loads": [step.to_dict() for step in self.loads],
            "imports": [step.to_dict() for step in self.imports],
            "runs": [step.to_dict() for step in self.runs],
        }


def apply(
    warehouse: Warehouse,
    recipe: str | os.PathLike[str],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Applied:
    """Do a recipe's loads, then its imports and runs, skipping those that are up to date.

    A run that fails is stored, and only the runs that build on it are skipped.

    Args:
        warehouse: Where the data and the runs are stored.
        recipe: The path of a TOML file.
        jobs: How many processes fit at once. With more than 1, call this under
            `if __name__ == "__main__":`, as each of them imports your script.
        scheduler: The address of a Dask scheduler, to fit on a cluster instead.
    """
    parsed = read_recipe(recipe)
    check_imports(parsed, Path(recipe))
    with workers(jobs, scheduler, warehouse.progress) as pool:
        loads = apply_loads(warehouse, parsed, Path(recipe))
        imports = apply_imports(warehouse, parsed)
        try:
            runs = RunQueue(warehouse, parsed, pool, imports).run_all()
        except BrokenExecutor as error:
            raise lost_worker(error) from error
    return Applied(parsed, loads, runs, imports)
