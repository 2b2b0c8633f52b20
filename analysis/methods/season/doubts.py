"""Doubts about the data, which are found while they are prepared and reported with the fit."""

from __future__ import annotations

from analysis.contract.result import Result

# The message of each warning, by the name of its check.
Doubts = dict[str, str]


def add_doubts(result: Result, doubts: Doubts) -> None:
    """Add a warning to `result` for each of the `doubts`."""
    for name, message in doubts.items():
        result.add_check(name, "warn", message)
