"""The paper's estimates of net daily stability: one for each batch, catch and survey."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.emigration.equations import net_stability, pooled_daily_rate
from analysis.methods.emigration.pairs import Pairs


@dataclass(frozen=True)
class Assumptions:
    """What the estimates take as known."""

    natural: float  # s, the share that survives a day
    tagging: dict[str, float]  # q, by tag type
    found: float = 1.0  # the share of the tags in a catch that sorters find
    abundance_scale: float = 1.0  # multiplies every survey's abundance
    extra_survey_variance: float = 0.0  # of each one's ln abundance, beyond what its CV gives

    def survival(self, pairs: Pairs) -> Array:
        """s·q, for each of the `pairs`."""
        return self.natural * pairs.table["tag_type"].map(self.tagging).to_numpy(dtype=float)


def separate_estimates(pairs: Pairs, surveys: pd.DataFrame, assumed: Assumptions) -> pd.DataFrame:
    """The pairs that have recaptures, once for each survey of their catch, with their `stability`.

    Args:
        pairs: Each batch in each catch.
        surveys: The survey, sample and abundance, in animals, of each survey.
        assumed: Survival, and the share of tags that are found.
    """
    caught = pairs.table["recaptured"] / assumed.found
    at_large = pairs.total(pairs.true_counts(assumed.found))
    table = pairs.table.assign(
        pair=pairs.table.index,
        survival=assumed.survival(pairs),
        caught=caught,
        at_large=np.maximum(at_large, caught),
    )
    rows = table[table["recaptured"] > 0].merge(surveys, on="sample")
    days = rows["days"].to_numpy()
    survival = rows["survival"].to_numpy()
    stability = net_stability(
        recaptured=rows["caught"].to_numpy(),
        at_large=rows["at_large"].to_numpy(),
        examined=rows["examined"].to_numpy(),
        abundance=rows["abundance"].to_numpy() * assumed.abundance_scale,
        days=days,
        survival=survival,
    )

    # For a pool released at several times, `days` is only a mean, so solve again with each time.
    pair = rows["pair"].to_numpy()
    for row in np.flatnonzero(pairs.staggered[pair]):
        share_present = (stability[row] * survival[row]) ** days[row]
        stability[row] = _pool_rate(pairs, pair[row], share_present) / survival[row]
    return rows.assign(stability=stability)


def _pool_rate(pairs: Pairs, pair: int, share_present: float) -> float:
    own = pairs.pair == pair
    days, release = np.unique(pairs.since_release[own], return_inverse=True)
    at_large = np.bincount(release, pairs.count[own])
    return pooled_daily_rate(share_present, at_large, days)
