"""Doubts about the data, which are found while they are prepared and reported with the fit."""

from __future__ import annotations

from analysis.contract.result import Result

# The message of each warning, by the name of its check.
Doubts = dict[str, str]

# The doubts about a season's rows, the greatest effect on the advice first, and the minor ones.
SEASON_CHECKS = (
    "split_season",
    "order",
    "dates",
    "odd_weight",
    "lost_fleet",
    "gaps",
    "fleet_gaps",
    "partial_f",
    "fleets",
    "weights",
    "directed",
    "left_out",
    "latest",
)
MINOR_SEASON_CHECKS = ("new_year", "season")


def add_doubts(result: Result, doubts: Doubts) -> None:
    """Add a warning to `result` for each of the `doubts`."""
    for name, message in doubts.items():
        result.add_check(name, "warn", message)
