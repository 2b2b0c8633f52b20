"""Whether the modes can be believed."""

from __future__ import annotations

import numpy as np

from analysis.contract.result import Result
from analysis.methods.season.modes.equations import Components
from analysis.methods.season.modes.estimation import MixtureFit
from analysis.stats.special import chdtrc
from warehouse.errors import listed

_POOR_FIT = 0.01  # the p of a deviance


def add_count_check(result: Result, fit: MixtureFit, fits: list[MixtureFit], stated: bool) -> None:
    """Whether another number of components would serve better.

    Args:
        result: Gets the check.
        fit: The one that is reported.
        fits: Those with one component, two and so on.
        stated: Whether the number was given, rather than chosen by BIC.
    """
    count = fit.mixture.components
    aic = np.array([each.aic for each in fits])
    bic = np.array([each.bic for each in fits])
    by_aic = aic.argmin() + 1
    by_bic = bic.argmin() + 1
    enough = aic[:count].argmin() + 1
    finding = f"Of 1 to {len(fits)} components, BIC prefers {by_bic} and AIC {by_aic}."

    dispersion = _dispersion(fits)
    by_quasi_bic = np.argmin([each.quasi_bic(dispersion) for each in fits]) + 1

    if dispersion > 1 and by_quasi_bic < by_bic:
        doubt = (
            f"But the counts scatter {dispersion:,.1f} times as much as a random sample's, as when "
            "they are raised or heaped on round lengths, so both choose too many. Allowing for "
            f"that, BIC prefers {by_quasi_bic}"
        )
        if count == by_quasi_bic:
            result.add_check("components", "pass", f"{finding} {doubt}.")
            return
        doubt += f"; try --components {by_quasi_bic}."
    elif enough < count:
        doubt = f"These data do not need as many as {count}; try --components {enough}."
    elif count < by_bic:
        doubt = f"{count} are too few; try --components {by_bic}."
    elif not stated and count == len(fits) > 1:
        doubt = f"There may be more; try --components {count + 1}."
    elif not stated and fit.aic - aic.min() > 4:
        doubt = f"The count is in doubt; compare --components {by_aic}."
    else:
        result.add_check("components", "pass", finding)
        return
    result.add_check("components", "warn", f"{finding} {doubt}")


def _dispersion(fits: list[MixtureFit]) -> float:
    """The least deviance for a degree of freedom, if every one of the `fits` is poor; else 1."""
    if any(chdtrc(fit.mixture.df, fit.deviance) >= _POOR_FIT for fit in fits):
        return 1.0
    return min(fit.deviance / fit.mixture.df for fit in fits)


def add_separation_check(result: Result, fit: MixtureFit, se: Components) -> None:
    """Tell `result` whether each component of `fit`, with standard errors `se`, is distinct."""
    mixture = fit.mixture
    width = mixture.class_width
    components = fit.components
    mean, sd, proportion = components.mean, components.sd, components.proportion
    outside = (mean < mixture.edges[0] - width) | (mean > mixture.edges[-1] + width)
    own_class = np.searchsorted(mixture.edges[1:-1], mean)
    own_width = np.diff(mixture.edges)[own_class]
    close = np.diff(mean) < sd[1:] + sd[:-1]
    determined = (se.mean < sd) & (se.sd < sd / 2) & (se.proportion < proportion)
    faults = {
        "narrower than the classes can show": sd < 0.35 * own_width,
        "under 5 animals": proportion * mixture.animals < 5,
        "centred beyond the classes": outside,
        "within two standard deviations of the next": close,
        "not determined by the data": ~determined,
    }
    found = []
    for fault, affected in faults.items():
        if affected.any():
            found.append(f"{fault} ({listed(np.flatnonzero(affected) + 1)})")
    if not found:
        result.add_check("separation", "pass", "Every component is distinct and determined.")
        return

    if mixture.components == 1:
        remedy = "Load more classes, or narrower ones."
    elif mixture.spread == "free":
        remedy = "Try --spread constant-cv, fewer --components or a larger sample."
    else:
        remedy = "Try fewer --components or a larger sample."
    result.add_check("separation", "warn", f"Some components are {'; '.join(found)}. {remedy}")


def add_fit_check(result: Result, fit: MixtureFit) -> None:
    """Add to `result` the chi-squared test of the deviance of `fit`."""
    df = fit.mixture.df
    p = chdtrc(df, fit.deviance)
    finding = f"The deviance is {fit.deviance:.1f} on {df} degrees of freedom (p = {p:.2g})."
    if p < _POOR_FIT:
        remedy = (
            "Check that the counts are the numbers measured, and widen the classes if lengths are "
            "heaped on round numbers. Otherwise try another --spread or more --components."
        )
        result.add_check("fit", "warn", f"{finding} {remedy}")
    else:
        result.add_check("fit", "pass", finding)
