"""The normal equations of a model whose terms are all factors, built from cross-tabulations of the cells.

Every level has a slot in one vector of effects; reference, absent and aliased levels stay at zero. The factor with
the most levels carries the intercept and is eliminated first. Its block of X'WX is diagonal, so thousands of vessels
cost little more than ten.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from analysis.contract.model import Array
from analysis.methods.cpue.factors import Factor, Term
from warehouse.errors import DataError

_ALIASED = 1e-10  # the share of a column's sum of squares that the columns before it must leave unexplained
_MOST_LEVELS = 4000  # beside those of the largest factor


@dataclass(frozen=True)
class Inverse:
    """(X'WX)⁻¹ over the slots, as diag(own) + shared·shared'."""

    own: Array
    shared: Array

    def times(self, vector: Array) -> Array:
        return self.own * vector + self.shared @ (vector @ self.shared)

    def variance(self, gradients: Array) -> Array:
        """g'(X'WX)⁻¹g for each row g."""
        return gradients**2 @ self.own + ((gradients @ self.shared) ** 2).sum(axis=-1)

    def against(self, slots: Array, base: int) -> Array:
        """The same for each slot less the slot `base`."""
        variance = (
            self.own[slots]
            + self.own[base]
            + ((self.shared[slots] - self.shared[base]) ** 2).sum(axis=1)
        )
        return np.where(slots == base, 0, variance)


class Design:
    """`factors` start with year; `n` is the number of records that each cell gives to this model."""

    def __init__(self, factors: Sequence[Factor], n: Array, references: Mapping[str, int]) -> None:
        self.factors, self.n = list(factors), n
        others = self.factors[1:] or [Factor(Term("intercept"), ("",), np.zeros(len(n), np.intp))]
        largest = max(others, key=lambda factor: len(factor.levels))
        # Year goes last, so that it is found to be aliased whenever it cannot be told from the rest.
        self._order = [
            largest,
            *(factor for factor in others if factor is not largest),
            self.factors[0],
        ]
        ends = np.cumsum([len(factor.levels) for factor in self._order])
        self._slots = {
            id(factor): np.arange(end - len(factor.levels), end)
            for factor, end in zip(self._order, ends, strict=True)
        }
        self._split, self.size = int(ends[0]), int(ends[-1])
        self._check_size()
        self.counts = self.totals(n)
        self.base = {
            id(factor): self._base(factor, references.get(factor.name, 0)) for factor in self._order
        }
        wanted = self.counts > 0
        wanted[[self.base[id(factor)] for factor in self._order[1:]]] = False
        blocks = self._blocks(n, 0.0)
        self._free = _independent(blocks[2], self.counts[self._split :], wanted[self._split :])
        self.aliased = wanted & (np.arange(self.size) >= self._split)
        self.aliased[self._split + self._free] = False
        self.rank = int(wanted[: self._split].sum()) + len(self._free)
        self.inverse = self._invert(*blocks)

    def _check_size(self) -> None:
        if self.size - self._split > _MOST_LEVELS or self._split * (self.size - self._split) > 5e7:
            large = sorted(self._order, key=lambda factor: -len(factor.levels))[:2]
            sizes = " and ".join(f"{factor.name} has {len(factor.levels):,}" for factor in large)
            raise DataError(
                f"There are too many levels: {sizes}. Cut a number into bands, as in depth:50."
            )

    def _base(self, factor: Factor, level: int) -> int:
        slots = self.slots(factor)
        return int(slots[level if self.counts[slots[level]] else np.argmax(self.counts[slots] > 0)])

    def slots(self, factor: Factor) -> Array:
        return self._slots[id(factor)]

    @property
    def years(self) -> Array:
        return self.slots(self.factors[0])

    def totals(self, values: Array) -> Array:
        """X'v: the sum of the cells' values in each slot."""
        return np.concatenate([factor.totals(values) for factor in self._order])

    def predict(self, effects: Array, year: bool = True) -> Array:
        """Xβ: each cell's sum of effects, with or without that of its year."""
        factors = self._order if year else self._order[:-1]
        return np.asarray(sum(effects[self.slots(factor)][factor.code] for factor in factors))

    def rows(self, levels: Mapping[str, int]) -> Array:
        """A row of X for each year, with the other factors at these levels, or else at their reference."""
        rows = np.zeros((len(self.years), self.size))
        rows[np.arange(len(self.years)), self.years] = 1
        for factor in self._order[:-1]:
            rows[
                :,
                self.slots(factor)[levels[factor.name]]
                if factor.name in levels
                else self.base[id(factor)],
            ] = 1
        return rows

    def weighted(self, weights: Array, ridge: float = 0.0) -> Inverse:
        return self._invert(*self._blocks(weights, ridge))

    def _blocks(self, weights: Array, ridge: float) -> tuple[Array, Array, Array]:
        """For X'WX = [[D, B], [B', C]]: D⁻¹, D⁻¹B, and C − B'D⁻¹B."""
        split, diagonal = self._split, self.totals(weights) + ridge
        upper = np.zeros((self.size, self.size - split))
        for one, other in combinations(self._order, 2):
            shape = len(one.levels), len(other.levels)
            table = np.bincount(one.code * shape[1] + other.code, weights, shape[0] * shape[1])
            upper[np.ix_(self.slots(one), self.slots(other) - split)] = table.reshape(shape)
        own = np.divide(1, diagonal[:split], out=np.zeros(split), where=self.counts[:split] > 0)
        means = upper[:split] * own[:, None]
        return (
            own,
            means,
            upper[split:] + upper[split:].T + np.diag(diagonal[split:]) - upper[:split].T @ means,
        )

    def _invert(self, own: Array, means: Array, rest: Array) -> Inverse:
        free = self._free
        root = np.linalg.inv(np.linalg.cholesky(rest[np.ix_(free, free)])).T
        shared = np.zeros((self.size, len(free)))
        shared[: self._split], shared[self._split + free] = -means[:, free] @ root, root
        return Inverse(np.concatenate([own, np.zeros(len(rest))]), shared)


def _independent(gram: Array, sizes: Array, wanted: Array) -> Array:
    """The wanted columns that are no combination of earlier ones, by a Cholesky factoring that skips the rest."""
    root, kept = np.zeros_like(gram), list[int]()
    for j in np.flatnonzero(wanted):
        earlier = root[: len(kept), j:]
        left = gram[j, j:] - earlier[:, 0] @ earlier
        if left[0] > _ALIASED * sizes[j]:
            root[len(kept), j:] = left / np.sqrt(left[0])
            kept.append(int(j))
    return np.array(kept, dtype=np.intp)
