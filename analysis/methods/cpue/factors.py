"""Factors: how one is written, cut into bands, and coded as levels."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from math import isfinite

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.contract.names import natural, number_in, spellings
from analysis.contract.settings import as_text
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices

QUARTERS = ("Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec")
# A value on an edge or a limit must stay there, though 0.3 / 0.1 is 2.999… and sums differ in their last bit.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Term:
    """A factor as it is asked for: `target`, `depth:50` or `depth:150/200/300`."""

    name: str
    width: float | None = None
    edges: tuple[float, ...] = ()

    @classmethod
    def parse(cls, text: str) -> Term:
        name, colon, bands = (part.strip() for part in text.rpartition(":"))
        if not colon:
            return cls(bands)
        numbers = [number_in(part) for part in bands.split("/") if part.strip()]
        if not name or not numbers or not all(map(isfinite, numbers)):
            raise ValueError(
                f'write "{text}" as NAME:WIDTH or NAME:EDGE/EDGE, as in depth:50 or depth:150/200'
            )
        if "/" in bands:
            if any(low >= high for low, high in pairwise(numbers)):
                raise ValueError(f'give the edges of "{text}" in rising order')
            return cls(name, edges=tuple(numbers))
        if numbers[0] <= 0:
            raise ValueError(
                f"a band's width must be above zero; for a single edge write {name}:{bands}/"
            )
        return cls(name, width=numbers[0])

    @property
    def banded(self) -> bool:
        return bool(self.width or self.edges)

    def band(self, values: Array) -> Array:
        """The number of each value's band. A band holds its lower edge."""
        if self.width:
            return np.floor(values / self.width + ROUNDING)
        return np.where(
            np.isnan(values), np.nan, np.searchsorted(self.edges, values + ROUNDING, side="right")
        )

    def label(self, band: float) -> str:
        if self.width:
            return _between(band * self.width, (band + 1) * self.width)
        if band == 0:
            return f"<{self.edges[0]:.10g}"
        if band == len(self.edges):
            return f"{self.edges[-1]:.10g}+"
        return _between(self.edges[int(band) - 1], self.edges[int(band)])


def _between(low: float, high: float) -> str:
    return f"{low + 0:.10g}{' to ' if low < 0 else '-'}{high + 0:.10g}"


@dataclass(frozen=True)
class Factor:
    """A factor's levels in order, and the level of each cell."""

    term: Term
    levels: tuple[str, ...]
    code: Array

    @property
    def name(self) -> str:
        return self.term.name

    def totals(self, values: Array) -> Array:
        return np.bincount(self.code, values, len(self.levels))

    def named(self, level: int) -> str:
        return f"{self.name}={self.levels[level]}"

    def find(self, wanted: str, option: str) -> int:
        """The level with this name, or the band that holds this number."""
        known, label = [fold(level) for level in self.levels], wanted
        if self.term.banded and isfinite(number := number_in(wanted)):
            label = self.term.label(self.term.band(np.array([number]))[0])
        if fold(label) not in known:
            raise DataError(
                f'{option}: no record has {self.name} "{wanted}". {choices(wanted, self.levels)}'
            )
        return known.index(fold(label))


def coded(
    term: Term, values: pd.Series, order: tuple[str, ...] = (), fleets: pd.Series | None = None
) -> Factor:
    """Levels from band numbers or raw values. Names that differ only in case or spacing are one level.

    Names in `order` come first, as listed. With `fleets`, the same name in two fleets is two levels.
    """
    code, found = pd.factorize(values)
    if term.banded:
        rank = np.argsort(np.argsort(found))
        return Factor(term, tuple(term.label(band) for band in sorted(found)), rank[code])
    names = [_name(value) for value in found.tolist()]
    if fleets is not None:
        fleet, fleet_names = pd.factorize(fleets)
        code, pairs = pd.factorize(fleet * len(names) + code)
        names = [f"{fleet_names[pair // len(names)]}/{names[pair % len(names)]}" for pair in pairs]
    spelling = spellings(names)
    first = [fold(name) for name in order]
    keys = sorted(
        spelling, key=lambda key: (first.index(key) if key in first else len(first), natural(key))
    )
    place = {key: n for n, key in enumerate(keys)}
    return Factor(
        term,
        tuple(spelling[key] for key in keys),
        np.array([place[fold(name)] for name in names])[code],
    )


def _name(value: object) -> str:
    return as_text(value).strip()
