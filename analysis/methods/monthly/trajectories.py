"""Runs the projection's equations forward in time, on arrays of efforts × trajectories."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array, Context
from analysis.methods.monthly.equations import (
    Parameters,
    Seasons,
    Step,
    advance_in_place,
    harvest_rate,
    immigration_share,
    next_biomass,
    unfloored,
)
from analysis.methods.monthly.streams import PROJECTION_STREAM


@dataclass(frozen=True)
class Start:
    """The last usable CPUE, and that of the spawning seasons on which the projection depends."""

    serial: int  # its month, counted from January of year 0
    cpue: float
    spawning_so_far: float  # the sum over that year's spawning months, as far as this one
    last_spawning: float  # the mean over the spawning months of the year before


@dataclass(frozen=True)
class OperatingModel:
    """The simulated stock: all about the trajectories that is the same whatever the effort."""

    seasons: Seasons
    start: Start
    parameters: Parameters  # for each trajectory
    parameter_draws: int  # after this many trajectories, the bootstrap's draws are used again
    noise: Array  # standard normal, by the stock's year, its month and trajectory
    threshold: float  # the share of pristine under which immigration falls
    redraw: bool  # whether noise that would take the stock under the floor is redrawn

    @property
    def trajectories(self) -> int:
        """How many there are."""
        return len(self.parameters.q)

    @property
    def pristine(self) -> Array:
        """Each trajectory's spawning biomass without fishing or noise, in tonnes."""
        return self.seasons.pristine * self.parameters.immigration


@dataclass(frozen=True)
class Outcomes:
    """In tonnes, by effort and trajectory, over the years after that of the start."""

    mean_catch: Array
    final_catch: Array
    final_spawning: Array
    lowest_spawning: Array
    mean_added: Array  # a year, by the floor or by redrawing; 0 unless it was counted


def draw_noise(context: Context, rows: Array, years: int) -> Array:
    """Standard normal numbers by year, month and trajectory.

    Args:
        context: Gives the seed.
        rows: Each trajectory's row of random numbers. Its noise depends on no other trajectory.
        years: How many follow the year of the start.
    """
    noise = np.empty((years + 1, 12, len(rows)))
    for year in range(years + 1):
        random = context.random(PROJECTION_STREAM, year)
        noise[year] = random.standard_normal((rows.max() + 1, 12))[rows].T
    return noise


def project(stock: OperatingModel, effort: Array, *, count_added: bool = False) -> Outcomes:
    """Fish every trajectory of a stock. Its years end with the spawning months.

    Args:
        stock: Its start is in year 0, which is not scored.
        effort: Rows of twelve efforts, from January.
        count_added: Also add up the biomass that the floor on CPUE creates, which is slower.
    """
    months = np.roll(np.arange(12), -stock.seasons.last_month - 1).tolist()  # of the stock's year
    spawning_months = stock.seasons.spawning
    start = stock.start
    q = stock.parameters.q
    sd = stock.parameters.sigma / q
    pristine = stock.pristine
    # These three have the month of the year as their first axis.
    harvest = harvest_rate(effort.T[:, :, None], q)
    carried_over = stock.seasons.survival[:, None, None] - harvest
    immigration = np.outer(stock.seasons.pulse, stock.parameters.immigration)

    shape = (len(effort), stock.trajectories)
    biomass = np.full(shape, start.cpue / q)
    spawning_sum = np.full(shape, start.spawning_so_far / q)
    spawning = start.last_spawning / q
    total_catch = np.zeros(shape)
    total_added = np.zeros(shape)
    lowest_spawning = np.full(shape, np.inf)
    scratch = np.empty((2, *shape))

    for year, noise in enumerate(stock.noise):
        share = immigration_share(spawning, pristine, stock.threshold)
        catch = np.zeros(shape)
        first = months.index(start.serial % 12) + 1 if year == 0 else 0
        counting = count_added and year > 0
        for month, z in zip(months[first:], noise[first:], strict=True):
            step = Step(carried_over[month - 1], immigration[month], sd, share, z)
            if counting:
                without_floor = unfloored(biomass, step)
            if stock.redraw:
                biomass = next_biomass(biomass, step, redraw=True)
            else:
                advance_in_place(biomass, step, scratch)
            if counting:
                total_added += biomass - without_floor
            catch += np.multiply(biomass, harvest[month], out=scratch[0])
            if month in spawning_months:
                spawning_sum += biomass

        spawning = spawning_sum / len(spawning_months)
        spawning_sum = np.zeros(shape)
        if year > 0:
            total_catch += catch
            np.minimum(lowest_spawning, spawning, out=lowest_spawning)

    scored_years = len(stock.noise) - 1
    return Outcomes(
        mean_catch=total_catch / scored_years,
        final_catch=catch,
        final_spawning=spawning,
        lowest_spawning=lowest_spawning,
        mean_added=total_added / scored_years,
    )
