"""Simulated daily logbooks of a jig fleet, from the monthly biomass model."""

from __future__ import annotations

from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from analysis.contract.model import Array, Context, Simulator
from analysis.contract.settings import Settings, setting
from analysis.methods.monthly.equations import MOST_TAKEN, Parameters, Seasons, simulate_cpue
from analysis.methods.monthly.settings import G_HELP, SEASON_HELP, LossRates, Season
from analysis.methods.monthly.streams import LOGBOOK_STREAM

# Assumed, as the paper shows its pattern only in a figure. It meets the paper's annual and peak
# efforts, and its 9% loss of effort to the closed season.
PATTERN = np.array([0.62, 0.42, 0.38, 0.36, 0.45, 0.55, 0.62, 0.72, 1, 0.85, 0.42, 0.53])
_CLOSED_FROM = "10-25"
_CLOSED_UNTIL = "11-15"
_CREWS = np.array([12, 16, 8, 20, 24, 14, 18, 3, 28, 10])  # of the boats, in turn
_MOST_FISHING = 20  # any more of a crew pack the catch
_SHORTEST_DAY = 12  # hours
_LONGEST_DAY = 22
_BUSIEST = 20  # days that a boat fishes in the busiest month


class JigDaysSettings(Settings):
    """The truth behind the logbooks. The defaults are from Table I of Roel et al. (1998), row 1."""

    first_year: int = setting(1985, "The first year.", "year", ge=1900, le=2100)
    years: int = setting(12, "How many years.", "years", ge=1, le=100)
    q: float = setting(0.465e-6, "Catchability.", "1/man-hour", gt=0)
    immigration: float = setting(1479, "Immigration.", "t/month", gt=0)
    sigma: float = setting(0.00114, "Process error in the monthly CPUE.", "t/man-hour", ge=0)
    g: LossRates = setting((1.0,), G_HELP, "1/year")
    immigration_months: Season = setting("5-12", SEASON_HELP)
    first_cpue: float = setting(0.003, "CPUE in the first January.", "t/man-hour", gt=0)
    first_effort: float = setting(1.2e6, "Effort in the first year.", "man-hours", ge=1e4, le=5e7)
    last_effort: float = setting(
        3.6e6, "Effort in the last year; it changes evenly.", "man-hours", ge=1e4, le=5e7
    )
    catch_cv: float = setting(
        0.5, "Scatter of one day's catch about the month's rate.", "fraction", ge=0, le=5
    )

    @model_validator(mode="after")
    def _leaves_some(self) -> Self:
        peak_harvest = self.q * max(self.first_effort, self.last_effort) / PATTERN.sum()
        if peak_harvest > MOST_TAKEN:
            raise ValueError(
                "The peak month would take the whole stock. "
                "Lower --q, --first-effort or --last-effort"
            )
        return self


def generate(settings: JigDaysSettings, context: Context) -> dict[str, pd.DataFrame]:
    """A table of jig-days from the truth in `settings` and the seed in `context`."""
    days = _boat_days(settings, context.random(LOGBOOK_STREAM, 0))
    month_number = days.pop("month_number").to_numpy()
    effort = _fishing_crew(days["crew"].to_numpy()) * days["hours"].to_numpy()
    monthly_effort = np.bincount(month_number, effort)
    cpue = _monthly_cpue(settings, monthly_effort, context.random(LOGBOOK_STREAM, 1))

    catch_kg = 1000 * cpue[month_number] * effort
    variance = settings.catch_cv**2
    if variance:
        catch_kg *= context.random(LOGBOOK_STREAM, 2).gamma(1 / variance, variance, len(days))
    return {"jig-days": days.assign(catch_kg=catch_kg.round(2))}


def _fishing_crew(crew: Array) -> Array:
    return np.minimum(crew, _MOST_FISHING)


def _boat_days(settings: JigDaysSettings, random: np.random.Generator) -> pd.DataFrame:
    """Who fished when, and for how long. `month_number` is 0 in the first January."""
    days_needed = _days_needed(settings)
    boats = len(_CREWS) * int(np.ceil(days_needed.max() / _BUSIEST / len(_CREWS)))
    dates = _open_dates(settings)
    month_number = ((dates.year - settings.first_year) * 12 + dates.month - 1).to_numpy()

    # A slot is one boat on one open date, numbered by date and then by boat.
    slots = []
    for number, needed in enumerate(days_needed):
        open_days = np.flatnonzero(month_number == number)
        chosen = random.choice(len(open_days) * boats, needed, replace=False)
        slots.append(open_days[0] * boats + np.sort(chosen))
    day, boat = np.divmod(np.concatenate(slots), boats)

    vessels = np.array([f"J{number + 1:03}" for number in range(boats)])
    return pd.DataFrame(
        {
            "vessel": vessels[boat],
            "date": dates.strftime("%Y-%m-%d")[day],
            "crew": _CREWS[boat % len(_CREWS)],
            "hours": random.integers(_SHORTEST_DAY, _LONGEST_DAY, len(day), endpoint=True),
            "month_number": month_number[day],
        }
    )


def _days_needed(settings: JigDaysSettings) -> Array:
    """How many boat-days of average size make up each month's effort."""
    annual = np.linspace(settings.first_effort, settings.last_effort, settings.years)
    monthly = np.outer(annual, PATTERN / PATTERN.sum()).ravel()
    mean_hours = (_SHORTEST_DAY + _LONGEST_DAY) / 2
    effort_a_day = _fishing_crew(_CREWS).mean() * mean_hours
    return np.ceil(monthly / effort_a_day).astype(int)


def _open_dates(settings: JigDaysSettings) -> pd.DatetimeIndex:
    last_year = settings.first_year + settings.years - 1
    dates = pd.date_range(f"{settings.first_year}-01-01", f"{last_year}-12-31")
    day_of_year = dates.strftime("%m-%d")
    return dates[(day_of_year < _CLOSED_FROM) | (day_of_year > _CLOSED_UNTIL)]


def _monthly_cpue(settings: JigDaysSettings, effort: Array, random: np.random.Generator) -> Array:
    month = np.arange(12 * settings.years) % 12
    seasons = Seasons.of(settings.g, settings.immigration_months)
    truth = Parameters(
        q=np.array([settings.q]),
        immigration=np.array([settings.immigration]),
        sigma=np.array([settings.sigma]),
    )
    z = random.standard_normal((len(month) - 1, 1))
    return simulate_cpue(settings.first_cpue, month, effort, seasons, truth, z).ravel()


SIMULATOR = Simulator(
    name="jig-days",
    summary="Daily logbooks of a jig fleet, from the monthly biomass model.",
    example="chokka simulate jig-days --seed 1 --out simulated",
    settings=JigDaysSettings,
    generate=generate,
)
