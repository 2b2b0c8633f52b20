"""`acoustic`: density, biomass and abundance from echo-sounder surveys."""

from __future__ import annotations

from math import nan

import numpy as np
import pandas as pd

from analysis.contract.model import Context, Model
from analysis.contract.names import natural
from analysis.contract.result import Result
from analysis.methods.emigration import acoustic_figures
from analysis.methods.emigration.acoustic_equations import lognormal_interval, mean_target_strength
from analysis.methods.emigration.chronology import check_latest
from analysis.methods.emigration.coverage import add_survey_accounts, check_coverage
from analysis.methods.emigration.findings import ACOUSTIC_LABELS, acoustic_finding
from analysis.methods.emigration.patchiness import check_patchiness
from analysis.methods.emigration.settings import AcousticSettings
from analysis.methods.emigration.summaries import WorkedSurvey, agreement_warning
from analysis.methods.emigration.surveys import AcousticData, Loaded, chosen_echoes, read, work_up
from analysis.methods.emigration.transects import by_stratum
from analysis.stats.intervals import Interval
from warehouse.errors import DataError, listed

_UNITS = {
    "density": "g/m2",
    "biomass": "t",
    "abundance": "animals",
    "cv": "",
    "area": "km2",
    "ts_kg": "dB/kg",
}
_AMOUNTS = ["density", "biomass", "abundance"]  # which share the survey's CV
_LARGE_CV = 0.5


def fit_acoustic(
    data: AcousticData, settings: AcousticSettings | None = None, context: Context | None = None
) -> Result:
    """Work up echo-sounder surveys.

    Args:
        data: Transects, summaries of surveys, or both.
        settings: Which surveys, and any target strength or mean weight that they need.
        context: Unused, as nothing here is random or slow.

    Returns:
        Density in g/m², biomass in tonnes and abundance in animals. The series hold each survey
        (`label`) and stratum (`scenario`). The estimates are those of the latest survey.
    """
    settings = settings or AcousticSettings()
    echoes = None
    ts_db = nan
    if settings.ts_experiment:
        echoes = chosen_echoes(data, settings.ts_experiment)
        ts_db = mean_target_strength(echoes["ts_db"].to_numpy(), echoes["count"].to_numpy())
    loaded = Loaded.of(data)
    surveys = work_up(loaded, settings, ts_db)
    estimates = _as_table(surveys)
    whole = estimates[estimates["stratum"].isna()]
    latest = _latest_usable(whole)

    result = Result()
    _add_estimates(result, estimates, latest)
    for survey in surveys:
        if survey.transects is not None:
            _add_transects(result, survey.transects)
    if echoes is not None:
        result.add_estimate("target_strength", ts_db, "dB")
        nearest_decibel = np.floor(echoes["ts_db"] + 0.5)
        counts = echoes.groupby(nearest_decibel)["count"].sum()
        result.add_series("echoes", counts, "echoes", x=counts.index)
    add_survey_accounts(result, loaded, surveys)

    usable = whole["survey"][whole[_AMOUNTS].notna().any(axis=1)]
    dates = loaded.surveys.set_index("survey")["date"].reindex(usable)
    check_latest(result, dates, usable[latest])
    _check_precision(result, estimates, whole)
    _check_missing(result, whole, settings)
    _check_readings(result, surveys)
    check_coverage(result, loaded, surveys)
    check_patchiness(result, surveys)
    return result


def _as_table(surveys: list[WorkedSurvey]) -> pd.DataFrame:
    """The fields of `SurveyEstimate`, in a row for each survey and then one for each stratum."""
    rows = []
    for survey in surveys:
        rows += [survey.whole, *survey.strata]
    return pd.DataFrame(rows)


def _latest_usable(whole: pd.DataFrame) -> int:
    usable = whole[_AMOUNTS].notna().any(axis=1)
    if not usable.any():
        raise DataError(
            f"Survey {listed(whole['survey'])} has no density, abundance or transects. "
            "Load its acoustic-transects, or its density with the acoustic-surveys."
        )
    return whole.index[usable][-1]


def _add_estimates(result: Result, estimates: pd.DataFrame, latest: int) -> None:
    for name in (*_UNITS, "transects"):
        rows = estimates.dropna(subset=name)
        values = rows[name].to_numpy()
        unit = _UNITS.get(name, "")
        if name in _AMOUNTS:
            interval = lognormal_interval(values, rows["cv"].to_numpy(), rows["df"].to_numpy())
        else:
            interval = Interval(lower=np.full(len(rows), nan))
        result.add_series(
            name, values, unit, interval, label=rows["survey"], scenario=rows["stratum"]
        )
        if name in _UNITS and latest in rows.index:
            place = rows.index.get_loc(latest)
            result.add_estimate(name, values[place], unit, interval.take(place))


def _add_transects(result: Result, transects: pd.DataFrame) -> None:
    for stratum, rows in by_stratum(transects).items():
        ordered = rows.sort_values("transect", key=lambda names: names.map(natural), kind="stable")
        result.add_series(
            "transect_density",
            ordered["density_g_m2"],
            "g/m2",
            label=ordered["survey"],
            scenario=stratum or None,
            x=np.arange(len(rows)) + 1,
        )


def _warn_of(result: Result, check: str, doubtful: pd.DataFrame, message: str) -> None:
    """If there are `doubtful` surveys or strata, warn with their names in place of {}."""
    names = []
    for row in doubtful.itertuples():
        if pd.isna(row.stratum):
            names.append(f"survey {row.survey}")
        else:
            names.append(f"stratum {row.stratum} of survey {row.survey}")
    if names:
        result.add_check(check, "warn", message.format(listed(names)))


def _check_precision(result: Result, estimates: pd.DataFrame, whole: pd.DataFrame) -> None:
    one_transect = estimates[estimates["transects"] == 1]
    message = (
        "There is one transect in {}, which gives no variance, so the survey has no CV or "
        "interval. Merge the stratum with a neighbour, or load more transects."
    )
    _warn_of(result, "transects", one_transect, message)

    detected = (whole[_AMOUNTS] > 0).any(axis=1)
    no_cv = whole[detected & whole["transects"].isna() & whole["cv"].isna()]
    message = "There is no CV for {}, and so no interval. Load its cv or its transects."
    _warn_of(result, "cv", no_cv, message)

    zero = whole[(whole[_AMOUNTS] == 0).any(axis=1)]
    message = (
        "Nothing was detected in {}, so there is no CV. "
        "Check that its zeros do not stand for missing values."
    )
    _warn_of(result, "detections", zero, message)

    imprecise = whole[whole["cv"] > _LARGE_CV]
    message = (
        f"The CV of {{}} is over {_LARGE_CV}. "
        "Quote the interval with the estimate, and plan more transects."
    )
    _warn_of(result, "precision", imprecise, message)

    if one_transect.empty and no_cv.empty and zero.empty and imprecise.empty:
        result.add_check("precision", "pass", f"No survey's CV is over {_LARGE_CV}.")


def _check_missing(result: Result, whole: pd.DataFrame, settings: AcousticSettings) -> None:
    no_data = whole[_AMOUNTS].isna().all(axis=1)
    message = "There is no density or abundance for {}. Load its transects or its summary."
    _warn_of(result, "data", whole[no_data], message)

    no_area = whole["area"].isna() & ~no_data
    message = (
        "There is no area for {}, to link density with biomass. Load its area, or the lengths and "
        "spacings of its N/S and E/W lines."
    )
    _warn_of(result, "area", whole[no_area], message)

    no_weight = whole["biomass"].isna() != whole["abundance"].isna()
    message = (
        "There is no mean weight for {}, to link biomass with abundance. If both are wanted, give "
        "--mean-weight in grams or load it with the survey."
    )
    _warn_of(result, "mean_weight", whole[no_weight], message)

    if settings.ts_kg is not None or settings.ts_experiment:
        message = (
            "The target strength has no effect on {}, for which no backscatter is loaded. "
            "Load its transects' sa."
        )
        _warn_of(result, "target_strength", whole[whole["ts_kg"].isna()], message)


def _check_readings(result: Result, surveys: list[WorkedSurvey]) -> None:
    blank = [name for survey in surveys for name in survey.blank_transects]
    if blank:
        message = (
            f"Transect {listed(blank)} has no reading and is left out. Load 0 if nothing was heard."
        )
        result.add_check("blank_transects", "warn", message)
    disagreement = agreement_warning(surveys)
    if disagreement:
        result.add_check("agreement", "warn", disagreement)


MODEL = Model(
    name="acoustic",
    summary=(
        "Estimate density, biomass and abundance from echo-sounder transects or survey summaries."
    ),
    example="chokka run acoustic --stock herring --survey 2017 --ts-kg -35.2 --mean-weight 90",
    settings=AcousticSettings,
    read=read,
    fit=fit_acoustic,
    figures=acoustic_figures.figures,
    tables=acoustic_figures.tables,
    headline=("biomass", "cv", "abundance", "density"),
    finding=acoustic_finding,
    labels=ACOUSTIC_LABELS,
    checks=(
        "latest_survey",
        "lost_stratum",
        "coverage",
        "blank_transects",
        "data",
        "detections",
        "agreement",
        "target_strength",
        "patchiness",
        "precision",
        "transects",
        "cv",
        "area",
    ),
    minor_checks=("mean_weight", "survey"),
)
