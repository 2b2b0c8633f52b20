"""Stochastic projections (eqs 9 to 11). Time is the only loop; arrays are efforts × trajectories."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array, Context
from analysis.methods.monthly.dynamics import (
    FLOOR,
    MOST_TAKEN,
    PROJECTION_STREAM,
    SPAWNING_MONTHS,
    Seasons,
    redrawn,
)
from analysis.methods.monthly.estimation import Parameters


@dataclass(frozen=True)
class Start:
    """The last CPUE, and what was seen of the spawning seasons that the projection depends on."""

    month: int  # 0 is January
    cpue: float
    spawning_so_far: (
        float  # the sum of CPUE over this year's spawning months, up to and including `month`
    )
    last_spawning: float  # the mean CPUE of the spawning months of the year before


@dataclass(frozen=True)
class Futures:
    """All that trajectories share, whatever the effort."""

    seasons: Seasons
    start: Start
    parameters: Parameters
    noise: Array  # standard normal, by year, month and trajectory; year 0 is the one that holds the start
    threshold: float
    redraw: bool

    @property
    def pristine(self) -> Array:
        return self.seasons.pristine * self.parameters.immigration


@dataclass(frozen=True)
class Outcomes:
    """In tonnes, by effort and trajectory, over the scored years."""

    mean_catch: Array
    final_catch: Array
    final_spawning: Array
    lowest_spawning: Array


def draw_noise(context: Context, rows: Array, years: int) -> Array:
    """A trajectory's noise depends on the seed, its row and the year alone."""
    noise = np.empty((years + 1, 12, len(rows)))
    for year in range(years + 1):
        noise[year] = (
            context.random(PROJECTION_STREAM, year).standard_normal((rows.max() + 1, 12))[rows].T
        )
    return noise


def project(futures: Futures, effort: Array) -> Outcomes:
    """`effort` has a row of twelve months for each policy. The state is B = u/q, so η has a spread of σ/q."""
    start, pulse, q = futures.start, futures.seasons.pulse, futures.parameters.q
    immigration, sd = futures.parameters.immigration, futures.parameters.sigma / q
    harvest = np.minimum(effort.T[:, :, None] * q, MOST_TAKEN)
    left = futures.seasons.survival[:, None, None] - harvest
    impaired_below = futures.threshold * futures.pristine

    def share_of_immigration(spawning: Array) -> Array:
        return (
            np.minimum(spawning / impaired_below, 1)
            if futures.threshold
            else np.ones_like(spawning)
        )

    biomass = np.tile(start.cpue / q, (len(effort), 1))
    shrink, spawning = (
        share_of_immigration(start.last_spawning / q),
        np.tile(start.spawning_so_far / q, (len(effort), 1)),
    )
    total, lowest = np.zeros_like(biomass), np.full_like(biomass, np.inf)
    least, scratch = (
        np.empty_like(biomass),
        np.empty_like(biomass),
    )  # reused, as allocating would double the time
    for year, noise in enumerate(futures.noise):
        catch = np.zeros_like(biomass)
        for month in range(0 if year else start.month + 1, 12):
            np.multiply(biomass, FLOOR, out=least)
            biomass *= left[month - 1]
            if futures.redraw:
                biomass = redrawn(
                    biomass + shrink * immigration * pulse[month], shrink * sd, least, noise[month]
                )
            else:
                biomass += np.multiply(
                    shrink, immigration * pulse[month] + sd * noise[month], out=scratch
                )
                np.maximum(biomass, least, out=biomass)
            catch += np.multiply(biomass, harvest[month], out=scratch)
            if month in SPAWNING_MONTHS:
                spawning += biomass
        mean_spawning, spawning = spawning / len(SPAWNING_MONTHS), np.zeros_like(biomass)
        shrink = share_of_immigration(mean_spawning)
        if year:
            total += catch
            np.minimum(lowest, mean_spawning, out=lowest)
    return Outcomes(total / (len(futures.noise) - 1), catch, mean_spawning, lowest)
