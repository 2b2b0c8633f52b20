"""Values as text that is safe to show and pleasant to read."""

from __future__ import annotations

import json
import math
import shlex
from datetime import date, time
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from analysis.contract.display import is_missing, visible

if TYPE_CHECKING:
    from warehouse.store.runs import Run

SIMULATED = "SIMULATED DATA: these results describe no real stock."


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def inert(value: Any) -> Any:
    """For CSV: a spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str):
        return value
    return "'" + visible(value) if value.lstrip()[:1] in tuple("=+-@") else visible(value)


def to_json(value: Any) -> str:
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if is_missing(value):
        return None
    if isinstance(value, date | time):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float | Decimal):
        whole = isinstance(value, Decimal) and value.as_tuple().exponent == 0
        return int(value) if whole else float(value) if math.isfinite(value) else str(value)
    return value if isinstance(value, str | int) else str(value)


def changed_settings(run: Run) -> dict[str, Any]:
    """The settings of a run that are not its model's defaults."""
    from analysis.contract.registry import find_model
    from analysis.contract.settings import defaults

    settings: Any = find_model(run.model).settings
    usual = defaults(settings)
    return {
        name: value
        for name, value in run.settings.items()
        if name not in usual or usual[name] != value
    }


def command_for(run: Run) -> str:
    """The command that repeats a run, on the data that it saw."""
    from analysis.contract.settings import as_text, flag

    words = ["chokka", "run", run.model, "--stock", run.stock]
    words += [word for upstream in run.upstream for word in ("--from", str(upstream))]
    for name, value in changed_settings(run).items():
        if isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
        else:
            words += [flag(name), as_text(value)]
    words += ["--seed", str(run.seed)] * bool(run.seed)
    return shlex.join([*words, "--as-of", str(run.data_version)])
