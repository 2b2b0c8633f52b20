"""Finds a series that is the sum of some others, as the EU's catch is of its members'.

Among many series some will add up by chance. So a sum counts only if chance would give one so
close, in so many years and among so many tried, in fewer than `CHANCE` of files.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from math import comb, log
from typing import TYPE_CHECKING, Any

from warehouse.loading.parsing.total_labels import CLOSE

if TYPE_CHECKING:
    from numpy import ndarray

CHANCE = 0.02
NEARLY_ALL = 0.8  # of a total's years must add up, as a printed one is wrong now and then
MOST_SERIES = 300

# Two unrelated series of one size seldom keep closer than about a third of it.
_SPREAD = 1 / 3
_MOST_SUBSETS = 5000
_YEARS_SEARCHED = 24


@dataclass(frozen=True)
class Sum:
    """A series that adds up others.

    Attributes:
        total: Its name.
        parts: Their names.
        years: Those in which it is their sum. They may be any groups of rows, such as months.
        stands_alone: It also has years in which they have nothing.
    """

    total: str
    parts: list[str]
    years: list[Any]
    stands_alone: bool


def find_sums(cells: Iterable[tuple[Any, str, float]]) -> list[Sum]:
    """The sums among some `cells`, each of which is a year, a series' name and an amount."""
    import numpy as np

    amounts = {(year, name): amount for year, name, amount in cells}
    years = {year: row for row, year in enumerate(dict.fromkeys(year for year, _ in amounts))}
    names = {name: place for place, name in enumerate(dict.fromkeys(name for _, name in amounts))}
    if len(years) < 2 or not 3 <= len(names) <= MOST_SERIES:
        return []
    table = np.zeros((len(years), len(names)))
    for (year, name), amount in amounts.items():
        table[years[year], names[name]] = amount
    step = last_digit(table[table > 0])

    best = {total: _closest_parts(table, total, step) for total in names.values()}
    tried = sum(count for _, count in best.values())
    found = []
    for name, total in names.items():
        parts, _ = best[total]
        if not parts:
            continue
        rows = _rows_beyond_chance(table[:, total], table[:, parts], step, tried)
        if rows:
            is_alone = (table[:, total] > 0) & (table[:, parts].sum(axis=1) == 0)
            found.append(
                Sum(
                    total=name,
                    parts=[other for other, place in names.items() if place in parts],
                    years=[year for year, row in years.items() if row in rows],
                    stands_alone=bool(is_alone.any()),
                )
            )
    return found


def last_digit(amounts: ndarray) -> float:
    """The power of ten to which all the `amounts` are rounded."""
    for power in range(6, -6, -1):
        steps = amounts / 10.0**power
        if (abs(steps - steps.round()) <= 1e-9 * steps).all():
            return 10.0**power
    return 1e-6


def log_chance(totals: ndarray, step: float, miss: float = 0) -> float:
    """The log of the chance that unrelated sums, rounded to a `step`, equal all these `totals`.

    They may miss by the share `miss`.
    """
    import numpy as np

    window = step + 2 * miss * totals
    return float(np.log(np.minimum(1, window / (_SPREAD * totals))).sum())


def _allowed(totals: ndarray, step: float) -> ndarray:
    """How far a sum may be from each of the `totals`, if all are rounded to a `step`."""
    import numpy as np

    return np.maximum(CLOSE * totals, np.where(totals >= 20 * step, 1.001 * step, 0))


def _closest_parts(table: ndarray, total: int, step: float) -> tuple[list[int], int]:
    """The columns of a `table` that best add up to column `total`, and how many sets were tried."""
    import numpy as np

    rows = table[(table[:, total] > 0) & ((table > 0).sum(axis=1) > 2)]
    if len(rows) < 2:
        return [], 0
    totals = rows[:, [total]]
    fits_within = (rows <= totals + _allowed(totals, step)).mean(axis=0) >= NEARLY_ALL
    smaller = [int(c) for c in np.flatnonzero(fits_within & rows.any(axis=0)) if c != total]
    if len(smaller) < 2:
        return [], 0

    subsets = _subsets(len(smaller))
    if 2 ** len(smaller) > _MOST_SUBSETS:
        subsets = np.vstack([subsets, _by_least_squares(rows[:, smaller] / totals)])
    searched = np.argsort(-(rows[:, smaller] > 0).sum(axis=1), kind="stable")[:_YEARS_SEARCHED]
    totals = totals[searched]
    sums = rows[searched][:, smaller] @ subsets.T
    misses = abs(sums - totals)
    agreeing = (misses <= _allowed(totals, step)).sum(axis=0)
    closest = np.lexsort(((misses / totals).sum(axis=0), -agreeing))[0]
    return [smaller[place] for place in np.flatnonzero(subsets[closest])], len(subsets)


@cache
def _subsets(count: int) -> ndarray:
    """Sets of two or more of `count` series, as rows of 0 and 1.

    If they are too many, they are the smallest and the largest, and the runs of neighbours.
    """
    import numpy as np

    chosen: list[Iterable[int]] = []
    for size in sorted(range(2, count + 1), key=lambda size: comb(count, size)):
        if len(chosen) + comb(count, size) <= _MOST_SUBSETS:
            chosen += combinations(range(count), size)
    if 2**count > _MOST_SUBSETS >= comb(count, 2):
        chosen += [range(first, last + 1) for first, last in combinations(range(count), 2)]
    subsets = np.zeros((len(chosen), count), dtype=bool)
    for row, members in enumerate(chosen):
        subsets[row, list(members)] = True
    return subsets


def _by_least_squares(shares: ndarray) -> ndarray:
    """Which columns of `shares` have a weight near 1, when each row is made to add up to 1."""
    import numpy as np
    from scipy.optimize import nnls

    try:
        weights, _ = nnls(shares, np.ones(len(shares)))
    except RuntimeError:  # it did not converge, so there is no exact sum to find
        return np.zeros(shares.shape[1], dtype=bool)
    return weights > 0.5


def _rows_beyond_chance(totals: ndarray, parts: ndarray, step: float, tried: int) -> set[int]:
    """The rows in which the `parts` add up to the `totals`, or none if that may be chance."""
    import numpy as np

    sums = parts.sum(axis=1)
    allowed = _allowed(totals, step)
    is_tested = (totals > 0) & (sums > 0)
    agrees = is_tested & (abs(sums - totals) <= allowed)
    # To equal one other series is no evidence, and nor is a year that copies another.
    is_telling = agrees & (sums - parts.max(axis=1) > allowed)
    if agrees.sum() < NEARLY_ALL * is_tested.sum() or not is_telling.any() or agrees.sum() < 2:
        return set()
    telling = np.unique(np.column_stack([totals, parts])[is_telling], axis=0)[:, 0]
    miss = (abs(sums - totals)[is_telling] / totals[is_telling]).max()
    ways = tried * comb(int(is_tested.sum()), int(agrees.sum()))
    if log(ways) + log_chance(telling, step, miss) > log(CHANCE):
        return set()
    return set(np.flatnonzero(agrees).tolist())
