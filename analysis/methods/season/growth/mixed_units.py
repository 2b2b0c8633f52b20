"""Finds lengths or weights in two units: rows that fall into two bands, a factor apart.

They are too many to be outliers, and leave a fit that looks merely scattered.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.contract.wording import rounded
from analysis.methods.season.growth.inputs import Sample

_FEWEST_ROWS = 4  # in a band. The screen for outliers names up to three
_MOST_ROWS = 5000  # for speed, a larger sample is thinned evenly to about so many
_LEAST_FACTOR = 1.8  # pounds and kilograms, the nearest of the usual units, differ by 2.2
_LEAST_GAP = 5  # in standard deviations. Cutting one normal band in half gives 2.7
_LEAST_SHIFT = 0.02  # that the smaller band makes in the mean of the logarithms
_BEYOND_NATURE = 5  # a factor that neither sex nor condition explains


@dataclass(frozen=True)
class _Bands:
    """Two bands of rows, told from the smaller."""

    rows: Array  # true in the smaller
    factor: float  # its values over those of the other


@dataclass(frozen=True)
class MixedUnits:
    """What is wrong with a sample, and whether nothing but a mistake could cause it."""

    message: str
    certain: bool

    def add_to(self, result: Result) -> None:
        """Add it to the checks of `result`."""
        result.add_check("mixed_units", "fail" if self.certain else "warn", self.message)


def mixed_lengths(sample: Sample) -> MixedUnits | None:
    """What is wrong, if the lengths of a `sample` fall into two bands at each age."""
    sample = _thinned(sample.take(sample.y > 0))
    classes = min(len(sample.x) // 8, 20)
    if classes < 2:
        return None
    edges = np.quantile(sample.x, np.arange(1, classes) / classes)
    age_class = np.searchsorted(edges, sample.x)
    design = (age_class[:, None] == np.unique(age_class)).astype(float)
    log_length = np.log(sample.y)
    bands = _two_bands(design, log_length, _least_squares(design, log_length)[1])
    # The youngest class alone may span a wide range, as its animals grow so fast.
    if bands is None or not (age_class[bands.rows] > 0).any():
        return None
    return _described(sample, bands, "length", "age")


def mixed_weights(sample: Sample) -> MixedUnits | None:
    """What is wrong, if the weights of a `sample` fall into two bands at each length."""
    sample = _thinned(sample)
    if len(sample.x) < 2 * _FEWEST_ROWS:
        return None
    log_length, log_weight = np.log(sample.x), np.log(sample.y)
    design = np.column_stack([np.ones(len(log_length)), log_length])
    log_condition = log_weight - 3 * log_length  # Fulton's, which the mixture cannot tilt
    bands = _two_bands(design, log_weight, log_condition)
    return _described(sample, bands, "weight", "length") if bands else None


def _thinned(sample: Sample) -> Sample:
    return sample.take(np.arange(0, len(sample.x), max(len(sample.x) // _MOST_ROWS, 1)))


def _two_bands(design: Array, log_y: Array, departure: Array) -> _Bands | None:
    """Part the rows by their `departure`, and fit log_y = design·β + a step between the parts."""
    rows = departure > _best_cut(departure)
    if rows.mean() > 0.5:
        rows = ~rows
    if rows.sum() < _FEWEST_ROWS:
        return None
    beta, residual = _least_squares(np.column_stack([design, rows]), log_y)
    gap = abs(beta[-1])
    sigma = np.sqrt(residual @ residual / (len(residual) - len(beta)))
    if gap < max(np.log(_LEAST_FACTOR), _LEAST_GAP * sigma) or gap * rows.mean() < _LEAST_SHIFT:
        return None
    return _Bands(rows, float(np.exp(beta[-1])))


def _best_cut(values: Array) -> float:
    """The cut that leaves the least variance within the two parts (Otsu's threshold)."""
    ordered = np.sort(values)
    below = np.arange(1, len(values))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * (len(values) - below))
    return float(ordered[between.argmax()])


def _least_squares(design: Array, y: Array) -> tuple[Array, Array]:
    beta = np.linalg.lstsq(design, y)[0]
    return beta, y - design @ beta


def _described(sample: Sample, bands: _Bands, measure: str, against: str) -> MixedUnits:
    times = max(bands.factor, 1 / bands.factor)
    example = np.flatnonzero(bands.rows)[bands.rows.sum() // 2]
    message = (
        f"In {bands.rows.mean():.0%} of rows the {measure} is about {rounded(times, 2)} times "
        f"{'more' if bands.factor > 1 else 'less'} than in others of the same {against}, as in the "
        f"row with {against} {sample.x[example]:g} and {measure} {sample.y[example]:g}. They seem "
        "to be in two units. Put all the lengths in one unit and all the weights in one, and load "
        "the sizes again with --replace."
    )
    return MixedUnits(message, certain=times > _BEYOND_NATURE)
