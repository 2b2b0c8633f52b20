"""Does a recipe's load, unless its files and options are as they were when it was last done."""

import hashlib
import json
from pathlib import Path
from typing import Any

from analysis.contract.settings import with_underscores
from analysis.running.recipes import LoadStep
from analysis.running.simulation import simulated_tables
from analysis.running.steps import Outcome, Step
from warehouse.api import Warehouse, database_of
from warehouse.loading.formats.sources import fingerprint, second_files, source_name
from warehouse.loading.request import LoadResult
from warehouse.store.recipe_loads import last_read, record_read


def apply_load(warehouse: Warehouse, step: LoadStep, stock: str | None) -> list[Step]:
    """Do one [[load]] of a recipe. A simulation may give several kinds of data, each a step.

    Args:
        warehouse: Where the data go.
        step: The load.
        stock: The recipe's stock, for a load that names none.
    """
    options = {"stock": stock} | with_underscores(step.model_extra or {})
    file_names = [Path(file).name for file in step.file]

    # Warehouses keep both digests, so a change in how they are made would repeat every load.
    without_note = {name: value for name, value in options.items() if name != "note"}
    seconds = second_files(options)
    without_note |= {name: source_name(file) for name, file in seconds.items()}
    identity = _digest([step.kind, file_names, without_note])
    fingerprints = [fingerprint(file) for file in (*step.file, *seconds.values())]
    contents = _digest([step.simulate, *fingerprints])

    database = database_of(warehouse)
    if last_read(database, identity) == contents:
        source = ", ".join(file_names) or "simulation"
        return [Step(f"{step.kind} from {source}", "up to date")]

    if step.simulate is None:
        results = [warehouse.load(step.kind, *step.file, **options)]
    else:
        results = _load_simulated(warehouse, step.kind, step.simulate, options)
    if not options.get("dry_run"):
        record_read(database, identity, contents)
    return [_step_of(result) for result in results]


def _digest(value: object) -> str:
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()


def _load_simulated(
    warehouse: Warehouse, simulator: str, simulate: dict[str, Any], options: dict[str, Any]
) -> list[LoadResult]:
    """Load a simulation's tables in place of those of any earlier one."""
    settings = dict(simulate)
    seed = settings.pop("seed", 0)
    fleet = options.get("fleet") or options["stock"]
    options = options | {"fleet": fleet, "replace": True}

    results = []
    for kind, table in simulated_tables(simulator, settings, seed).items():
        table.attrs["name"] = f"simulated {kind}, seed {seed}"  # recorded as the load's file
        results.append(warehouse.load(kind, table, **options))
    return results


def _step_of(result: LoadResult) -> Step:
    files = ", ".join(result.files)
    outcome: Outcome = "loaded" if result.changed else "up to date"
    return Step(f"{result.kind} from {files}", outcome, load=result)
