"""What a transaction adds, so that the truth can be told if its commit is disturbed."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from warehouse.engine.statements import execute_without_pandas
from warehouse.schema.loads import data_versions
from warehouse.schema.runs import runs

# For each activity: what it adds, and the columns with that record's number and its time.
_RECORDS = {
    "load": ("data version", data_versions.c.version, data_versions.c.loaded_at),
    "run": ("run", runs.c.id, runs.c.finished_at),
}


@dataclass(frozen=True)
class Newest:
    """The last record of an `activity`. Its `time` tells it from another's of that `number`."""

    activity: str
    number: int = 0
    time: datetime | None = None


def newest_record(connection: sa.Connection, activity: str) -> Newest:
    """The last record of an `activity`, "load" or "run", that a `connection` sees."""
    _, number, time = _RECORDS[activity]
    query = sa.select(number, time).order_by(number.desc()).limit(1)
    row = execute_without_pandas(connection, query).first()
    return Newest(activity, *row) if row else Newest(activity)


def added_between(before: Newest, after: Newest) -> list[str]:
    """Words for each record that follows `before`, up to `after`, such as "run 12"."""
    noun, _, _ = _RECORDS[after.activity]
    return [f"{noun} {number}" for number in range(before.number + 1, after.number + 1)]


def is_stored(connection: sa.Connection, record: Newest) -> bool:
    """Whether a `connection` sees this very `record`."""
    _, number, time = _RECORDS[record.activity]
    query = sa.select(time).where(number == record.number)
    return execute_without_pandas(connection, query).scalar() == record.time
