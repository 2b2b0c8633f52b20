"""`acoustic`: density, biomass and abundance from echo-sounder surveys."""

from __future__ import annotations

from math import nan

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.model import Context, Model
from analysis.contract.names import natural
from analysis.contract.result import Result
from analysis.methods.emigration import echoes, survey_figures
from analysis.methods.emigration.frames import keys, tidy
from analysis.methods.emigration.settings import AcousticSettings
from analysis.methods.emigration.surveys import AcousticData, Workup, read_tables, work_up
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices, listed
from warehouse.store.snapshot import Snapshot

UNITS = {
    "density": "g/m2",
    "biomass": "t",
    "abundance": "animals",
    "cv": "",
    "area": "km2",
    "ts_kg": "dB/kg",
}
_SAMPLED = ("density", "biomass", "abundance")
_LARGE_CV = 0.5


def read(snapshot: Snapshot, settings: AcousticSettings) -> AcousticData:
    surveys, transects = read_tables(snapshot, "acoustic_surveys", "acoustic_transects")
    if not settings.ts_experiment:
        return AcousticData(surveys, transects)
    table = snapshot.table("target_strengths")
    classes = table.c["experiment", "ts_db"]
    query = sa.select(*classes, sa.func.sum(table.c["count"]).label("count")).group_by(*classes)
    return AcousticData(surveys, transects, snapshot.frame(query))


def fit_acoustic(
    data: AcousticData, settings: AcousticSettings | None = None, context: Context | None = None
) -> Result:
    """Work up surveys. The series hold each survey (`label`) and stratum (`scenario`); the estimates, the latest."""
    settings, result = settings or AcousticSettings(), Result()
    heard = (
        _experiments(data.target_strengths, settings.ts_experiment)
        if settings.ts_experiment
        else None
    )
    ts_db = (
        nan
        if heard is None
        else echoes.mean_target_strength(heard["ts_db"].to_numpy(), heard["count"].to_numpy())
    )
    workup = work_up(data, settings, ts_db)
    parts = pd.DataFrame(workup.parts)
    usable = parts[parts["stratum"].isna() & parts[list(_SAMPLED)].notna().any(axis=1)]
    if usable.empty:
        raise DataError(
            f"Survey {listed(parts['survey'])} has no density, abundance or transects. "
            "Load its acoustic-transects, or its density with the acoustic-surveys."
        )
    _add_parts(result, parts, usable.index[-1])
    _add_transects(result, workup)
    if heard is not None:
        result.add_estimate("target_strength", ts_db, "dB")
        classes = heard.groupby(np.floor(heard["ts_db"] + 0.5))["count"].sum()
        result.add_series("echoes", classes, "echoes", x=classes.index)
    if parts["survey"].nunique() > 1:
        message = f"The estimates are of survey {usable['survey'].iloc[-1]}, the last by date and then by name."
        result.add_check(
            "survey", "pass", f"{message} The series hold every survey; --survey picks one."
        )
    _check_precision(result, parts)
    _check_inputs(result, parts, workup, settings)
    return result


def _experiments(target_strengths: pd.DataFrame | None, wanted: tuple[str, ...]) -> pd.DataFrame:
    rows = tidy(target_strengths, "target strengths", "experiment ts_db", "count").fillna(
        {"count": 1}
    )
    rows = rows[rows["count"] > 0]
    known = sorted(set(rows["experiment"]))
    for name in (name for name in wanted if fold(name) not in map(fold, known)):
        raise DataError(
            f'--ts-experiment: no echoes are loaded for "{name}". {choices(name, known)} '
            "`chokka load target-strengths` adds an experiment."
        )
    return rows[keys(rows["experiment"]).isin([fold(name) for name in wanted])]


def _add_parts(result: Result, parts: pd.DataFrame, latest: int) -> None:
    factor = echoes.interval_factor(parts["cv"].to_numpy(), parts["freedom"].to_numpy())
    for name in (*UNITS, "transects"):
        value, unit = parts[name], UNITS.get(name, "")
        spread = {"se": value * parts["cv"], "lower": value / factor, "upper": value * factor}
        rows = pd.DataFrame({"value": value, **(spread if name in _SAMPLED else {})}).dropna(
            subset="value"
        )
        place = parts.loc[rows.index]
        result.add_series(name, unit=unit, label=place["survey"], scenario=place["stratum"], **rows)
        if latest in rows.index and name in UNITS:
            result.add_estimate(name, unit=unit, **rows.loc[latest])


def _add_transects(result: Result, workup: Workup) -> None:
    for lines in workup.lines:
        for stratum, rows in sorted(lines.groupby("stratum"), key=lambda pair: natural(pair[0])):
            ordered = rows.sort_values(
                "transect", key=lambda names: names.map(natural), kind="stable"
            )
            place = {
                "label": ordered["survey"],
                "scenario": stratum or None,
                "x": np.arange(len(rows)) + 1,
            }
            result.add_series("transect_density", ordered["density_g_m2"], "g/m2", **place)


def _named(parts: pd.DataFrame) -> str:
    return listed(
        f"survey {survey}" if pd.isna(stratum) else f"stratum {stratum} of survey {survey}"
        for survey, stratum in zip(parts["survey"], parts["stratum"], strict=True)
    )


def _check_precision(result: Result, parts: pd.DataFrame) -> None:
    whole = parts[parts["stratum"].isna()]
    doubts = {
        "transects": (
            parts[parts["transects"] == 1],
            "There is one transect in {}, which gives no variance, so the survey has no CV or interval. "
            "Merge the stratum with a neighbour, or load more transects.",
        ),
        "cv": (
            whole[
                whole["transects"].isna()
                & whole["cv"].isna()
                & (whole[list(_SAMPLED)] > 0).any(axis=1)
            ],
            "There is no CV for {}, and so no interval. Load its cv or its transects.",
        ),
        "detections": (
            whole[(whole[list(_SAMPLED)] == 0).any(axis=1)],
            "Nothing was detected in {}, so there is no CV. Check that its zeros do not stand for missing values.",
        ),
        "precision": (
            whole[whole["cv"] > _LARGE_CV],
            f"The CV of {{}} is over {_LARGE_CV}. Quote the interval with the estimate, and plan more transects.",
        ),
    }
    if not _warn(result, doubts):
        result.add_check("precision", "pass", f"No survey's CV is over {_LARGE_CV}.")


def _check_inputs(
    result: Result, parts: pd.DataFrame, workup: Workup, settings: AcousticSettings
) -> None:
    whole = parts[parts["stratum"].isna()]
    empty = whole[list(_SAMPLED)].isna().all(axis=1)
    doubts = {
        "data": (
            whole[empty],
            "There is no density or abundance for {}. Load its transects or its summary.",
        ),
        "area": (
            whole[~empty & whole["area"].isna()],
            "There is no area for {}, to link density with biomass. Load its area, or the lengths and spacings "
            "of its N/S and E/W lines.",
        ),
        "mean_weight": (
            whole[whole["biomass"].isna() != whole["abundance"].isna()],
            "There is no mean weight for {}, to link biomass with abundance. If both are wanted, give "
            "--mean-weight in grams or load it with the survey.",
        ),
        "target_strength": (
            whole[
                whole["ts_kg"].isna() & (settings.ts_kg is not None or bool(settings.ts_experiment))
            ],
            "The target strength has no effect on {}, for which no backscatter is loaded. Load its transects' sa.",
        ),
    }
    _warn(result, doubts)
    if workup.blank:
        message = f"Transect {listed(workup.blank)} has no reading and is left out. Load 0 if nothing was heard."
        result.add_check("blank_transects", "warn", message)
    if workup.conflicts:
        result.add_check("agreement", "warn", workup.disagreement)


def _warn(result: Result, doubts: dict[str, tuple[pd.DataFrame, str]]) -> bool:
    """A warning for each doubt that concerns some survey. Returns whether there was any."""
    raised = {
        name: message.format(_named(parts))
        for name, (parts, message) in doubts.items()
        if len(parts)
    }
    for name, message in raised.items():
        result.add_check(name, "warn", message)
    return bool(raised)


MODEL = Model(
    name="acoustic",
    summary="Estimate density, biomass and abundance from echo-sounder transects or survey summaries.",
    example="chokka run acoustic --stock herring --survey 2017 --ts-kg -35.2 --mean-weight 90",
    settings=AcousticSettings,
    read=read,
    fit=fit_acoustic,
    figures=survey_figures.figures,
    tables=survey_figures.tables,
    headline=("biomass", "cv", "abundance", "density"),
)
