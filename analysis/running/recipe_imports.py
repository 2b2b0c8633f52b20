"""Does the imports of a recipe. Each is read every time, and stores only what is new."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from analysis.contract.settings import with_underscores
from analysis.running.import_storing import Imported
from analysis.running.importing import import_sag, import_ss3, import_table
from analysis.running.recipes import ImportStep, Recipe
from analysis.running.steps import Outcome, Step
from warehouse.api import Warehouse
from warehouse.errors import UsageError, choices

IMPORTERS: dict[str, Callable[..., Imported]] = {
    "ss3": import_ss3,
    "sag": import_sag,
    "table": import_table,
}
_REPEATABLE = ("where", "missing")  # for which one value may stand in place of a list


def check_imports(recipe: Recipe, path: Path) -> None:
    """Raise if any import of the `recipe` at a `path` has a wrong option, before any is done."""
    for number, step in enumerate(recipe.imports, start=1):
        try:
            _options(step, recipe)
        except UsageError as error:
            raise UsageError(f"{path}, import {number}: {error}") from None


def apply_imports(warehouse: Warehouse, recipe: Recipe) -> list[Step]:
    """Do each of a `recipe`'s imports into the `warehouse`, and say what became of it."""
    steps = []
    for step in recipe.imports:
        imported = IMPORTERS[step.format](warehouse, *step.file, **_options(step, recipe))
        name = f"{step.format} from {', '.join(Path(file).name for file in step.file)}"
        run = warehouse.show(imported.runs[0].id) if len(imported.runs) == 1 else None
        outcome: Outcome = "imported" if imported.changed else "up to date"
        steps.append(Step(name, outcome, run=run, imported=imported))
    return steps


def _options(step: ImportStep, recipe: Recipe) -> dict[str, Any]:
    importer = IMPORTERS[step.format]
    parameters = inspect.signature(importer).parameters.values()
    known = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    types = get_type_hints(importer, localns={"Source": Any})
    options = {"stock": recipe.stock} | with_underscores(step.model_extra or {})

    if len(step.file) != 1 and step.format != "sag":
        raise UsageError("give one `file`.")
    if step.format == "ss3" and not options["stock"]:
        raise UsageError("say whose run this is with `stock`.")
    for key, value in options.items():
        if key not in known:
            raise UsageError(f'{step.format} has no option "{key}". {choices(key, known)}')
        given = [value] if key in _REPEATABLE and not isinstance(value, list) else value
        try:
            options[key] = TypeAdapter(types[key]).validate_python(given)
        except ValidationError as error:
            raise UsageError(f"{key}: {error.errors()[0]['msg'].lower()}.") from None
    return options
