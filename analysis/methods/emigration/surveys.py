"""Works up each survey, from its transects or from its summary."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import isnan, nan
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.names import natural
from analysis.methods.emigration import echoes
from analysis.methods.emigration.echoes import Density
from analysis.methods.emigration.frames import keys, respelled, tidy
from analysis.methods.emigration.settings import AcousticSettings
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices, listed
from warehouse.store.snapshot import Snapshot

_GRID = "ns_length_m ns_spacing_m ew_length_m ew_spacing_m"
_SUMMARY = f"date sample area_km2 density_g_m2 cv abundance mean_weight_g {_GRID}"
_AXES = {
    **dict.fromkeys(
        ("n", "s", "ns", "sn", "north", "south", "northsouth", "southnorth", "0", "180", "360"),
        "ns",
    ),
    **dict.fromkeys(
        ("e", "w", "ew", "we", "east", "west", "eastwest", "westeast", "90", "090", "270"), "ew"
    ),
}
TOLERANCE = 0.05  # stated and computed figures may differ by this share through rounding alone


@dataclass(frozen=True)
class AcousticData:
    """Tables with the columns of the views acoustic_surveys, acoustic_transects and target_strengths.

    Give surveys, transects or both. Columns that are not needed may be left out.
    """

    surveys: pd.DataFrame | None = None
    transects: pd.DataFrame | None = None
    target_strengths: pd.DataFrame | None = None


@dataclass(frozen=True)
class Part:
    """A whole survey, or one stratum. What is not known is NaN."""

    survey: str
    stratum: str | None
    density: float
    cv: float
    freedom: float
    area: float
    biomass: float
    abundance: float
    transects: float = nan
    ts_kg: float = nan


@dataclass
class Workup:
    parts: list[Part] = field(default_factory=list)
    lines: list[pd.DataFrame] = field(
        default_factory=list
    )  # the transects used, with their densities
    conflicts: list[str] = field(default_factory=list)
    blank: list[str] = field(default_factory=list)  # transects with no reading

    @property
    def disagreement(self) -> str:
        return f"Survey {listed(self.conflicts, 4)}. Check the figures and their units."

    def compare(self, survey: str, what: str, stated: float, computed: float, used: str) -> None:
        if abs(stated - computed) > TOLERANCE * max(stated, computed):
            self.conflicts.append(
                f"{survey} states {what} of {stated:,.6g} but its other figures give {computed:,.6g} "
                f"(the {used} one is used)"
            )


def read_tables(snapshot: Snapshot, *views: str) -> list[pd.DataFrame]:
    """Tables of surveys or transects. Where fleets share a survey's name, it becomes FLEET_NAME."""
    tables = [snapshot.frame(sa.select(snapshot.table(view))) for view in views]
    fleets = [rows.groupby(keys(rows["survey"]))["fleet"].nunique() for rows in tables]
    shared = {name for each in fleets for name in each.index[each > 1]}
    for rows in tables if shared else ():
        if len(rows):
            rows["survey"] = rows["survey"].mask(
                keys(rows["survey"]).isin(shared), rows["fleet"] + "_" + rows["survey"]
            )
    return tables


def tidy_surveys(surveys: pd.DataFrame | None) -> pd.DataFrame:
    rows = tidy(surveys, "surveys", "survey", _SUMMARY)
    if (twice := rows["survey"].duplicated()).any():
        raise DataError(f"Survey {listed(rows['survey'][twice])} has more than one row. Keep one.")
    return rows


def work_up(data: AcousticData, settings: AcousticSettings, ts_db: float = nan) -> Workup:
    """The chosen surveys, in order of date and then of name. `ts_db` is one animal's target strength."""
    surveys = tidy_surveys(data.surveys)
    optional = "stratum transect density_g_m2 sa_m2_nmi2 area_km2 direction spacing_m"
    transects = tidy(data.transects, "transects", "survey length_m", optional)
    if (transects["length_m"] == 0).any():
        raise DataError("A transect has a length of zero. Correct it, or leave it out.")
    transects["survey"] = respelled(transects["survey"], surveys["survey"])
    names = _chosen(
        sorted({*surveys["survey"], *transects["survey"]}, key=natural), settings.survey
    )
    summaries = surveys.set_index("survey").reindex(pd.Index(names, name="survey")).reset_index()
    lines, workup = dict(list(transects.groupby("survey"))), Workup()
    for summary in summaries.sort_values("date", kind="stable", na_position="first").itertuples():
        if summary.survey in lines:
            _from_transects(workup, summary, lines[summary.survey], settings, ts_db)
        else:
            workup.parts.append(from_summary(workup, summary, settings))
    return workup


def _chosen(known: list[str], wanted: tuple[str, ...]) -> list[str]:
    if not known:
        raise DataError(
            "There are no acoustic data. Load them with `chokka load acoustic-transects` or "
            "`chokka load acoustic-surveys`."
        )
    for name in (name for name in wanted if fold(name) not in map(fold, known)):
        raise DataError(f'--survey: there is no survey "{name}". {choices(name, known)}')
    return [name for name in known if not wanted or fold(name) in map(fold, wanted)]


def _first(*values: float | None) -> float:
    return next((value for value in values if value is not None and not isnan(value)), nan)


def _survey_area(summary: Any) -> float:
    return _first(
        summary.area_km2, echoes.grid_area(*(getattr(summary, name) for name in _GRID.split()))
    )


def from_summary(workup: Workup, summary: Any, settings: AcousticSettings) -> Part:
    """A stated abundance wins, unless the settings give another mean weight."""
    area, grams = _survey_area(summary), _first(settings.mean_weight, summary.mean_weight_g)
    measured = summary.density_g_m2 * area
    counted = measured * 1e6 / grams
    if settings.mean_weight:
        abundance = _first(counted, summary.abundance)
    else:
        abundance = _first(summary.abundance, counted)
        workup.compare(summary.survey, "an abundance", summary.abundance, counted, "stated")
    biomass = _first(measured, abundance * grams / 1e6)
    density = _first(summary.density_g_m2, biomass / area)
    return Part(summary.survey, None, density, summary.cv, np.inf, area, biomass, abundance)


def _from_transects(
    workup: Workup, summary: Any, rows: pd.DataFrame, settings: AcousticSettings, ts_db: float
) -> None:
    name, grams = summary.survey, _first(settings.mean_weight, summary.mean_weight_g)
    rows, ts_kg = _with_densities(
        rows, _first(settings.ts_kg, echoes.per_kilogram(ts_db, grams)), settings
    )
    known = rows["density_g_m2"].notna()
    workup.blank += [f"{transect} of {name}" for transect in rows["transect"][~known]]
    workup.lines.append(rows[known])
    strata = dict(sorted(rows.groupby("stratum"), key=lambda pair: natural(pair[0])))
    if "" in strata and len(strata) > 1:
        raise DataError(
            f"Survey {name} has strata, but transect {listed(strata['']['transect'])} is in none. Add it."
        )
    areas = np.array(
        [
            _area(lines, _survey_area(summary) if len(strata) == 1 else nan)
            for lines in strata.values()
        ]
    )
    if len(strata) > 1 and np.isnan(areas).any():
        raise DataError(
            f"Survey {name} has no area for stratum {listed(np.array(list(strata))[np.isnan(areas)])}, so its "
            "strata cannot be added. Load the transects with an area column."
        )
    densities = [_density(lines) for lines in strata.values()]

    def part(stratum: str | None, density: Density, area: float, transects: int) -> Part:
        biomass = density.mean * area
        abundance = biomass * 1e6 / grams
        if stratum is None and isnan(abundance) and not isnan(summary.abundance):
            workup.conflicts.append(
                f"{name} lacks a mean weight or area, so its abundance is the stated one"
            )
            abundance = summary.abundance
        return Part(
            name,
            stratum,
            density.mean,
            density.cv,
            density.freedom,
            area,
            biomass,
            abundance,
            transects,
            ts_kg,
        )

    whole = part(None, echoes.stratified(densities, areas), areas.sum(), known.sum())
    workup.parts.append(whole)
    for (stratum, lines), density, area in zip(strata.items(), densities, areas, strict=True):
        if stratum:
            workup.parts.append(part(stratum, density, area, lines["density_g_m2"].count()))
    workup.compare(name, "an area", summary.area_km2, whole.area, "transects'")
    workup.compare(name, "a density", summary.density_g_m2, whole.density, "transects'")
    workup.compare(name, "an abundance", summary.abundance, whole.abundance, "transects'")


def _with_densities(
    rows: pd.DataFrame, ts_kg: float, settings: AcousticSettings
) -> tuple[pd.DataFrame, float]:
    """Backscatter wins over a loaded density once a target strength is given. Also returns the one used."""
    heard, name = rows["sa_m2_nmi2"].notna(), rows["survey"].iloc[0]
    if heard.any() and not isnan(ts_kg):
        converted = echoes.density_from_backscatter(rows["sa_m2_nmi2"].to_numpy(), ts_kg)
        return rows.assign(density_g_m2=rows["density_g_m2"].mask(heard, converted)), ts_kg
    if heard.any() and settings.ts_experiment:
        raise DataError(
            f"Survey {name} has no mean weight, which turns one animal's target strength into a kilogram's. "
            "Give --mean-weight in grams, or load it with the survey."
        )
    if (heard & rows["density_g_m2"].isna()).any():
        raise DataError(
            f"Survey {name} has backscatter, which needs a target strength to become density. "
            "Give --ts-kg, or name a loaded experiment with --ts-experiment."
        )
    return rows, nan


def _place(lines: pd.DataFrame) -> str:
    survey, stratum = lines["survey"].iloc[0], lines["stratum"].iloc[0]
    return f"Stratum {stratum} of survey {survey}" if stratum else f"Survey {survey}"


def _density(lines: pd.DataFrame) -> Density:
    known = lines.dropna(subset="density_g_m2")
    if known.empty:
        raise DataError(
            f"{_place(lines)} has no transect with a density or backscatter. Load them (0 where nothing was "
            "heard), or choose other surveys with --survey."
        )
    return echoes.jolly_hampton(known["density_g_m2"].to_numpy(), known["length_m"].to_numpy())


def _area(lines: pd.DataFrame, of_survey: float) -> float:
    """As stated with the transects, else the survey's, else from the layout of the lines."""
    stated = lines["area_km2"]
    if stated.max() > stated.min() * (1 + 1e-6):
        raise DataError(
            f"{_place(lines)} has areas from {stated.min():.6g} to {stated.max():.6g} km². Give the area of the "
            "whole stratum on each transect, and name the strata in a stratum column."
        )
    return _first(stated.max(), of_survey, _layout_area(lines))


def _layout_area(lines: pd.DataFrame) -> float:
    """Crossing lines make a grid. Parallel lines each stand for a strip as wide as their spacing."""
    directions = keys(lines["direction"]).str.replace(r"[\W_]", "", regex=True)
    axes = directions.map(lambda direction: _AXES.get(direction, direction))
    if axes.nunique() == 1:
        return float(
            (lines["length_m"] * lines["spacing_m"].fillna(lines["spacing_m"].mean())).sum(
                skipna=False
            )
            / 1e6
        )
    if set(axes) != {"ns", "ew"}:
        return nan
    means = lines.groupby(axes)[["length_m", "spacing_m"]].mean()
    return float(echoes.grid_area(*means.loc["ns"], *means.loc["ew"]))
