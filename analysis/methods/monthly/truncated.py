"""The likelihood of eq. 4 with its error truncated, as the paper's bootstrap truncates it.

With μ the expected CPUE, z = (u[t] − μ)/σ and α = (μ − 0.05·u[t−1])/σ, each step adds

    ln σ + z²/2 + ln Φ(α)

to the negative log-likelihood. Least squares leaves out the last term.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.contract.model import Array
from analysis.methods.monthly.equations import Parameters, least_squares
from analysis.stats.intervals import Interval
from analysis.stats.optimise import Levenberg, Quadratic, levenberg_marquardt
from analysis.stats.profiles import CHI_SQUARED_CUTOFF, ProfilePoints, crossings
from analysis.stats.special import log_ndtr

_STOP_GAIN = 1e-9
_MOST_STEPS = 60
_SETTLED = 1e-4  # a fit with more than this left to gain has not converged
_DISTANCES = (0.2, 0.4, 0.8, 1.6, 3.2, 6.4)  # of a profile from its estimate, in logarithms


@dataclass(frozen=True)
class Steps:
    """Eq. 4 as change = q·I·pulse − q·catch + η, with a row for each step and a column per fit."""

    change: Array  # u[t] − u[t−1]·exp(−g/12)
    least: Array  # the change that would take u[t] to the floor
    catch: Array  # C[t−1], in tonnes; one column may serve every fit
    pulse: Array  # whether the step ends in a month of immigration; the same for every fit

    def take(self, which: Array) -> Steps:
        """Some of the steps; `which` is a mask."""
        return Steps(self.change[which], self.least[which], self.catch[which], self.pulse[which])

    def least_squares(self) -> Parameters:
        """The paper's estimates."""
        return least_squares(self.change, self.pulse, self.catch)


@dataclass(frozen=True)
class Likeliest:
    """The estimates of each fit, which are NaN if it did not converge."""

    parameters: Parameters
    nll: Array  # the negative log-likelihood, less a constant


def mean_error(alpha: Array) -> Array:
    """The mean of a standard normal that is redrawn while under −`alpha`: φ(α)/Φ(α)."""
    return _density_over(alpha, log_ndtr(alpha))


def _density_over(alpha: Array, log_chance: Array) -> Array:
    return np.exp(-(alpha**2) / 2 - log_chance) / np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class _Scaled:
    """Steps with a row for each fit, in units that bring q, q·I and σ near 1."""

    change: Array
    least: Array
    catch: Array
    pulse: Array
    cpue_unit: Array
    catch_unit: Array

    @classmethod
    def of(cls, steps: Steps, sigma: Array) -> _Scaled:
        change, least, catch = np.broadcast_arrays(steps.change, steps.least, steps.catch)
        catch_unit = np.sqrt((catch**2).mean(axis=0))
        return cls(
            change=(change / sigma).T,
            least=(least / sigma).T,
            catch=(catch / catch_unit).T,
            pulse=steps.pulse.astype(float),
            cpue_unit=sigma,
            catch_unit=catch_unit,
        )

    def packed(self, parameters: Parameters) -> Array:
        """A row of q, q·I and ln σ for each fit."""
        q = parameters.q / self.cpue_unit
        log_sigma = np.log(parameters.sigma / self.cpue_unit)
        return np.column_stack([q * self.catch_unit, q * parameters.immigration, log_sigma])

    def unpacked(self, rows: Array) -> Parameters:
        """The reverse of `packed`."""
        q, inflow, log_sigma = rows.T
        return Parameters(
            q=q * self.cpue_unit / self.catch_unit,
            immigration=inflow / q * self.catch_unit,
            sigma=np.exp(log_sigma) * self.cpue_unit,
        )

    def objective(self, rows: Array, fits: Array) -> Quadratic:
        """The negative log-likelihood, its gradient, and Fisher's information as its curvature."""
        q, inflow, log_sigma = rows.T[:, :, None]
        sigma = np.exp(log_sigma)
        catch = self.catch[fits]
        mean = inflow * self.pulse - q * catch
        z = (self.change[fits] - mean) / sigma
        alpha = (mean - self.least[fits]) / sigma
        log_chance = log_ndtr(alpha)
        value = (log_sigma + z**2 / 2 + log_chance).sum(axis=1)

        # The moments of the truncated z. The scores of μ/σ and ln σ are z and z², less their means.
        first = _density_over(alpha, log_chance)
        second = 1 - alpha * first
        third = (2 + alpha**2) * first
        fourth = 3 - (3 + alpha**2) * alpha * first
        slopes = np.stack([-catch / sigma, self.pulse / sigma], axis=1)  # of μ/σ, by q and q·I

        gradient = np.empty((len(rows), 3))
        gradient[:, :2] = np.einsum("fps,fs->fp", slopes, first - z)
        gradient[:, 2] = (second - z**2).sum(axis=1)
        curvature = np.empty((len(rows), 3, 3))
        curvature[:, :2, :2] = (slopes * (second - first**2)[:, None]) @ slopes.transpose(0, 2, 1)
        curvature[:, :2, 2] = np.einsum("fps,fs->fp", slopes, third - first * second)
        curvature[:, 2, :2] = curvature[:, :2, 2]
        curvature[:, 2, 2] = (fourth - second**2).sum(axis=1)
        return Quadratic(value, gradient, curvature)


def likeliest(steps: Steps) -> Likeliest:
    """Maximise the likelihood of each column of `steps`, starting from least squares."""
    start = steps.least_squares()
    scaled = _Scaled.of(steps, start.sigma)
    unbounded = np.full(3, np.inf)
    found = levenberg_marquardt(
        scaled.objective,
        scaled.packed(start),
        -unbounded,
        unbounded,
        rule=Levenberg(),
        stop_gain=_STOP_GAIN,
        most_steps=_MOST_STEPS,
    )
    settled = found.remaining_gain < _SETTLED
    rows = np.where(settled[:, None], found.parameters, np.nan)
    return Likeliest(scaled.unpacked(rows), found.value + len(steps.pulse) * np.log(start.sigma))


def profile_limits(steps: Steps, best: Parameters) -> dict[str, Interval]:
    """95% limits of q, immigration and sigma. One over 600-fold from its estimate is NaN.

    Args:
        steps: One column of them.
        best: Their likeliest parameters, which must be positive.
    """
    profiles = _Profiles(steps, best)
    inside = ProfilePoints(np.zeros(6), np.zeros(6))
    outside = ProfilePoints(np.full(6, np.nan), np.full(6, np.nan))
    going = np.arange(6)
    for distance in _DISTANCES:
        rise = profiles.rise(going, np.full(len(going), distance))
        within = rise < CHI_SQUARED_CUTOFF
        inside.value[going[within]] = distance
        inside.rise[going[within]] = rise[within]
        outside.value[going[~within]] = distance
        outside.rise[going[~within]] = rise[~within]
        going = going[within]
        if not len(going):
            break

    ends = np.flatnonzero(np.isfinite(outside.value))
    distances = np.full(6, np.nan)
    if len(ends):
        near = ProfilePoints(inside.value[ends], inside.rise[ends])
        far = ProfilePoints(outside.value[ends], outside.rise[ends])
        distances[ends] = _crossings(profiles, ends, near, far)
    limits = {}
    for (name, value), (down, up) in zip(vars(best).items(), distances.reshape(3, 2), strict=True):
        limits[name] = Interval(value.item() * np.exp(-down), value.item() * np.exp(up))
    return limits


def _crossings(profiles: _Profiles, ends: Array, near: ProfilePoints, far: ProfilePoints) -> Array:
    """False position needs a far point that is not too far, so a steep profile is first halved."""
    for _ in range(40):
        if (far.rise < 4 * CHI_SQUARED_CUTOFF).all():
            break
        middle = (near.value + far.value) / 2
        rise = profiles.rise(ends, middle)
        within = rise < CHI_SQUARED_CUTOFF
        near = ProfilePoints(
            np.where(within, middle, near.value), np.where(within, rise, near.rise)
        )
        far = ProfilePoints(np.where(within, far.value, middle), np.where(within, far.rise, rise))
    return crossings(lambda distance: profiles.rise(ends, distance), near, far, CHI_SQUARED_CUTOFF)


class _Profiles:
    """Six ends, numbered from 0: below and above the best q, then I, then σ."""

    def __init__(self, steps: Steps, best: Parameters) -> None:
        self.scaled = _Scaled.of(steps, best.sigma)
        self.best = self.scaled.packed(best)
        self.nll = self.scaled.objective(self.best, np.array([0])).value

    def rise(self, ends: Array, distance: Array) -> Array:
        """The rise at each of these `ends`, a `distance` in logarithms from the estimate."""
        held, above = np.divmod(ends, 2)
        factor = np.exp(np.where(above, distance, -distance))
        start = np.repeat(self.best, len(ends), axis=0)
        q, inflow, log_sigma = start.T  # views, so these lines change `start`
        # I is held by taking I·pulse from the catch, and holding the inflow that is left at 0.
        immigration = np.where(held == 1, factor * inflow / q, 0)
        q *= np.select([held == 0, held == 1], [factor, 1 / np.maximum(factor, 1)], 1)
        inflow[held == 1] = 0
        log_sigma += np.where(held == 2, np.log(factor), 0)

        scaled = self.scaled
        shape = (len(ends), len(scaled.pulse))
        refits = replace(
            scaled,
            change=np.broadcast_to(scaled.change, shape),
            least=np.broadcast_to(scaled.least, shape),
            catch=scaled.catch - np.outer(immigration, scaled.pulse),
        )
        is_held = held[:, None] == np.arange(3)
        found = levenberg_marquardt(
            refits.objective,
            start,
            np.where(is_held, start, -np.inf),
            np.where(is_held, start, np.inf),
            rule=Levenberg(),
            stop_gain=_STOP_GAIN,
            most_steps=_MOST_STEPS,
        )
        return np.nan_to_num(found.value - self.nll, nan=np.inf)
