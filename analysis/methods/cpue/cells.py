"""Records grouped into cells: all that the models need of them, however many there are."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import fsum

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.model import Array
from analysis.contract.settings import defaults, flag
from analysis.methods.cpue.factors import QUARTERS, Factor, Term, coded
from analysis.methods.cpue.logbook import Logbook, real, whole
from analysis.methods.cpue.records import Records, Tally, total
from analysis.methods.cpue.settings import CpueSettings, DragSettings
from warehouse.engine.portable import Expression, fold
from warehouse.errors import DataError, UsageError, choices
from warehouse.store.snapshot import Snapshot

SAMPLE = 20_000  # about this many records keep their own CPUE, for the picture of the residuals


@dataclass(frozen=True)
class Cells:
    """The records of a cell share the level of every factor. Year is the first factor.

    `sums` has n, positives, cpue (their sum) and value, which is the CPUE of each record in a sampled cell and
    missing otherwise. Unless every cell has a value, it also has the sums that `powers` and `squares` return.
    """

    factors: list[Factor]
    sums: pd.DataFrame
    mean: float  # CPUE, over all records
    tally: Tally

    def __getitem__(self, name: str) -> Array:
        return self.sums[name].to_numpy(float)

    @property
    def years(self) -> Array:
        return np.array(self.factors[0].levels, dtype=int)

    def powers(self, fraction: float) -> list[Array]:
        """Each cell's Σy, Σy², Σy³ and Σy⁴, for y = ln((CPUE + δ) / mean), over the records that have a y.

        Dividing by the mean keeps y near zero, so that no digits are lost when the sums are centred.
        """
        if f"y1_{fraction}" in self.sums:
            return [self[f"y{k}_{fraction}"] for k in (1, 2, 3, 4)]
        shifted = self["value"] / self.mean + fraction
        y = np.log(np.where(shifted > 0, shifted, 1))
        powers = [self["n"] * y]
        for _ in range(3):
            powers.append(powers[-1] * y)
        return powers

    @property
    def squares(self) -> Array:
        return self["squares"] if "squares" in self.sums else self["cpue"] * self["value"]


def read(snapshot: Snapshot, settings: CpueSettings) -> Cells:
    logbook = Logbook(snapshot, settings)
    records = Records(logbook, [logbook.source(term) for term in settings.terms], complete=True)
    tally, kept = records.survey()
    n = int(kept["n"].sum())
    mean = _checked_mean(kept["cpue"].sum() / n)
    row, keys = records.rows.c, records.keys()
    logs = [
        _log(row.cpue, mean, fraction).label(f"y{k}")
        for k, fraction in enumerate(settings.fractions)
    ]
    value = (
        row.cpue
        if n <= SAMPLE
        else sa.case((_chance(records.rows, mean) < real(SAMPLE / n), row.cpue))
    )
    each = (
        sa.select(*row[*keys, "cpue"], value.label("value"), *logs).where(row.rule == 0).subquery()
    )
    sums = [
        sa.func.count().label("n"),
        sa.func.count(sa.case((each.c.cpue > real(0), whole(1)))).label("positives"),
        total(each.c.cpue, "cpue"),
        *(_power_sums(each, settings) if n > SAMPLE else ()),
    ]
    groups = snapshot.frame(
        sa.select(*each.c[*keys, "value"], *sums).group_by(*each.c[*keys, "value"])
    )
    factors = [records.factor(k, groups) for k in range(len(settings.terms))]
    names = {
        f"y{p}_{k}": f"y{p}_{fraction}"
        for k, fraction in enumerate(settings.fractions)
        for p in (1, 2, 3, 4)
    }
    mean = fsum(groups["cpue"]) / n
    return Cells(factors, groups.drop(columns=keys).rename(columns=names), mean, tally)


def _log(cpue: Expression, mean: float, fraction: float) -> Expression:
    y = sa.func.ln(cpue / real(mean) + real(fraction), type_=sa.Double)
    return sa.case((cpue > real(0), y), else_=real(np.log(fraction) if fraction else 0))


def _power_sums(each: sa.Subquery, settings: CpueSettings) -> Iterator[Expression]:
    for k in range(len(settings.fractions)):
        y = each.c[f"y{k}"]
        for p, power in enumerate((y, y * y, y * y * y, y * y * y * y), 1):
            yield total(power, f"y{p}_{k}")
    if settings.family == "delta-gamma":
        yield total(each.c.cpue * each.c.cpue, "squares")


def _chance(rows: sa.Subquery, mean: float) -> Expression:
    """As good as a uniform draw for each positive record, but fixed by its values and not by its place in a file.

    Zeros need no sample: each cell's count of them says all.
    """
    row = rows.c
    mixed = (
        row.cpue * real(104729.618034 / mean)
        + row.effort * real(7.3205081)
        + row.year * real(0.6180339887)
    )
    mixed += sa.func.coalesce(row.month, whole(0)) * real(0.4142135624)
    return sa.case((row.cpue > real(0), mixed - sa.func.floor(mixed)))


def _checked_mean(mean: float) -> float:
    if not mean > 0:
        raise DataError(
            "Every catch is zero, so there is no index. Check the catch column and the filters."
        )
    return float(mean)


def cells_of(records: pd.DataFrame, settings: CpueSettings) -> Cells:
    """From a table of records with year, the factors, and either cpue or catch and effort."""
    stored = settings.stored()
    for name in (
        name for name, default in defaults(DragSettings).items() if stored[name] != default
    ):
        raise UsageError(
            f"{flag(name)} works on a warehouse. Filter the table first, or load it and use chokka.run."
        )
    columns = {fold(str(name)): records[name].reset_index(drop=True) for name in records}
    if "season" not in columns and "month" in columns:
        columns["season"] = ((columns["month"] - 1) // 3).map(dict(enumerate(QUARTERS)))

    def column(name: str, numeric: bool = True) -> pd.Series:
        if fold(name) not in columns:
            raise DataError(
                f'The records have no column "{name}". {choices(name, map(str, records))}'
            )
        return (
            pd.to_numeric(columns[fold(name)], errors="coerce").astype(float)
            if numeric
            else columns[fold(name)]
        )

    cpue = column("cpue") if "cpue" in columns else column("catch") / column("effort")
    if (cpue < 0).any():
        raise DataError("Some catch or effort is negative. If that means unknown, make it NaN.")
    values = [
        pd.Series(term.band(column(term.name).to_numpy()))
        if term.banded
        else column(term.name, term.name == "year")
        for term in settings.terms
    ]
    if (values[0] % 1 > 0).any():
        raise DataError("Some years are not whole numbers. Round them down.")
    gaps = {"unknown catch, or zero or unknown effort": ~np.isfinite(cpue)}
    gaps |= {
        f"no {term.name} (a factor)": each.isna()
        for term, each in zip(settings.terms, values, strict=True)
    }
    kept, removed = np.ones(len(records), bool), {}
    for label, lacking in gaps.items():
        removed[label], kept = int((kept & lacking).sum()), kept & ~lacking.to_numpy()
    if not kept.any():
        raise DataError(
            "No record has a catch, an effort and every factor. Check the table, or drop a factor."
        )
    value = cpue.to_numpy()[kept]
    sums = pd.DataFrame({"n": 1.0, "positives": (value > 0) * 1.0, "cpue": value, "value": value})
    fleets = (
        columns["fleet"][kept] if "fleet" in columns and columns["fleet"].nunique() > 1 else None
    )
    factors = [
        _factor(term, each[kept], fleets) for term, each in zip(settings.terms, values, strict=True)
    ]
    lost = tuple(sorted({int(year) for year in set(values[0].dropna()) - set(values[0][kept])}))
    return Cells(
        factors,
        sums,
        _checked_mean(value.mean()),
        Tally(removed, tuple(removed), len(value), lost, "effort"),
    )


def _factor(term: Term, values: pd.Series, fleets: pd.Series | None) -> Factor:
    own_fleets = fleets.fillna("") if fleets is not None and fold(term.name) == "vessel" else None
    return coded(term, values, QUARTERS, own_fleets)
