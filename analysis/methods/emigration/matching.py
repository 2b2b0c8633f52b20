"""Checks a tagging experiment's tables, and matches recaptures and surveys to their catches."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from analysis.contract.names import natural
from analysis.methods.emigration.frames import respelled, tidy
from analysis.methods.emigration.inputs import EmigrationData
from analysis.methods.emigration.settings import EVERY_TYPE, EmigrationSettings
from analysis.methods.emigration.summaries import (
    SurveySummary,
    agreement_warning,
    from_summary,
    summaries_of,
    tidy_surveys,
)
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices, counted, listed

_MOST_DAYS_APART = 2  # between a survey and its catch, by the calendar


@dataclass(frozen=True)
class Experiment:
    """The tables of `EmigrationData`, complete and in order.

    Each recapture has a date, and each survey has a sample, an abundance and a CV.
    """

    releases: pd.DataFrame
    samples: pd.DataFrame
    recaptures: pd.DataFrame
    surveys: pd.DataFrame
    trials: pd.DataFrame
    unused_surveys: dict[str, str] = field(default_factory=dict)  # the reason, by their names
    warnings: dict[str, str] = field(default_factory=dict)  # by the name of the check


@dataclass(frozen=True)
class _Completed:
    """A table with its blanks filled in, and warnings of what was assumed or left out."""

    rows: pd.DataFrame
    warnings: dict[str, str] = field(default_factory=dict)
    unused: dict[str, str] = field(default_factory=dict)  # the reason, by the row's name


def match_tables(data: EmigrationData, settings: EmigrationSettings) -> Experiment:
    """The experiment that the `data` describe. The `settings` may give survivals and a CV."""
    releases = tidy(data.releases, "releases", ["date", "batch"], ["count", "tag_type"])
    samples = tidy(data.samples, "samples", ["date", "sample", "examined"])
    recaptures = tidy(data.recaptures, "recaptures", ["batch"], ["sample", "date", "count"])
    surveys = tidy_surveys(data.surveys)
    trials = tidy(data.trials, "survival trials", ["tag_type", "held", "deaths", "days"])
    _require_tables(releases, samples, surveys)

    typed = _with_tag_types(releases.fillna({"count": 1}), trials, settings)
    _require_stated_types(typed.rows, settings)
    found = _match_recaptures(recaptures.fillna({"count": 1}), typed.rows, samples)
    _require_possible_recaptures(found.rows, typed.rows, samples)
    matched = _match_surveys(surveys, samples)
    with_cvs = _with_cvs(matched.rows, settings.survey_cv)
    return Experiment(
        releases=typed.rows,
        samples=samples,
        recaptures=found.rows,
        surveys=with_cvs.rows,
        trials=trials,
        unused_surveys=matched.unused,
        warnings=typed.warnings | found.warnings | matched.warnings | with_cvs.warnings,
    )


def _require_tables(releases: pd.DataFrame, samples: pd.DataFrame, surveys: pd.DataFrame) -> None:
    if releases.empty:
        raise DataError("No tags have been released. Load them with `chokka load tag-releases`.")
    if samples.empty:
        raise DataError(
            "No catch was searched for tags, and recaptures give a rate only beside the number "
            "examined. Load the catches with `chokka load tag-samples`. The view days_at_liberty "
            "lists recaptures without them."
        )
    if surveys.empty:
        raise DataError(
            "No catch has a survey to give the abundance. Load them with `chokka load "
            "acoustic-surveys`, or work up transects with `chokka run acoustic` and name that run "
            "with --from."
        )
    for names in (releases["batch"], samples["sample"]):
        repeated = names[names.duplicated()]
        if len(repeated):
            raise DataError(
                f"There is more than one row for {names.name} {listed(repeated)}. Keep one."
            )


def _with_tag_types(
    releases: pd.DataFrame, trials: pd.DataFrame, settings: EmigrationSettings
) -> _Completed:
    """If no release has a type, and one type has trials, they are taken to be of that type."""
    tried = set(trials["tag_type"])
    some_typed = (releases["tag_type"] != "").any()
    if some_typed or len(tried) != 1 or EVERY_TYPE in settings.stated_survival:
        return _Completed(releases)
    [only] = tried
    message = (
        f'The releases have no tag type, so all are taken to be "{only}", the one type with a '
        "trial. Load them with a tag_type to confirm it."
    )
    return _Completed(releases.assign(tag_type=only), {"tag_type": message})


def _require_stated_types(releases: pd.DataFrame, settings: EmigrationSettings) -> None:
    known = sorted(set(releases["tag_type"]) - {""})
    for name in settings.stated_survival:
        if name != EVERY_TYPE and name not in map(fold, known):
            raise DataError(
                f'--tagging-survival: no release has the tag type "{name}". {choices(name, known)}'
            )


def _samples_on(date: pd.Timestamp, samples: pd.DataFrame) -> list[str]:
    """The samples of that calendar day; of several, the nearest, if all have a time of day."""
    midnight = date.normalize()
    rows = samples[samples["date"].dt.normalize() == midnight]
    if date != midnight and (rows["date"] != midnight).all():
        gap = (rows["date"] - date).abs()
        rows = rows[gap == gap.min()]
    return list(rows["sample"])


def _match_recaptures(
    recaptures: pd.DataFrame, releases: pd.DataFrame, samples: pd.DataFrame
) -> _Completed:
    """Dates stand for samples only if no recapture names one. Otherwise a blank means none."""
    found = recaptures.assign(
        batch=respelled(recaptures["batch"], releases["batch"]),
        sample=respelled(recaptures["sample"], samples["sample"]),
    )
    unnamed = found["sample"] == ""
    _require_known(found["batch"], releases["batch"])
    _require_known(found["sample"][~unnamed], samples["sample"])
    if found["date"][unnamed].isna().any():
        raise DataError("A recapture has neither a sample nor a date. Give it one.")

    on_sample_day = found["date"].dt.normalize().isin(samples["date"].dt.normalize())
    doubtful = unnamed & on_sample_day & (found["count"] > 0)
    tags = counted(int(found["count"][doubtful].sum()), "tag")
    warnings = {}
    if doubtful.any() and unnamed.all():
        dates = found["date"][doubtful]
        sample_on = {date: _only_sample_on(date, samples) for date in dates.drop_duplicates()}
        found.loc[doubtful, "sample"] = [sample_on[date] for date in dates]
        warnings["recapture_dates"] = (
            f"No recapture names its sample, so {tags} went to the sample of the same date. If any "
            "came from other catches, stability is too high: load the recaptures with a sample "
            "column."
        )
    elif doubtful.any():
        warnings["recapture_dates"] = (
            f"Counted as outside any sample, though found on the day of one: {tags}. If they came "
            "from that catch, stability is too low: load them with their sample."
        )

    # A recapture in a sample takes that sample's date.
    sample_dates = samples.set_index("sample")["date"].reindex(found["sample"])
    found["date"] = sample_dates.set_axis(found.index).fillna(found["date"])
    return _Completed(found[found["count"] > 0], warnings)


def _require_known(names: pd.Series, known: pd.Series) -> None:
    unknown = sorted(set(names) - set(known))
    if unknown:
        raise DataError(
            f"There are recaptures for {known.name} {listed(unknown)}, which is not given. Add it."
        )


def _only_sample_on(date: pd.Timestamp, samples: pd.DataFrame) -> str:
    names = _samples_on(date, samples)
    if len(names) > 1:
        raise DataError(
            f"The recaptures of {date:%Y-%m-%d} could be from sample {listed(names)}. "
            "Load them with their sample."
        )
    return names[0]


def _require_possible_recaptures(
    found: pd.DataFrame, releases: pd.DataFrame, samples: pd.DataFrame
) -> None:
    by_batch = releases.set_index("batch")
    animals = {"batch": by_batch["count"], "sample": samples.set_index("sample")["examined"]}
    for name, most in animals.items():
        recaptured = found.groupby(name)["count"].sum().reindex(most.index)
        too_many = most.index[recaptured > most]
        if len(too_many):
            raise DataError(
                f"{name.capitalize()} {listed(too_many)} has more recaptures than animals. "
                "Correct the counts: both are numbers of animals, not weights."
            )

    day_found = found["date"].dt.normalize().to_numpy()
    day_released = by_batch["date"].dt.normalize()[found["batch"]].to_numpy()
    early = found["batch"][day_found < day_released]
    if len(early):
        raise DataError(
            f"Batch {listed(early)} is recaptured before its release. Correct the dates."
        )


def _match_surveys(surveys: pd.DataFrame, samples: pd.DataFrame) -> _Completed:
    """The survey, sample, abundance and cv of each survey that has an abundance and one catch."""
    summaries = summaries_of(surveys)
    worked = {summary.survey: from_summary(summary) for summary in summaries}
    spelling = {fold(name): name for name in samples["sample"]}
    rows = []
    reasons = {}
    guessed = []
    distant = []
    caught_on = samples.set_index("sample")["date"]
    for summary in sorted(summaries, key=lambda each: natural(each.survey)):
        name = summary.survey
        abundance = worked[name].whole.abundance
        sample = _sample_of(summary, samples, spelling)
        if abundance == 0:
            reasons[name] = "its abundance is zero"
        elif pd.isna(abundance):
            reasons[name] = "its abundance is unknown"
        elif sample is None and summary.sample:
            reasons[name] = f"there is no sample {summary.sample}"
        elif sample is None:
            reasons[name] = "no one sample has its date"
        else:
            rows.append(
                {"survey": name, "sample": sample, "abundance": abundance, "cv": summary.cv}
            )
            if not summary.sample:
                clue = "name" if pd.isna(summary.date) else "date"
                guessed.append(f"{name} to {sample} by {clue}")
            elif gap := _long_gap(summary.date, caught_on[sample]):
                distant.append(f"{name} is {gap} {sample}")

    unused = [f"{name} ({reason})" for name, reason in reasons.items()]
    remedy = (
        "Load acoustic-surveys with a sample and an abundance (or density, area and mean weight). "
        "For transects, name an acoustic run with --from."
    )
    if not rows:
        raise DataError(f"No catch has a survey that can be used: {listed(unused)}. {remedy}")
    warnings = {}
    disagreement = agreement_warning(list(worked.values()))
    if disagreement:
        warnings["agreement"] = disagreement
    if unused:
        warnings["unused_surveys"] = f"Surveys left out: {listed(unused)}. {remedy}"
    if guessed:
        warnings["survey_matching"] = (
            f"Surveys that name no sample were matched: {listed(guessed)}. "
            "Load them with a sample to confirm it."
        )
    if distant:
        warnings["survey_dates"] = (
            f"A survey stands for the abundance on the day of its catch, but survey "
            f"{listed(distant, 6)}. Any change in abundance between the two biases stability. "
            "Correct the date or the sample, or load a survey made nearer to that catch."
        )
    return _Completed(pd.DataFrame(rows), warnings, reasons)


def _long_gap(surveyed: pd.Timestamp, caught: pd.Timestamp) -> str | None:
    """Such as "60 days before", if a survey is dated far from its catch."""
    if pd.isna(surveyed):
        return None
    days = (surveyed.normalize() - caught.normalize()).days
    if abs(days) <= _MOST_DAYS_APART:
        return None
    return f"{abs(days):,} days {'after' if days > 0 else 'before'}"


def _sample_of(
    summary: SurveySummary, samples: pd.DataFrame, spelling: dict[str, str]
) -> str | None:
    """The sample that a survey names, or else the only one of its date."""
    if summary.sample:
        return spelling.get(fold(summary.sample))
    if pd.isna(summary.date):
        # As when only transects are loaded. The survey may then have its sample's name.
        return spelling.get(fold(summary.survey))
    names = _samples_on(summary.date, samples)
    return names[0] if len(names) == 1 else None


def _with_cvs(surveys: pd.DataFrame, stated: float | None) -> _Completed:
    if stated is not None:
        return _Completed(surveys.fillna({"cv": stated}))
    lacking = surveys["survey"][surveys["cv"].isna()]
    if lacking.empty:
        return _Completed(surveys)
    largest = surveys["cv"].fillna(0).max()
    if largest:
        taken = f"the largest of the others, {largest:.3g}"
    else:
        taken = "zero, so the interval is too narrow"
    message = (
        f"Survey {listed(lacking)} has no CV. It is taken as {taken}. "
        "Load the CV, or give --survey-cv."
    )
    return _Completed(surveys.fillna({"cv": largest}), {"survey_cv": message})
