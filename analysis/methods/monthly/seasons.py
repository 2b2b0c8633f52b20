"""Checks that the paper's spawning months and closed season suit the stock at hand."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.monthly.equations import SPAWNING_MONTHS, Seasons, last_of_season
from analysis.methods.monthly.months import MONTH_NAMES
from warehouse.errors import listed

_OPEN_MONTHS = (9, 10, 11)  # the paper's, with January as 1
_NEAR_PEAK = 2 / 3  # of the way from the year's lowest biomass to its highest


def _three_months_to(last: int) -> str:
    """As an option's value: "4-6" if the `last` is 5, for June."""
    return f"{(last - 2) % 12 + 1}-{last % 12 + 1}"


def _likelier_end_of_spawning(seasons: Seasons) -> int | None:
    """The last month of immigration, if the paper's spawning months are kept and do not suit.

    They suit a stock that has gathered by then: whose unfished biomass is near its yearly peak.
    """
    if seasons.spawning != SPAWNING_MONTHS or seasons.pulse.all():
        return None
    last = last_of_season(np.flatnonzero(seasons.pulse).tolist())
    cycle = seasons.unfished
    height = (seasons.pristine - cycle.min()) / np.ptp(cycle)
    if last == seasons.last_month or height >= _NEAR_PEAK:
        return None
    return last


def check_spawning_months(result: Result, seasons: Seasons) -> None:
    """Warn if the default spawning months in `seasons` sit ill with its immigration."""
    last = _likelier_end_of_spawning(seasons)
    if last is not None:
        message = (
            "Spawning is taken to be from October to December, as in the paper, but this stock's "
            f"immigration ends in {MONTH_NAMES[last]}. Spawning biomass, and so the risk, depend "
            "on those months. Give the stock's own: the last three of its immigration would be "
            f"--spawning-months {_three_months_to(last)}."
        )
        result.add_check("spawning_months", "warn", message)


def check_open_months(
    result: Result, seasons: Seasons, open_months: tuple[int, ...], pattern: Array
) -> None:
    """Warn if the open scenario does not seem to undo the stock's closed season.

    Args:
        result: Gains the check.
        seasons: Has the months of immigration and spawning.
        open_months: Those that the open scenario raises to peak effort, with January as 1.
        pattern: The relative effort as fished, from January.
    """
    problems = []
    unfished = np.flatnonzero(pattern == 0)
    still_shut = [MONTH_NAMES[month] for month in unfished if month + 1 not in open_months]
    if still_shut:
        problems.append(
            f"The open scenario still has no effort in {listed(still_shut)}. "
            "Name the closed season in --open-months."
        )

    reopens_a_closure = len(still_shut) < len(unfished)
    last = _likelier_end_of_spawning(seasons)
    if last is None and not any(month + 1 in open_months for month in seasons.spawning):
        last = seasons.last_month
    if open_months == _OPEN_MONTHS and last is not None and not reopens_a_closure:
        problems.append(
            "The open scenario raises the effort from September to November, as in the paper, "
            "which does not suit this stock's seasons. Give the months of its own closure: at the "
            f"paper's place in the season they would be --open-months {_three_months_to(last - 1)}."
        )
    if problems:
        result.add_check("open_months", "warn", " ".join(problems))
