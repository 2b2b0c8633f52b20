"""The settings of `acoustic` and `emigration`."""

from __future__ import annotations

import re
from typing import Literal, Self

from pydantic import field_validator, model_validator

from analysis.contract.settings import Names, Settings, setting
from warehouse.engine.portable import fold

EVERY_TYPE = ""  # the name under which a survival is stated for all types of tag


class AcousticSettings(Settings):
    """Which surveys `fit_acoustic` works up, and how it converts their readings.

    Args:
        survey: Their names; by default all.
        ts_kg: The target strength of one kilogram, in dB.
        ts_experiment: The names of experiments whose echoes give the target strength instead.
        mean_weight: That of an animal, in grams, in place of each survey's own.
    """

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
    """What `fit_emigration` assumes. The defaults are those of Lipinski et al. (1998).

    Args:
        natural_survival: The share of untagged animals that survive a day.
        min_days: Tags count in a catch only after more than this many days to mix.
        tagging_survival: The share that survive tagging each day, in place of the trials: "0.97"
            for every type of tag, or "single:0.97,double:0.96".
        tags_missed: The share of the tags in a catch that sorters miss.
        survey_cv: The CV of surveys that have none, as a fraction.
        other_recaptures: Whether tags found outside any sample were in the concentration.
        pool_size: The fewest tags in a batch that is made up of single ones.
    """

    natural_survival: float = setting(
        0.99, "Share of untagged animals that survive a day.", "fraction", gt=0, le=1
    )
    min_days: float = setting(
        1.0, "Tags count in a catch only after more than this long to mix.", "days", ge=0
    )
    tagging_survival: Names = setting(
        (),
        "Daily survival of tagging, in place of the trials: 0.97 for every tag type, or TYPE:0.97 "
        "for one.",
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
        tag_types = set()
        for entry in entries:
            tag_type, _, value = entry.rpartition(":")
            is_decimal = re.fullmatch(r"\s*\d*\.?\d+", value)
            if not is_decimal or not 0 < float(value) <= 1:
                raise ValueError(
                    "give a fraction above 0 and up to 1, as in 0.97 or single:0.97,double:0.96"
                )
            tag_types.add(fold(tag_type))
        if len(tag_types) < len(entries):
            raise ValueError("give one value for each tag type")
        return entries

    @property
    def stated_survival(self) -> dict[str, float]:
        """`tagging_survival` by tag type in lower case. The empty name stands for every type."""
        stated = {}
        for entry in self.tagging_survival:
            tag_type, _, value = entry.rpartition(":")
            stated[fold(tag_type)] = float(value)
        return stated
