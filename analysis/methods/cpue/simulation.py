"""Simulated trawl logbooks whose vessel-days follow Table III. The fleet and its habits are invented."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator
from scipy.special import expit, ndtr

from analysis.contract.model import Array, Context, Simulator
from analysis.contract.settings import Settings, setting
from analysis.methods.cpue import table3

_CALENDAR = pd.date_range("1978-01-01", "1996-12-31")
_LONGITUDES = np.array([17.5, 18.49, 20.0, 25.6, 27.5])  # the ends of the four areas
_SUSPECT = 248  # the boat whose September 1989 the paper drops
_FIRST_VESSEL = 201
# Shares of days by level, up to 1982 and after: the fleet moves inshore and east, as the paper's did.
_AREA_SHARES = ((0.18, 0.16, 0.58, 0.08), (0.12, 0.07, 0.72, 0.09))
_DEPTH_SHARES = ((0.04, 0.28, 0.24, 0.12, 0.18, 0.14), (0.02, 0.42, 0.25, 0.05, 0.14, 0.12))
_TARGET_SHARES = ((0.68, 0.22, 0.08, 0.02), (0.58, 0.32, 0.08, 0.02))


class DragSimulation(Settings):
    drags: int = setting(50_000, "Rows of the logbook.", ge=1, le=100_000_000)
    vessels: int | None = setting(
        None, "Size of the fleet; by default 120, or more if needed.", ge=1, le=100_000
    )
    drags_per_day: int = setting(3, "The mean number of drags in a vessel's day.", ge=1, le=4)
    zeros: Literal["censored", "hurdle", "none"] = setting(
        "censored",
        "Zeros where ln(CPUE + δ) falls below ln δ, by a separate chance of any catch, or not at all.",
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

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.noise == "gamma" and self.zeros == "censored":
            raise ValueError("--noise gamma goes with --zeros hurdle or none")
        if self.vessels and self.vessels * len(_CALENDAR) < 1.2 * self.drags / self.drags_per_day:
            raise ValueError(
                "so few vessels cannot make so many drags in 19 years. Raise --vessels"
            )
        return self


def simulate_drags(
    settings: DragSimulation | None = None, context: Context | None = None
) -> dict[str, pd.DataFrame]:
    """A vessel register, and its logbook from 1978 to 1996."""
    settings, context = settings or DragSimulation(), context or Context()
    size = settings.vessels or max(120, settings.drags // settings.drags_per_day // 3000)
    vessels = _register(size, settings, context.random(0))
    per_day = context.random(1).integers(1, 2 * settings.drags_per_day, settings.drags)
    day_of = np.repeat(np.arange(settings.drags), per_day)[: settings.drags]
    days = _days(int(day_of[-1]) + 1, vessels, settings, context.random(2))
    drags = _drags(days, day_of, context.random(3))
    if settings.errors:
        _spoil(drags, settings.errors, context.random(4))
    _report_daily(drags, day_of)
    return {
        "vessels": vessels,
        "drags": drags if settings.area_column else drags.drop(columns="area"),
    }


def _register(size: int, settings: DragSimulation, random: np.random.Generator) -> pd.DataFrame:
    # Every class in turn, with more boats in the smallest, which is the reference, and in the paper's commonest.
    classes = np.resize([8, 0, 2, *range(len(table3.LENGTH)), 0, 8], size)
    length = 10 + 5 * classes + random.integers(0, 50, size) / 10
    variable = (length > 42) & (random.random(size) < 0.4)
    return pd.DataFrame(
        {
            "vessel": np.arange(size) + _FIRST_VESSEL,
            "length_m": length,
            "gross_tonnage": np.round(0.3 * length**2 * random.lognormal(0, 0.1, size)),
            "power_kw": np.round(22 * length * random.lognormal(0, 0.15, size)),
            "propeller": np.where(variable, "variable", "fixed"),
            "kort_nozzle": variable & (random.random(size) < 0.3),
            "foreign": (np.arange(size) % 40 == 39) & (settings.errors > 0),
        }
    )


def _choose(
    shares: tuple[tuple[float, ...], ...], late: Array, random: np.random.Generator
) -> Array:
    early, later = (random.choice(len(each), len(late), p=each) for each in shares)
    return np.where(late, later, early)


def _days(
    count: int, vessels: pd.DataFrame, settings: DragSimulation, random: np.random.Generator
) -> pd.DataFrame:
    chosen = np.sort(random.choice(len(vessels) * len(_CALENDAR), count, replace=False))
    day, boat = np.divmod(chosen, len(vessels))
    year, month = _CALENDAR.year.to_numpy()[day], _CALENDAR.month.to_numpy()[day]
    area, depth, target = (
        _choose(each, year > 1982, random) for each in (_AREA_SHARES, _DEPTH_SHARES, _TARGET_SHARES)
    )
    length = (vessels["length_m"].to_numpy()[boat] // 5 - 2).astype(int)
    eta = table3.INTERCEPT + table3.YEAR[year - table3.FIRST_YEAR] + table3.SEASON[(month - 1) // 3]
    eta += table3.LENGTH[length] + table3.AREA[area] + table3.DEPTH[depth] + table3.TARGET[target]
    cpue, vessel = _cpue(eta, settings, random), boat + _FIRST_VESSEL
    if settings.errors:
        cpue *= np.where(vessels["foreign"].to_numpy()[boat], 5, 1)
        cpue += 500 * ((vessel == _SUSPECT) & (year == 1989) & (month == 9))
    daily = random.random(count) < settings.daily_share * np.where(year >= 1995, 10, 1)
    columns = {
        "vessel": vessel,
        "area": area,
        "depth": depth,
        "target": target,
        "cpue": cpue,
        "daily": daily,
    }
    return pd.DataFrame({"date": _CALENDAR[day], **columns})


def _cpue(eta: Array, settings: DragSimulation, random: np.random.Generator) -> Array:
    sigma = settings.sigma
    if settings.zeros == "censored":
        # Cutting off at ln δ raises the mean, so start from the lower one that leaves E ln(CPUE + δ) at eta.
        z = np.linspace(-5, 60, 6501)
        raised = z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        above = (eta - np.log(table3.DELTA)) / sigma
        start = np.where(above < z[-1], np.interp(above, raised, z), above)
        return table3.DELTA * np.expm1(
            sigma * np.maximum(start + random.standard_normal(len(eta)), 0)
        )
    if settings.noise == "gamma":
        positive = np.exp(eta) * random.gamma(sigma**-2, sigma**2, len(eta))
    else:
        positive = np.exp(eta + sigma * random.standard_normal(len(eta)))
    return (
        positive * (random.random(len(eta)) < expit(eta))
        if settings.zeros == "hurdle"
        else positive
    )


def _drags(days: pd.DataFrame, day_of: Array, random: np.random.Generator) -> pd.DataFrame:
    """A day's drags share its area, band of depth and target, and divide its catch unevenly."""
    n, day = len(day_of), days.iloc[day_of].reset_index(drop=True)
    hours = np.clip(np.round(4 * random.lognormal(np.log(2.5), 0.35, n)) / 4, 1, 6.5)
    luck = hours * random.gamma(2, size=n)
    catch = (
        day["cpue"].to_numpy()
        * np.bincount(day_of, hours)[day_of]
        * luck
        / np.bincount(day_of, luck)[day_of]
    )
    area = day["area"].to_numpy()
    return pd.DataFrame(
        {
            "drag_id": np.arange(1, n + 1),
            "vessel": day["vessel"],
            "date": day["date"],
            "effort_h": hours,
            "catch_kg": _significant(catch),
            "total_catch_kg": np.ceil(catch + hours * random.lognormal(np.log(300), 0.9, n)),
            "latitude": np.round(random.uniform(-36, np.where(area == 0, -33, -34)), 2),
            "longitude": random.integers(
                *(np.rint(100 * _LONGITUDES).astype(int)[area + k] for k in (0, 1))
            )
            / 100,
            "depth_m": 50 * day["depth"] + random.integers(np.where(day["depth"] == 0, 25, 0), 50),
            "area": pd.Categorical.from_codes(area, table3.AREAS),
            "mesh_mm": np.where(area == 0, 110.0, 75.0),
            "target": pd.Categorical.from_codes(day["target"], table3.TARGETS),
            "daily": day["daily"],
        }
    )


def _significant(values: Array) -> Array:
    """To five figures, so that no small catch becomes a zero."""
    scale = 10 ** np.clip(4 - np.floor(np.log10(np.maximum(values, 1e-250))), 0, None)
    return np.round(values * scale) / scale


def _spoil(drags: pd.DataFrame, share: float, random: np.random.Generator) -> None:
    """Equal numbers of each fault that the cleaning rules look for."""
    faults: list[dict[str, float]] = [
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
    fault = np.where(
        random.random(len(drags)) < share, random.integers(0, len(faults), len(drags)), -1
    )
    for n, values in enumerate(faults):
        # Moving one drag of a daily return to another vessel would leave an error that no rule could find.
        spoilt = (fault == n) & ~(drags["daily"] & ("vessel" in values))
        for column, value in values.items():
            drags.loc[spoilt, column] = value


def _report_daily(drags: pd.DataFrame, day_of: Array) -> None:
    """In a daily return the day's catch stands against its last drag."""
    daily, last = drags["daily"].to_numpy(), np.append(np.diff(day_of) > 0, True)
    for column in ("catch_kg", "total_catch_kg"):
        of_day = np.bincount(day_of, drags[column])[day_of]
        drags.loc[daily, column] = np.where(last, _significant(of_day), 0)[daily]


SIMULATOR = Simulator(
    name="drags",
    summary="Trawl logbooks and a vessel register that follow Roel, Cochrane & Field (2000), Table III.",
    example="chokka simulate drags --drags 100000 --seed 1 --out simulated",
    settings=DragSimulation,
    generate=simulate_drags,
)
