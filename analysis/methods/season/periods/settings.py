"""The settings that choose a season and a fleet."""

from __future__ import annotations

from analysis.contract.settings import Settings, setting


class SeasonSettings(Settings):
    """The settings of a model that reads one `season`."""

    season: str | None = setting(
        None,
        "The season to use; by default the latest. 2019/2020 joins two years at the new year.",
        coerce_numbers_to_str=True,
    )


class FleetSettings(SeasonSettings):
    """The settings of a model that reads one `season`, and the catch rates of one `fleet`."""

    fleet: str | None = setting(
        None,
        "The fleet whose effort and catch rate to use; by default all, pooled. "
        "Every fleet's catch is still removed.",
        coerce_numbers_to_str=True,
    )
