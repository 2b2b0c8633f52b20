"""Biomass from the first catch to the last, with its derivatives, for many fits at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.methods.production.equations import productivity
from analysis.methods.production.parameters import (
    LN_DEPLETION,
    LN_R,
    LN_SCALE,
    PRODUCTIVITY_DECLINE,
    P,
    ln_k,
)
from analysis.population.reference_points import ln_msy_over_rk
from analysis.population.surplus_production import YearWithSlopes, next_biomass

# Below this share of K, biomass is held just above zero and the fit is penalised.
FLOOR = 1e-3


@dataclass(frozen=True)
class Trajectory:
    """Biomass at the start of each year, and after the last. Slopes are by the free parameters."""

    biomass: Array  # (years + 1, fits), in the unit of the catch
    slopes: Array  # (years + 1, free, fits)
    shortfall: Array  # how far below the floor the catches would have taken it, in floors
    shortfall_slopes: Array


def trajectory(
    theta: Array,
    catch: Array,
    productivity_years: Array,
    scale_is_msy: bool = False,
    free: Sequence[int] = (),
) -> Trajectory:
    """Apply the production equation year by year.

    The recursion is in depletion, B/K, so its carrying capacity is U and its catch is C/K.

    Args:
        theta: The parameters, with a column for each fit.
        catch: Of each year, in the unit of theta's scale.
        productivity_years: How many years productivity has declined, by year and fit.
        scale_is_msy: Whether theta's scale is MSY, and not K.
        free: The rows of theta by which slopes are wanted.
    """
    r = np.exp(theta[LN_R])
    k = np.exp(ln_k(theta, scale_is_msy))
    p = theta[P]

    # moves[row] is that parameter's slope by each free one: 1 for itself, and 0 for the others.
    moves = np.eye(len(theta))[:, list(free), None]
    ln_k_slopes = _ln_k_slopes(moves, p, scale_is_msy)

    depletion = np.empty((len(catch) + 1, len(k)))
    slopes = np.empty((len(catch) + 1, len(free), len(k)))
    shortfall = np.zeros_like(depletion)
    shortfall_slopes = np.zeros_like(slopes)
    depletion[0] = np.exp(theta[LN_DEPLETION])
    slopes[0] = depletion[0] * moves[LN_DEPLETION]

    for year in range(len(catch)):
        declined = productivity_years[year]
        u = productivity(theta[PRODUCTIVITY_DECLINE], declined) if declined.any() else 1.0
        taken = catch[year] / k

        if not free:
            following = next_biomass(depletion[year], taken, r * u, u, p)
        else:
            step = YearWithSlopes(depletion[year], r * u, u, p)
            following = step.next_biomass(taken)
            slope = slopes[year] * step.by_biomass()  # and so on, by the chain rule
            slope += step.by_ln_r() * moves[LN_R]
            slope += taken * ln_k_slopes
            if PRODUCTIVITY_DECLINE in free:
                by_ln_u = step.by_ln_r() + step.by_ln_k()
                slope -= declined * by_ln_u * moves[PRODUCTIVITY_DECLINE]
            if P in free:
                slope += step.by_p() * moves[P]
            slopes[year + 1] = slope

        exhausted = following < FLOOR
        if exhausted.any():
            short = np.where(exhausted, 1 - following / FLOOR, 0)
            following = np.where(exhausted, FLOOR / (1 + short), following)
            shortfall[year + 1] = short
            shortfall_slopes[year + 1] = slopes[year + 1] * (exhausted / -FLOOR)
            slopes[year + 1] /= (1 + short) ** 2
        depletion[year + 1] = following

    biomass_slopes = (slopes + depletion[:, None] * ln_k_slopes) * k
    return Trajectory(depletion * k, biomass_slopes, shortfall, shortfall_slopes)


def _ln_k_slopes(moves: Array, p: Array, scale_is_msy: bool) -> Array:
    if not scale_is_msy:
        return moves[LN_SCALE]
    by_p = (ln_msy_over_rk(p + 1e-6) - ln_msy_over_rk(p - 1e-6)) / 2e-6
    return moves[LN_SCALE] - moves[LN_R] - by_p * moves[P]
