"""Pieces of SQL that mean the same on DuckDB and on PostgreSQL."""

from __future__ import annotations

import sqlalchemy as sa

from analysis.methods.cpue.factors import ROUNDING, Term
from warehouse.engine.portable import Expression


def whole(number: int) -> Expression:
    """The integer `number`, written into the SQL so that both engines know its type."""
    return sa.literal_column(str(int(number)), sa.Integer)


def real(number: float) -> Expression:
    """`number` as a double, written into the SQL with every digit."""
    return sa.cast(sa.literal_column(f"'{float(number)!r}'"), sa.Double)


def total(value: Expression, name: str) -> Expression:
    """The sum of `value`, as a column of doubles with this `name`."""
    return sa.cast(sa.func.sum(value), sa.Double).label(name)


def quantile(value: Expression, share: float) -> Expression:
    """The quantile of `value` that has this `share` of the rows below it, by interpolation."""
    return sa.func.percentile_cont(sa.literal_column(f"{share:.12f}")).within_group(value)


def one_if(condition: Expression) -> Expression:
    """1 where the `condition` is true, and 0 where it is false or unknown."""
    return sa.case((condition, whole(1)), else_=whole(0))


def catch_rate(catch: Expression, effort: Expression) -> Expression:
    """`catch` for each unit of `effort`. It is unknown where there was no effort."""
    return catch / sa.func.nullif(effort, real(0), type_=sa.Double)


def log_if_positive(value: Expression) -> Expression:
    """ln `value`, which is unknown where the value is zero."""
    return sa.func.ln(sa.func.nullif(value, real(0)), type_=sa.Double)


def wrapped(longitude: Expression, centre: float) -> Expression:
    """A `longitude` in °E, moved by whole turns to within 180° of the `centre`."""
    turns = sa.func.floor((longitude - real(centre - 180)) / real(360), type_=sa.Double)
    return longitude - real(360) * turns


def sortable(drag_id: Expression) -> Expression:
    """A `drag_id` padded on the left, so that drag 9 comes before drag 10."""
    return sa.func.lpad(drag_id, whole(64), sa.literal_column("' '"), type_=sa.String)


def band_of(term: Term, value: Expression) -> Expression:
    """`Term.band` in SQL: the number of the band that holds `value`, if the `term` has bands."""
    if term.width:
        return sa.func.floor(value / real(term.width) + real(ROUNDING), type_=sa.Double)
    if not term.edges:
        return value
    bands: list[tuple[Expression, Expression]] = []
    for band, upper_edge in enumerate(term.edges):
        bands.append((value < real(upper_edge - ROUNDING), whole(band)))
    bands.append((value.is_not(None), whole(len(term.edges))))
    return sa.case(*bands)
