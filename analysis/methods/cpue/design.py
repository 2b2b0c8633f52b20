"""The design matrix X of a model whose terms are all factors, without ever writing X out.

X has a row for each cell and a column for each level of each factor. The effects β have the same
columns; those of reference, absent and aliased levels stay at zero. X'WX is then made of
cross-tabulations of the cells' weights W.

The factor with the most levels comes first, and carries the intercept. Its block of X'WX is
diagonal and is eliminated before the rest is inverted, so thousands of vessels cost little more
than ten. Year comes last, so that it is the one found to be aliased if it cannot be told from the
other factors.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from analysis.contract.model import Array
from analysis.methods.cpue.factors import Factor, Term
from warehouse.errors import DataError

# A column is aliased if the earlier ones leave less than this share of its sum of squares.
_ALIASED = 1e-10
_MOST_LEVELS = 4000  # beside those of the largest factor
_MOST_CROSSED_LEVELS = 5e7  # those of the largest factor, times all the others


@dataclass(frozen=True)
class Inverse:
    """(X'WX)⁻¹, held as diag(`diagonal`) + `root`·`root`'."""

    diagonal: Array
    root: Array

    def times(self, vector: Array) -> Array:
        """(X'WX)⁻¹·`vector`."""
        return self.diagonal * vector + self.root @ (vector @ self.root)

    def variance(self, gradients: Array) -> Array:
        """g'(X'WX)⁻¹g for each row g of `gradients`."""
        return gradients**2 @ self.diagonal + ((gradients @ self.root) ** 2).sum(axis=-1)

    def contrast_variance(self, columns: Array, base: int) -> Array:
        """The same, for the effect in each of these `columns` less that in the column `base`."""
        from_diagonal = self.diagonal[columns] + self.diagonal[base]
        from_root = ((self.root[columns] - self.root[base]) ** 2).sum(axis=1)
        return np.where(columns == base, 0, from_diagonal + from_root)


@dataclass(frozen=True)
class _Eliminated:
    """X'WX = [[D, B], [B', C]], where the diagonal block D is that of the largest factor."""

    d_inverse: Array  # the diagonal of D⁻¹
    d_inverse_b: Array
    remainder: Array  # C − B'D⁻¹B


class Design:
    """The design matrix.

    Args:
        factors: Year, then the others.
        records: The number of records that each cell gives to this model.
        references: By a factor's name, the number of its reference level. By default, or if that
            level has no records, it is the first that has any.

    Attributes:
        size: The number of columns.
        level_records: The number of records in each column.
        aliased: Whether each column was dropped, as a combination of earlier ones.
        rank: The number of effects that are estimated, with the intercept.
        inverse: (X'WX)⁻¹, where the weights are the numbers of records.
    """

    def __init__(
        self, factors: Sequence[Factor], records: Array, references: Mapping[str, int]
    ) -> None:
        self.factors = list(factors)
        self.records = records
        self._order = _column_order(self.factors)
        self._columns = {}
        self.size = 0
        for factor in self._order:
            self._columns[factor.name] = self.size + np.arange(len(factor.levels))
            self.size += len(factor.levels)
        self._leading = len(self._order[0].levels)  # the columns of the largest factor
        self._require_few_levels()

        self.level_records = self.totals(records)
        self._references = {}
        for factor in self._order:
            level = references.get(factor.name, 0)
            has_records = self.has_records(factor)
            self._references[factor.name] = level if has_records[level] else has_records.argmax()

        wanted = self.level_records > 0
        for factor in self._order[1:]:
            wanted[self.reference_column(factor)] = False
        leading = self._leading
        eliminated = self._eliminate(records, ridge=0.0)
        self._independent = _independent_columns(
            eliminated.remainder, self.level_records[leading:], wanted[leading:]
        )
        estimated = wanted.copy()
        estimated[leading:] = False
        estimated[leading + self._independent] = True
        self.aliased = wanted & ~estimated
        self.rank = int(estimated.sum())
        self.inverse = self._invert(eliminated)

    @property
    def year(self) -> Factor:
        """The factor of years."""
        return self.factors[0]

    @property
    def other_factors(self) -> list[Factor]:
        """All but year, in the order given."""
        return self.factors[1:]

    @property
    def year_columns(self) -> Array:
        """The column of each year."""
        return self.columns(self.year)

    def columns(self, factor: Factor) -> Array:
        """The column of each level of a `factor`."""
        return self._columns[factor.name]

    def has_records(self, factor: Factor) -> Array:
        """Whether each level of a `factor` has any records in this model."""
        return self.level_records[self.columns(factor)] > 0

    def reference_level(self, factor: Factor) -> int:
        """The number of the level that a `factor`'s effects are measured against."""
        return int(self._references[factor.name])

    def reference_column(self, factor: Factor) -> int:
        """The column of a `factor`'s reference level."""
        return int(self.columns(factor)[self.reference_level(factor)])

    def totals(self, values: Array) -> Array:
        """X'·`values`: for each column, the sum over the cells that have its level."""
        return np.concatenate([factor.totals(values) for factor in self._order])

    def predict(self, effects: Array) -> Array:
        """X·`effects`: the linear predictor of each cell."""
        return self.predict_without_year(effects) + effects[self.year_columns][self.year.code]

    def predict_without_year(self, effects: Array) -> Array:
        """For each cell, the sum of the `effects` of all its levels but its year."""
        predictor = np.zeros(len(self.records))
        for factor in self._order[:-1]:
            predictor += effects[self.columns(factor)][factor.code]
        return predictor

    def yearly_rows(self, levels: Mapping[str, int]) -> Array:
        """A row of X for each year. Each other factor is at its `levels`, or else its reference."""
        years = len(self.year.levels)
        rows = np.zeros((years, self.size))
        rows[np.arange(years), self.year_columns] = 1
        for factor in self._order[:-1]:
            level = levels.get(factor.name, self.reference_level(factor))
            rows[:, self.columns(factor)[level]] = 1
        return rows

    def weighted_inverse(self, weights: Array, ridge: float) -> Inverse:
        """(X'WX + `ridge`·I)⁻¹, with these `weights` for the cells."""
        return self._invert(self._eliminate(weights, ridge))

    def linked_years(self) -> list[Array]:
        """The numbers of the years, in groups. A year can be compared only with its own group.

        An aliased year's column is a combination of the others, which gives a way to shift the
        effects and fit just as well. Years are linked if every such shift moves them alike.
        """
        years = np.flatnonzero(self.has_records(self.year))
        shifts = [np.zeros(len(years))]
        for year in np.flatnonzero(self.aliased[self.year_columns]):
            combination = self.inverse.times(self.totals(self.records * (self.year.code == year)))
            shifts.append(combination[self.year_columns][years] - (years == year))
        _, group = np.unique(np.round(shifts, 5) + 0.0, axis=1, return_inverse=True)
        return [years[group.ravel() == number] for number in range(group.max() + 1)]

    def _require_few_levels(self) -> None:
        others = self.size - self._leading
        if others > _MOST_LEVELS or self._leading * others > _MOST_CROSSED_LEVELS:
            by_size = sorted(self._order, key=lambda factor: -len(factor.levels))
            sizes = [f"{factor.name} has {len(factor.levels):,}" for factor in by_size[:2]]
            raise DataError(
                f"There are too many levels: {' and '.join(sizes)}. "
                "Cut a number into bands, as in depth:50."
            )

    def _eliminate(self, weights: Array, ridge: float) -> _Eliminated:
        leading = self._leading
        diagonal = self.totals(weights) + ridge
        above_diagonal = np.zeros((self.size, self.size - leading))
        for one, other in combinations(self._order, 2):
            block = np.ix_(self.columns(one), self.columns(other) - leading)
            above_diagonal[block] = _cross_tabulate(one, other, weights)

        b = above_diagonal[:leading]
        c = above_diagonal[leading:] + above_diagonal[leading:].T + np.diag(diagonal[leading:])
        has_records = self.level_records[:leading] > 0
        d_inverse = np.divide(1, diagonal[:leading], out=np.zeros(leading), where=has_records)
        d_inverse_b = b * d_inverse[:, None]
        return _Eliminated(d_inverse, d_inverse_b, remainder=c - b.T @ d_inverse_b)

    def _invert(self, eliminated: _Eliminated) -> Inverse:
        leading = self._leading
        independent = self._independent
        remainder = eliminated.remainder[np.ix_(independent, independent)]
        remainder_root = np.linalg.inv(np.linalg.cholesky(remainder)).T

        root = np.zeros((self.size, len(independent)))
        root[:leading] = -eliminated.d_inverse_b[:, independent] @ remainder_root
        root[leading + independent] = remainder_root
        diagonal = np.zeros(self.size)
        diagonal[:leading] = eliminated.d_inverse
        return Inverse(diagonal, root)


def _column_order(factors: list[Factor]) -> list[Factor]:
    """The largest factor but year, the rest, and year. With year alone, an intercept leads."""
    year, *others = factors
    if not others:
        intercept = Factor(Term(""), ("",), np.zeros(len(year.code), np.intp))  # no factor's name
        return [intercept, year]
    largest = max(others, key=lambda factor: len(factor.levels))
    rest = [factor for factor in others if factor is not largest]
    return [largest, *rest, year]


def _cross_tabulate(one: Factor, other: Factor, weights: Array) -> Array:
    rows = len(one.levels)
    columns = len(other.levels)
    sums = np.bincount(one.code * columns + other.code, weights, rows * columns)
    return sums.reshape(rows, columns)


def _independent_columns(products: Array, sums_of_squares: Array, wanted: Array) -> Array:
    """The wanted columns that are no combination of earlier ones.

    This is a Cholesky factoring of their cross-products that skips a column with nothing left.
    """
    root = np.zeros_like(products)
    independent: list[int] = []
    for column in np.flatnonzero(wanted):
        row = len(independent)
        earlier = root[:row, column:]
        left = products[column, column:] - earlier[:, 0] @ earlier
        if left[0] > _ALIASED * sums_of_squares[column]:
            root[row, column:] = left / np.sqrt(left[0])
            independent.append(int(column))
    return np.array(independent, dtype=np.intp)
