"""The settings of `monthly-biomass` and `monthly-projection`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, TypeAdapter, model_validator

from analysis.contract.settings import Integers, Months, Names, Numbers, Settings, Span, setting


def _valid_loss_rates(g: tuple[float, ...]) -> tuple[float, ...]:
    if len(g) not in (1, 12):
        raise ValueError("give one value, or twelve from January to December")
    mean = sum(g) / len(g)
    if mean < 0.001 or any(abs(rate) > 100 for rate in g):
        raise ValueError("give yearly rates under 100 with a mean above zero, such as 1")
    return g


def _valid_season(months: tuple[int, ...]) -> tuple[int, ...]:
    if not months:
        raise ValueError("give at least one month, as in 5-12")
    return months


LossRates = Annotated[Numbers, AfterValidator(_valid_loss_rates)]
Season = Annotated[Months, AfterValidator(_valid_season)]

G_HELP = "Net loss by death and emigration, less growth: one value, or twelve from January."
SEASON_HELP = "The months that start with a pulse of immigrants; 10-3 crosses the new year."
_SPAWNING_HELP = "The months that give the spawning biomass, and end the stock's year"


class MonthlySettings(Settings):
    """How `fit_monthly` chooses and fits the months. The defaults are the paper's base case.

    Args:
        g: The net rate of loss, per year: one value, or twelve from January.
        immigration_months: Those that start with a pulse of immigrants, with January as 1.
        min_effort: The least effort, in the data's unit, that makes a month's CPUE usable.
        crew: The fewest and most people on the logbook days that give the CPUE.
        bootstrap: How many replicates.
        source: The kind of data to read, if the stock has both.
        fleet: The one that gives the CPUE; by default all.
        first_year: The first to use.
        last_year: The last to use.
        pattern_years: Those that give the monthly pattern of effort; by default all whole ones.
        q: Catchability per unit of effort. With the next two, it takes the place of a fit.
        immigration: In tonnes a month.
        sigma: Process error, in tonnes per unit of effort.
        estimator: The paper's least squares, or a likelihood in which the error is truncated.
        spawning_months: Those whose mean biomass is the spawning biomass. The stock's year ends
            with them.
    """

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
    estimator: Literal["least-squares", "truncated"] = setting(
        "least-squares",
        "The paper's least squares, or a likelihood that allows for CPUE staying above zero.",
    )
    spawning_months: Season = setting("10-12", f"{_SPAWNING_HELP}.")

    @model_validator(mode="after")
    def _valid_together(self) -> Self:
        given = [value is not None for value in (self.q, self.immigration, self.sigma)]
        if any(given) and not all(given):
            raise ValueError(
                "Give all of --q, --immigration and --sigma to skip the fit, or none of them"
            )
        first, last = self.first_year, self.last_year
        if first is not None and last is not None and first > last:
            raise ValueError("--first-year is after --last-year. Swap them")
        return self


def closed_shares(closure: Sequence[str]) -> list[float]:
    """The share of each month, from January, that a `closure` such as 10:0.25 and 11-12 shuts."""
    shares: dict[int, float] = {}
    for entry in closure:
        months_text, colon, share_text = entry.partition(":")
        try:
            months = TypeAdapter(Season).validate_python(months_text)
            share = float(share_text) if colon else 1.0
        except ValueError:
            raise ValueError(
                "give months from 1 to 12, and MONTH:SHARE for part of one, as in 10:0.25,11-12"
            ) from None
        if not 0 <= share <= 1:
            raise ValueError("the closed share of a month is a fraction from 0 to 1, as in 10:0.25")
        for month in months:
            if month in shares:
                raise ValueError(f"month {month} is named twice; give each month once")
            shares[month] = share
    return [shares.get(month, 0.0) for month in range(1, 13)]


def _valid_closure(entries: tuple[str, ...]) -> tuple[str, ...]:
    closed_shares(entries)
    return tuple(entry.replace(" ", "") for entry in entries)


def _without_thousands(text: object) -> object:
    if isinstance(text, str) and re.search(r"\d,0\d\d(?!\d)", text):
        raise ValueError("commas separate efforts, so write each without any, as in 520000")
    return text


def _valid_efforts(efforts: tuple[float, ...]) -> tuple[float, ...]:
    if any(effort < 0 for effort in efforts):
        raise ValueError("effort cannot be negative")
    return efforts


def _valid_pattern(pattern: tuple[float, ...]) -> tuple[float, ...]:
    if pattern and (len(pattern) != 12 or not any(pattern)):
        raise ValueError("give twelve values from January to December, some above zero")
    return pattern


_Efforts = Annotated[Numbers, BeforeValidator(_without_thousands), AfterValidator(_valid_efforts)]
_Pattern = Annotated[_Efforts, AfterValidator(_valid_pattern)]
_Closure = Annotated[Names, AfterValidator(_valid_closure)]


class MonthlyProjectionSettings(Settings):
    """What `project_monthly` tries. Efforts are those of the peak month, in the unit of the fit.

    Args:
        effort: The first is where risk and depletion are stated. The rest join the grid.
        grid: The efforts to try; by default, from zero to past the maximum yield.
        years: How many whole years to project. Each ends with the spawning months.
        threshold: The share of pristine spawning biomass under which immigration falls.
        risk_level: The share of pristine spawning biomass under which a trajectory is at risk.
        risk_target: A probability. The greatest effort with at most this risk is found.
        negative_cpue: Whether a CPUE under 5% of the month before stops there, or is redrawn.
        pattern: Twelve relative efforts from January, in place of the fit's.
        open_months: Those that would be at peak effort without the closed season.
        closure: Months to close in a scenario of your own, as in "10:0.25,11-12".
        closure_base: The scenario that your closure is added to.
        displaced: Whether the effort that it stops is lost, or moved to the open months.
        trajectories: How many; by default one for each bootstrap draw.
        spawning_months: Those whose mean biomass is the spawning biomass; by default the fit's.
    """

    effort: _Efforts = setting(
        (),
        "Effort in the peak month at which to state risk and depletion; by default, that of the "
        "last whole year. Further values join the grid.",
        "unit of effort",
    )
    grid: _Efforts = setting(
        (), "Peak-month efforts to try; by default, from zero to past the maximum yield."
    )
    years: int = setting(10, "Whole years to project.", "years", ge=1, le=100)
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
    pattern: _Pattern = setting(
        (), "Relative effort from January to December, in place of the fit's pattern."
    )
    open_months: Months = setting(
        "9-11", "The months that would be at peak effort without the closed season."
    )
    closure: _Closure = setting(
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
    spawning_months: Months = setting((), f"{_SPAWNING_HELP}; by default the fit's, such as 10-12.")

    @model_validator(mode="after")
    def _needs_closure(self) -> Self:
        qualifies_closure = self.displaced != "lost" or self.closure_base != "open"
        if qualifies_closure and not self.closure:
            raise ValueError(
                "--displaced and --closure-base go with --closure, as in --closure 10-11"
            )
        return self
