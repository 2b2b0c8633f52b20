"""The settings of `ypr`."""

from __future__ import annotations

from typing import Literal

from pydantic import field_validator

from analysis.contract.settings import Integers, Numbers, Span, setting
from analysis.methods.season.periods.settings import SeasonSettings


class YprSettings(SeasonSettings):
    """The grid over which `fit_ypr` computes yield.

    Args:
        season: The season whose mean weights to use; by default the latest.
        m: Natural mortalities (1/period). The first gives the estimates.
        f: Fishing mortalities (1/period); by default 50 steps up to 16 ÷ the number of periods.
        onset: The periods in which fishing may open, as in "1-10"; by default all.
        biomass: At the start of the first period (kg).
        ages: With a growth run, the age in period 1 and in the last; by default those sampled.
        age_step: With a growth run, the length of a period, in the unit of age.
        weight_exponent: With a growth run, b in weight = a·length^b; by default the run's own.
        cohort: Whether it "ends" after the last period, as squid do, or "lives-on". By default it
            lives on only with a growth run, no `ages`, and a stock that has no periods.
    """

    m: Numbers = setting(
        (),
        "Natural mortalities; by default that of a mortality run. The first gives the estimates.",
        "1/period",
    )
    f: Numbers = setting(
        (), "The grid of F; by default 50 steps up to 16 ÷ the number of periods.", "1/period"
    )
    onset: Integers = setting(
        (), "The periods in which fishing may open, as in 1-10; by default all."
    )
    biomass: float = setting(1000.0, "Biomass at the start of the first period.", "kg", gt=0)
    ages: Span | None = setting(
        None, "With a growth run: age in period 1 and in the last; by default those sampled."
    )
    age_step: float = setting(
        1.0, "With a growth run: the length of a period.", "unit of age", gt=0
    )
    weight_exponent: float | None = setting(
        None, "With a growth run: b in weight = a·length^b; by default the run's own.", gt=0, le=10
    )
    cohort: Literal["ends", "lives-on"] | None = setting(
        None,
        "After the last period. By default it lives on only with a growth run, no --ages, "
        "and a stock that has no periods.",
    )

    @field_validator("m", "f")
    @classmethod
    def _rates(cls, rates: tuple[float, ...]) -> tuple[float, ...]:
        if not all(0 <= rate <= 100 for rate in rates):
            raise ValueError("give rates for one period, from 0 to 100")
        return tuple(dict.fromkeys(rates))
