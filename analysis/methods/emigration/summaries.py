"""What is stated of each survey as a whole, and what follows from that alone."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from math import inf, isnan, nan

import pandas as pd

from analysis.methods.emigration.acoustic_equations import abundance_of, biomass_of, grid_area
from analysis.methods.emigration.frames import tidy
from warehouse.errors import DataError, listed

_ROUNDING = 0.05  # stated and computed figures may differ by this share through rounding alone


@dataclass(frozen=True)
class SurveySummary:
    """A row of acoustic-surveys. A number that was not stated is NaN."""

    survey: str
    date: pd.Timestamp
    sample: str
    area_km2: float
    density_g_m2: float
    cv: float
    abundance: float
    mean_weight_g: float
    ns_length_m: float
    ns_spacing_m: float
    ew_length_m: float
    ew_spacing_m: float

    @property
    def area(self) -> float:
        """In km²: as stated, or else that of the grid of lines."""
        grid = grid_area(self.ns_length_m, self.ns_spacing_m, self.ew_length_m, self.ew_spacing_m)
        return first_known(self.area_km2, grid)


@dataclass(frozen=True)
class SurveyEstimate:
    """Of a whole survey, or of one stratum. What is not known is NaN."""

    survey: str
    stratum: str | None  # None for the whole survey
    density: float  # g/m²
    cv: float
    df: float  # the CV's degrees of freedom
    area: float  # km²
    biomass: float  # tonnes
    abundance: float  # animals
    transects: float = nan  # how many were used
    ts_kg: float = nan  # dB/kg, if backscatter was used

    @property
    def is_known(self) -> bool:
        """Whether it has a density, a biomass or an abundance."""
        return not all(map(isnan, (self.density, self.biomass, self.abundance)))


@dataclass(frozen=True)
class WorkedSurvey:
    """One survey's estimates, and what was noticed on the way to them."""

    whole: SurveyEstimate
    conflicts: list[str]  # between its figures, in words
    strata: list[SurveyEstimate] = field(default_factory=list)
    transects: pd.DataFrame | None = None  # those used, with their densities
    blank_transects: list[str] = field(default_factory=list)  # those with no reading


def tidy_surveys(surveys: pd.DataFrame | None) -> pd.DataFrame:
    """The `surveys` with the columns of `SurveySummary`, and one row for each."""
    name, *others = [column.name for column in fields(SurveySummary)]
    rows = tidy(surveys, "surveys", required=[name], optional=others)
    repeated = rows["survey"][rows["survey"].duplicated()]
    if len(repeated):
        raise DataError(f"Survey {listed(repeated)} has more than one row. Keep one.")
    return rows


def summaries_of(surveys: pd.DataFrame) -> list[SurveySummary]:
    """The rows of `surveys`, a table from `tidy_surveys`."""
    return [SurveySummary(**row) for row in surveys.to_dict("records")]


def from_summary(summary: SurveySummary, mean_weight: float | None = None) -> WorkedSurvey:
    """Fill in what a `summary` implies. Its abundance wins, unless `mean_weight` gives grams."""
    grams = first_known(mean_weight, summary.mean_weight_g)
    area = summary.area
    measured_biomass = summary.density_g_m2 * area
    implied_abundance = abundance_of(measured_biomass, grams)
    if mean_weight:
        abundance = first_known(implied_abundance, summary.abundance)
        conflicts = []
    else:
        abundance = first_known(summary.abundance, implied_abundance)
        conflicts = conflict(
            summary.survey, "an abundance", summary.abundance, implied_abundance, used="stated"
        )
    biomass = first_known(measured_biomass, biomass_of(abundance, grams))
    whole = SurveyEstimate(
        survey=summary.survey,
        stratum=None,
        density=first_known(summary.density_g_m2, biomass / area),
        cv=summary.cv,
        df=inf,
        area=area,
        biomass=biomass,
        abundance=abundance,
    )
    return WorkedSurvey(whole, conflicts)


def first_known(*values: float | None) -> float:
    """The first of the `values` that is neither None nor NaN, or else NaN."""
    for value in values:
        if value is not None and not isnan(value):
            return value
    return nan


def conflict(survey: str, what: str, stated: float, computed: float, *, used: str) -> list[str]:
    """A description of the conflict, if two figures differ by more than rounding; else nothing.

    Args:
        survey: Its name.
        what: The quantity, such as "an area".
        stated: As loaded.
        computed: From the survey's other figures, in the same unit.
        used: Which of the two the estimates use.
    """
    if abs(stated - computed) > _ROUNDING * max(stated, computed):
        return [
            f"{survey} states {what} of {stated:,.6g} but its other figures give {computed:,.6g} "
            f"(the {used} one is used)"
        ]
    return []


def agreement_warning(surveys: list[WorkedSurvey]) -> str | None:
    """One message for the conflicts in all the `surveys`, if there are any."""
    conflicts = [each for survey in surveys for each in survey.conflicts]
    if not conflicts:
        return None
    return f"Survey {listed(conflicts, 4)}. Check the figures and their units."
