"""The views of the data, as queries at any version."""

from typing import Any

import sqlalchemy as sa

from warehouse.engine.portable import as_json, days_between, folded
from warehouse.schema import FACTS
from warehouse.schema.base import current_at


def data_views(version: int | None) -> dict[str, sa.Select[Any]]:
    """The query of each view of the data at a data `version`, by name; None means now."""
    views = {name: _rows(table, version) for name, table in FACTS.items()}
    views["drag_catches"] = _drag_catches(version)
    views["days_at_liberty"] = _days_at_liberty(version)
    views["tags_at_large"] = _tags_at_large(version)
    return views


def _rows(table: sa.Table, version: int | None) -> sa.Select[Any]:
    columns: list[Any] = []
    for column in table.c:
        if column.name == "attributes":
            columns.append(as_json(column).label(column.name))
        elif column.name not in ("row_id", "retired_in"):
            columns.append(column)
    return sa.select(*columns).where(current_at(table, version))


def _drag_catches(version: int | None) -> sa.Select[Any]:
    """Each stock's catch in each drag, with enough of the drag to recognise it."""
    catch = FACTS["drag_catches"].alias("c")
    drag = FACTS["drags"].alias("d")
    return (
        sa.select(
            catch.c.stock,
            drag.c.fleet,
            catch.c.drag,
            *drag.c["drag_id", "vessel", "date", "year", "month"],
            *catch.c["catch_kg", "simulated", "added_in", "catch_number"],
        )
        .join_from(catch, drag, catch.c.drag == drag.c.drag)
        .where(current_at(catch, version), current_at(drag, version))
    )


def _same(name: str, left: sa.FromClause, right: sa.FromClause) -> sa.ColumnElement[bool]:
    """True of two rows of one stock that name the same batch or sample, however it is spelled."""
    same_stock = left.c.stock == right.c.stock
    same_name = folded(left.c[name]) == folded(right.c[name])
    return same_stock & same_name


def _days_at_liberty(version: int | None) -> sa.Select[Any]:
    """Every recapture, in a sample or not, with the time since its release."""
    recapture = FACTS["tag_recaptures"].alias("recaptures")
    release = FACTS["tag_releases"].alias("releases")
    sample = FACTS["tag_samples"].alias("samples")

    its_release = _same("batch", recapture, release) & current_at(release, version)
    its_sample = _same("sample", recapture, sample) & current_at(sample, version)
    recaptured_at = sa.func.coalesce(sample.c.date, recapture.c.date)
    return (
        sa.select(
            *release.c["stock", "batch", "tag_type"],
            sample.c["sample"],
            release.c.date.label("released_at"),
            recaptured_at.label("recaptured_at"),
            days_between(release.c.date, recaptured_at).label("days"),
            recapture.c["count"],
            release.c.position.label("release_position"),
            recapture.c.position.label("recapture_position"),
            (recapture.c.simulated | release.c.simulated).label("simulated"),
        )
        .join_from(recapture, release, its_release)
        .outerjoin(sample, its_sample)
        .where(current_at(recapture, version))
    )


def _tags_at_large(version: int | None) -> sa.Select[Any]:
    """For each batch and each sample after its release: the tags still out, and those found."""
    release = FACTS["tag_releases"].alias("r")
    sample = FACTS["tag_samples"].alias("s")
    recapture = _days_at_liberty(version).subquery("f")

    def tags_where(condition: sa.ColumnElement[bool]) -> sa.ColumnElement[int]:
        total = sa.func.sum(recapture.c["count"]).filter(condition)
        return sa.cast(sa.func.coalesce(total, 0), sa.Integer)

    released = release.c["count"]
    recaptured_earlier = tags_where(recapture.c.recaptured_at < sample.c.date)
    recaptured_in_sample = tags_where(recapture.c["sample"] == sample.c["sample"])

    later_samples = (release.c.stock == sample.c.stock) & (release.c.date <= sample.c.date)
    its_recaptures = (recapture.c.stock == release.c.stock) & (recapture.c.batch == release.c.batch)
    batch_and_sample = [
        *release.c["stock", "batch", "tag_type"],
        *sample.c["sample", "date", "examined"],
    ]
    return (
        sa.select(
            *batch_and_sample,
            days_between(release.c.date, sample.c.date).label("days"),
            released.label("released"),
            (released - recaptured_earlier).label("at_large"),
            recaptured_in_sample.label("recaptured"),
            (release.c.simulated | sample.c.simulated).label("simulated"),
        )
        .join_from(release, sample, later_samples)
        .outerjoin(recapture, its_recaptures)
        .where(current_at(release, version), current_at(sample, version))
        .group_by(*batch_and_sample, *release.c["date", "count", "simulated"], sample.c.simulated)
    )
