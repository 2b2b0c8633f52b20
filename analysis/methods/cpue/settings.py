"""The settings of `cpue` and `trawl-patterns`. Both choose and clean drags in the same way."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, Self

from pydantic import field_validator, model_validator

from analysis.contract.settings import (
    Integers,
    Months,
    Names,
    Numbers,
    Settings,
    Span,
    flag,
    setting,
)
from analysis.methods.cpue.factors import Term, rising
from analysis.methods.cpue.longitudes import Longitudes, eastwards
from warehouse.engine.portable import fold

REQUIRABLE = ("date", "mesh", "total_catch")


@dataclass(frozen=True)
class VesselMonth:
    """One `month` of one `year` in the logbook of one `vessel`."""

    vessel: str
    year: int
    month: int

    @classmethod
    def parse(cls, text: str) -> VesselMonth:
        """The vessel-month that `text` spells, as in "248:1989-09"."""
        found = re.fullmatch(r"(.+):\s*(\d{4})-(0?[1-9]|1[0-2])", text)
        if not found:
            raise ValueError("write VESSEL:YEAR-MONTH, as in 248:1989-09")
        vessel, year, month = found.groups()
        return cls(vessel, int(year), int(month))


def class_names(upper_edges: Sequence[float]) -> list[str]:
    """The classes of CPUE with these `upper_edges`, such as "0", ">0-3", ">3-10" and ">10"."""
    between = [f">{low:g}-{high:g}" for low, high in pairwise((0, *upper_edges))]
    return ["0", *between, f">{upper_edges[-1]:g}"]


class DragSettings(Settings):
    """Which drags to use, and how to clean and pool them. Each field gives its meaning and unit."""

    first_year: int | None = setting(None, "Leave out earlier drags.", "year", ge=0, le=9999)
    last_year: int | None = setting(None, "Leave out later drags.", "year", ge=0, le=9999)
    exclude_years: Integers = setting((), "Leave out these years.")
    months: Months = setting((), "Keep only these months, as in 10-3.")
    fleet: Names = setting((), "Keep only these fleets.")
    vessel: Names = setting((), "Keep only these vessels.")
    area: Names = setting((), "Keep only these areas.")
    target: Names = setting((), "Keep only drags with these targets.")
    min_depth: float | None = setting(None, "Keep only drags at least this deep.", "m", ge=0)
    max_depth: float | None = setting(None, "Keep only drags shallower than this.", "m", gt=0)
    latitude: Span | None = setting(None, "Keep only drags between these, as in -90,-32.83.", "°N")
    longitude: Longitudes | None = setting(
        None, "Keep only drags between these, from west to east, as in 18,27 or 170,-170.", "°E"
    )
    exclude_foreign: bool = setting(False, "Leave out vessels that the register marks as foreign.")
    exclude_vessel_months: Names = setting(
        (), "Leave out these, each VESSEL:YEAR-MONTH, as in 248:1989-09."
    )
    require: Names = setting((), "Leave out drags that lack any of these: date, mesh, total_catch.")
    exclude_empty: bool = setting(False, "Leave out drags that caught nothing of any species.")
    max_day_catch: float | None = setting(
        None, "Leave out vessel-days with a larger total catch.", "t", gt=0
    )
    duration: Span | None = setting(
        None, "Leave out shorter and longer drags, as in 60-390.", "minutes"
    )
    effort_quantiles: Span | None = setting(
        None, "Leave out effort outside these quantiles, as in 0.01,0.99."
    )
    cpue_quantile: float | None = setting(
        None, "Leave out CPUE above this quantile of its year.", gt=0, le=1
    )
    max_share: float | None = setting(
        None,
        "Leave out drags where the stock is more than this of the total catch.",
        "fraction",
        gt=0,
        le=1,
    )
    pool: Literal["none", "vessel-day"] = setting(
        "none", "Pool each vessel's day; daily returns always are."
    )
    area_breaks: Numbers = setting(
        (), "Longitudes that divide areas, for drags with no area of their own.", "°E"
    )
    area_names: Names = setting(
        (), "Names of those areas from west to east; a repeated name joins two."
    )
    year_start: int = setting(
        1,
        "The month in which a fishing year starts. It is named by the year of that month.",
        "month",
        ge=1,
        le=12,
    )
    measure: Literal["weight", "number"] | None = setting(
        None, "The catch to use; by default weight, or number if no weight is held."
    )

    @field_validator("exclude_vessel_months")
    @classmethod
    def _vessel_months(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        for entry in entries:
            VesselMonth.parse(entry)
        return entries

    @field_validator("require")
    @classmethod
    def _requirable(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if set(names) - set(REQUIRABLE):
            raise ValueError(
                f"choose from {', '.join(REQUIRABLE)}; catch and effort are always required"
            )
        return names

    @field_validator("effort_quantiles")
    @classmethod
    def _fractions(cls, span: tuple[float, float] | None) -> tuple[float, float] | None:
        if span:
            low, high = span
            if not 0 <= low < high <= 1:
                raise ValueError("give two fractions, as in 0.01,0.99")
        return span

    @model_validator(mode="after")
    def _filters_agree(self) -> Self:
        for low_name, high_name in (("first_year", "last_year"), ("min_depth", "max_depth")):
            low = getattr(self, low_name)
            high = getattr(self, high_name)
            if low is not None and high is not None and low > high:
                raise ValueError(f"{flag(low_name)} is above {flag(high_name)}. Swap them")
        if not rising(eastwards(self.area_breaks)):
            raise ValueError("give --area-breaks from west to east")
        breaks = len(self.area_breaks)
        if self.area_names and (not breaks or len(self.area_names) != breaks + 1):
            raise ValueError(
                "--area-names needs --area-breaks, and one name more than there are breaks"
            )
        return self

    @property
    def areas(self) -> tuple[str, ...]:
        """The name of the area on each side of the breaks."""
        if self.area_names or not self.area_breaks:
            return self.area_names
        bands = Term("longitude", edges=eastwards(self.area_breaks))
        return tuple(f"{bands.label(band)}°E" for band in range(len(self.area_breaks) + 1))


class CpueSettings(DragSettings):
    """The settings of `cpue`. Those that choose and clean drags are `DragSettings`' fields.

    Args:
        factors: Such as "year,season,depth:50". Year is always one. `depth:50` cuts bands 50 wide,
            and `depth:150/200` cuts at those edges, in the unit of the field.
        family: "lognormal", "delta-lognormal" or "delta-gamma".
        delta_fraction: δ ÷ mean CPUE, for the lognormal family.
        compare_fractions: Other such fractions, at which to show the residuals' shape.
        select: Whether to try the factors in order, and keep only those that raise R² enough.
        min_gain: The rise in R² that is enough.
        base_year: The year that year effects are against; by default the first.
        reference: Levels that coefficients are against, such as "target=hake".
        predict_at: Levels for `predicted_cpue`, such as "depth=120".
    """

    factors: Names = setting(
        ("year",),
        "Fields, vessel fields, month, season or kept columns; year is always one. "
        "depth:50 cuts bands 50 wide, and depth:150/200 cuts at those edges.",
    )
    family: Literal["lognormal", "delta-lognormal", "delta-gamma"] = setting(
        "lognormal",
        "Least squares on ln(CPUE + δ), or presence and positive catches modelled apart.",
    )
    delta_fraction: float = setting(
        0.05, "δ over the mean CPUE, for the lognormal family.", "fraction", ge=0, le=100
    )
    compare_fractions: Numbers = setting(
        (0.1, 0.01, 0.005),
        "Other fractions at which to show the residuals' skewness and kurtosis; 0 for none.",
    )
    select: bool = setting(False, "Try the factors in order, and keep those that raise R² enough.")
    min_gain: float = setting(0.005, "The rise in R² that --select asks of a factor.", ge=0, lt=1)
    base_year: int | None = setting(
        None, "The year that year effects are against; by default the first.", "year"
    )
    reference: Names = setting(
        (), "Levels that coefficients are against, as in target=hake; by default the first."
    )
    predict_at: Names = setting(
        (), "Levels for predicted_cpue, as in depth=120; by default the most frequent."
    )

    @field_validator("factors")
    @classmethod
    def _terms(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        terms = [Term.parse(text) for text in texts]
        names = [fold(term.name) for term in terms]
        for term in terms:
            if names.count(fold(term.name)) > 1:
                raise ValueError(f'"{term.name}" is there twice. Give each factor once')
            if fold(term.name) == "year" and term.banded:
                raise ValueError(
                    "year cannot be cut into bands, as the index has a value for each year"
                )
        return texts

    @field_validator("compare_fractions")
    @classmethod
    def _few_fractions(cls, fractions: tuple[float, ...]) -> tuple[float, ...]:
        if len(fractions) > 7 or not all(0 <= fraction <= 100 for fraction in fractions):
            raise ValueError("give up to seven fractions from 0 to 100")
        return fractions

    @model_validator(mode="after")
    def _levels_are_of_factors(self) -> Self:
        others = [fold(term.name) for term in self.terms[1:]]
        for option in ("reference", "predict_at"):
            for entry in getattr(self, option):
                name, _, level = entry.partition("=")
                if not level.strip() or fold(name) not in others:
                    raise ValueError(
                        f"{flag(option)} {entry}: write FACTOR=LEVEL, for one of --factors but year"
                    )
        return self

    @property
    def terms(self) -> list[Term]:
        """Year, then the other factors as given."""
        terms = [Term.parse(text) for text in self.factors]
        others = [term for term in terms if fold(term.name) != "year"]
        return [Term("year"), *others]

    @property
    def fractions(self) -> list[float]:
        """Each δ to fit with, over the mean CPUE. The model's own is first."""
        if self.family != "lognormal" or not self.delta_fraction:
            return [0.0]
        others = [fraction for fraction in self.compare_fractions if fraction > 0]
        return list(dict.fromkeys([self.delta_fraction, *others]))

    def level(self, option: str, factor: str) -> str | None:
        """The level of a `factor` in an `option`, which is "reference" or "predict_at".

        If the option names the factor twice, the last counts.
        """
        for entry in reversed(getattr(self, option)):
            name, _, level = entry.partition("=")
            if fold(name) == fold(factor):
                return level.strip()
        return None


class PatternSettings(DragSettings):
    """The settings of `trawl-patterns`. Each field gives its meaning and unit."""

    area_factor: str = setting(
        "area", "The factor that stands for area, such as grid or a kept column."
    )
    depth_factor: str = setting("depth:50", "The factor that stands for depth.")
    split_year: int | None = setting(
        None, "The first year of the later period; by default the middle one.", "year"
    )
    cpue_classes: Numbers = setting(
        (3, 10, 25, 80), "Upper edges of the classes of CPUE above zero.", "catch per effort"
    )
    directed_share: float = setting(
        0.5,
        "A drag counts as directed when the stock is more than this of its catch.",
        "fraction",
        gt=0,
        lt=1,
    )

    @field_validator("area_factor", "depth_factor")
    @classmethod
    def _a_term(cls, text: str) -> str:
        Term.parse(text)
        return text

    @field_validator("cpue_classes")
    @classmethod
    def _rising(cls, edges: tuple[float, ...]) -> tuple[float, ...]:
        if not 1 <= len(edges) <= 6 or not rising((0, *edges)):
            raise ValueError("give one to six edges above zero, in rising order")
        return edges
