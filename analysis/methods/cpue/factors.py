"""Factors: how one is written, cut into bands, and coded as levels."""

from __future__ import annotations

from collections.abc import Sequence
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

# The slack that keeps a value on an edge or a limit from slipping across it: 0.3 / 0.1 is 2.999…,
# and sums differ in their last bit.
ROUNDING = 1e-9


def rising(numbers: Sequence[float]) -> bool:
    """Whether each of the `numbers` is above the one before it."""
    return not any(low >= high for low, high in pairwise(numbers))


@dataclass(frozen=True)
class Term:
    """A factor as it is asked for: `target`, `depth:50` or `depth:150/200/300`.

    Attributes:
        name: The field or column that holds the factor's values.
        width: That of bands that start from zero, in the unit of the values.
        edges: The values at which one band ends and the next begins.
    """

    name: str
    width: float | None = None
    edges: tuple[float, ...] = ()

    @classmethod
    def parse(cls, text: str) -> Term:
        """The term that `text` spells, as NAME, NAME:WIDTH or NAME:EDGE/EDGE."""
        if ":" not in text:
            return cls(text.strip())
        name, _, bands = text.rpartition(":")
        name = name.strip()
        bands = bands.strip()
        numbers = [number_in(part) for part in bands.split("/") if part.strip()]
        if not name or not numbers or not all(map(isfinite, numbers)):
            raise ValueError(
                f'write "{text}" as NAME:WIDTH or NAME:EDGE/EDGE, as in depth:50 or depth:150/200'
            )
        if "/" in bands:
            if not rising(numbers):
                raise ValueError(f'give the edges of "{text}" in rising order')
            return cls(name, edges=tuple(numbers))
        [width] = numbers
        if width <= 0:
            raise ValueError(
                f"a band's width must be above zero; for a single edge write {name}:{bands}/"
            )
        return cls(name, width=width)

    @property
    def banded(self) -> bool:
        """Whether the factor is a number that is cut into bands."""
        return bool(self.width or self.edges)

    def band(self, values: Array) -> Array:
        """The number of the band that holds each of the `values`. A band holds its lower edge."""
        if self.width:
            return np.floor(values / self.width + ROUNDING)
        bands = np.searchsorted(self.edges, values + ROUNDING, side="right")
        return np.where(np.isnan(values), np.nan, bands)

    def label(self, band: float) -> str:
        """The name of the `band` of this number, such as "<150", "150-200" or "300+"."""
        if self.width:
            return _between(band * self.width, (band + 1) * self.width)
        if band == 0:
            return f"<{self.edges[0]:.10g}"
        if band == len(self.edges):
            return f"{self.edges[-1]:.10g}+"
        return _between(self.edges[int(band) - 1], self.edges[int(band)])


def _between(low: float, high: float) -> str:
    separator = " to " if low < 0 else "-"
    return f"{low + 0:.10g}{separator}{high + 0:.10g}"  # adding zero turns -0 into 0


@dataclass(frozen=True)
class Factor:
    """A factor of a model.

    Attributes:
        term: How it was asked for.
        levels: The names of its levels, in order.
        code: For each cell, the number of its level, from zero.
    """

    term: Term
    levels: tuple[str, ...]
    code: Array

    @property
    def name(self) -> str:
        """Such as "depth"."""
        return self.term.name

    @property
    def labels(self) -> list[str]:
        """Each level with its factor's name, such as "depth=100-150"."""
        return [f"{self.name}={level}" for level in self.levels]

    def totals(self, values: Array) -> Array:
        """The sum for each level of `values`, which has a number for each cell."""
        return np.bincount(self.code, values, len(self.levels))

    def find(self, wanted: str, option: str) -> int:
        """The number of a level.

        Args:
            wanted: The level's name, or a number that lies in its band.
            option: The flag that asked for it, which is named if there is no such level.
        """
        label = wanted
        number = number_in(wanted)
        if self.term.banded and isfinite(number):
            [band] = self.term.band(np.array([number]))
            label = self.term.label(band)
        known = [fold(level) for level in self.levels]
        if fold(label) not in known:
            raise DataError(
                f'{option}: no record has {self.name} "{wanted}". {choices(wanted, self.levels)}'
            )
        return known.index(fold(label))


def make_factor(
    term: Term, values: pd.Series, first: Sequence[str] = (), fleets: pd.Series | None = None
) -> Factor:
    """Code values as levels. Names that differ only in case or spacing are one level.

    Args:
        term: How the factor was asked for.
        values: Each cell's value, or the number of its band if the term has bands.
        first: Names that come before all others, in this order. The rest are sorted.
        fleets: Each cell's fleet, if the same name in two fleets is to be two levels.
    """
    if term.banded:
        code, bands = pd.factorize(values, sort=True)
        return Factor(term, tuple(term.label(band) for band in bands), code)

    code, distinct = pd.factorize(values)
    names = [as_text(value).strip() for value in distinct.tolist()]
    if fleets is not None:
        code, names = _split_by_fleet(code, names, fleets)

    spelling = spellings(names)
    leading = dict.fromkeys(fold(name) for name in first)
    ordered = [name for name in leading if name in spelling]
    ordered += sorted((name for name in spelling if name not in leading), key=natural)
    level_of = {name: level for level, name in enumerate(ordered)}
    levels = np.array([level_of[fold(name)] for name in names])
    return Factor(term, tuple(spelling[name] for name in ordered), levels[code])


def _split_by_fleet(code: Array, names: list[str], fleets: pd.Series) -> tuple[Array, list[str]]:
    """New codes and names, such as "inshore/12", with one for each fleet that has a name."""
    fleet_code, fleet_names = pd.factorize(fleets)
    pair_code, pairs = pd.factorize(fleet_code * len(names) + code)
    pair_names = []
    for pair in pairs:
        fleet, name = divmod(pair, len(names))
        pair_names.append(f"{fleet_names[fleet]}/{names[name]}")
    return pair_code, pair_names
