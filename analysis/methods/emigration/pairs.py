"""Follows each batch of tags to each catch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.emigration.inputs import Experiment
from analysis.methods.emigration.settings import EmigrationSettings
from warehouse.errors import DataError

DAY = 86_400  # seconds


@dataclass(frozen=True)
class Pairs:
    """Each batch in each surveyed catch that it had time to mix into, whether or not any of it was found.

    A pair's tags are a sum of terms: the release, less each earlier recapture. That sum holds for a pool of
    tags released at different times, too.
    """

    table: pd.DataFrame  # batch, tag_type, sample, examined, days, at_large, recaptured
    pair: Array  # for each term, its row of the table
    count: Array  # negative for a recapture
    sorted_out: Array  # whether it is a recapture in a sample
    since_release: Array  # days to the catch
    since_event: Array

    def total(self, terms: Array) -> Array:
        return np.bincount(self.pair, terms, len(self.table))

    def counts(self, found: float) -> Array:
        """If sorters find only a share of the tags, a catch removed more than were reported."""
        return np.where(self.sorted_out, self.count / found, self.count)


def pooled(releases: pd.DataFrame, size: int) -> pd.Series:
    """The batch that each release is analysed in.

    A lone tag is either found or not, so its own estimate is meaningless. Single tags of one type join those of
    the same day, and days join until there are `size` tags.
    """
    names = releases["batch"].copy()
    for tag_type, tags in releases[releases["count"] == 1].groupby("tag_type"):
        days = tags["date"].dt.strftime("%Y-%m-%d")
        pools: list[list[str]] = [[]]
        held, left = 0, len(tags)
        for day, count in days.value_counts().sort_index().items():
            if min(held, left) >= size:
                pools.append([])
                held = 0
            pools[-1].append(day)
            held, left = held + count, left - count
        spans = {
            day: " to ".join(dict.fromkeys((pool[0], pool[-1]))) for pool in pools for day in pool
        }
        names[tags.index] = f"{tag_type} tags of ".lstrip() + days.map(spans)
    return names


def _seconds(dates: pd.Series) -> Array:
    """Whole numbers, so that a gap of exactly --min-days is not over it by rounding."""
    return dates.to_numpy().astype("datetime64[s]").astype(np.int64)


def _events(experiment: Experiment, settings: EmigrationSettings) -> pd.DataFrame:
    releases, found = experiment.releases, experiment.recaptures
    if settings.other_recaptures == "departed":
        found = found[found["sample"] != ""]
    start = _seconds(releases["date"])
    put = releases.assign(
        pool=pooled(releases, settings.pool_size), released=start, time=start, sample=""
    )
    taken = put.set_index("batch").loc[found["batch"]]
    taken = taken.assign(
        count=-found["count"].to_numpy(),
        sample=found["sample"].to_numpy(),
        # A recapture with no time of day can seem to come before a release that day.
        time=np.maximum(_seconds(found["date"]), taken["released"].to_numpy()),
    )
    events = pd.concat([put, taken], ignore_index=True)
    events["batch"] = events.groupby(["pool", "tag_type"], sort=False).ngroup()
    return events.groupby(
        ["batch", "pool", "tag_type", "released", "time", "sample"], as_index=False
    )["count"].sum()


def pair_up(experiment: Experiment, settings: EmigrationSettings) -> Pairs:
    events, samples = _events(experiment, settings), experiment.samples
    samples = samples[
        samples["sample"].isin(experiment.surveys["sample"]) & (samples["examined"] > 0)
    ]
    batch, released, time, count = (
        events[name].to_numpy() for name in ("batch", "released", "time", "count")
    )
    source, when = (
        pd.Index(samples["sample"]).get_indexer(events["sample"]),
        _seconds(samples["date"]),
    )

    mixed = (when - released[:, None]) / DAY > settings.min_days
    event, catch = np.nonzero(mixed & (time[:, None] < when))
    cell, cells = batch[event] * len(when) + catch, (batch.max() + 1) * len(when)
    at_large = np.bincount(cell, count[event], cells)
    live = np.flatnonzero(at_large > 0)
    if not len(live):
        raise DataError(
            f"No surveyed catch was examined more than {settings.min_days:g} days after a release with tags still "
            "at large. Check the dates and the numbers examined, or lower --min-days."
        )
    hits = np.flatnonzero(source >= 0)
    hits = hits[mixed[hits, source[hits]]]
    recaptured = np.bincount(batch[hits] * len(when) + source[hits], -count[hits], cells)

    kept = at_large[cell] > 0
    event, catch, pair = event[kept], catch[kept], np.searchsorted(live, cell[kept])
    since_release = (when[catch] - released[event]) / DAY
    first, column = np.searchsorted(batch, live // len(when)), live % len(when)
    table = pd.DataFrame(
        {
            "batch": events["pool"].to_numpy()[first],
            "tag_type": events["tag_type"].to_numpy()[first],
            "sample": samples["sample"].to_numpy()[column],
            "examined": samples["examined"].to_numpy()[column],
            "days": np.bincount(pair, count[event] * since_release) / at_large[live],
            "at_large": at_large[live],
            "recaptured": recaptured[live],
        }
    )
    sorted_out = (events["sample"] != "").to_numpy()[event]
    return Pairs(
        table, pair, count[event], sorted_out, since_release, (when[catch] - time[event]) / DAY
    )
