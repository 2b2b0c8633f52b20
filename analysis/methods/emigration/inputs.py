"""A tagging experiment's tables, checked and matched to one another."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.contract.names import natural
from analysis.methods.emigration.frames import keys, respelled, tidy
from analysis.methods.emigration.settings import AcousticSettings, EmigrationSettings
from analysis.methods.emigration.surveys import Workup, from_summary, read_tables, tidy_surveys
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices, counted, listed
from warehouse.store.runs import Run
from warehouse.store.snapshot import Snapshot


@dataclass(frozen=True)
class EmigrationData:
    """Tables with the columns of their views. Those in brackets may be left out.

    releases    batch, date, [count, tag_type]
    samples     sample, date, examined
    recaptures  batch, sample or date, [count]
    surveys     survey, sample or date, abundance (or density_g_m2, area_km2 and mean_weight_g), [cv]
    trials      tag_type, held, deaths, days
    """

    releases: pd.DataFrame
    samples: pd.DataFrame
    recaptures: pd.DataFrame
    surveys: pd.DataFrame
    trials: pd.DataFrame | None = None


@dataclass
class Experiment:
    """The same tables in order. Each recapture has a date, and each survey a sample, an abundance and a CV."""

    releases: pd.DataFrame
    samples: pd.DataFrame
    recaptures: pd.DataFrame
    surveys: pd.DataFrame
    trials: pd.DataFrame
    warnings: dict[str, str] = field(
        default_factory=dict
    )  # of what was assumed or left out, by check


def read(snapshot: Snapshot, settings: EmigrationSettings) -> EmigrationData:
    def rows(view: str, *columns: str) -> pd.DataFrame:
        return snapshot.frame(sa.select(*snapshot.table(view).c[columns]))

    found = snapshot.table("days_at_liberty")
    each = (found.c.batch, found.c["sample"], found.c.recaptured_at)
    total = sa.cast(sa.func.sum(found.c["count"]), sa.Integer).label("count")
    recaptures = snapshot.frame(sa.select(*each, total).group_by(*each)).rename(
        columns={"recaptured_at": "date"}
    )
    run = snapshot.run("acoustic")
    return EmigrationData(
        rows("tag_releases", "batch", "date", "count", "tag_type"),
        rows("tag_samples", "sample", "date", "examined"),
        recaptures,
        _surveys_of(run, snapshot) if run else read_tables(snapshot, "acoustic_surveys")[0],
        None
        if "" in settings.stated_survival
        else rows("survival_trials", "tag_type", "held", "deaths", "days"),
    )


def _surveys_of(run: Run, snapshot: Snapshot) -> pd.DataFrame:
    """The run gives the numbers, and the loaded surveys say which catch each belongs to."""
    abundance, cv = (
        run.points(name, scenario=None).set_index("label")["value"] for name in ("abundance", "cv")
    )
    if abundance.empty:
        raise DataError(
            "The acoustic run has no abundance. Run it again with an area and --mean-weight."
        )
    loaded = tidy_surveys(read_tables(snapshot, "acoustic_surveys", "acoustic_transects")[0])
    links = loaded.set_index(keys(loaded["survey"]))[["date", "sample"]]
    numbers = pd.DataFrame({"abundance": abundance, "cv": cv}).rename_axis("survey").reset_index()
    return (
        numbers.set_index(keys(numbers["survey"]).rename(None)).join(links).reset_index(drop=True)
    )


def matched(data: EmigrationData, settings: EmigrationSettings) -> Experiment:
    experiment = Experiment(
        tidy(data.releases, "releases", "date batch", "count tag_type").fillna({"count": 1}),
        tidy(data.samples, "samples", "date sample examined"),
        tidy(data.recaptures, "recaptures", "batch", "sample date count").fillna({"count": 1}),
        tidy_surveys(data.surveys),
        tidy(data.trials, "survival trials", "tag_type held deaths days"),
    )
    _require_tables(experiment)
    _match_types(experiment, settings)
    _match_recaptures(experiment)
    _check_counts(experiment)
    _match_surveys(experiment)
    _fill_cvs(experiment, settings.survey_cv)
    return experiment


def _require_tables(experiment: Experiment) -> None:
    if experiment.releases.empty:
        raise DataError("No tags have been released. Load them with `chokka load tag-releases`.")
    if experiment.samples.empty:
        raise DataError(
            "No catch was searched for tags, and recaptures give a rate only beside the number examined. Load "
            "the catches with `chokka load tag-samples`. The view days_at_liberty lists recaptures without them."
        )
    if experiment.surveys.empty:
        raise DataError(
            "No catch has a survey to give the abundance. Load them with `chokka load acoustic-surveys`, or work "
            "up transects with `chokka run acoustic` and name that run with --from."
        )
    for rows, name in ((experiment.releases, "batch"), (experiment.samples, "sample")):
        if (twice := rows[name].duplicated()).any():
            raise DataError(
                f"There is more than one row for {name} {listed(rows[name][twice])}. Keep one."
            )


def _match_types(experiment: Experiment, settings: EmigrationSettings) -> None:
    releases, tried = experiment.releases, set(experiment.trials["tag_type"])
    if (
        len(tried) == 1
        and (releases["tag_type"] == "").all()
        and "" not in settings.stated_survival
    ):
        releases["tag_type"] = only = tried.pop()
        experiment.warnings["tag_type"] = (
            f'The releases have no tag type, so all are taken to be "{only}", the one type with a trial. '
            "Load them with a tag_type to confirm it."
        )
    known = sorted(set(releases["tag_type"]) - {""})
    for name in settings.stated_survival.keys() - {"", *map(fold, known)}:
        raise DataError(
            f'--tagging-survival: no release has the tag type "{name}". {choices(name, known)}'
        )


def _samples_on(date: Any, samples: pd.DataFrame) -> list[str]:
    """The samples of that calendar day; of several, the nearest, if all have a time of day."""
    if pd.isna(date):
        return []
    day = date.normalize()
    rows = samples[samples["date"].dt.normalize() == day]
    if date != day and (rows["date"] != day).all():
        gap = (rows["date"] - date).abs()
        rows = rows[gap == gap.min()]
    return list(rows["sample"])


def _match_recaptures(experiment: Experiment) -> None:
    """Dates stand for samples only if no recapture names one. Otherwise a blank means outside any sample."""
    found, samples = experiment.recaptures, experiment.samples
    found["batch"] = respelled(found["batch"], experiment.releases["batch"])
    found["sample"] = respelled(found["sample"], samples["sample"])
    loose = found["sample"] == ""
    for name, known in (
        ("batch", experiment.releases["batch"]),
        ("sample", [*samples["sample"], ""]),
    ):
        if unknown := sorted(set(found[name]) - set(known)):
            raise DataError(
                f"There are recaptures for {name} {listed(unknown)}, which is not given. Add it."
            )
    if found["date"][loose].isna().any():
        raise DataError("A recapture has neither a sample nor a date. Give it one.")
    same_day = (
        loose
        & found["date"].dt.normalize().isin(samples["date"].dt.normalize())
        & (found["count"] > 0)
    )
    tags = counted(int(found["count"][same_day].sum()), "tag")
    if same_day.any() and loose.all():
        options = {
            date: _samples_on(date, samples) for date in found["date"][same_day].drop_duplicates()
        }
        for date, names in ((date, names) for date, names in options.items() if len(names) > 1):
            raise DataError(
                f"The recaptures of {date:%Y-%m-%d} could be from sample {listed(names)}. Load them with their sample."
            )
        found.loc[same_day, "sample"] = [options[date][0] for date in found["date"][same_day]]
        experiment.warnings["recapture_dates"] = (
            f"No recapture names its sample, so {tags} went to the sample of the same date. If any came from "
            "other catches, stability is too high: load the recaptures with a sample column."
        )
    elif same_day.any():
        experiment.warnings["recapture_dates"] = (
            f"Counted as outside any sample, though found on the day of one: {tags}. If they came from that "
            "catch, stability is too low: load them with their sample."
        )
    found["date"] = (
        samples.set_index("sample")["date"]
        .reindex(found["sample"])
        .set_axis(found.index)
        .fillna(found["date"])
    )
    experiment.recaptures = found[found["count"] > 0]


def _check_counts(experiment: Experiment) -> None:
    found, releases = experiment.recaptures, experiment.releases.set_index("batch")
    limits = {
        "batch": releases["count"],
        "sample": experiment.samples.set_index("sample")["examined"],
    }
    for name, limit in limits.items():
        totals = found.groupby(name)["count"].sum().reindex(limit.index)
        if len(over := limit.index[totals > limit]):
            raise DataError(
                f"{name.capitalize()} {listed(over)} has more recaptures than animals. Correct the counts: "
                "both are numbers of animals, not weights."
            )
    early = (
        found["date"].dt.normalize().to_numpy()
        < releases["date"].dt.normalize()[found["batch"]].to_numpy()
    )
    if early.any():
        raise DataError(
            f"Batch {listed(found['batch'][early])} is recaptured before its release. Correct the dates."
        )


def _match_surveys(experiment: Experiment) -> None:
    surveys, samples = experiment.surveys, experiment.samples
    workup = Workup()
    numbers = {
        row.survey: from_summary(workup, row, AcousticSettings()).abundance
        for row in surveys.itertuples()
    }
    if workup.conflicts:
        experiment.warnings["agreement"] = workup.disagreement
    spelled = dict(zip(keys(samples["sample"]), samples["sample"], strict=True))
    rows, guessed, unused = [], [], []
    for survey in sorted(surveys.itertuples(), key=lambda row: natural(row.survey)):
        # With neither a sample nor a date, as when only transects are loaded, a survey may bear its sample's name.
        named = survey.sample or (survey.survey if pd.isna(survey.date) else "")
        options = [spelled[fold(named)]] if fold(named) in spelled else []
        options = options if named else _samples_on(survey.date, samples)
        if not numbers[survey.survey] > 0:
            unused.append(
                f"{survey.survey} (its abundance is {'zero' if numbers[survey.survey] == 0 else 'unknown'})"
            )
        elif len(options) != 1:
            why = (
                f"there is no sample {survey.sample}"
                if survey.sample
                else "no one sample has its date"
            )
            unused.append(f"{survey.survey} ({why})")
        else:
            rows.append((survey.survey, options[0], numbers[survey.survey], survey.cv))
            how = "name" if named else "date"
            guessed += [] if survey.sample else [f"{survey.survey} to {options[0]} by {how}"]
    remedy = (
        "Load acoustic-surveys with a sample and an abundance (or density, area and mean weight). For transects, "
        "name an acoustic run with --from."
    )
    if not rows:
        raise DataError(f"No catch has a survey that can be used: {listed(unused)}. {remedy}")
    if unused:
        experiment.warnings["unused_surveys"] = f"Surveys left out: {listed(unused)}. {remedy}"
    if guessed:
        experiment.warnings["survey_matching"] = (
            f"Surveys that name no sample were matched: {listed(guessed)}. Load them with a sample to confirm it."
        )
    experiment.surveys = pd.DataFrame(rows, columns=["survey", "sample", "abundance", "cv"])


def _fill_cvs(experiment: Experiment, stated: float | None) -> None:
    surveys = experiment.surveys
    unknown, largest = surveys["cv"].isna(), surveys["cv"].fillna(0).max()
    if stated is None and unknown.any():
        taken = (
            f"the largest of the others, {largest:.3g}"
            if largest
            else "zero, so the interval is too narrow"
        )
        experiment.warnings["survey_cv"] = (
            f"Survey {listed(surveys['survey'][unknown])} has no CV. It is taken as {taken}. "
            "Load the CV, or give --survey-cv."
        )
    surveys["cv"] = surveys["cv"].fillna(largest if stated is None else stated)
