"""Reads a tagging experiment's tables."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd
import sqlalchemy as sa

from analysis.methods.emigration.frames import folded
from analysis.methods.emigration.settings import EVERY_TYPE, EmigrationSettings
from analysis.methods.emigration.summaries import tidy_surveys
from analysis.methods.emigration.surveys import read_tables
from warehouse.errors import DataError
from warehouse.store.runs import Run
from warehouse.store.snapshot import Snapshot


@dataclass(frozen=True)
class EmigrationData:
    """What `fit_emigration` fits: tables with the columns of their views.

    Counts are numbers of animals, and dates may have a time of day.

    Args:
        releases: batch and date; perhaps count (by default 1) and tag_type.
        samples: The catches that were searched for tags: sample, date and examined.
        recaptures: batch, and sample or date; perhaps count (by default 1).
        surveys: survey, and sample or date; abundance, or else density_g_m2, area_km2 and
            mean_weight_g; perhaps cv.
        trials: Of the survival of tagged animals: tag_type, held, deaths and days.
    """

    releases: pd.DataFrame
    samples: pd.DataFrame
    recaptures: pd.DataFrame
    surveys: pd.DataFrame
    trials: pd.DataFrame | None = None


def read(snapshot: Snapshot, settings: EmigrationSettings) -> EmigrationData:
    """The `snapshot`'s tags and surveys, and its trials unless `settings` take their place."""

    def rows(view: str, *columns: str) -> pd.DataFrame:
        return snapshot.frame(sa.select(*snapshot.table(view).c[columns]))

    recaptures = _recaptures(snapshot)
    acoustic_run = snapshot.run("acoustic")
    releases = rows("tag_releases", "batch", "date", "count", "tag_type")
    samples = rows("tag_samples", "sample", "date", "examined")
    if acoustic_run:
        surveys = _surveys_of(acoustic_run, snapshot)
    else:
        [surveys] = read_tables(snapshot, "acoustic_surveys")
    trials = None
    if EVERY_TYPE not in settings.stated_survival:
        trials = rows("survival_trials", "tag_type", "held", "deaths", "days")
    return EmigrationData(releases, samples, recaptures, surveys, trials)


def _recaptures(snapshot: Snapshot) -> pd.DataFrame:
    found = snapshot.table("days_at_liberty").c
    alike = (found.batch, found["sample"], found.recaptured_at)
    count = sa.cast(sa.func.sum(found["count"]), sa.Integer).label("count")
    totals = snapshot.frame(sa.select(*alike, count).group_by(*alike))
    return totals.rename(columns={"recaptured_at": "date"})


def _surveys_of(run: Run, snapshot: Snapshot) -> pd.DataFrame:
    """The run gives the numbers, and the loaded surveys say which catch each belongs to."""

    def by_survey(name: str) -> pd.Series:
        return run.points(name, scenario=None).set_index("label")["value"]

    abundance = by_survey("abundance")
    if abundance.empty:
        raise DataError(
            "The acoustic run has no abundance. Run it again with an area and --mean-weight."
        )
    numbers = pd.DataFrame({"abundance": abundance, "cv": by_survey("cv")})
    numbers = numbers.rename_axis("survey").reset_index()
    numbers = numbers.set_index(folded(numbers["survey"]))

    # With the transects too, so that surveys get the same names as they had in the run.
    surveys, _ = read_tables(snapshot, "acoustic_surveys", "acoustic_transects")
    surveys = tidy_surveys(surveys)
    links = surveys.set_index(folded(surveys["survey"]))[["date", "sample"]]
    return numbers.join(links).reset_index(drop=True)
