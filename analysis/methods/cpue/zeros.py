"""Whether zero catches distort a lognormal index, judged against a delta-gamma index.

A zero gives ln(0 + δ) however large the stock is. So zeros that do not follow abundance flatten
the lognormal index, at every δ alike. A delta-gamma model follows the mean CPUE, zeros and all.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result, Status
from analysis.contract.wording import rounded
from analysis.methods.cpue.cells import SAMPLE, Cells, LogSums
from analysis.methods.cpue.design import Design
from analysis.methods.cpue.equations import Delta, Lognormal, Yearly
from analysis.methods.cpue.factors import Factor, Term
from warehouse.errors import DataError, FitError

_FEW_ZEROS = 0.05  # of the records
_CLASSES = 50  # that stand for the other factors in a large logbook

# The gap between the two indices that warns or fails: it must be over both a share and a number of
# standard errors. Those are of the delta-gamma index, and overstate the error of the gap, since
# both indices come from the same records.
_WARNING_GAP, _WARNING_ERRORS = 0.1, 1
_FAILING_GAP, _FAILING_ERRORS = 0.25, 2


@dataclass(frozen=True)
class _Contrast:
    """The ratio of the mean index in some years to that in others, by each model."""

    wording: str  # with {} for the ratio
    lognormal: float
    delta_gamma: float
    se: float  # of ln delta_gamma

    @property
    def gap(self) -> float:
        return float(abs(np.log(self.lognormal / self.delta_gamma)))

    def exceeds(self, share: float, errors: float) -> bool:
        return bool(self.gap > max(np.log1p(share), errors * self.se))


def add_zeros_check(result: Result, fitted: Lognormal, index: Array) -> None:
    """Tell the `result` whether a delta-gamma model bears out the `index` that was `fitted`."""
    cells = fitted.cells
    zero_share = cells.zeros.sum() / cells.records.sum()
    zeros = f"{zero_share:.0%} of the records have no catch"
    if zero_share < _FEW_ZEROS:
        result.add_check("zeros", "pass", f"{zeros}, which is too few to distort the index.")
        return
    try:
        other = _delta_gamma_index(fitted)
    except (DataError, FitError):
        message = (
            f"{zeros}, which can flatten a lognormal index, and no delta-gamma model with these "
            "factors could be fitted to test that. Try --family delta-gamma with fewer factors."
        )
        result.add_check("zeros", "warn", message)
        return
    result.add_series("delta_gamma_index", other.value, year=cells.years)

    years = np.flatnonzero(cells.year_has_catch & (index > 0))
    third = max(round(len(years) / 3), 1)
    ranked = years[np.argsort(index[years])]
    contrasts = [
        _contrast("the last years at {} of the first", index, other, years[-third:], years[:third]),
        _contrast(
            "the worst years at {} of the best", index, other, ranked[:third], ranked[-third:]
        ),
    ]
    failing = [each for each in contrasts if each.exceeds(_FAILING_GAP, _FAILING_ERRORS)]
    doubtful = [each for each in contrasts if each.exceeds(_WARNING_GAP, _WARNING_ERRORS)]
    widest = max(failing or doubtful or contrasts, key=lambda each: each.gap)
    message = (
        f"{zeros}. The index puts {widest.wording.format(rounded(widest.lognormal, 2))}, and a "
        f"delta-gamma index puts them at {rounded(widest.delta_gamma, 2)}."
    )
    status: Status = "pass"
    if doubtful:
        status = "fail" if failing else "warn"
        message += " Zeros distort a lognormal index, whatever δ is. Use --family delta-gamma."
    result.add_check("zeros", status, message)


def _contrast(wording: str, index: Array, other: Yearly, years: Array, against: Array) -> _Contrast:
    weights = np.zeros(len(index))  # the derivatives of the ln ratio in each year's value
    weights[years] += 1 / other.value[years].sum()
    weights[against] -= 1 / other.value[against].sum()
    variance = sum(each.regression.variance(weights @ each.rows) for each in other.gradients)
    return _Contrast(
        wording,
        lognormal=index[years].mean() / index[against].mean(),
        delta_gamma=other.value[years].mean() / other.value[against].mean(),
        se=float(np.sqrt(variance)),
    )


def _delta_gamma_index(fitted: Lognormal) -> Yearly:
    cells = replace(fitted.cells, factors=fitted.rate.design.factors)
    if len(cells.records) > SAMPLE:
        cells = _in_classes(fitted)
    # Σ ln CPUE adds only a constant to the gamma deviance, so the index does without it.
    nothing = np.zeros(len(cells.records))
    cells = replace(cells, large_log_sums={0.0: LogSums(nothing, nothing, nothing, nothing)})

    of_all = Design(cells.factors, cells.records, {})
    of_positives = Design(cells.factors, cells.positives, {})
    if of_positives.aliased[of_positives.year_columns].any():
        raise DataError("The positive catches do not link every year to the others.")
    return Delta.fit(cells, "delta-gamma", of_all, of_positives).standardised().scaled()


def _in_classes(fitted: Lognormal) -> Cells:
    """Far fewer cells: by year, and by class of the other factors' summed effect on ln(CPUE + δ).

    Each class then gets an effect of its own, so only the order of the lognormal effects is kept.
    """
    cells = fitted.cells
    effect = fitted.rate.design.predict_without_year(fitted.rate.effects)
    edges = np.linspace(effect.min(), effect.max(), _CLASSES + 1)
    key = cells.year.code * _CLASSES + np.digitize(effect, edges[1:-1])
    present = np.flatnonzero(np.bincount(key))
    year, effect_class = np.divmod(present, _CLASSES)

    def summed(values: Array) -> Array:
        return np.bincount(key, values)[present]

    classes = Factor(Term("class"), tuple(map(str, range(_CLASSES))), effect_class)
    return replace(
        cells,
        factors=[replace(cells.year, code=year), classes],
        records=summed(cells.records),
        positives=summed(cells.positives),
        cpue=summed(cells.cpue),
        cpue_squared=summed(cells.cpue_squared),
        sampled_cpue=np.full(len(present), np.nan),
    )
