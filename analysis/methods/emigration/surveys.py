"""Reads acoustic data, chooses the surveys, and works each up from its transects or its summary."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd
import sqlalchemy as sa

from analysis.contract.names import natural
from analysis.methods.emigration.chronology import in_order
from analysis.methods.emigration.frames import folded, respelled, tidy
from analysis.methods.emigration.settings import AcousticSettings
from analysis.methods.emigration.summaries import (
    WorkedSurvey,
    from_summary,
    summaries_of,
    tidy_surveys,
)
from analysis.methods.emigration.transects import from_transects
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices
from warehouse.store.snapshot import Snapshot


@dataclass(frozen=True)
class AcousticData:
    """What `fit_acoustic` works up. Give surveys, transects or both.

    The tables have the columns of their views, whose names give their units. Columns that are not
    needed may be left out.

    Args:
        surveys: As in acoustic_surveys: survey, and any of date, area_km2, density_g_m2, cv,
            abundance, mean_weight_g, and the lengths and spacings of a grid.
        transects: As in acoustic_transects: survey, length_m, density_g_m2 or sa_m2_nmi2, and any
            of stratum, transect, area_km2, direction and spacing_m.
        target_strengths: As in target_strengths: experiment, ts_db and perhaps count.
    """

    surveys: pd.DataFrame | None = None
    transects: pd.DataFrame | None = None
    target_strengths: pd.DataFrame | None = None


def read(snapshot: Snapshot, settings: AcousticSettings) -> AcousticData:
    """The `snapshot`'s surveys and transects, and its echoes if `settings` name an experiment."""
    surveys, transects = read_tables(snapshot, "acoustic_surveys", "acoustic_transects")
    if not settings.ts_experiment:
        return AcousticData(surveys, transects)
    echo = snapshot.table("target_strengths").c
    count = sa.func.sum(echo["count"]).label("count")
    query = sa.select(echo.experiment, echo.ts_db, count).group_by(echo.experiment, echo.ts_db)
    return AcousticData(surveys, transects, snapshot.frame(query))


def read_tables(snapshot: Snapshot, *views: str) -> list[pd.DataFrame]:
    """The `snapshot`'s `views` of surveys or transects.

    If fleets a and b both have a survey called May, the two become a_May and b_May.
    """
    tables = [snapshot.frame(sa.select(snapshot.table(view))) for view in views]
    shared_names = set()
    for rows in tables:
        fleets = rows.groupby(folded(rows["survey"]))["fleet"].nunique()
        shared_names.update(fleets.index[fleets > 1])
    for rows in tables:
        shared = folded(rows["survey"]).isin(shared_names)
        if shared.any():
            rows["survey"] = rows["survey"].mask(shared, rows["fleet"] + "_" + rows["survey"])
    return tables


def chosen_echoes(data: AcousticData, experiments: tuple[str, ...]) -> pd.DataFrame:
    """The ts_db and count of the echoes that the `data` have for these `experiments`."""
    rows = tidy(data.target_strengths, "target strengths", ["experiment", "ts_db"], ["count"])
    rows = rows.fillna({"count": 1})
    rows = rows[rows["count"] > 0]
    known = sorted(set(rows["experiment"]))
    for name in experiments:
        if fold(name) not in map(fold, known):
            raise DataError(
                f'--ts-experiment: no echoes are loaded for "{name}". {choices(name, known)} '
                "`chokka load target-strengths` adds an experiment."
            )
    wanted = [fold(name) for name in experiments]
    return rows[folded(rows["experiment"]).isin(wanted)]


@dataclass(frozen=True)
class Loaded:
    """The tidy `surveys` and `transects` of every survey, chosen or not."""

    surveys: pd.DataFrame
    transects: pd.DataFrame

    @classmethod
    def of(cls, data: AcousticData) -> Loaded:
        """From the `data`, with each survey's name spelled in one way."""
        surveys = tidy_surveys(data.surveys)
        transects = _tidy_transects(data.transects)
        transects["survey"] = respelled(transects["survey"], surveys["survey"])
        return cls(surveys, transects)

    @property
    def names(self) -> list[str]:
        """Of the surveys in either table."""
        return sorted({*self.surveys["survey"], *self.transects["survey"]}, key=natural)


def work_up(loaded: Loaded, settings: AcousticSettings, ts_db: float) -> list[WorkedSurvey]:
    """The chosen surveys, in order of time and then of name.

    Args:
        loaded: The surveys and transects.
        settings: They choose the surveys, and may give the target strength and the mean weight.
        ts_db: One animal's target strength in dB, from experiments; NaN if none was asked for.
    """
    names = pd.Index(_chosen(loaded.names, settings.survey), name="survey")
    # A survey that has only transects gets a blank summary.
    surveys = loaded.surveys.set_index("survey").reindex(names)
    surveys = surveys.loc[in_order(surveys["date"])].reset_index()

    transects_of = dict(list(loaded.transects.groupby("survey")))
    worked = []
    for summary in summaries_of(surveys):
        if summary.survey in transects_of:
            worked.append(from_transects(summary, transects_of[summary.survey], settings, ts_db))
        else:
            worked.append(from_summary(summary, settings.mean_weight))
    return worked


def _tidy_transects(transects: pd.DataFrame | None) -> pd.DataFrame:
    optional = [
        "stratum",
        "transect",
        "density_g_m2",
        "sa_m2_nmi2",
        "area_km2",
        "direction",
        "spacing_m",
    ]
    rows = tidy(transects, "transects", ["survey", "length_m"], optional)
    if (rows["length_m"] == 0).any():
        raise DataError("A transect has a length of zero. Correct it, or leave it out.")
    return rows


def _chosen(known: list[str], wanted: tuple[str, ...]) -> list[str]:
    if not known:
        raise DataError(
            "There are no acoustic data. Load them with `chokka load acoustic-transects` or "
            "`chokka load acoustic-surveys`."
        )
    if not wanted:
        return known
    for name in wanted:
        if fold(name) not in map(fold, known):
            raise DataError(f'--survey: there is no survey "{name}". {choices(name, known)}')
    return [name for name in known if fold(name) in map(fold, wanted)]
