"""The equations of emigration: those of Lipinski et al. (1998), and those of the joint estimate.

    β  net stability: the share that stays from one day to the next
    s  natural survival for a day             q  survival of tagging for a day
    T  tags at large: released, less found    N  tags alive and still in the concentration
    c  animals examined in a catch            t  tags found among them
    B  animals in the concentration           n  days since release

docs/methods/emigration.md gives the method in words.
"""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.stats.special import wrightomega, xlogy

_MOST_LOG_GROWTH = 200.0  # so that an absurd β in a search does not overflow


# The paper's estimate


def net_stability(
    *,
    recaptured: Array,
    at_large: Array,
    examined: Array,
    abundance: Array,
    days: Array,
    survival: Array,
) -> Array:
    """β from t/c = T·(s·q·β)ⁿ/B (eq. 2). The paper's eq. 3 raises s·q to the power n in error.

    Args:
        recaptured: t.
        at_large: T.
        examined: c.
        abundance: B.
        days: n.
        survival: s·q.
    """
    share_present = recaptured * abundance / (at_large * examined)
    return share_present ** (1 / days) / survival


def pooled_daily_rate(share_present: float, at_large: Array, days: Array) -> float:
    """s·q·β from eq. 2 for tags released at several times: Σ T·(s·q·β)ⁿ / Σ T = t·B/(ΣT·c).

    Args:
        share_present: The right-hand side.
        at_large: T for each time of release.
        days: n for each.
    """
    some = at_large > 0
    log_weight = np.log(at_large[some] / at_large.sum())
    days = days[some]
    log_rate = 0.0
    # Newton's method on the logarithms, which cannot fail as the function is convex and rising.
    for _ in range(50):
        log_terms = log_weight + log_rate * days
        log_mean = np.logaddexp.reduce(log_terms)
        slope = np.exp(log_terms - log_mean) @ days
        step = (log_mean - np.log(share_present)) / slope
        log_rate -= step
        if abs(step) < 1e-13:
            break
    return float(np.exp(log_rate))


# The joint estimate


def still_present(tags: Array, log_rate: Array, days: Array) -> Array:
    """How many of some `tags` remain after `days`, where `log_rate` is ln(s·q·β).

    N ← (N − t)·(s·q·β)^Δt from catch to catch comes to a sum of these terms: one for the release,
    and a negative one for each recapture, each from its own time.
    """
    return tags * np.exp(np.minimum(log_rate * days, _MOST_LOG_GROWTH))


def joint_deviance(recaptured: Array, expected: Array, shift: Array, variance: Array) -> float:
    """Twice the negative log-likelihood of Poisson recaptures and lognormal surveys.

    It is zero for a perfect fit.

    Args:
        recaptured: t, for each batch in each catch.
        expected: N·c/B, for each of those.
        shift: ln B less the ln of the surveyed abundance, for each catch.
        variance: That of the ln of each catch's surveyed abundance.
    """
    t = recaptured
    tags = 2 * (xlogy(t, t) - xlogy(t, expected) - t + expected).sum()
    surveys = (shift**2 / variance).sum()
    return float(tags + surveys)


def best_shift(exposed: Array, recaptured: Array, log_surveyed: Array, variance: Array) -> Array:
    """The `shift` of each catch's ln B that minimises `joint_deviance`, without a search.

    With μ = ΣN·c/B the tags that the catch expects and v the variance, the slope is zero where
    shift = v·(μ − Σt). That rearranges to v·μ + ln(v·μ) = x, whose solution is Wright's ω(x).

    Args:
        exposed: ΣN·c, over the batches.
        recaptured: Σt, over the batches.
        log_surveyed: The ln of the surveyed abundance.
        variance: v, the variance of that.
    """
    x = np.log(variance * exposed) - log_surveyed + variance * recaptured
    expected = wrightomega(x) / variance
    return variance * (expected - recaptured)


# Survival of tagging


def trials_nll(rate: float, held: Array, deaths: Array, days: Array) -> float:
    """The binomial negative log-likelihood of trials in which each animal survives with qᵈᵃʸˢ.

    Args:
        rate: −ln q, per day.
        held: The animals in each trial.
        deaths: How many of them died.
        days: How long it lasted.
    """
    chance_of_death = -np.expm1(-rate * days)
    return float(((held - deaths) * rate * days - xlogy(deaths, chance_of_death)).sum())


def trials_slope(rate: float, held: Array, deaths: Array, days: Array) -> float:
    """The derivative of `trials_nll` by `rate`, with the same arguments.

    For one trial it is zero where q = (1 − deaths/held)^(1/days).
    """
    with np.errstate(over="ignore"):
        odds_of_death = np.expm1(rate * days)
        return float((days * (held - deaths - deaths / odds_of_death)).sum())
