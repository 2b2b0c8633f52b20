"""The settings of `mortality`."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import model_validator

from analysis.contract.settings import Integers, setting
from analysis.methods.season.periods.settings import FleetSettings
from analysis.stats.regression import Regression

RATE = "1/period"


class MortalitySettings(FleetSettings):
    """What `fit_mortality` is given, and over which periods it estimates the rest.

    Args:
        season: The season to use; by default the latest.
        fleet: Whose effort and catch rate to use; by default all, pooled.
        periods: Those over which Z and the mean F are taken, as in "4-12"; by default all.
        line_periods: Those in the line of F on effort; by default all.
        regression: "geometric-mean" or "ols", for both lines.
        decline: ln catch rate falls in a "straight" line, or by M and the "cumulative-f".
        z: Total mortality (1/period), in place of its estimate.
        m: Natural mortality (1/period); by default Z less the mean of the loaded F.
        final_f: F (1/period) in the last period fished, to start the cohort analysis.
    """

    periods: Integers = setting(
        (), "The periods over which Z and the mean F are taken, as in 4-12; by default all."
    )
    line_periods: Integers = setting((), "The periods in the line of F on effort; by default all.")
    regression: Regression = setting(
        "geometric-mean", "How both lines are fitted. ols suits noisy catch rates."
    )
    decline: Literal["straight", "cumulative-f"] = setting(
        "straight",
        "How ln catch rate falls. cumulative-f allows for an F that changes through the season.",
    )
    z: float | None = setting(
        None, "Total mortality, in place of its estimate from catch rates.", RATE, gt=0
    )
    m: float | None = setting(
        None, "Natural mortality; by default Z less the mean of the loaded F.", RATE, ge=0, le=5
    )
    final_f: float | None = setting(
        None,
        "F in the last period fished, to start the cohort analysis; by default it follows from Z.",
        RATE,
        gt=0,
        le=10,
    )

    @model_validator(mode="after")
    def _together(self) -> Self:
        if self.final_f is not None and self.m is None:
            raise ValueError("--final-f starts a cohort analysis, which needs --m too")
        if self.z is not None and self.m is not None and self.m >= self.z:
            raise ValueError("--m must be less than --z, of which it is a part")
        if self.z is not None and self.decline != "straight":
            raise ValueError("--decline says how to estimate Z, so it does not go with --z")
        return self
