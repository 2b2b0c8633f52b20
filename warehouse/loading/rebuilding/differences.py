"""The rows to add and to retire, for the warehouse to hold what a recipe's trial gave.

A row of the trial is "stated" if one of the recipe's files gave it. Then:

    a stated row that is held already     stays, whoever loaded it
    one that the user retired by hand     stays retired: the file has not changed its mind
    any other stated row                  is added, and retires what is held in its place
    a row of the recipe's, not stated     is retired, and what it had displaced comes back

Each change bears the number of the `load` that makes it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from warehouse.engine.quoting import column_list
from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import DataError, counted, listed
from warehouse.kinds.fields import Kind
from warehouse.loading.merging.changes import next_row_id
from warehouse.loading.places import kind_of
from warehouse.loading.rebuilding.authors import Authors, History, history_of, identity_sql
from warehouse.loading.rebuilding.trial import Trial
from warehouse.loading.request import LoadResult
from warehouse.schema.base import content


@dataclass
class Redone:
    """One of a recipe's loads, as it went in the trial, or one that the recipe no longer has.

    Attributes:
        result: What it did in the trial. Once written, what it did in the warehouse.
        versions: The data versions whose rows it answers for.
        replace: Whether it has that option.
        append: Whether it has that one.
        overruled: Once written, whether the user's own changes were kept against any of its rows.
    """

    result: LoadResult
    versions: Sequence[int] = ()
    replace: bool = False
    append: bool = False
    overruled: bool = False


@dataclass(frozen=True)
class Difference:
    """One table's changes.

    Attributes:
        table: The fact table.
        added: Whole rows, new or brought back, each with its `row_id`, `serial` and `load`.
        retired: The `row_id`, `serial`, `place`, `added_by` and `load` of each row to retire, and
            whether it is `withdrawn`, with no other row in its place.
        kept: The `load` of each stated row that the user has retired by hand.
        held: Whole rows, as they were before any of these changes.
        stated: Whole rows, as the files give them, each with its `load`.
    """

    table: sa.Table
    added: Relation
    retired: Relation
    kept: Relation
    held: Relation
    stated: Relation


@dataclass(frozen=True)
class _Sides:
    """A table's history, and the trial's rows: whole, `stated`, and those of `others`."""

    table: sa.Table
    history: History
    trial_rows: Relation
    stated: Relation
    others: Relation  # row_id, and the retiring_load if one of the trial's retired it


class Comparison:
    """Sets a `trial` of some `loads` against a `scratch`'s warehouse, which has these `authors`."""

    def __init__(
        self, scratch: Scratch, trial: Trial, authors: Authors, loads: Sequence[Redone]
    ) -> None:
        self.scratch = scratch
        self.trial = trial
        self.authors = authors
        self.loads = loads
        values = []
        for number, load in enumerate(loads):
            version = load.result.version if load.result.changed else "NULL"
            values.append(f"({number}, {version}::INTEGER, {load.replace}, {load.append})")
        query = f"FROM (VALUES {', '.join(values)}) v(load, version, replaces, appends)"
        self.numbered = scratch.table("loads", query)

    def of_kind(self, kind: Kind) -> list[Difference]:
        """The changes to each table of a `kind`, its own first."""
        scratch = self.scratch
        children = {table: history_of(scratch, table, self.authors) for table in kind.child_tables}
        history = history_of(scratch, kind.table, self.authors)
        sides = self._sides(kind.table, history, f"FROM {self.trial.saved(kind.table)}")

        # A drag stays as long as another's catch is held for it.
        in_use = ["SELECT 0 AS serial LIMIT 0"]
        for child in children.values():
            in_use.append(f"SELECT serial FROM {child.summary} WHERE held AND added_by <> 'own'")
        needed = scratch.view("in_use", " UNION ".join(f"({query})" for query in in_use))

        fates = self._fates(sides)
        new = self._new_rows(sides, fates)
        parent = self._difference(sides, fates, new, needed=needed)
        differences = [parent]
        for table, child in children.items():
            differences.append(self._of_child(table, child, sides, fates, new, parent))
        return differences

    def _of_child(
        self,
        table: sa.Table,
        history: History,
        parents: _Sides,
        fates: Relation,
        new: Relation,
        parent: Difference,
    ) -> Difference:
        """The changes to catches, once their drags have the warehouse's numbers."""
        scratch, serial = self.scratch, kind_of(table).serial
        query = f"""
            SELECT serial, 0 AS from_load
            FROM {parents.history.summary} ANTI JOIN {parent.retired} USING (row_id)
            WHERE held
            UNION
            SELECT serial, if(serial IN (SELECT serial FROM {parent.retired}), 0, load)
            FROM {parent.added}
        """
        standing = scratch.table("standing", query)
        query = f"""
            SELECT fate.serial AS in_trial, coalesce(new.serial, fate.held_serial) AS in_warehouse
            FROM {fates} AS fate LEFT JOIN {new} AS new USING (row_id)
            UNION ALL
            SELECT serial, serial
            FROM {parents.history.summary} SEMI JOIN {parents.others} USING (row_id)
            WHERE serial NOT IN (SELECT serial FROM {fates})
        """
        renumbered = f"""
            SELECT child.* REPLACE (in_warehouse AS {serial})
            FROM {self.trial.saved(table)} AS child
            JOIN (SELECT DISTINCT * FROM ({query})) ON in_trial = child.{serial}
            SEMI JOIN {standing} ON serial = in_warehouse
        """
        sides = self._sides(table, history, renumbered)
        child_fates = self._fates(sides)
        query = f"""
            SELECT new.* REPLACE (greatest(load, from_load) AS load)
            FROM {self._new_rows(sides, child_fates)} AS new JOIN {standing} USING (serial)
        """
        query_of_lost = (
            f"SELECT serial, load FROM {parent.retired} ANTI JOIN {standing} USING (serial)"
        )
        return self._difference(
            sides,
            child_fates,
            scratch.table("new", query),
            lost=scratch.table("lost", query_of_lost),
            standing=standing,
        )

    def _sides(self, table: sa.Table, history: History, trial_rows: str) -> _Sides:
        scratch = self.scratch
        rows = scratch.view("trial_rows", trial_rows)
        query = f"""
            SELECT {identity_sql(table)}, load, replaces, appends
            FROM {rows} JOIN {self.numbered} ON version = added_in
            WHERE retired_in IS NULL
        """
        stated = scratch.table("stated", query)
        query = f"""
            SELECT row_id, load AS retiring_load
            FROM {self.trial.saved(table)} LEFT JOIN {self.numbered} ON version = retired_in
            WHERE added_in <= {self.trial.start}
        """
        return _Sides(table, history, rows, stated, scratch.table("others", query))

    def _fates(self, sides: _Sides) -> Relation:
        """The stated rows, each with the `fate` "held", "retired" or "new", and its equal's ids.

        Identical rows are separate records, so the third of them matches the third.
        """
        summary = sides.history.summary
        query = f"""
            WITH candidates AS (
                SELECT *
                FROM {summary}
                WHERE row_id NOT IN (SELECT row_id FROM {sides.others} WHERE retiring_load IS NULL)
                  AND (
                    held
                    OR retired_by = 'hand'
                        AND (added_by = 'own' OR origin > {self.trial.first_shown})
                        AND place NOT IN (
                            SELECT place FROM {summary} WHERE held AND keyed AND added_by <> 'hand'
                        )
                  )
            ), old AS (
                SELECT *, row_number() OVER (
                    PARTITION BY content ORDER BY held DESC, added_by = 'own' DESC, row_id
                ) AS turn
                FROM candidates
            ), new AS (
                SELECT *, row_number() OVER (PARTITION BY content ORDER BY row_id) AS turn
                FROM {sides.stated}
            ), matched AS (
                SELECT new.*, old.row_id AS held_id, old.serial AS held_serial, old.held
                FROM new LEFT JOIN old USING (content, turn)
            )
            SELECT *,
                CASE
                    WHEN held THEN 'held'
                    WHEN held IS NULL THEN 'new'
                    -- With `replace`, a day that has changed in the file is the file's again.
                    WHEN replaces AND place IN (SELECT place FROM matched WHERE held IS NULL)
                        THEN 'new'
                    ELSE 'retired'
                END AS fate
            FROM matched
        """
        return self.scratch.table("fates", query)

    def _new_rows(self, sides: _Sides, fates: Relation) -> Relation:
        """The stated rows to add, each with its `new_id`. A corrected drag keeps its `serial`."""
        table, summary = sides.table, sides.history.summary
        is_child = table in kind_of(table).child_tables
        query = f"""
            SELECT row_id, new.place, keyed, load, replaces, appends,
                {next_row_id(self.scratch, table) - 1} + row_number() OVER (ORDER BY row_id)
                    AS new_id,
                CASE
                    WHEN {is_child} THEN new.serial
                    WHEN old.serial IS NOT NULL THEN old.serial
                    WHEN new.serial IN (
                        SELECT serial FROM {summary} SEMI JOIN {sides.others} USING (row_id)
                    ) THEN new.serial
                    ELSE new_id
                END AS serial
            FROM {fates} AS new
            LEFT JOIN (SELECT place, serial FROM {summary} WHERE held AND keyed) AS old
                USING (place)
            WHERE fate = 'new'
        """
        return self.scratch.table("new", query)

    def _difference(
        self,
        sides: _Sides,
        fates: Relation,
        new: Relation,
        *,
        needed: Relation | None = None,
        lost: Relation | None = None,
        standing: Relation | None = None,
    ) -> Difference:
        """Drags whose serials are `needed` stay. Catches go if theirs is `lost`, not `standing`."""
        scratch, table, summary = self.scratch, sides.table, sides.history.summary
        query = f"""
            SELECT * FROM {summary}
            WHERE held AND row_id NOT IN (SELECT held_id FROM {fates} WHERE fate = 'held')
        """
        unstated = scratch.table("unstated", query)

        same_record = "place" if lost else "serial"
        is_needed = f"serial IN (FROM {needed})" if needed else "false"
        reasons = [
            f"SELECT old.*, load FROM {unstated} AS old JOIN {new} USING ({same_record})",
            f"""SELECT old.*, other.retiring_load
                FROM {unstated} AS old JOIN {sides.others} AS other USING (row_id)
                WHERE other.retiring_load IS NOT NULL""",
            f"SELECT *, adding_load FROM {unstated} WHERE added_by = 'own' AND NOT {is_needed}",
        ]
        if lost:
            reasons.insert(1, f"SELECT old.*, load FROM {unstated} old JOIN {lost} USING (serial)")
        retired = self._by_first_reason(reasons)
        if (rivals := self._rivals(sides, unstated, retired, new)) is not None:
            retired = self._by_first_reason([*reasons, f"FROM {rivals}"])

        restored = self._restored(sides, new, retired, standing)
        names = [column.name for column in content(table)]
        serial = kind_of(table).serial
        renumber = f"REPLACE (new.serial AS {serial})" if serial else ""
        query = f"""
            SELECT {column_list(names)}, new_id AS row_id, serial, load
            FROM (
                SELECT row.* {renumber}, new_id, new.serial, load
                FROM {sides.trial_rows} AS row JOIN {new} AS new USING (row_id)
            )
            UNION ALL
            SELECT {column_list(names, "row.")}, row_id, serial, load
            FROM {sides.history.rows} AS row JOIN {restored} USING (row_id, added_in)
        """
        added = scratch.table("added", query)
        query = f"""
            SELECT row_id, serial, place, added_by, load,
                place NOT IN (SELECT place FROM {new}) AS withdrawn
            FROM {retired}
        """
        kept = scratch.table("kept", f"SELECT load FROM {fates} WHERE fate = 'retired'")
        retiring = scratch.table("retired", query)
        held = scratch.view("held", f"FROM {sides.history.rows} WHERE retired_in IS NULL")
        query = f"SELECT row.*, load FROM {sides.trial_rows} row JOIN {sides.stated} USING (row_id)"
        return Difference(table, added, retiring, kept, held, scratch.view("stated_rows", query))

    def _by_first_reason(self, reasons: list[str]) -> Relation:
        """Each row that any of the queries gives, with the `load` of the first that gives it."""
        ranked = [f"SELECT *, {rank} AS rank FROM ({query})" for rank, query in enumerate(reasons)]
        query = f"""
            SELECT * FROM ({" UNION ALL ".join(ranked)})
            QUALIFY row_number() OVER (PARTITION BY row_id ORDER BY rank, load) = 1
        """
        return self.scratch.table("to_retire", query)

    def _rivals(
        self, sides: _Sides, unstated: Relation, retired: Relation, new: Relation
    ) -> Relation | None:
        """Rows that others have since loaded for a new row's date, with no key to tell them by.

        They give way to a load that has `replace`, and stay beside one that has `append`.
        """
        query = f"""
            SELECT old.*, load
            FROM {unstated} AS old
            JOIN (SELECT DISTINCT place, load FROM {new} WHERE NOT keyed AND NOT appends)
                USING (place)
            ANTI JOIN {retired} USING (row_id)
            ANTI JOIN {sides.others} USING (row_id)
        """
        rivals = self.scratch.table("rivals", query)
        counts = self.scratch.rows(f"SELECT load, count(*) FROM {rivals} GROUP BY load ORDER BY 1")
        for number, count in counts:
            load = self.loads[number]
            if not load.replace:
                raise DataError(
                    f"{listed(load.result.files)} has new rows for the dates of "
                    f"{counted(count, 'row')} that came from outside the recipe, with no key to "
                    "match them by; nothing was loaded. Give its load `replace = true` if the "
                    "file stands for those dates, or `append = true` if they are further records."
                )
        return rivals if counts else None

    def _restored(
        self, sides: _Sides, new: Relation, retired: Relation, standing: Relation | None
    ) -> Relation:
        """Others' rows that the recipe once displaced, and displaces no longer."""
        summary = sides.history.summary
        has_parent = f"serial IN (SELECT serial FROM {standing})" if standing else "true"
        query = f"""
            WITH taken AS (
                SELECT place, serial FROM {summary} ANTI JOIN {retired} USING (row_id) WHERE held
                UNION ALL
                SELECT place, serial FROM {new}
            ), by_hand AS (
                SELECT place, max(retired_in) AS last_retired
                FROM {summary}
                WHERE retired_by = 'hand'
                GROUP BY place
            ), vacated AS (
                SELECT place, max(load) AS vacating_load FROM {retired} GROUP BY place
            )
            SELECT row_id, added_in, serial, greatest(old.retiring_load, vacating_load) AS load
            FROM {summary} AS old
            LEFT JOIN {sides.others} AS in_trial USING (row_id)
            LEFT JOIN by_hand USING (place)
            LEFT JOIN vacated USING (place)
            WHERE added_by <> 'own' AND retired_by = 'own'
              AND in_trial.retiring_load IS NULL
              AND {has_parent}
              AND if(
                  keyed,
                  place NOT IN (SELECT place FROM taken) AND retired_in > coalesce(last_retired, 0),
                  in_trial.row_id IS NOT NULL AND serial NOT IN (SELECT serial FROM taken)
              )
            QUALIFY NOT keyed OR retired_in = max(retired_in) OVER (PARTITION BY place)
        """
        return self.scratch.table("restored", query)
