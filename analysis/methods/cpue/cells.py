"""Records grouped into cells: all that the models need of them, however many there are.

The records of a cell share the level of every factor, and so the fitted value. A few sums over each
cell then give the same fit as the records themselves.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import fsum
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.model import Array
from analysis.methods.cpue.cleaning import KEPT
from analysis.methods.cpue.factors import Factor
from analysis.methods.cpue.logbook import Logbook
from analysis.methods.cpue.records import Records, make_records
from analysis.methods.cpue.settings import CpueSettings
from analysis.methods.cpue.sql import real, total, whole
from analysis.methods.cpue.tally import Tally, count_drags
from warehouse.engine.portable import Expression
from warehouse.errors import DataError
from warehouse.store.snapshot import Snapshot

# About this many records keep their own CPUE, for the plot of the residuals' quantiles.
SAMPLE = 20_000


@dataclass(frozen=True)
class LogSums:
    """Each cell's Σy, Σy², Σy³ and Σy⁴, for y = ln((CPUE + δ) ÷ mean CPUE).

    Dividing by the mean keeps y near zero, so that no digits are lost when the sums are centred.
    Where δ is zero, the sums are over the records with a catch.
    """

    y: Array
    y2: Array
    y3: Array
    y4: Array


@dataclass(frozen=True, kw_only=True)
class Cells:
    """Each array has a number for each cell. CPUE is in kg or fish for each unit of effort.

    Attributes:
        factors: Year, then the others.
        records: How many the cell holds.
        positives: How many of them have a catch.
        cpue: The sum of their CPUE.
        cpue_squared: The sum of its squares. A large logbook has it only for a gamma fit.
        sampled_cpue: The CPUE that they all share, if they are in the sample, and otherwise NaN.
        large_log_sums: By δ ÷ mean CPUE, for a logbook too large for the sample to be all of it.
        mean_cpue: Over all records.
        tally: What became of the drags.
    """

    factors: list[Factor]
    records: Array
    positives: Array
    cpue: Array
    cpue_squared: Array
    sampled_cpue: Array
    large_log_sums: Mapping[float, LogSums] = field(default_factory=dict)
    mean_cpue: float
    tally: Tally

    @property
    def year(self) -> Factor:
        """The factor of years."""
        return self.factors[0]

    @property
    def years(self) -> Array:
        """The years that have records, in order."""
        return np.array(self.year.levels, dtype=int)

    @property
    def zeros(self) -> Array:
        """The number of records with no catch in each cell."""
        return self.records - self.positives

    @property
    def year_has_catch(self) -> Array:
        """Whether anything was caught, for each year."""
        return self.year.totals(self.positives) > 0

    def log_sums(self, fraction: float) -> LogSums:
        """The sums for a δ that is this `fraction` of the mean CPUE."""
        if self.large_log_sums:
            return self.large_log_sums[fraction]
        shifted = self.sampled_cpue / self.mean_cpue + fraction
        y = np.log(np.where(shifted > 0, shifted, 1))
        sum_y = self.records * y
        return LogSums(sum_y, sum_y * y, sum_y * y * y, sum_y * y * y * y)


def require_catch(mean_cpue: float) -> None:
    """Raise an error unless `mean_cpue` is above zero."""
    if not mean_cpue > 0:
        raise DataError(
            "Every catch is zero, so there is no index. Check the catch column and the filters."
        )


def read(snapshot: Snapshot, settings: CpueSettings) -> Cells:
    """The cells of the drags in a `snapshot`, cleaned and grouped as the `settings` say."""
    records = make_records(Logbook(snapshot, settings), settings.terms, need_every_factor=True)
    tally = count_drags(records)
    require_catch(tally.total_cpue / tally.records)

    log_sums = {}
    if tally.records <= SAMPLE:
        groups = snapshot.frame(_small_logbook_query(records))
    else:
        groups = snapshot.frame(_large_logbook_query(records, tally, settings))
        for position, fraction in enumerate(settings.fractions):
            sums = [_floats(groups, _log_column(position, power)) for power in (1, 2, 3, 4)]
            log_sums[fraction] = LogSums(*sums)

    cpue = _floats(groups, "cpue")
    sampled_cpue = _floats(groups, "sampled_cpue")
    if "cpue_squared" in groups:
        cpue_squared = _floats(groups, "cpue_squared")
    else:
        cpue_squared = cpue * sampled_cpue
    return Cells(
        factors=[records.factor(position, groups) for position in range(len(settings.terms))],
        records=_floats(groups, "records"),
        positives=_floats(groups, "positives"),
        cpue=cpue,
        cpue_squared=cpue_squared,
        sampled_cpue=sampled_cpue,
        large_log_sums=log_sums,
        mean_cpue=fsum(cpue) / tally.records,  # row order sways this less than the tally's sum
        tally=tally,
    )


def _floats(groups: pd.DataFrame, name: str) -> Array:
    return groups[name].to_numpy(float)


def _log_column(position: int, power: int) -> str:
    return f"log_{position}_power_{power}"


def _kept_records(records: Records, *columns: Expression) -> sa.Subquery:
    row = records.rows.c
    query = sa.select(*row[*records.level_columns, "cpue"], *columns)
    return query.where(row.rule == KEPT).subquery()


def _cells_query(kept: sa.Subquery, level_columns: list[str]) -> sa.Select[Any]:
    record = kept.c
    keys = record[*level_columns, "sampled_cpue"]
    return sa.select(
        *keys,
        sa.func.count().label("records"),
        sa.func.count(sa.case((record.cpue > real(0), whole(1)))).label("positives"),
        total(record.cpue, "cpue"),
    ).group_by(*keys)


def _small_logbook_query(records: Records) -> sa.Executable:
    """Every record is in the sample, so a cell's other sums follow from its one value of CPUE."""
    kept = _kept_records(records, records.rows.c.cpue.label("sampled_cpue"))
    return _cells_query(kept, records.level_columns)


def _large_logbook_query(records: Records, tally: Tally, settings: CpueSettings) -> sa.Executable:
    """Few records are in the sample, so the database sums the powers of y for each δ."""
    cpue = records.rows.c.cpue
    mean_cpue = tally.total_cpue / tally.records
    is_sampled = _pseudo_random(records.rows, mean_cpue) < real(SAMPLE / tally.records)
    columns: list[Expression] = [sa.case((is_sampled, cpue)).label("sampled_cpue")]
    for position, fraction in enumerate(settings.fractions):
        columns.append(_log_cpue(cpue, mean_cpue, fraction).label(f"log_{position}"))
    kept = _kept_records(records, *columns)

    sums = []
    for position in range(len(settings.fractions)):
        y = kept.c[f"log_{position}"]
        for power, value in enumerate((y, y * y, y * y * y, y * y * y * y), 1):
            sums.append(total(value, _log_column(position, power)))
    checked_against_gamma = settings.family == "lognormal" and tally.has_zeros
    if settings.family == "delta-gamma" or checked_against_gamma:
        sums.append(total(kept.c.cpue * kept.c.cpue, "cpue_squared"))
    return _cells_query(kept, records.level_columns).add_columns(*sums)


def _log_cpue(cpue: Expression, mean_cpue: float, fraction: float) -> Expression:
    """The y of `LogSums`. With no δ, a record without a catch adds nothing to the sums."""
    y = sa.func.ln(cpue / real(mean_cpue) + real(fraction), type_=sa.Double)
    y_of_zero = np.log(fraction) if fraction else 0
    return sa.case((cpue > real(0), y), else_=real(y_of_zero))


def _pseudo_random(rows: sa.Subquery, mean_cpue: float) -> Expression:
    """A number from 0 to 1 for each record with a catch, fixed by its values and not by row order.

    It is the fractional part of a sum of those values, each times an arbitrary constant. Zeros need
    no sample, as each cell's count of them says all.
    """
    row = rows.c
    mixed = (
        row.cpue * real(104729.618034 / mean_cpue)
        + row.effort * real(7.3205081)
        + row.year * real(0.6180339887)
        + sa.func.coalesce(row.month, whole(0)) * real(0.4142135624)
    )
    return sa.case((row.cpue > real(0), mixed - sa.func.floor(mixed)))
