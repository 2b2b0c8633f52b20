"""The views of the data, as queries at any version.

Migrations hold the stored views of current data as frozen SQL; a test keeps the two in step.
"""

from typing import Any

import sqlalchemy as sa

from warehouse.engine.portable import as_json, days_between, folded
from warehouse.schema import FACTS
from warehouse.schema.base import content, current_at


def data_views(version: int | None) -> dict[str, sa.Select[Any]]:
    views = {name: _rows(table, version) for name, table in FACTS.items()}
    views["drag_catches"] = _drag_catches(version)
    views["days_at_liberty"] = _days_at_liberty(version)
    views["tags_at_large"] = _tags_at_large(version)
    return views


def _rows(table: sa.Table, version: int | None) -> sa.Select[Any]:
    columns = [as_json(c).label(c.name) if c.name == "attributes" else c for c in content(table)]
    shown: list[Any] = [*columns, table.c.added_in]
    return sa.select(*shown).where(current_at(table, version))


def _drag_catches(version: int | None) -> sa.Select[Any]:
    catch, drag = FACTS["drag_catches"].alias("c"), FACTS["drags"].alias("d")
    return (
        sa.select(
            catch.c.stock,
            drag.c.fleet,
            catch.c.drag,
            *drag.c["drag_id", "vessel", "date", "year", "month"],
            *catch.c["catch_kg", "simulated", "added_in"],
        )
        .join_from(catch, drag, catch.c.drag == drag.c.drag)
        .where(current_at(catch, version), current_at(drag, version))
    )


def _same(left: sa.FromClause, right: sa.FromClause, name: str) -> sa.ColumnElement[bool]:
    return (left.c.stock == right.c.stock) & (folded(left.c[name]) == folded(right.c[name]))


def _days_at_liberty(version: int | None) -> sa.Select[Any]:
    """Every recapture, in a sample or not, with the time since its release."""
    found, release, sample = (
        FACTS[f"tag_{name}"].alias(name) for name in ("recaptures", "releases", "samples")
    )
    when = sa.func.coalesce(sample.c.date, found.c.date)
    return (
        sa.select(
            *release.c["stock", "batch", "tag_type"],
            sample.c["sample"],
            release.c.date.label("released_at"),
            when.label("recaptured_at"),
            days_between(release.c.date, when).label("days"),
            found.c["count"],
            release.c.position.label("release_position"),
            found.c.position.label("recapture_position"),
            (found.c.simulated | release.c.simulated).label("simulated"),
        )
        .join_from(found, release, _same(found, release, "batch") & current_at(release, version))
        .outerjoin(sample, _same(found, sample, "sample") & current_at(sample, version))
        .where(current_at(found, version))
    )


def _tags_at_large(version: int | None) -> sa.Select[Any]:
    """For each batch and each sample after its release: the tags not yet recaptured, and those found."""
    release, sample = FACTS["tag_releases"].alias("r"), FACTS["tag_samples"].alias("s")
    found = _days_at_liberty(version).subquery("f")

    def total(where: sa.ColumnElement[bool]) -> sa.ColumnElement[int]:
        return sa.cast(sa.func.coalesce(sa.func.sum(found.c["count"]).filter(where), 0), sa.Integer)

    each = [*release.c["stock", "batch", "tag_type"], *sample.c["sample", "date", "examined"]]
    return (
        sa.select(
            *each,
            days_between(release.c.date, sample.c.date).label("days"),
            release.c["count"].label("released"),
            (release.c["count"] - total(found.c.recaptured_at < sample.c.date)).label("at_large"),
            total(found.c["sample"] == sample.c["sample"]).label("recaptured"),
            (release.c.simulated | sample.c.simulated).label("simulated"),
        )
        .join_from(
            release, sample, (release.c.stock == sample.c.stock) & (release.c.date <= sample.c.date)
        )
        .outerjoin(found, (found.c.stock == release.c.stock) & (found.c.batch == release.c.batch))
        .where(current_at(release, version), current_at(sample, version))
        .group_by(*each, *release.c["date", "count", "simulated"], sample.c.simulated)
    )
