"""Simulated daily logbooks of a jig fleet. The defaults are the first row of Table I in Roel et al. (1998)."""

from __future__ import annotations

from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from analysis.contract.model import Array, Context, Simulator
from analysis.contract.settings import Settings, setting
from analysis.methods.monthly.dynamics import LOGBOOK_STREAM, MOST_TAKEN, Seasons, simulate_cpue
from analysis.methods.monthly.settings import G_HELP, SEASON_HELP, LossRates, Season

# Assumed, as the paper shows its pattern only in a figure. It meets the paper's annual and peak efforts, and its 9%
# loss of effort to the closed season.
PATTERN = np.array([0.62, 0.42, 0.38, 0.36, 0.45, 0.55, 0.62, 0.72, 1, 0.85, 0.42, 0.53])
_CLOSED = (1025, 1115)  # 25 October to 15 November
_CREWS = np.array([12, 16, 8, 20, 24, 14, 18, 3, 28, 10])  # of the boats, in turn
_MOST_FISHING = 20  # any more of a crew pack the catch
_HOURS = (12, 22)
_BUSIEST = 20  # days that a boat fishes in the busiest month


class JigDaysSettings(Settings):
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
        if self.q * max(self.first_effort, self.last_effort) / PATTERN.sum() > MOST_TAKEN:
            raise ValueError(
                "The peak month would take the whole stock. Lower --q, --first-effort or --last-effort"
            )
        return self


def _fishing_crew(crew: Array) -> Array:
    return np.minimum(crew, _MOST_FISHING)


def _days(settings: JigDaysSettings, random: np.random.Generator) -> pd.DataFrame:
    """Who fished when, and for how long. `step` counts months from the first."""
    effort = np.outer(
        np.linspace(settings.first_effort, settings.last_effort, settings.years),
        PATTERN / PATTERN.sum(),
    )
    counts = np.ceil(effort.ravel() / (_fishing_crew(_CREWS).mean() * np.mean(_HOURS))).astype(int)
    boats = len(_CREWS) * int(np.ceil(counts.max() / _BUSIEST / len(_CREWS)))
    dates = pd.date_range(
        f"{settings.first_year}-01-01", f"{settings.first_year + settings.years - 1}-12-31"
    )
    dates = dates[~pd.Series(dates.month * 100 + dates.day).between(*_CLOSED)]
    steps = ((dates.year - settings.first_year) * 12 + dates.month - 1).to_numpy()
    slots = np.concatenate(
        [
            np.searchsorted(steps, step) * boats
            + np.sort(random.choice((steps == step).sum() * boats, count, False))
            for step, count in enumerate(counts)
        ]
    )
    day, boat = np.divmod(slots, boats)
    return pd.DataFrame(
        {
            "vessel": np.array([f"J{number + 1:03}" for number in range(boats)])[boat],
            "date": dates.strftime("%Y-%m-%d")[day],
            "crew": _CREWS[boat % len(_CREWS)],
            "hours": random.integers(*_HOURS, len(slots), endpoint=True),
            "step": steps[day],
        }
    )


def generate(settings: JigDaysSettings, context: Context) -> dict[str, pd.DataFrame]:
    days = _days(settings, context.random(LOGBOOK_STREAM, 0))
    step, effort = (
        days.pop("step").to_numpy(),
        _fishing_crew(days["crew"].to_numpy()) * days["hours"].to_numpy(),
    )
    month = np.arange(12 * settings.years) % 12
    z = context.random(LOGBOOK_STREAM, 1).standard_normal((len(month) - 1, 1))
    seasons, truth = (
        Seasons.of(settings.g, settings.immigration_months),
        (settings.q, settings.immigration),
    )
    cpue = simulate_cpue(
        settings.first_cpue, month, np.bincount(step, effort), seasons, *truth, settings.sigma, z
    )
    variance = settings.catch_cv**2
    luck = (
        context.random(LOGBOOK_STREAM, 2).gamma(1 / variance, variance, len(days))
        if variance
        else 1
    )
    return {"jig-days": days.assign(catch_kg=(1000 * cpue[step, 0] * effort * luck).round(2))}


SIMULATOR = Simulator(
    name="jig-days",
    summary="Daily logbooks of a jig fleet, from the monthly biomass model.",
    example="chokka simulate jig-days --seed 1 --out simulated",
    settings=JigDaysSettings,
    generate=generate,
)
