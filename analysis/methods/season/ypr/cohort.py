"""Where a cohort ends: with the last period whose weight is given, or when none of it is left."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.contract.wording import rounded
from analysis.methods.season.periods.inputs import MOST_PERIODS
from analysis.methods.season.ypr.equations import growth_rates
from analysis.methods.season.ypr.reference_points import reference_points

# Shares of an unfished cohort's biomass, summed over its life.
_WORTH_FOLLOWING = 0.01
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class Life:
    """A cohort's weight in each period, if it dies only of M."""

    weight: Array
    given: int  # how many of the periods were given, or sampled
    dies_out: bool  # within the most periods that are followed


def whole_life(weight: Array, later: Array | None, m: float) -> Life:
    """Follow a cohort until next to nothing is left of it.

    Args:
        weight: In the periods that were given.
        later: In those that follow, or None if it stays as in the last.
        m: Natural mortality (1/period).
    """
    given = len(weight)
    if later is None:
        later = np.full(max(MOST_PERIODS - given, 0), weight[-1])
    weight = np.append(weight, later)
    biomass = weight * np.exp(-m * np.arange(len(weight)))
    to_come = np.append(np.cumsum(biomass[::-1])[::-1] / biomass.sum(), 0)
    if to_come[given] < _WORTH_FOLLOWING:
        return Life(weight[:given], given, dies_out=True)
    end = int(np.argmax(to_come < _NEGLIGIBLE))
    return Life(weight[:end], given, dies_out=end < len(weight))


def add_cohort_check(
    result: Result, life: Life, m: float, onsets: dict[int, int], *, followed: bool, stated: bool
) -> None:
    """Whether it matters that the cohort was taken to end with the given periods, or to live on.

    Args:
        result: Gets the check.
        life: Of the cohort.
        m: Natural mortality (1/period).
        onsets: The openings at which to compare F0.1, each a period with its position from 0.
            The first at which it differs is quoted.
        followed: Whether the results are for its whole life.
        stated: Whether that was asked for.
    """
    if followed and not life.dies_out:
        message = (
            f"With so low an M the cohort outlives {MOST_PERIODS:,} periods. Check --m, lengthen "
            "--age-step, or give --cohort ends if it dies or leaves after the last period given."
        )
        result.add_check("cohort_end", "fail", message)
        return

    def f01(weight: Array) -> Array:
        return reference_points(growth_rates(weight), m, np.array(list(onsets.values()))).f01

    ending, living = f01(life.weight[: life.given]), f01(life.weight)
    differs = ~(np.abs(ending / living - 1) <= 0.1)
    quoted = int(differs.argmax())
    if_it_ends, if_it_lives = ending[quoted], living[quoted]
    opening = f"for an opening in period {list(onsets)[quoted]}"
    finding = f"Unfished, {np.exp(-m * life.given):.0%} outlive the {life.given} periods given"
    if followed:
        finding += f", and the cohort was followed for {len(life.weight)}."
        doubt = (
            f"If instead they die or leave, as squid do, then {opening} F0.1 is "
            f"{rounded(if_it_ends)}, not {rounded(if_it_lives)}: give --cohort ends. "
            "Otherwise give --cohort lives-on."
        )
    else:
        finding += ", and were taken to die or leave then."
        doubt = (
            f"If instead they live on, then {opening} F0.1 is {rounded(if_it_lives)}, not "
            f"{rounded(if_it_ends)}: give --cohort lives-on. Otherwise give --cohort ends."
        )
    if stated or not differs.any():
        result.add_check("cohort_end", "pass", finding)
    else:
        result.add_check("cohort_end", "warn", f"{finding} {doubt}")
