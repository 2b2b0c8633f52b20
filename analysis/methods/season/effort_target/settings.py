"""The settings of `effort-target`."""

from __future__ import annotations

from typing import Self

from pydantic import field_validator, model_validator

from analysis.contract.settings import Integers, Settings, setting


class EffortTargetSettings(Settings):
    """The target that `fit_effort_target` turns into effort.

    Args:
        exploitation: The share of the starting stock to catch over the season (a fraction).
        m: Natural mortality (1/period); by default that of the mortality run.
        periods: Those fished, as in "2-12"; by default the mortality run's season.
        q: F for a unit of effort, in place of the mortality run's line.
        onset: The period in which fishing will open. It needs a ypr run.
        usual_onset: The opening to compare it with; by default the ypr run's first period.
        other_f: The F of other fleets (1/period); by default their mean in the mortality run.
    """

    exploitation: float = setting(
        0.4, "The share of the starting stock to catch over the season.", "fraction"
    )
    m: float | None = setting(
        None, "Natural mortality; by default that of the mortality run.", "1/period", ge=0, le=5
    )
    periods: Integers = setting(
        (), "The periods fished, as in 2-12; by default the mortality run's season."
    )
    q: float | None = setting(
        None, "Use F = q × effort in place of the mortality run's line.", "1/effort", gt=0
    )
    onset: int | None = setting(None, "The period in which fishing will open. It needs a ypr run.")
    usual_onset: int | None = setting(
        None, "The opening to compare it with; by default the ypr run's first period."
    )
    other_f: float | None = setting(
        None,
        "The F of other fleets, which counts towards the target; by default the mortality run's.",
        "1/period",
        ge=0,
    )

    @field_validator("exploitation")
    @classmethod
    def _reachable(cls, share: float) -> float:
        if not 0 < share <= 1 - 1e-9:
            raise ValueError(
                "no F catches that share of a stock. "
                "Give a fraction above 0 and below 1, such as 0.4"
            )
        return share

    @model_validator(mode="after")
    def _together(self) -> Self:
        if self.usual_onset is not None and self.onset is None:
            raise ValueError("--usual-onset goes with --onset")
        return self
