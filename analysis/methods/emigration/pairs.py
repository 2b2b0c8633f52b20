"""Follows each batch of tags to each catch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.emigration.matching import Experiment
from analysis.methods.emigration.settings import EmigrationSettings
from warehouse.errors import DataError

_DAY = 86_400  # seconds


@dataclass(frozen=True)
class Pairs:
    """Each batch in each surveyed catch that it had time to mix into, even if none was found.

    A pair's tags are a sum of terms. If 400 were released and 24 taken in an earlier catch, its
    terms are 400 and −24. A pool of tags released at different times has terms for each time.
    """

    table: pd.DataFrame  # batch, tag_type, sample, examined, days, at_large, recaptured
    # The rest have a value for each term.
    pair: Array  # its row of the table
    count: Array  # tags; negative for a recapture
    in_sample: Array  # whether it is a recapture that sorters found in a sample
    since_release: Array  # days from those tags' release to the pair's catch
    since_event: Array  # days from the term's own release or recapture to that catch

    def total(self, terms: Array) -> Array:
        """For each pair, the sum of a value for each of its `terms`."""
        return np.bincount(self.pair, terms, len(self.table))

    def true_counts(self, found: float) -> Array:
        """Each term's tags. If only a share is `found`, a catch removed more than were reported."""
        return np.where(self.in_sample, self.count / found, self.count)

    @property
    def staggered(self) -> Array:
        """Which pairs have tags that were released at different times."""
        mean_days = self.table["days"].to_numpy()[self.pair]
        return self.total(np.abs(self.since_release - mean_days)) > 1e-6


def pair_up(experiment: Experiment, settings: EmigrationSettings) -> Pairs:
    """The pairs of an `experiment`, with the pools and time to mix that `settings` give."""
    events = _events(experiment, settings)
    batch = events["batch"].to_numpy()
    count = events["count"].to_numpy()
    samples = experiment.samples
    surveyed = samples["sample"].isin(experiment.surveys["sample"])
    catches = samples[surveyed & (samples["examined"] > 0)]

    # These have a row for each event, and a column for each catch.
    caught_at = _seconds(catches["date"])
    since_release = (caught_at - events["released"].to_numpy()[:, None]) / _DAY
    since_event = (caught_at - events["time"].to_numpy()[:, None]) / _DAY
    mixed = since_release > settings.min_days
    before_catch = mixed & (since_event > 0)
    own_catch = pd.Index(catches["sample"]).get_indexer(events["sample"])
    in_catch = mixed & (own_catch[:, None] == np.arange(len(catches)))

    # These have a row for each batch.
    at_large = _sum_by_batch(batch, count, before_catch)
    recaptured = _sum_by_batch(batch, -count, in_catch)
    is_pair = at_large > 0
    if not is_pair.any():
        raise DataError(
            f"No surveyed catch was examined more than {settings.min_days:g} days after a release "
            "with tags still at large. Check the dates and the numbers examined, or lower "
            "--min-days."
        )
    pair_number = is_pair.cumsum().reshape(is_pair.shape) - 1

    # A term is an event that came before a pair's catch.
    event, catch = np.nonzero(before_catch & is_pair[batch])
    pair = pair_number[batch[event], catch]
    tag_days = np.bincount(pair, count[event] * since_release[event, catch])

    pair_batch, pair_catch = np.nonzero(is_pair)
    first_event = np.searchsorted(batch, pair_batch)
    table = pd.DataFrame(
        {
            "batch": events["pool"].to_numpy()[first_event],
            "tag_type": events["tag_type"].to_numpy()[first_event],
            "sample": catches["sample"].to_numpy()[pair_catch],
            "examined": catches["examined"].to_numpy()[pair_catch],
            "days": tag_days / at_large[is_pair],
            "at_large": at_large[is_pair],
            "recaptured": recaptured[is_pair],
        }
    )
    return Pairs(
        table=table,
        pair=pair,
        count=count[event],
        in_sample=(events["sample"] != "").to_numpy()[event],
        since_release=since_release[event, catch],
        since_event=since_event[event, catch],
    )


def _sum_by_batch(batch: Array, count: Array, counts_in_catch: Array) -> Array:
    """By batch and catch, the sum of `count` over the events that count in that catch."""
    event, catch = np.nonzero(counts_in_catch)
    totals = np.zeros((batch.max() + 1, counts_in_catch.shape[1]))
    np.add.at(totals, (batch[event], catch), count[event])
    return totals


def _events(experiment: Experiment, settings: EmigrationSettings) -> pd.DataFrame:
    """Releases and, with negative counts, recaptures. `batch` numbers the pools, and is rising."""
    released_at = _seconds(experiment.releases["date"])
    releases = experiment.releases.assign(
        pool=_pool_names(experiment.releases, settings.pool_size),
        released=released_at,
        time=released_at,
        sample="",
    )
    found = experiment.recaptures
    if settings.other_recaptures == "departed":
        found = found[found["sample"] != ""]
    their_releases = releases.set_index("batch").loc[found["batch"]]
    recaptures = their_releases.assign(
        count=-found["count"].to_numpy(),
        sample=found["sample"].to_numpy(),
        # A recapture with no time of day can seem to come before a release that day.
        time=np.maximum(_seconds(found["date"]), their_releases["released"].to_numpy()),
    )
    events = pd.concat([releases, recaptures], ignore_index=True)
    events["batch"] = events.groupby(["pool", "tag_type"], sort=False).ngroup()
    alike = ["batch", "pool", "tag_type", "released", "time", "sample"]
    return events.groupby(alike, as_index=False)["count"].sum()


def _seconds(dates: pd.Series) -> Array:
    """Whole numbers, so that a gap of exactly --min-days is not over it by rounding."""
    return dates.to_numpy().astype("datetime64[s]").astype(np.int64)


def _pool_names(releases: pd.DataFrame, size: int) -> pd.Series:
    """The batch that each release is analysed in.

    A lone tag is either found or not, so its own estimate is meaningless. Single tags of one type
    join those of the same day, and days join until there are `size` tags.
    """
    names = releases["batch"].copy()
    single = releases[releases["count"] == 1]
    for tag_type, tags in single.groupby("tag_type"):
        days = tags["date"].dt.strftime("%Y-%m-%d")
        name_by_day = {}
        for pool in _pool_days(days.value_counts().sort_index(), size):
            span = pool[0] if len(pool) == 1 else f"{pool[0]} to {pool[-1]}"
            for day in pool:
                name_by_day[day] = f"{tag_type} tags of {span}".lstrip()
        names[tags.index] = days.map(name_by_day)
    return names


def _pool_days(tags_by_day: pd.Series, size: int) -> list[list[str]]:
    """Runs of days. A pool closes once it is full, if enough tags are left to fill another."""
    pools: list[list[str]] = [[]]
    in_pool = 0
    left = tags_by_day.sum()
    for day, count in tags_by_day.items():
        if in_pool >= size and left >= size:
            pools.append([])
            in_pool = 0
        pools[-1].append(day)
        in_pool += count
        left -= count
    return pools
