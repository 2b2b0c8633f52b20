"""Results as text: JSON, cells of a CSV file, and the command that repeats a run."""

from __future__ import annotations

import json
import math
import re
import shlex
import sys
from datetime import date, time
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from analysis.contract.display import is_missing, visible

if TYPE_CHECKING:
    from warehouse.store.runs import Run

SIMULATED = "SIMULATED DATA: these results describe no real stock."

_FORMULA_STARTS = ("=", "+", "-", "@")


class Numeral(str):
    """A number that is already written out, as "62,636". Tables align it as a number."""


def is_number(value: Any) -> bool:
    """Whether a `value` is a number, which True and False are not."""
    return isinstance(value, int | float | Decimal | Numeral) and not isinstance(value, bool)


def inert(value: Any) -> Any:
    """A `value` for a CSV file, with an apostrophe before text that a spreadsheet would run."""
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + visible(value)
    return visible(value)


def to_json(value: Any) -> str:
    """Any `value` as strict JSON: what is missing is null, and dates and infinities are text."""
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
    if hasattr(value, "tolist"):  # one of NumPy's numbers
        return _plain(value.tolist())
    if isinstance(value, Decimal) and value.as_tuple().exponent == 0:
        return int(value)
    if isinstance(value, float | Decimal) and math.isfinite(value):
        return float(value)
    if isinstance(value, str | int):
        return value
    return str(value)


def source_of(run: Run) -> str:
    """What a `run` was made from: "data version 12", or "imported from Report.sso"."""
    if run.origin == "imported":
        return f"imported from {', '.join(file.name for file in run.files)}"
    return f"data version {run.data_version}"


def changed_settings(run: Run) -> dict[str, Any]:
    """The settings of a `run` that are not its model's defaults; all, unless it is built in."""
    from analysis.contract.registry import find_model, is_built_in
    from analysis.contract.settings import defaults

    if not is_built_in(run):
        return {name: value for name, value in run.settings.items() if value not in (None, [], {})}
    settings: Any = find_model(run.model).settings
    default = defaults(settings)
    changed = {}
    for name, value in run.settings.items():
        if name not in default or value != default[name]:
            changed[name] = value
    return changed


def command_for(run: Run) -> str:
    """The command that repeats a `run`, on the data that it saw. An import has none."""
    from analysis.contract.settings import as_text, flag

    if run.origin == "imported":
        return ""
    model_files = [file.name for file in run.files if file.role == "model"]
    words = ["chokka", "run", *(model_files or [run.model]), "--stock", run.stock]
    for upstream in run.upstream:
        words += ["--from", str(upstream)]
    for name, value in changed_settings(run).items():
        if value is True:
            words.append(flag(name))
        elif value is False:
            words.append(flag(f"no_{name}"))
        else:
            words += [flag(name), as_text(value)]
    if run.seed:
        words += ["--seed", str(run.seed)]
    words += ["--as-of", str(run.data_version)]
    return " ".join(shell_word(word) for word in words)


def shell_word(word: str) -> str:
    """A `word` quoted for every shell if that can be done, and otherwise for this system's."""
    if re.fullmatch(r"[\w+=:,./-]+", word):
        return word
    if not re.search(r'["$`\\!\n]|%.*%', word):
        return f'"{word}"'
    if sys.platform != "win32":
        return shlex.quote(word)

    # cmd.exe expands %NAME% even within quotes, so each % goes outside them, escaped.
    parts = []
    for part in word.split("%"):
        doubled = re.sub(r'(\\+)(?="|$)', r"\1\1", part)  # backslashes that come before a quote
        parts.append('"' + doubled.replace('"', '""') + '"')
    return "^%".join(parts)
