"""Who added and who retired each held row: this recipe, another, or the user by hand."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sqlalchemy as sa

from warehouse.engine.quoting import column_list
from warehouse.engine.relations import Relation, Scratch
from warehouse.loading.places import has_key_sql, kind_of, place_sql
from warehouse.schema.base import content
from warehouse.schema.loads import data_versions


@dataclass(frozen=True)
class Authors:
    """The data versions that recipes made. Any other load was made by hand.

    Attributes:
        own: This recipe's, each with the number of the load that now answers for its rows.
        of_recipes: Those of every recipe.
    """

    own: Mapping[int, int]
    of_recipes: Collection[int]


@dataclass(frozen=True)
class History:
    """Every row that a fact table has held.

    Attributes:
        rows: The table itself.
        summary: Once for each `row_id`, as it last stood: the columns of `identity_sql`; the
            version of its `origin`; whether it is `held`; `retired_in`; `added_by` and
            `retired_by`, each "own", "recipe", "hand" or "revert"; and the numbers of the own
            loads that added and retired it, `adding_load` and `retiring_load`.
    """

    rows: Relation
    summary: Relation


def identity_sql(table: sa.Table) -> str:
    """The `row_id`, `serial`, `place` and `content` of a row of `table`, and if it is `keyed`."""
    kind = kind_of(table)
    names = [column.name for column in content(table)]
    if table is kind.table and kind.serial:
        names.remove(kind.serial)  # equal drags are the same data, whatever their numbers
    return f"""
        row_id, {kind.serial or "row_id"} AS serial, {place_sql(table)} AS place,
        hash({column_list(names)}) AS content, {has_key_sql(table)} AS keyed
    """


def history_of(scratch: Scratch, table: sa.Table, authors: Authors) -> History:
    """The history of a fact `table` in the `scratch`'s warehouse, given its `authors`."""
    rows = Relation(f"every_row_of_{table.name}")
    scratch.workspace.pull(rows.name, table)
    versions = _authors_of_versions(scratch, authors)
    query = f"""
        WITH last_stood AS (
            SELECT *, min(added_in) OVER (PARTITION BY row_id) AS origin
            FROM (SELECT {identity_sql(table)}, added_in, retired_in FROM {rows})
            QUALIFY added_in = max(added_in) OVER (PARTITION BY row_id)
        )
        SELECT last_stood.*, retired_in IS NULL AS held,
            adding.author AS added_by, adding.load AS adding_load,
            retiring.author AS retired_by, retiring.load AS retiring_load
        FROM last_stood
        JOIN {versions} AS adding ON adding.version = origin
        LEFT JOIN {versions} AS retiring ON retiring.version = retired_in
    """
    return History(rows, scratch.table("history", query))


def _authors_of_versions(scratch: Scratch, authors: Authors) -> Relation:
    query = sa.select(*data_versions.c["version", "reverts"]).order_by("version")
    reverts = {row.version: row.reverts for row in scratch.workspace.execute(query).all()}

    values = ["(0, 'hand', NULL::INTEGER)"]
    for version in reverts:
        original = version
        while reverts.get(reverts[original]):  # the revert of a revert is the first load again
            original = reverts[reverts[original]]
        if reverts[original]:
            author = "revert"
        elif original in authors.own:
            author = "own"
        else:
            author = "recipe" if original in authors.of_recipes else "hand"
        values.append(f"({version}, '{author}', {authors.own.get(original, 'NULL')})")
    return scratch.table("authors", f"FROM (VALUES {', '.join(values)}) v(version, author, load)")
