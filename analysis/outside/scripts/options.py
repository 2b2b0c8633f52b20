"""A script's settings. Each takes the type of its default in the model file."""

import math
import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from analysis.contract.names import number_in
from analysis.contract.settings import as_text, flag, split, with_underscores
from warehouse.errors import UsageError, choices

# The options of `chokka run`, and the arguments of `chokka.run`.
_TAKEN = (
    *("stock", "name", "note", "seed", "config", "as_of", "from", "strict", "json", "help"),
    *("warehouse", "model", "from_runs", "run_name"),
)


def checked_defaults(defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The `defaults` under [settings], with underscores in their names; or else a UsageError."""
    checked = with_underscores(defaults)
    for name, value in checked.items():
        if name in _TAKEN:
            raise UsageError(f'chokka has its own "{name}". Call the setting something else.')
        if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
            raise UsageError(
                f'A setting cannot be called "{name}". Start with a letter, '
                "and go on with letters, digits and underscores."
            )
        items = value if isinstance(value, list) else [value]
        if not all(_is_plain(item) for item in items):
            raise UsageError(
                f"The setting {name} must be a finite number, true or false, text in quotes, "
                "or a list of those."
            )
    return checked


def _is_plain(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, str | int)


def parse_values(defaults: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The `defaults`, with the given `values` in their place. A value may be typed as text."""
    parsed = dict(defaults)
    for name, value in with_underscores(values).items():
        if name not in defaults:
            raise UsageError(f'There is no setting "{name}". {choices(name, defaults)}')
        default = defaults[name]
        if isinstance(default, list):
            example = default[0] if default else None
            parsed[name] = [_like(example, item, name) for item in split(value)]
        else:
            parsed[name] = _like(default, value, name)
    return parsed


def _like(example: Any, value: Any, name: str) -> Any:
    """A value in the type of an example. An empty list has none, so takes numbers or text."""
    text = as_text(value.item() if hasattr(value, "item") else value)  # NumPy's numbers too
    if isinstance(example, bool):
        if text.lower() not in ("true", "false"):
            raise UsageError(f"{flag(name)} {text}: it should be true or false.")
        return text.lower() == "true"
    if isinstance(example, str):
        return text

    number = number_in(text)
    if not math.isfinite(number) or isinstance(value, list | tuple):
        if example is None:
            return text
        raise UsageError(f"{flag(name)} {text}: it should be one number, with a decimal point.")
    # A default of 1 does not forbid 0.5. But a count stays whole, as a script may loop over it.
    if number.is_integer() and isinstance(example, Integral | None):
        return int(number)
    return number
