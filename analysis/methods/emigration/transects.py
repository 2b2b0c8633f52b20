"""Works up one survey from its transects."""

from __future__ import annotations

from dataclasses import replace
from math import isnan, nan

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.contract.names import natural
from analysis.methods.emigration import acoustic_equations as equations
from analysis.methods.emigration.acoustic_equations import Density
from analysis.methods.emigration.frames import folded
from analysis.methods.emigration.settings import AcousticSettings
from analysis.methods.emigration.summaries import (
    SurveyEstimate,
    SurveySummary,
    WorkedSurvey,
    conflict,
    first_known,
)
from warehouse.errors import DataError, listed

_NORTH_SOUTH = (
    "n",
    "s",
    "ns",
    "sn",
    "north",
    "south",
    "northsouth",
    "southnorth",
    "0",
    "180",
    "360",
)
_EAST_WEST = ("e", "w", "ew", "we", "east", "west", "eastwest", "westeast", "90", "090", "270")


def from_transects(
    summary: SurveySummary, transects: pd.DataFrame, settings: AcousticSettings, ts_db: float
) -> WorkedSurvey:
    """Estimate each stratum and the whole survey.

    Args:
        summary: What is stated of the survey. Its transects win where they differ.
        transects: The survey's own.
        settings: They may give the target strength and the mean weight.
        ts_db: One animal's target strength in dB, from experiments; NaN if none was asked for.
    """
    name = summary.survey
    grams = first_known(settings.mean_weight, summary.mean_weight_g)
    ts_kg = first_known(settings.ts_kg, equations.per_kilogram(ts_db, grams))
    if transects["sa_m2_nmi2"].isna().all():
        ts_kg = nan
    elif isnan(ts_kg):
        _require_densities(name, transects, settings)
    else:
        transects = _with_backscatter_as_density(transects, ts_kg)

    def estimate(
        stratum: str | None, lines: pd.DataFrame, density: Density, area: float
    ) -> SurveyEstimate:
        biomass = density.mean * area
        return SurveyEstimate(
            survey=name,
            stratum=stratum,
            density=density.mean,
            cv=density.cv,
            df=density.df,
            area=area,
            biomass=biomass,
            abundance=equations.abundance_of(biomass, grams),
            transects=lines["density_g_m2"].count(),
            ts_kg=ts_kg,
        )

    strata = by_stratum(transects)
    areas = _areas(summary, strata)
    densities = [_density(lines) for lines in strata.values()]
    whole = estimate(None, transects, equations.stratified(densities, areas), areas.sum())
    named_strata = []
    for stratum, density, area in zip(strata, densities, areas, strict=True):
        if stratum:
            named_strata.append(estimate(stratum, strata[stratum], density, area))

    conflicts = []
    if isnan(whole.abundance) and not isnan(summary.abundance):
        whole = replace(whole, abundance=summary.abundance)
        conflicts.append(f"{name} lacks a mean weight or area, so its abundance is the stated one")
    used = "transects'"
    conflicts += conflict(name, "an area", summary.area_km2, whole.area, used=used)
    conflicts += conflict(name, "a density", summary.density_g_m2, whole.density, used=used)
    conflicts += conflict(name, "an abundance", summary.abundance, whole.abundance, used=used)

    blank = transects["density_g_m2"].isna()
    return WorkedSurvey(
        whole=whole,
        conflicts=conflicts,
        strata=named_strata,
        transects=transects[~blank],
        blank_transects=[f"{transect} of {name}" for transect in transects["transect"][blank]],
    )


def by_stratum(transects: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One survey's `transects` by stratum, with 9 before 10. Those in none have the empty name."""
    groups = dict(list(transects.groupby("stratum")))
    return {stratum: groups[stratum] for stratum in sorted(groups, key=natural)}


def _with_backscatter_as_density(transects: pd.DataFrame, ts_kg: float) -> pd.DataFrame:
    """Backscatter wins over a loaded density, once there is a target strength."""
    backscatter = transects["sa_m2_nmi2"]
    converted = equations.density_from_backscatter(backscatter.to_numpy(), ts_kg)
    density = transects["density_g_m2"].mask(backscatter.notna(), converted)
    return transects.assign(density_g_m2=density)


def _require_densities(survey: str, transects: pd.DataFrame, settings: AcousticSettings) -> None:
    """For a survey with backscatter that cannot be converted."""
    if settings.ts_experiment:
        raise DataError(
            f"Survey {survey} has no mean weight, which turns one animal's target strength into a "
            "kilogram's. Give --mean-weight in grams, or load it with the survey."
        )
    only_backscatter = transects["sa_m2_nmi2"].notna() & transects["density_g_m2"].isna()
    if only_backscatter.any():
        raise DataError(
            f"Survey {survey} has backscatter, which needs a target strength to become density. "
            "Give --ts-kg, or name a loaded experiment with --ts-experiment."
        )


def _place(lines: pd.DataFrame) -> str:
    survey = lines["survey"].iloc[0]
    stratum = lines["stratum"].iloc[0]
    return f"Stratum {stratum} of survey {survey}" if stratum else f"Survey {survey}"


def _density(lines: pd.DataFrame) -> Density:
    known = lines.dropna(subset="density_g_m2")
    if known.empty:
        raise DataError(
            f"{_place(lines)} has no transect with a density or backscatter. Load them (0 where "
            "nothing was heard), or choose other surveys with --survey."
        )
    return equations.jolly_hampton(known["density_g_m2"].to_numpy(), known["length_m"].to_numpy())


def _areas(summary: SurveySummary, strata: dict[str, pd.DataFrame]) -> Array:
    """Each stratum's km². A lone stratum may take the survey's area, or go without."""
    if len(strata) == 1:
        [lines] = strata.values()
        return np.array([first_known(_stated_area(lines), summary.area, _layout_area(lines))])
    if "" in strata:
        raise DataError(
            f"Survey {summary.survey} has strata, but transect {listed(strata['']['transect'])} "
            "is in none. Add it."
        )
    areas = {
        stratum: first_known(_stated_area(lines), _layout_area(lines))
        for stratum, lines in strata.items()
    }
    unknown = [stratum for stratum, area in areas.items() if isnan(area)]
    if unknown:
        raise DataError(
            f"Survey {summary.survey} has no area for stratum {listed(unknown)}, so its strata "
            "cannot be added. Load the transects with an area column."
        )
    return np.array(list(areas.values()))


def _stated_area(lines: pd.DataFrame) -> float:
    least = lines["area_km2"].min()
    most = lines["area_km2"].max()
    if most > least * (1 + 1e-6):
        raise DataError(
            f"{_place(lines)} has areas from {least:.6g} to {most:.6g} km². Give the area of the "
            "whole stratum on each transect, and name the strata in a stratum column."
        )
    return most


def _layout_area(lines: pd.DataFrame) -> float:
    """Parallel lines each stand for a strip as wide as their spacing. Crossing ones make a grid."""
    directions = folded(lines["direction"]).str.replace(r"[\W_]", "", regex=True)
    axes = directions.map(_axis)
    if axes.nunique() == 1:
        spacing = lines["spacing_m"].fillna(lines["spacing_m"].mean())
        return equations.strip_area(lines["length_m"].to_numpy(), spacing.to_numpy())
    if set(axes) != {"ns", "ew"}:
        return nan
    length = lines["length_m"].groupby(axes).mean()
    spacing = lines["spacing_m"].groupby(axes).mean()
    return float(equations.grid_area(length["ns"], spacing["ns"], length["ew"], spacing["ew"]))


def _axis(direction: str) -> str:
    if direction in _NORTH_SOUTH:
        return "ns"
    if direction in _EAST_WEST:
        return "ew"
    return direction
