"""The paper's estimates of net daily stability: one for each batch, catch and survey."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.emigration.pairs import Pairs


@dataclass(frozen=True)
class Assumptions:
    """What the estimates take as known."""

    natural: float  # s
    tagging: dict[str, float]  # q, by tag type
    found: float = 1.0  # the share of the tags in a catch that sorters find
    scale: float = 1.0  # multiplies every abundance

    def survival(self, pairs: Pairs) -> Array:
        return self.natural * pairs.table["tag_type"].map(self.tagging).to_numpy(dtype=float)


def net_stability(
    recaptured: Array,
    at_large: Array,
    examined: Array,
    abundance: Array,
    days: Array,
    survival: Array,
) -> Array:
    """Lipinski et al. (1998), eq. 2 solved for β. Their eq. 3 raises the survival term to the power n in error."""
    return (recaptured * abundance / (at_large * examined)) ** (1 / days) / survival


def separate_estimates(pairs: Pairs, surveys: pd.DataFrame, assumed: Assumptions) -> pd.DataFrame:
    """The pairs with recaptures, once for each survey of their catch, with their `stability`."""
    table = pairs.table.assign(pair=pairs.table.index, survival=assumed.survival(pairs))
    table["caught"] = table["recaptured"] / assumed.found
    table["at_large"] = np.maximum(pairs.total(pairs.counts(assumed.found)), table["caught"])
    rows = table[table["recaptured"] > 0].merge(surveys, on="sample")
    t, tags, c, n, sq = (
        rows[name].to_numpy() for name in ("caught", "at_large", "examined", "days", "survival")
    )
    beta = net_stability(t, tags, c, rows["abundance"].to_numpy() * assumed.scale, n, sq)
    staggered = (
        pairs.total(np.abs(pairs.since_release - table["days"].to_numpy()[pairs.pair])) > 1e-6
    )
    for row in np.flatnonzero(staggered[rows["pair"]]):
        own = pairs.pair == rows["pair"].iloc[row]
        beta[row] = (
            _daily_rate((beta[row] * sq[row]) ** n[row], pairs.count[own], pairs.since_release[own])
            / sq[row]
        )
    return rows.assign(stability=beta)


def _daily_rate(share: float, count: Array, days: Array) -> float:
    """Eq. 2 for a pool released at several times: the rate at which the mean of rate^days is `share`."""
    days, member = np.unique(days, return_inverse=True)
    tags = np.bincount(member, count)
    days, log_weight, log_rate = days[tags > 0], np.log(tags[tags > 0] / tags.sum()), 0.0
    for _ in range(50):  # Newton's method, which cannot fail on a convex and rising function
        terms = log_weight + log_rate * days
        log_mean = np.logaddexp.reduce(terms)
        step = (log_mean - np.log(share)) / (np.exp(terms - log_mean) @ days)
        log_rate -= step
        if abs(step) < 1e-13:
            break
    return float(np.exp(log_rate))
