"""A model's coefficients, as in the paper's Table III, with each level's records and influence."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.cpue.cells import Cells
from analysis.methods.cpue.checks import UNBOUNDED_SE
from analysis.methods.cpue.equations import Delta, Fitted, influence
from analysis.methods.cpue.regression import Regression
from analysis.stats.intervals import Interval
from warehouse.errors import DataError


@dataclass(frozen=True)
class _Part:
    """One regression of a model, and how its coefficients are stored."""

    regression: Regression
    prefix: str  # of the names of its series
    unit: str
    offset: float  # added to the intercept
    may_be_infinite: bool

    def add(
        self, result: Result, name: str, value: Array, se: Array, *, shown: Array, **place: Array
    ) -> None:
        """Add the `shown` points of a series, each with its `place`: a label, a year or both."""
        if self.may_be_infinite:
            shown = shown & (se < UNBOUNDED_SE)
        margin = self.regression.t * se
        interval = Interval(value - margin, value + margin, se).take(shown)
        place = {column: values[shown] for column, values in place.items()}
        result.add_series(self.prefix + name, value[shown], self.unit, interval, **place)


def add_coefficients(result: Result, fitted: Fitted, base_year: int | None) -> None:
    """Add the effects of a `fitted` model to a `result`, with those of years against `base_year`.

    By default that is the first year that is fitted, which in a delta model needs a catch.
    """
    cells = fitted.cells
    design = fitted.rate.design
    is_fitted = design.has_records(design.year)
    base_level = _base_level(cells, is_fitted, base_year)

    # The fit is in units of the mean CPUE, and the offset takes the intercept back to its unit.
    offset = np.log(cells.mean_cpue)
    parts = [_Part(fitted.rate, "", "log", offset, may_be_infinite=False)]
    if isinstance(fitted, Delta):
        parts.append(_Part(fitted.presence, "presence_", "logit", 0.0, may_be_infinite=True))
    for part in parts:
        _add_intercept(result, part, base_level)
        _add_year_effects(result, part, base_level, cells.years)
        _add_other_effects(result, part)

    year_records = cells.year.totals(cells.records)
    result.add_series("records", year_records, label=cells.year.labels, x=0, year=cells.years)
    references = [cells.year.labels[base_level]]
    for position, factor in enumerate(design.other_factors, 1):
        result.add_series("records", factor.totals(cells.records), label=factor.labels, x=position)
        multiplier = influence(fitted.rate, factor)[is_fitted]
        result.add_series("influence", multiplier, year=cells.years[is_fitted], label=factor.name)
        references.append(factor.labels[design.reference_level(factor)])
    result.add_series("reference", np.zeros(len(references)), label=references)


def _base_level(cells: Cells, is_fitted: Array, base_year: int | None) -> int:
    if base_year is None:
        return int(np.argmax(is_fitted))
    level = cells.year.find(str(base_year), "--base-year")
    if not is_fitted[level]:
        raise DataError(f"--base-year {base_year} has no positive catch. Choose another year.")
    return level


def _add_intercept(result: Result, part: _Part, base_level: int) -> None:
    """The linear predictor in the base year, with every other factor at its reference level."""
    regression = part.regression
    row = regression.design.yearly_rows({})[[base_level]]
    value = row @ regression.effects + part.offset
    se = np.sqrt(regression.variance(row))
    label = np.array(["intercept"])
    part.add(result, "coefficient", value, se, shown=np.array([True]), label=label)


def _add_year_effects(result: Result, part: _Part, base_level: int, years: Array) -> None:
    """The series `year_effect` has the base year's zero, and `coefficient` does not."""
    design = part.regression.design
    columns = design.year_columns
    base = columns[base_level]
    value = part.regression.contrast(columns, base)
    se = part.regression.contrast_se(columns, base)
    estimated = design.has_records(design.year) & ~design.aliased[columns]
    part.add(result, "year_effect", value, se, shown=estimated, year=years)

    shown = estimated & (columns != base)
    labels = np.array(design.year.labels)
    part.add(result, "coefficient", value, se, shown=shown, label=labels, year=years)


def _add_other_effects(result: Result, part: _Part) -> None:
    """Reference, absent and aliased levels have no row."""
    design = part.regression.design
    for factor in design.other_factors:
        columns = design.columns(factor)
        base = design.reference_column(factor)
        value = part.regression.contrast(columns, base)
        se = part.regression.contrast_se(columns, base)
        shown = design.has_records(factor) & ~design.aliased[columns] & (columns != base)
        part.add(result, "coefficient", value, se, shown=shown, label=np.array(factor.labels))
