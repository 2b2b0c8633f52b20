"""Reads ages, lengths and weights, and how many animals each row stands for."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.model import Array
from analysis.methods.season.growth.settings import GrowthSettings
from analysis.methods.season.growth.sexes import is_of_sex, known_sexes
from analysis.methods.season.measurements import in_one_unit
from warehouse.errors import DataError
from warehouse.store.snapshot import Snapshot


@dataclass(frozen=True)
class GrowthData:
    """What `fit_growth` reads.

    Args:
        sizes: A row for each animal, with age (in any unit) and length. It may have weight, sex,
            and the count of animals that the row stands for.
        length_unit: Such as "mm". It only labels the results.
        weight_unit: Such as "g". Likewise.
        left_out: The animals that were read but are not among the sizes, by reason.
    """

    sizes: pd.DataFrame
    length_unit: str = ""
    weight_unit: str = ""
    left_out: dict[str, float] = field(default_factory=dict)


def read(snapshot: Snapshot, settings: GrowthSettings) -> GrowthData:
    """The sizes in `snapshot` of the sex that `settings` name, with one unit for each measure."""
    table = snapshot.table("sizes")
    columns = table.c["age", "length", "weight", "sex", "count", "length_unit", "weight_unit"]
    rows = snapshot.frame(sa.select(*columns))
    if rows.empty:
        raise DataError(
            f"{snapshot.stock} has no sizes. "
            f"Load them with: chokka load sizes FILE --stock {snapshot.stock}"
        )
    rows, left_out = of_sex(rows, settings.sex)
    length, length_unit = in_one_unit(rows, "length")
    weight, weight_unit = in_one_unit(rows, "weight")
    sizes = rows[["age", "sex", "count"]].assign(length=length, weight=weight)
    sizes = sizes.sort_values(["age", "length", "weight", "count"], ignore_index=True)
    return GrowthData(sizes, length_unit, weight_unit, left_out)


def of_sex(sizes: pd.DataFrame, wanted: str | None) -> tuple[pd.DataFrame, dict[str, float]]:
    """The `sizes` of the sex `wanted`, or all if that is None; and the other animals, by reason."""
    if wanted is None:
        return sizes, {}
    chosen = is_of_sex(sizes, wanted).to_numpy()
    sexed = known_sexes(sizes).notna().to_numpy()
    count = counts(sizes)
    left_out = {
        "another sex": animals(count, ~chosen & sexed),
        "sex unknown": animals(count, ~chosen & ~sexed),
    }
    return sizes[chosen], left_out


def numbers(column: pd.Series) -> Array:
    """A `column` as floats, with NaN for its blanks."""
    return column.to_numpy(float, na_value=np.nan)


def counts(sizes: pd.DataFrame) -> Array | None:
    """The animals in each row of `sizes`, where a blank is one. None if every row is one animal."""
    if "count" not in sizes:
        return None
    count = numbers(sizes["count"].fillna(1))
    if not (np.isfinite(count) & (count >= 0)).all():
        raise DataError("A count of animals is negative or infinite. Correct the row.")
    return None if (count == 1).all() else count


def animals(count: Array | None, chosen: Array) -> float:
    """How many animals the `chosen` rows stand for, given the `count` of each."""
    return float(np.count_nonzero(chosen) if count is None else count[chosen].sum())


@dataclass(frozen=True)
class Sample:
    """A measure y against another, x: length at age, or weight at length.

    Attributes:
        x: For each row.
        y: Likewise.
        count: The animals in each row, or None if each is one.
        are_means: The rows are means of their animals, and so hide the scatter among them.
    """

    x: Array
    y: Array
    count: Array | None = None
    are_means: bool = False

    @property
    def animals(self) -> float:
        """How many were measured."""
        return float(len(self.x) if self.count is None else self.count.sum())

    @property
    def observations(self) -> float:
        """How many values show the scatter: the means, or else the animals."""
        return len(self.x) if self.are_means else self.animals

    def take(self, rows: Array) -> Sample:
        """Only these `rows`, given by place or as a mask."""
        count = None if self.count is None else self.count[rows]
        return Sample(self.x[rows], self.y[rows], count, self.are_means)


def rows_are_means(sizes: pd.DataFrame, count: Array | None) -> bool:
    """Whether `sizes` with this `count` are means at age, and not a tally of animals by length.

    A tally has whole counts, and few enough lengths that they recur at several ages.
    """
    if count is None:
        return False
    held = count > 0
    if (count % 1 != 0).any():
        return True
    rows = sizes.assign(sex=known_sexes(sizes))[held]
    one_row_an_age = not rows.duplicated(["age", "sex"]).any()
    lengths_recur = rows["length"].duplicated().mean() > 0.1
    return one_row_an_age or (not lengths_recur and np.median(count[held]) > 3)
