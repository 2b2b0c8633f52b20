"""Simulated trawl logbooks whose vessel-days follow the paper's Table III.

The fleet and its habits are invented.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from analysis.contract.model import Array, Context, Simulator
from analysis.contract.settings import Settings, setting
from analysis.methods.cpue import published_effects as published
from analysis.stats.special import expit, ndtr

_CALENDAR = pd.date_range("1978-01-01", "1996-12-31")
_AREA_EDGES = np.array([1750, 1849, 2000, 2560, 2750])  # in hundredths of a degree east
_WEST_COAST = 0
_FIRST_VESSEL = 201
_SUSPECT_VESSEL = 248  # the one whose September 1989 the paper drops

# Each is a kind of fault that the cleaning rules look for: the values that it puts in a drag.
_FAULTS: list[dict[str, float]] = [
    {"depth_m": 420},
    {"latitude": -31.5},
    {"mesh_mm": np.nan},
    {"catch_kg": np.nan},
    {"total_catch_kg": np.nan},
    {"catch_kg": 0, "total_catch_kg": 0},
    {"total_catch_kg": 95_000},
    {"effort_h": 0},
    {"effort_h": 0.25},
    {"effort_h": 12},
    {"catch_kg": 9000, "total_catch_kg": 9500},
    {"vessel": _FIRST_VESSEL - 1},  # not in the register
]


@dataclass(frozen=True)
class _Shares:
    """The share of days at each level of a factor, up to 1982 and after."""

    early: tuple[float, ...]
    late: tuple[float, ...]

    def draw(self, year: Array, random: np.random.Generator) -> Array:
        """A level for each day, given its `year`."""
        early = random.choice(len(self.early), len(year), p=self.early)
        late = random.choice(len(self.late), len(year), p=self.late)
        return np.where(year > 1982, late, early)


# The fleet moves inshore and east, as the paper's did.
_AREAS = _Shares(early=(0.18, 0.16, 0.58, 0.08), late=(0.12, 0.07, 0.72, 0.09))
_DEPTHS = _Shares(
    early=(0.04, 0.28, 0.24, 0.12, 0.18, 0.14),
    late=(0.02, 0.42, 0.25, 0.05, 0.14, 0.12),
)
_TARGETS = _Shares(early=(0.68, 0.22, 0.08, 0.02), late=(0.58, 0.32, 0.08, 0.02))


class DragSimulation(Settings):
    """The settings of `simulate drags`. Each field gives its meaning and unit."""

    drags: int = setting(50_000, "Rows of the logbook.", ge=1, le=10_000_000)
    vessels: int | None = setting(
        None, "Size of the fleet; by default 120, or more if needed.", ge=1, le=100_000
    )
    drags_per_day: int = setting(3, "The mean number of drags in a vessel's day.", ge=1, le=4)
    zeros: Literal["censored", "hurdle", "none"] = setting(
        "censored",
        "Zeros where ln(CPUE + δ) falls below ln δ, by a separate chance of any catch, "
        "or not at all.",
    )
    noise: Literal["lognormal", "gamma"] = setting("lognormal", "The errors of positive catches.")
    sigma: float = setting(
        1.6, "Their standard deviation in logarithms, or for gamma their CV.", gt=0, le=3
    )
    daily_share: float = setting(
        0.05, "Days reported whole; ten times this from 1995.", "fraction", ge=0, le=1
    )
    errors: float = setting(
        0.04, "Drags spoilt by an error; 0 also makes every vessel local.", "fraction", ge=0, le=1
    )
    area_column: bool = setting(True, "Name each drag's area, as well as giving its position.")
    offshore_column: bool = setting(
        False, "Mark the paper's offshore grids: the Eastern Bank from 200 m, up to 1982."
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.noise == "gamma" and self.zeros == "censored":
            raise ValueError("--noise gamma goes with --zeros hurdle or none")
        days_needed = 1.2 * self.drags / self.drags_per_day
        if self.vessels and self.vessels * len(_CALENDAR) < days_needed:
            raise ValueError(
                "so few vessels cannot make so many drags in 19 years. Raise --vessels"
            )
        return self


def simulate_drags(
    settings: DragSimulation | None = None, context: Context | None = None
) -> dict[str, pd.DataFrame]:
    """A vessel register, and its logbook from 1978 to 1996, as the tables "vessels" and "drags".

    Args:
        settings: The size of the logbook, and its zeros, noise and errors.
        context: This gives the seed.
    """
    settings = settings or DragSimulation()
    context = context or Context()
    fleet_size = settings.vessels or max(120, settings.drags // settings.drags_per_day // 3000)
    vessels = _register(fleet_size, settings, context.random(0))

    drags_by_day = context.random(1).integers(1, 2 * settings.drags_per_day, settings.drags)
    day_of_drag = np.repeat(np.arange(settings.drags), drags_by_day)[: settings.drags]
    day_count = int(day_of_drag[-1]) + 1
    days = _vessel_days(day_count, vessels, settings, context.random(2))

    drags = _drags(days, day_of_drag, context.random(3))
    if settings.errors:
        _spoil(drags, settings.errors, context.random(4))
    _move_daily_catches(drags, day_of_drag)
    if settings.offshore_column:
        deep_on_bank = drags["longitude"].between(22.15, 25.6, "left") & (drags["depth_m"] >= 200)
        drags["offshore"] = np.where(deep_on_bank & (drags["date"].dt.year <= 1982), "yes", "no")
    if not settings.area_column:
        drags = drags.drop(columns="area")
    return {"vessels": vessels, "drags": drags}


def _register(size: int, settings: DragSimulation, random: np.random.Generator) -> pd.DataFrame:
    # Every class of length in turn, with more vessels in the smallest, which is the reference, and
    # in the paper's commonest.
    length_class = np.resize([8, 0, 2, *range(len(published.LENGTH)), 0, 8], size)
    length = 10 + 5 * length_class + random.integers(0, 50, size) / 10
    variable_pitch = (length > 42) & (random.random(size) < 0.4)
    columns = {
        "vessel": np.arange(size) + _FIRST_VESSEL,
        "length_m": length,
        "gross_tonnage": np.round(0.3 * length**2 * random.lognormal(0, 0.1, size)),
        "power_kw": np.round(22 * length * random.lognormal(0, 0.15, size)),
        "propeller": np.where(variable_pitch, "variable", "fixed"),
        "kort_nozzle": variable_pitch & (random.random(size) < 0.3),
        "foreign": (np.arange(size) % 40 == 39) & (settings.errors > 0),
    }
    return pd.DataFrame(columns)


def _vessel_days(
    count: int, vessels: pd.DataFrame, settings: DragSimulation, random: np.random.Generator
) -> pd.DataFrame:
    """Days in order of date, each with its vessel, its levels and its CPUE in kg/h."""
    chosen = np.sort(random.choice(len(vessels) * len(_CALENDAR), count, replace=False))
    day, register_row = np.divmod(chosen, len(vessels))
    vessel = register_row + _FIRST_VESSEL
    year = _CALENDAR.year.to_numpy()[day]
    month = _CALENDAR.month.to_numpy()[day]
    area = _AREAS.draw(year, random)
    depth = _DEPTHS.draw(year, random)
    target = _TARGETS.draw(year, random)
    length_class = (vessels["length_m"].to_numpy()[register_row] // 5 - 2).astype(int)

    eta = (
        published.INTERCEPT
        + published.YEAR[year - published.FIRST_YEAR]
        + published.SEASON[(month - 1) // 3]
    )
    eta += (
        published.LENGTH[length_class]
        + published.AREA[area]
        + published.DEPTH[depth]
        + published.TARGET[target]
    )
    cpue = _cpue(eta, settings, random)
    if settings.errors:
        is_foreign = vessels["foreign"].to_numpy()[register_row]
        cpue[is_foreign] *= 5
        cpue[(vessel == _SUSPECT_VESSEL) & (year == 1989) & (month == 9)] += 500

    chance_of_daily = settings.daily_share * np.where(year >= 1995, 10, 1)
    columns = {
        "date": _CALENDAR[day],
        "vessel": vessel,
        "area": area,
        "depth": depth,
        "target": target,
        "cpue": cpue,
        "daily": random.random(count) < chance_of_daily,
    }
    return pd.DataFrame(columns)


def _cpue(eta: Array, settings: DragSimulation, random: np.random.Generator) -> Array:
    """CPUE in kg/h, about the linear predictor η."""
    sigma = settings.sigma
    if settings.zeros == "censored":
        return _censored_cpue(eta, sigma, random)
    if settings.noise == "gamma":
        cpue = np.exp(eta) * random.gamma(sigma**-2, sigma**2, len(eta))
    else:
        cpue = np.exp(eta + sigma * random.standard_normal(len(eta)))
    if settings.zeros == "hurdle":
        caught = random.random(len(eta)) < expit(eta)
        return np.where(caught, cpue, 0.0)
    return cpue


def _censored_cpue(eta: Array, sigma: float, random: np.random.Generator) -> Array:
    """CPUE whose ln(CPUE + δ) is normal but cut off at ln δ, and has the mean η.

    In standard deviations above ln δ, cutting off raises a mean of z to z·Φ(z) + φ(z). So the
    draws are about the lower z that is raised to η.
    """
    z = np.linspace(-5, 60, 6501)
    raised = z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    wanted = (eta - np.log(published.DELTA)) / sigma
    centre = np.where(wanted < z[-1], np.interp(wanted, raised, z), wanted)
    drawn = np.maximum(centre + random.standard_normal(len(eta)), 0)
    return published.DELTA * np.expm1(sigma * drawn)


def _drags(days: pd.DataFrame, day_of_drag: Array, random: np.random.Generator) -> pd.DataFrame:
    """A day's drags share its area, band of depth and target, and divide its catch unevenly."""
    count = len(day_of_drag)
    day = days.iloc[day_of_drag].reset_index(drop=True)
    quarter_hours = np.round(4 * random.lognormal(np.log(2.5), 0.35, count))
    hours = np.clip(quarter_hours / 4, 1, 6.5)

    day_catch = day["cpue"].to_numpy() * _sum_over_day(hours, day_of_drag)
    weight = hours * random.gamma(2, size=count)
    catch = day_catch * weight / _sum_over_day(weight, day_of_drag)
    other_species = hours * random.lognormal(np.log(300), 0.9, count)

    area = day["area"].to_numpy()
    latitude = random.uniform(-36, np.where(area == _WEST_COAST, -33, -34))
    longitude = random.integers(_AREA_EDGES[area], _AREA_EDGES[area + 1]) / 100
    metres_into_band = random.integers(np.where(day["depth"] == 0, 25, 0), 50)
    columns = {
        "drag_id": np.arange(1, count + 1),
        "vessel": day["vessel"],
        "date": day["date"],
        "effort_h": hours,
        "catch_kg": _five_figures(catch),
        "total_catch_kg": np.ceil(catch + other_species),
        "latitude": np.round(latitude, 2),
        "longitude": longitude,
        "depth_m": 50 * day["depth"] + metres_into_band,
        "area": pd.Categorical.from_codes(area, published.AREA_NAMES),
        "mesh_mm": np.where(area == _WEST_COAST, 110.0, 75.0),
        "target": pd.Categorical.from_codes(day["target"], published.TARGET_NAMES),
        "daily": day["daily"],
    }
    return pd.DataFrame(columns)


def _sum_over_day(values: Array, day_of_drag: Array) -> Array:
    """For each drag, the sum over the drags of its day."""
    return np.bincount(day_of_drag, values)[day_of_drag]


def _five_figures(values: Array) -> Array:
    """Rounded by significant figures, so that no small catch becomes a zero."""
    magnitude = np.floor(np.log10(np.maximum(values, 1e-250)))
    scale = 10 ** np.clip(4 - magnitude, 0, None)
    return np.round(values * scale) / scale


def _spoil(drags: pd.DataFrame, share: float, random: np.random.Generator) -> None:
    """Put a fault in this share of the drags, with each kind as likely as any other."""
    has_fault = random.random(len(drags)) < share
    kind = random.integers(0, len(_FAULTS), len(drags))
    for number, fault in enumerate(_FAULTS):
        spoilt = has_fault & (kind == number)
        if "vessel" in fault:
            # No rule could find one drag of a daily return that had moved to another vessel.
            spoilt &= ~drags["daily"].to_numpy()
        for column, value in fault.items():
            drags.loc[spoilt, column] = value


def _move_daily_catches(drags: pd.DataFrame, day_of_drag: Array) -> None:
    """In a daily return, put the day's catch against its last drag."""
    daily = drags["daily"].to_numpy()
    is_last = np.append(np.diff(day_of_drag) > 0, True)
    for column in ("catch_kg", "total_catch_kg"):
        of_day = _five_figures(_sum_over_day(drags[column], day_of_drag))
        drags.loc[daily, column] = np.where(is_last, of_day, 0)[daily]


SIMULATOR = Simulator(
    name="drags",
    summary=(
        "Trawl logbooks and a vessel register that follow Roel, Cochrane & Field (2000), Table III."
    ),
    example="chokka simulate drags --drags 100000 --seed 1 --out simulated",
    settings=DragSimulation,
    generate=simulate_drags,
)
