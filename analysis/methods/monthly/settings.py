"""The settings of `monthly-biomass` and `monthly-projection`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, TypeAdapter, model_validator

from analysis.contract.settings import Integers, Months, Names, Numbers, Settings, Span, setting


def _loss_rates(g: tuple[float, ...]) -> tuple[float, ...]:
    if len(g) not in (1, 12):
        raise ValueError("give one value, or twelve from January to December")
    if sum(g) / len(g) < 0.001 or max(map(abs, g)) > 100:
        raise ValueError("give yearly rates under 100 with a mean above zero, such as 1")
    return g


def _some(months: tuple[int, ...]) -> tuple[int, ...]:
    if not months:
        raise ValueError("give at least one month, as in 5-12")
    return months


LossRates = Annotated[Numbers, AfterValidator(_loss_rates)]
Season = Annotated[Months, AfterValidator(_some)]

G_HELP = "Net loss by death and emigration, less growth: one value, or twelve from January."
SEASON_HELP = "The months that start with a pulse of immigrants; 10-3 crosses the new year."


class MonthlySettings(Settings):
    g: LossRates = setting((1.0,), G_HELP, "1/year")
    immigration_months: Season = setting("5-12", SEASON_HELP)
    min_effort: float = setting(
        5000, "A month with less effort is left out of the fit.", "unit of effort", ge=0
    )
    crew: Span = setting((4, 20), "Logbook days with a crew in this range give the CPUE.", "people")
    bootstrap: int = setting(
        1000, "Replicates, for intervals and for projections.", ge=0, le=200_000
    )
    source: Literal["monthly-effort", "jig-days"] | None = setting(
        None, "The data to fit, if the stock has both."
    )
    fleet: str | None = setting(
        None, "The fleet that gives the CPUE; by default all. Every fleet's catch counts."
    )
    first_year: int | None = setting(None, "Leave out earlier data.", "year")
    last_year: int | None = setting(None, "Leave out later data.", "year")
    pattern_years: Integers = setting(
        (), "Years that give the monthly pattern of effort; by default all whole ones."
    )
    q: float | None = setting(
        None, "Catchability, to use in place of a fit.", "1/unit of effort", gt=0
    )
    immigration: float | None = setting(
        None, "Immigration, to use in place of a fit.", "t/month", gt=0
    )
    sigma: float | None = setting(
        None, "Process error, to use in place of a fit.", "t/unit of effort", ge=0
    )

    @model_validator(mode="after")
    def _together(self) -> Self:
        if len({value is None for value in (self.q, self.immigration, self.sigma)}) > 1:
            raise ValueError(
                "Give all of --q, --immigration and --sigma to skip the fit, or none of them"
            )
        if (
            self.first_year is not None
            and self.last_year is not None
            and self.first_year > self.last_year
        ):
            raise ValueError("--first-year is after --last-year. Swap them")
        return self


def closed_shares(closure: Sequence[str]) -> list[float]:
    """The share of each month, from January, that entries such as 11-12 and 10:0.25 close."""
    shares: dict[int, float] = {}
    for entry in closure:
        months, colon, part = entry.partition(":")
        try:
            named, share = (
                TypeAdapter(Season).validate_python(months),
                float(part) if colon else 1.0,
            )
        except ValueError:
            raise ValueError(
                "give months from 1 to 12, and MONTH:SHARE for part of one, as in 10:0.25,11-12"
            ) from None
        if not 0 <= share <= 1:
            raise ValueError("the closed share of a month is a fraction from 0 to 1, as in 10:0.25")
        if twice := shares.keys() & set(named):
            raise ValueError(f"month {min(twice)} is named twice; give each month once")
        shares |= dict.fromkeys(named, share)
    return [shares.get(month, 0.0) for month in range(1, 13)]


def _closure(entries: tuple[str, ...]) -> tuple[str, ...]:
    closed_shares(entries)
    return tuple(entry.replace(" ", "") for entry in entries)


def _no_thousands(text: object) -> object:
    if isinstance(text, str) and re.search(r"\d,0\d\d(?!\d)", text):
        raise ValueError("commas separate efforts, so write each without any, as in 520000")
    return text


def _efforts(efforts: tuple[float, ...]) -> tuple[float, ...]:
    if min(efforts, default=0) < 0:
        raise ValueError("effort cannot be negative")
    return efforts


def _pattern(pattern: tuple[float, ...]) -> tuple[float, ...]:
    if pattern and (len(pattern) != 12 or not any(pattern)):
        raise ValueError("give twelve values from January to December, some above zero")
    return pattern


_Efforts = Annotated[Numbers, BeforeValidator(_no_thousands), AfterValidator(_efforts)]


class MonthlyProjectionSettings(Settings):
    effort: _Efforts = setting(
        (),
        "Effort in the peak month at which to state risk and depletion; by default, that of the last whole year. "
        "Further values join the grid.",
        "unit of effort",
    )
    grid: _Efforts = setting(
        (), "Peak-month efforts to try; by default, from zero to past the maximum yield."
    )
    years: int = setting(10, "Calendar years to project.", "years", ge=1, le=100)
    threshold: float = setting(
        0.2,
        "Immigration falls once spawning biomass is under this share of pristine.",
        "fraction",
        ge=0,
        le=1,
    )
    risk_level: float = setting(
        0.2,
        "Risk is the chance of spawning biomass under this share of pristine.",
        "fraction",
        gt=0,
        le=1,
    )
    risk_target: float | None = setting(
        None, "Find the greatest effort with at most this risk.", "fraction", ge=0, lt=1
    )
    negative_cpue: Literal["floor", "redraw"] = setting(
        "floor",
        "What to do when CPUE would fall under 5% of the month before. Redrawing adds biomass.",
    )
    pattern: Annotated[_Efforts, AfterValidator(_pattern)] = setting(
        (), "Relative effort from January to December, in place of the fit's pattern."
    )
    open_months: Months = setting(
        "9-11", "The months that would be at peak effort without the closed season."
    )
    closure: Annotated[Names, AfterValidator(_closure)] = setting(
        (),
        "Try a closure of your own: months, and MONTH:SHARE for part of one, as in 10:0.25,11-12.",
    )
    closure_base: Literal["open", "closed"] = setting(
        "open", "Your closure replaces the present one (open), or is added to it (closed)."
    )
    displaced: Literal["lost", "moved"] = setting(
        "lost", "The effort that your closure stops is lost, or moved to the open months."
    )
    trajectories: int | None = setting(
        None,
        "By default one for each bootstrap draw; more use the draws in turn.",
        ge=1,
        le=1_000_000,
    )

    @model_validator(mode="after")
    def _needs_closure(self) -> Self:
        if not self.closure and (self.displaced != "lost" or self.closure_base != "open"):
            raise ValueError(
                "--displaced and --closure-base go with --closure, as in --closure 10-11"
            )
        return self
