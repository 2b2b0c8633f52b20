"""What became of a tagging experiment's tags, recaptures, catches, surveys and trials."""

from __future__ import annotations

from collections import Counter

import pandas as pd

from analysis.contract.accounts import Account
from analysis.methods.emigration.frames import folded
from analysis.methods.emigration.inputs import EmigrationData
from analysis.methods.emigration.matching import Experiment
from analysis.methods.emigration.pairs import Pairs
from analysis.methods.emigration.survival import Survival
from warehouse.engine.portable import fold

_DAY = pd.Timedelta(days=1)


def tag_accounts(
    data: EmigrationData, experiment: Experiment, pairs: Pairs, min_days: float
) -> list[Account]:
    """Of the `data` as read, and as matched in an `experiment` and its `pairs`.

    `min_days` is the time that tags need to mix. A recapture that is left out gives no estimate,
    though it may still be taken from the tags at large.
    """
    return [
        _releases(experiment, pairs, min_days),
        _recaptures(experiment, pairs, min_days),
        _catches(experiment, pairs),
        _surveys(data, experiment, pairs),
    ]


def trial_account(trials: pd.DataFrame, survivals: dict[str, Survival]) -> Account:
    """Of the animals held in `trials`, given the `survivals` of the tag types that are used."""
    types = folded(trials["tag_type"])
    fitted = types.isin([fold(name) for name, each in survivals.items() if each.is_from_trials])
    stated = types.isin([fold(name) for name, each in survivals.items() if not each.is_from_trials])
    held = trials["held"]
    left_out = {
        "survival was stated": held[stated].sum(),
        "other tag types": held[~types.isin([fold(name) for name in survivals])].sum(),
    }
    return Account("animals in trials", held.sum(), held[fitted].sum(), left_out)


def _whole_seconds(dates: pd.Series) -> pd.Series:
    """As `pair_up` times them."""
    return dates.dt.floor("s")


def _releases(experiment: Experiment, pairs: Pairs, min_days: float) -> Account:
    samples = experiment.samples
    last_catch = _whole_seconds(samples["date"])[
        samples["sample"].isin(pairs.table["sample"])
    ].max()
    days = (last_catch - _whole_seconds(experiment.releases["date"])) / _DAY
    tags = experiment.releases["count"]
    left_out = {"no surveyed catch after mixing": tags[days <= min_days].sum()}
    return Account("tags", tags.sum(), tags[days > min_days].sum(), left_out)


def _recaptures(experiment: Experiment, pairs: Pairs, min_days: float) -> Account:
    found = experiment.recaptures.merge(experiment.releases, on="batch", suffixes=("", "_released"))
    days = (_whole_seconds(found["date"]) - _whole_seconds(found["date_released"])) / _DAY
    in_sample = found["sample"] != ""
    surveyed = found["sample"].isin(experiment.surveys["sample"])
    tags = found["count"]
    left_out = {
        "outside any sample": tags[~in_sample].sum(),
        "catch has no survey": tags[in_sample & ~surveyed].sum(),
        "too soon to have mixed": tags[surveyed & (days <= min_days)].sum(),
    }
    read = experiment.recaptures["count"].sum()
    return Account("recaptures", read, pairs.table["recaptured"].sum(), left_out)


def _catches(experiment: Experiment, pairs: Pairs) -> Account:
    samples = experiment.samples
    surveyed = samples["sample"].isin(experiment.surveys["sample"])
    paired = samples["sample"].isin(pairs.table["sample"])
    examined = samples["examined"]
    left_out = {
        "catch has no survey": examined[~surveyed].sum(),
        "no mixed tags at large": examined[surveyed & ~paired].sum(),
    }
    used = pairs.table.drop_duplicates("sample")["examined"].sum()
    return Account("animals examined", examined.sum(), used, left_out)


def _surveys(data: EmigrationData, experiment: Experiment, pairs: Pairs) -> Account:
    paired = experiment.surveys["sample"].isin(pairs.table["sample"])
    left_out = dict(Counter(experiment.unused_surveys.values()))
    left_out["its catch gives no estimate"] = int((~paired).sum())
    return Account("surveys", len(data.surveys), paired.sum(), left_out)
