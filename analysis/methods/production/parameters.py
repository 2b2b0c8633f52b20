"""The six parameters that the optimiser moves, and their bounds.

They are the rows of one array, `theta`, which has a column for each fit. Biomass and catch are in
units of the largest catch, so that nothing depends on whether a stock is large or small.
"""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.methods.production.settings import ProductionSettings
from analysis.population.reference_points import ln_msy_over_rk

LN_R = 0
LN_SCALE = 1  # ln K; or ln MSY, where MSY is fixed or profiled
LN_DEPLETION = 2  # in the first year
P = 3
CATCHABILITY_DECLINE = 4  # the paper's μ
PRODUCTIVITY_DECLINE = 5  # the paper's δ

NAMES = ("r", "k", "initial_depletion", "p", "catchability_decline", "productivity_decline")
LOGGED = (LN_R, LN_SCALE, LN_DEPLETION)
DECLINES = {"catchability": CATCHABILITY_DECLINE, "productivity": PRODUCTIVITY_DECLINE}

R_BOUNDS = (0.005, 2.0)  # above 2 the yearly recursion oscillates
K_BOUNDS = (0.5, 1e4)
DEPLETION_BOUNDS = (0.01, 1.5)
P_BOUNDS = (-3.0, 10.0)
LEAST_P_WITH_MSY = -0.98


def ln_k(theta: Array, scale_is_msy: bool) -> Array:
    """ln K of each column of `theta`. If its scale is MSY, then K follows from MSY, r and p."""
    if scale_is_msy:
        return theta[LN_SCALE] - theta[LN_R] - ln_msy_over_rk(theta[P])
    return theta[LN_SCALE]


def bounds(settings: ProductionSettings, largest_catch: float) -> Array:
    """A row for each parameter, of its lower and upper bound. They are equal if it is fixed.

    Args:
        settings: What the user has fixed or bounded.
        largest_catch: In tonnes.
    """
    rows = np.zeros((len(NAMES), 2))
    rows[LN_R] = np.log(settings.r_bounds or R_BOUNDS)
    rows[LN_SCALE] = np.log(settings.msy / largest_catch if settings.msy else K_BOUNDS)

    if settings.initial_depletion == "estimate":
        rows[LN_DEPLETION] = np.log(DEPLETION_BOUNDS)
    else:
        rows[LN_DEPLETION] = np.log(settings.initial_depletion)

    if settings.fixed_p is not None:
        rows[P] = settings.fixed_p
    elif settings.msy:
        rows[P] = (LEAST_P_WITH_MSY, P_BOUNDS[1])
    else:
        rows[P] = P_BOUNDS

    for name, decline in settings.declines.items():
        if decline.size is None:
            rows[DECLINES[name]] = (0, largest_decline(name, decline.years))
        else:
            rows[DECLINES[name]] = decline.size
    return rows


def largest_decline(name: str, years: Array | int) -> Array:
    """The yearly size that in so many `years` leaves 1% of catchability, or 0.1% of r and K."""
    whole_decline = 0.99 if name == "catchability" else np.log(1000)
    return whole_decline / np.asarray(years)
