"""The settings of `depletion`."""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from analysis.contract.settings import Integers, setting
from analysis.methods.season.periods.settings import FleetSettings


class DepletionSettings(FleetSettings):
    """Which model `fit_depletion` fits, and to what.

    Args:
        season: The season to use; by default the latest.
        fleet: Whose effort and catch rate to use; by default all, pooled.
        method: "leslie", "delury" or "open". Only the last allows for deaths and recruits.
        m: Natural mortality (1/period) in the open method; estimated if None or "estimate".
        pulses: The periods at whose start recruits arrive, in the open method.
        errors: "lognormal" or "normal" errors in catch, in the open method.
        periods: Those whose catch rates are fitted; by default all. Every catch is removed.
    """

    method: Literal["leslie", "delury", "open"] = setting(
        "leslie", "Only open allows for deaths and recruits."
    )
    m: float | Literal["estimate"] | None = setting(
        None,
        "Natural mortality, for the open method; estimated unless given, which few seasons allow.",
        "1/period",
    )
    pulses: Integers = setting(
        (), "The periods at whose start recruits arrive, for the open method."
    )
    errors: Literal["lognormal", "normal"] = setting(
        "lognormal", "The errors in catch, for the open method."
    )
    periods: Integers = setting(
        (), "The periods whose catch rates are fitted; by default all. Every catch is removed."
    )

    @field_validator("m", mode="before")
    @classmethod
    def _a_rate(cls, value: Any) -> Any:
        try:
            valid = value is None or value == "estimate" or 0 <= float(value) <= 5
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise ValueError('give a rate for one period, from 0 to 5, or "estimate"')
        return value

    @model_validator(mode="after")
    def _together(self) -> Self:
        if self.method != "open" and (self.m or self.pulses):
            raise ValueError(
                f"{self.method} assumes no deaths or recruits, "
                "so --m and --pulses need --method open"
            )
        return self

    @property
    def estimates_m(self) -> bool:
        """Whether M is one of the parameters."""
        return self.method == "open" and not isinstance(self.m, float)

    @property
    def on_logs(self) -> bool:
        """Whether the residuals are logarithms, so that a catch of zero cannot be fitted."""
        if self.method == "open":
            return self.errors == "lognormal"
        return self.method == "delury"
