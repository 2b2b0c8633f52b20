"""The settings of `acoustic` and `emigration`."""

from __future__ import annotations

import re
from typing import Literal, Self

from pydantic import field_validator, model_validator

from analysis.contract.settings import Names, Settings, setting
from warehouse.engine.portable import fold


class AcousticSettings(Settings):
    survey: Names = setting(
        (), "The surveys to work up; by default all. The estimates are those of the latest."
    )
    ts_kg: float | None = setting(
        None,
        "Target strength of one kilogram, which turns backscatter into density.",
        "dB/kg",
        gt=-100,
        lt=0,
    )
    ts_experiment: Names = setting(
        (), "Loaded target strength experiments to average, in place of --ts-kg."
    )
    mean_weight: float | None = setting(
        None, "Mean weight of an animal, in place of each survey's own.", "g", gt=0
    )

    @model_validator(mode="after")
    def _one_target_strength(self) -> Self:
        if self.ts_kg is not None and self.ts_experiment:
            raise ValueError("--ts-kg and --ts-experiment both give the target strength. Keep one")
        return self


class EmigrationSettings(Settings):
    natural_survival: float = setting(
        0.99, "Share of untagged animals that survive a day.", "fraction", gt=0, le=1
    )
    min_days: float = setting(
        1.0, "Tags count in a catch only after more than this long to mix.", "days", ge=0
    )
    tagging_survival: Names = setting(
        (),
        "Daily survival of tagging, in place of the trials: 0.97 for every tag type, or TYPE:0.97 for one.",
    )
    tags_missed: float = setting(
        0.0, "Share of the tags in a catch that sorters miss.", "fraction", ge=0, le=0.9
    )
    survey_cv: float | None = setting(
        None,
        "The CV of surveys that have none; by default the largest of the others.",
        "fraction",
        ge=0,
        le=5,
    )
    other_recaptures: Literal["present", "departed"] = setting(
        "present",
        "Whether tags recaptured outside any sample were in the concentration, or had left it.",
    )
    pool_size: int = setting(
        30, "Single tags are pooled by type and day into batches of at least this many.", ge=1
    )

    @field_validator("tagging_survival")
    @classmethod
    def _fractions(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        parts = [entry.rpartition(":") for entry in entries]
        if not all(
            re.fullmatch(r"\s*\d*\.?\d+", value) and 0 < float(value) <= 1 for _, _, value in parts
        ):
            raise ValueError(
                "give a fraction above 0 and up to 1, as in 0.97 or single:0.97,double:0.96"
            )
        if len({fold(name) for name, _, _ in parts}) < len(parts):
            raise ValueError("give one value for each tag type")
        return entries

    @property
    def stated_survival(self) -> dict[str, float]:
        """By folded tag type; the empty name stands for every type."""
        parts = (entry.rpartition(":") for entry in self.tagging_survival)
        return {fold(name): float(value) for name, _, value in parts}
