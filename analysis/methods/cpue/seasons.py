"""Checks of the months behind each year: a season that is cut in two, or only partly fished."""

from __future__ import annotations

from calendar import month_name
from math import comb

from analysis.contract.result import Result
from analysis.methods.cpue.settings import DragSettings
from analysis.methods.cpue.tally import Tally
from warehouse.errors import listed

_STRAY = 0.01  # a month with under this share of the drags is out of season
_CLOSED_MONTHS = 3  # in a row, that show a season in the drags themselves
_MOST_UNSEEN = 0.4  # of the other years' drags, in the months that a year lacks
_TRACE = 0.1  # a month with under this part of its usual share of the drags counts as lacking
_UNLIKELY = 0.01
_ENOUGH_RECORDS = 10


def add_year_start_check(result: Result, tally: Tally, settings: DragSettings) -> None:
    """Warn the `result` if the `settings` start the year within the season of a `tally`'s drags."""
    drags = tally.kept.groupby("month")["drags"].sum()
    fished = set(drags.index[drags >= _STRAY * drags.sum()])
    calendar = [(settings.year_start - 1 + step) % 12 + 1 for step in range(12)]
    if not {calendar[0], calendar[-1]} <= fished:
        return

    opening = settings.year_start
    longest = closed = 0
    for month in calendar:
        if month in fished and closed > longest:
            opening, longest = month, closed
        closed = 0 if month in fished else closed + 1
    chosen_season = 0 < len(settings.months) < 12
    if longest >= (1 if chosen_season else _CLOSED_MONTHS):
        message = (
            f"The season opens in {month_name[opening]} and runs on past the start of the year in "
            f"{month_name[settings.year_start]}, so each year mixes two seasons. "
            f"Give --year-start {opening} to keep each season whole."
        )
        result.add_check("year_start", "warn", message)


def add_part_year_check(result: Result, tally: Tally, remedy: str) -> None:
    """Warn the `result`, with a `remedy`, of years in a `tally` that lack much of the season."""
    drags = tally.kept.groupby(["year", "month"])["drags"].sum().unstack(fill_value=0)
    ends = (tally.kept["year"].min(), tally.kept["year"].max())
    partial = []
    for year, own in drags.iterrows():
        others = drags.drop(year)
        if others.empty or own.sum() < _ENOUGH_RECORDS:
            continue
        usual_share = others.sum() / others.sum().sum()
        is_fished = own > _TRACE * usual_share * own.sum()
        unseen = usual_share[~is_fished].sum()
        # A survey may move by a month from year to year.
        much_shorter = is_fished.sum() + 2 <= (others > 0).sum(axis=1).median()
        # A few drags may miss some months by chance. A first or last year is suspect anyway.
        chance = comb(len(own), is_fished.sum()) * (1 - unseen) ** own.sum()
        if much_shorter and unseen > _MOST_UNSEEN and (year in ends or chance < _UNLIKELY):
            partial.append(int(year))
    if partial:
        message = (
            f"The drags of {listed(partial)} cover only part of the usual season, so a seasonal "
            f"change in CPUE would pass for one in abundance. {remedy}"
        )
        result.add_check("part_year", "warn", message)
