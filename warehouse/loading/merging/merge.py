"""Works out what a load adds and retires, without writing anything.

Each incoming row is paired with the held row that it repeats or corrects, in the scratch table `pairs`.
Rows are compared by a 64-bit hash of their values, so that millions can be paired in little memory.
"""

from __future__ import annotations

import json
from dataclasses import dataclass

import sqlalchemy as sa

from warehouse.engine.portable import json_pointer
from warehouse.engine.quoting import column_list, folded_sql, text_literal
from warehouse.errors import DataError, counted, listed
from warehouse.loading.merging.incoming import Incoming
from warehouse.schema.base import content, stored


@dataclass(frozen=True)
class Change:
    """One table's part in a load, as names of relations in the scratch database."""

    table: sa.Table
    held: str  # the current rows of the stocks and fleets concerned
    added: str  # whole rows, with their new row_id
    retired: str  # row_ids

    @property
    def columns(self) -> list[str]:
        return [*(column.name for column in content(self.table)), "row_id"]

    @property
    def after(self) -> str:
        """What `held` will be."""
        names = column_list(self.columns)
        kept = f"SELECT {names} FROM {self.held} ANTI JOIN {self.retired} USING (row_id)"
        return f"({kept} UNION ALL SELECT {names} FROM {self.added})"


class Merge:
    """A row with a key corrects the held row with that key. A file speaks only for the columns it has."""

    def __init__(self, incoming: Incoming) -> None:
        self.incoming, self.kind, self.options = incoming, incoming.kind, incoming.options
        self.duck, self.result = incoming.duck, incoming.result
        self.first_id = self.next_id(self.kind.table)
        self.nothing_held = not self.exists("FROM held")
        self.duck.execute("CREATE TEMP TABLE pairs (n BIGINT, row_id BIGINT, changed BOOLEAN)")
        self.duck.execute("CREATE TEMP TABLE dropped (row_id BIGINT)")

    def drop_repeats(self) -> None:
        if self.incoming.key:
            self.incoming.drop_repeats(self.incoming.key_sql(), self.incoming.compared())

    def plan(self, seen_before: bool) -> list[Change]:
        """`seen_before`: these very rows have been loaded, or appended, already."""
        if not self.nothing_held:
            if self.incoming.key:
                self._pair_by_key()
            elif self.options.replace or self.exists(f"FROM {self.covered()}"):
                self._pair_by_content()
            if self.options.replace:
                self.duck.execute(
                    f"INSERT INTO dropped SELECT row_id FROM {self.covered()} ANTI JOIN pairs USING (row_id)"
                )
            else:
                self._require_a_choice(seen_before)
        return self.changes()

    def changes(self) -> list[Change]:
        self.duck.execute(
            "CREATE TEMP TABLE retired AS SELECT row_id FROM pairs WHERE changed UNION ALL FROM dropped"
        )
        paired = self.exists("FROM pairs")
        rows = "incoming i"
        if paired:
            self.duck.execute(
                "CREATE TEMP TABLE fresh AS FROM incoming ANTI JOIN (FROM pairs WHERE NOT changed) USING (n)"
            )
            rows = (
                "fresh i LEFT JOIN (SELECT n, held.* FROM held JOIN (FROM pairs WHERE changed) USING (row_id)) h "
                "USING (n)"
            )
        columns = ", ".join(
            f'{self._stored(c.name, paired)} AS "{c.name}"' for c in content(self.kind.table)
        )
        blank = f' WHERE i."{self.kind.wide}" IS NOT NULL' if self.kind.wide else ""
        self.duck.execute(
            f"CREATE TEMP VIEW added AS SELECT {columns}, n + {self.first_id} AS row_id, n FROM {rows}{blank}"
        )
        self.result.added, self.result.retired = self.count("added"), self.count("retired")
        self.result.unchanged = self.count("pairs WHERE NOT changed")
        self._note_carried()
        return [Change(self.kind.table, "held", "added", "retired")]

    def count(self, rows: str) -> int:
        return self.duck.execute(f"SELECT count(*) FROM {rows}").fetchall()[0][0]

    def exists(self, query: str) -> bool:
        return bool(self.duck.execute(f"SELECT 1 FROM ({query}) LIMIT 1").fetchall())

    def next_id(self, table: sa.Table) -> int:
        return (
            self.incoming.workspace.warehouse.scalar(sa.select(sa.func.max(stored(table).c.row_id)))
            or 0
        ) + 1

    def _carried(self) -> list[str]:
        """Columns that keep their held values, as the files do not have them."""
        names = (c.name for c in content(self.kind.table) if c.name not in ("drag", "attributes"))
        return (
            []
            if self.options.replace
            else [name for name in names if name not in self.incoming.spoken]
        )

    def _note_carried(self) -> None:
        if (names := self._carried()) and self.result.retired:
            counts = ", ".join(f'count("{name}")' for name in names)
            [row] = self.duck.execute(
                f"SELECT {counts} FROM held SEMI JOIN retired USING (row_id)"
            ).fetchall()
            if carried := [name for name, count in zip(names, row, strict=True) if count]:
                self.result.note(
                    f"Corrected rows keep their {listed(carried)}, which the file does not have."
                )

    def _stored(self, name: str, paired: bool) -> str:
        """SQL for a column of an added row, from the incoming row `i` and any held row `h` that it corrects."""
        if name == "drag":
            return f"coalesce(h.drag, n + {self.first_id})" if paired else f"n + {self.first_id}"
        if name == "attributes":
            carried = self.incoming.held_kept if paired and not self.options.replace else []
            return _json_object(
                _held_attributes("h.attributes", carried) | self._own_attributes("i.")
            )
        return f'h."{name}"' if paired and name in self._carried() else f'i."{name}"'

    def _own_attributes(self, prefix: str = "") -> dict[str, str]:
        return {
            header: f"{prefix}kept_{n}" for n, header in enumerate(self.incoming.kept) if header
        }

    def signatures(
        self, attributes: str = "all", whole: bool = False
    ) -> tuple[list[str], list[str]]:
        """What to compare of an incoming row, and of a held one. `attributes` is all, shared or none."""
        names = [c.name for c in content(self.kind.table) if c.name not in ("drag", "attributes")]
        columns = [f'"{name}"' for name in names if whole or name in self.incoming.spoken]
        own = self._own_attributes() if attributes != "none" else {}
        if attributes == "shared":
            own = {header: sql for header, sql in own.items() if header in self.incoming.held_kept}
        if self.kind.keeps_columns and (
            whole or (own and set(self.incoming.held_kept) <= set(own))
        ):
            return [*columns, _json_object(own)], [*columns, "attributes"]
        return [*columns, *own.values()], [
            *columns,
            *_held_attributes("attributes", list(own)).values(),
        ]

    def _compare(self, extra: list[str], joined: str) -> None:
        """Fill `pairs` from a join of `new` and `old`, each hashed."""
        own, held = (", ".join(columns) for columns in self.signatures(whole=self.options.replace))
        keys = "".join(f", {sql} AS k{n}" for n, sql in enumerate(extra))
        self.duck.execute(
            f"INSERT INTO pairs WITH new AS NOT MATERIALIZED (SELECT n, hash({own}) AS h{keys} FROM incoming), "
            f"old AS NOT MATERIALIZED (SELECT row_id, hash({held}) AS h{keys} FROM held) "
            f"SELECT n, row_id, new.h <> old.h FROM {joined}"
        )

    def _pair_by_key(self) -> None:
        key = self.incoming.key_sql()
        same = " AND ".join(f"new.k{n} IS NOT DISTINCT FROM old.k{n}" for n in range(len(key)))
        self._compare(key, f"new JOIN old ON {same}")

    def likenesses(self) -> list[tuple[str, str]]:
        """Queries for (n, likeness) and (row_id, likeness), tried in turn on the rows not yet paired."""
        own, held = (", ".join(columns) for columns in self.signatures())
        return [
            (
                f"SELECT n, hash({own}) FROM incoming",
                f"SELECT row_id, hash({held}) FROM {self.covered()}",
            )
        ]

    def _pair_by_content(self) -> None:
        """Without a key, identical rows are separate records: the third of a kind pairs with the third."""
        self.duck.execute("CREATE TEMP TABLE alike (n BIGINT, row_id BIGINT)")
        for queries in self.likenesses():
            new, old = (
                f"(SELECT *, row_number() OVER (PARTITION BY h ORDER BY {name}) AS turn "
                f"FROM ({query}) t({name}, h) ANTI JOIN alike USING ({name}))"
                for name, query in zip(("n", "row_id"), queries, strict=True)
            )
            self.duck.execute(
                f"INSERT INTO alike SELECT n, row_id FROM {new} JOIN {old} USING (h, turn)"
            )
            if self.count("alike") == self.count("incoming"):
                break
        self._compare([], "alike JOIN new USING (n) JOIN old USING (row_id)")

    def covered(self) -> str:
        """The held rows that the files stand for: those in their dates or, with --replace, their years."""
        table, within = self.kind.table, self.kind.within
        groups = [f'"{name}"' for name in self.kind.owners] + (
            [folded_sql(f'"{within}"')] if within else []
        )
        if self.kind.calendar is None and "year" not in table.c:
            year = first = last = "NULL::INTEGER"
        else:
            year = first = last = "year" if "year" in table.c else 'year("date")'
        if "date" in table.c and self.kind.calendar and not self.options.replace:
            first = last = '"date"::DATE'
            if self.kind.calendar == "any":
                first = 'coalesce("date", make_date(year, coalesce(month, 1), 1))'
                last = 'coalesce("date", last_day(make_date(year, coalesce(month, 12), 1)))'
        self.duck.execute(
            f"CREATE TEMP TABLE IF NOT EXISTS cover AS SELECT hash({', '.join(groups)}) AS cover_group, "
            f"min({first}) AS cover_from, max({last}) AS cover_to, list(DISTINCT {year}) AS cover_years, "
            f"bool_or({year} IS NULL) AS cover_all FROM incoming GROUP BY 1"
        )
        inside = f"{last} >= cover_from AND {first} <= cover_to"
        if not self.options.replace:
            inside += f" AND list_contains(cover_years, {year})"
        return (
            f"(SELECT held.* FROM held JOIN cover ON cover_group = hash({', '.join(groups)}) "
            f"WHERE cover_all OR {year} IS NULL OR ({inside}))"
        )

    def differs(self, seen_before: bool) -> bool:
        """Whether rows without a key are other than those held for their dates."""
        paired = self.count("pairs WHERE NOT changed")
        return paired < self.count("incoming") or (
            paired < self.count(self.covered()) and not seen_before
        )

    def _require_a_choice(self, seen_before: bool) -> None:
        """Rows without a key could be corrections or more records, and only the user knows which."""
        if self.incoming.key:
            nullable = len(self.kind.key) == 1 and self.kind.table.c[self.kind.key[0]].nullable
            unkeyed = f'"{self.kind.key[0]}" IS NULL'
            if not nullable or self.options.append or not self.exists(f"FROM held WHERE {unkeyed}"):
                return
            held = self.count(f"{self.covered()} WHERE {unkeyed}")
            if not held or self.count("pairs") == self.count("incoming"):
                return
        elif not (held := self.count(self.covered())) or not self.differs(seen_before):
            return
        same = self.count("pairs WHERE NOT changed")
        if not self.options.append:
            dates = "for the dates that it covers" if self.kind.calendar else "for this stock"
            stands = "for the years that it covers" if self.kind.calendar else "for them all"
            raise DataError(
                f"{listed(self.result.files)} has {counted(self.count('incoming'), 'row')}, and differs from the "
                f"{held:,} held {dates}, which have no key to match them by; nothing was loaded. "
                f"Add --replace if the file stands {stands}, or --append if its rows are further records."
            )
        if same:
            self.result.warn(
                f"{counted(same, 'row')} the same as rows already held were added as further records."
            )
        self.duck.execute("DELETE FROM pairs")


def _held_attributes(column: str, headers: list[str]) -> dict[str, str]:
    return {h: f"json_extract_string({column}, {text_literal(json_pointer(h))})" for h in headers}


def _json_object(values: dict[str, str]) -> str:
    """Keys in order and blanks left out, so that equal attributes are equal text."""
    members = (
        f"{text_literal(json.dumps(header, ensure_ascii=False) + ':')} || to_json({values[header]})::VARCHAR"
        for header in sorted(values)
    )
    return (
        f"'{{' || nullif(concat_ws(',', {', '.join(members)}), '') || '}}'"
        if values
        else "NULL::VARCHAR"
    )
