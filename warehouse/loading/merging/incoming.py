"""Joins the staged parts into one view, `incoming`, spelled and measured as the warehouse has things."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from warehouse.engine.portable import fold
from warehouse.engine.quoting import folded_sql, one_of, text_literal
from warehouse.engine.scratch import Duck
from warehouse.engine.workspace import Workspace
from warehouse.errors import DataError, UsageError, counted, listed
from warehouse.kinds.fields import Field, Kind
from warehouse.kinds.units import squash, unit_named
from warehouse.loading.parsing.cells import rescaled, staged_unit
from warehouse.loading.parsing.staging import Part
from warehouse.loading.request import LoadOptions, LoadResult
from warehouse.schema.base import content
from warehouse.schema.loads import extra_columns, fleets, stocks


class Names:
    """Stocks or fleets: each keeps the spelling under which it was first loaded."""

    def __init__(self, connection: sa.Connection, table: sa.Table) -> None:
        self.table = table
        self.known = {fold(name): name for name in connection.scalars(sa.select(table.c.name))}
        self.new: list[str] = []
        self.used: list[str] = []

    def spell(self, name: str) -> str:
        name = name.strip()
        if fold(name) not in self.known:
            self.known[fold(name)] = name
            self.new.append(name)
        if (name := self.known[fold(name)]) not in self.used:
            self.used.append(name)
        return name


@dataclass
class Incoming:
    """The rows to load. In the view, `n` numbers them, and `kept_<i>` holds the column `kept[i]`."""

    workspace: Workspace
    kind: Kind
    parts: list[Part]
    options: LoadOptions
    result: LoadResult
    spoken: set[str] = field(default_factory=set)  # table columns that the files give values for
    kept: list[str] = field(default_factory=list)
    held_kept: list[str] = field(default_factory=list)
    catch_stocks: list[str] = field(
        default_factory=list
    )  # of drags with catch columns: `catch_<i>`

    def __post_init__(self) -> None:
        self.stocks, self.fleets = (
            Names(self.workspace.warehouse, table) for table in (stocks, fleets)
        )
        self.by_row = self.kind.name == "drags" and any(
            "stock" in part.layout.columns for part in self.parts
        )
        owners = [self._owners(part) for part in self.parts]
        self.fleet_names: list[str | None] = [*self.fleets.used] or [None]
        scope = one_of("fleet", self.fleet_names)
        if "stock" in self.kind.owners:
            scope += f" AND {one_of('stock', self.stocks.used)}"
        self.workspace.pull("held", self.kind.table, f"retired_in IS NULL AND {scope}")
        known = self.workspace.execute(
            sa.select(extra_columns).where(extra_columns.c.kind == self.kind.name)
        )
        self.extra = [row for row in known if row.fleet in self.fleet_names]
        self.held_kept = sorted({row.header for row in self.extra if not row.is_catch})
        selects = [
            self._select(part, owner) for part, owner in zip(self.parts, owners, strict=True)
        ]
        self._match_units(selects)
        self._generation = 0
        self.duck.execute(f"CREATE TEMP VIEW incoming_0 AS {self._union(selects)}")
        self.redefine("FROM {}")

    @property
    def duck(self) -> Duck:
        return self.workspace.duck

    @property
    def key(self) -> tuple[str, ...]:
        """The kind's key; none for drags that come without their ids."""
        return () if self.kind.name == "drags" and "drag_id" not in self.spoken else self.kind.key

    def key_sql(self, prefix: str = "") -> list[str]:
        """What identifies a row. Names are compared folded; a drag's id is a code, and is taken as it is."""
        columns = [f'{prefix}"{name}"' for name in self.kind.owners]
        for name in self.key:
            is_name = isinstance(self.kind.table.c[name].type, sa.String) and name != "drag_id"
            columns.append(folded_sql(f'{prefix}"{name}"') if is_name else f'{prefix}"{name}"')
        return columns

    def redefine(self, query: str) -> str:
        """Put a query over the rows so far, written {}, in their place. Returns the name of the old rows."""
        old, self._generation = f"incoming_{self._generation}", self._generation + 1
        self.duck.execute(
            f"CREATE TEMP VIEW incoming_{self._generation} AS {query.replace('{}', old)}"
        )
        self.duck.execute(
            f"CREATE OR REPLACE TEMP VIEW incoming AS FROM incoming_{self._generation}"
        )
        return old

    def place(self, n: int) -> str:
        for part in self.parts:
            if n < part.rows:
                return part.place(n)
            n -= part.rows
        raise IndexError(n)

    @property
    def span(self) -> int:
        """One more than the greatest `n`."""
        return sum(part.rows for part in self.parts)

    def _owners(self, part: Part) -> dict[str, str]:
        """SQL for a part's stock and fleet."""
        layout, options, drags = part.layout, self.options, self.kind.name == "drags"
        owners = {}
        if drags and self.by_row:
            self._check_rows_by_stock(part)
            owners["stock"] = self._from_column(part, "stock", self.stocks)
        elif "stock" in self.kind.owners:
            owners["stock"] = self._owner(part, "stock", layout.stock, self.stocks)
        elif drags and "" in layout.catches:
            raise UsageError(
                "Say whose catch this is with --stock NAME, or with --catch STOCK=COLUMN."
            )
        if options.fleet or "fleet" in layout.columns:
            owners["fleet"] = self._owner(part, "fleet", options.fleet, self.fleets)
        elif "stock" in self.kind.owners and not layout.stock:
            owners["fleet"] = self._from_column(part, "stock", self.fleets)
        elif self.kind.name == "vessels":
            owners["fleet"] = "NULL::VARCHAR"
        elif stock := options.stock if drags else layout.stock:
            owners["fleet"] = text_literal(
                self.fleets.spell(self.stocks.known.get(fold(stock), stock))
            )
        else:
            raise UsageError(
                "These drags caught several stocks, so name their fleet with --fleet NAME."
            )
        return owners

    def _check_rows_by_stock(self, part: Part) -> None:
        name = part.grid.name
        if "stock" not in part.layout.columns:
            raise DataError(
                f"{name} has no stock column, though another of the files has. Load them apart."
            )
        if "drag_id" in part.layout.columns:
            return
        found = self._values(part, "stock")
        if len({fold(stock) for stock in found}) > 1 or not (found or self.options.stock):
            raise DataError(
                f"{name} has rows for several stocks ({listed(found, 5)}) but no drag_id, so its effort would "
                "count once for each; nothing was loaded. Name the drag's column with --map drag_id=COLUMN, "
                "or leave the stock column out with --map stock=."
            )
        # One stock throughout: the file speaks for that stock alone, as a catch column does.
        self.by_row = False
        part.layout.catches[self.options.stock or found[0]] = part.layout.columns["catch"]

    def _values(self, part: Part, name: str) -> list[str]:
        query = f"SELECT DISTINCT {name} FROM {part.table} WHERE {name} IS NOT NULL ORDER BY 1"
        return [value for (value,) in self.duck.execute(query).fetchall()]

    def _from_column(self, part: Part, name: str, names: Names) -> str:
        cases = [
            f"WHEN {text_literal(v)} THEN {text_literal(names.spell(v))}"
            for v in self._values(part, name)
        ]
        return f"CASE {name} {' '.join(cases)} END" if cases else "NULL::VARCHAR"

    def _owner(self, part: Part, name: str, stated: str | None, names: Names) -> str:
        column = part.layout.columns.get(name)
        if stated is None:
            if column is None:
                raise UsageError(
                    f"Say which {name} this is with --{name} NAME, or --map {name}=COLUMN."
                )
            return self._from_column(part, name, names)
        found = self._values(part, name) if column else []
        if column and len({fold(value) for value in found}) > 1:
            said = f'{part.grid.name}, column "{column.header}" holds {listed(found, 5)}'
            if squash(column.header) == name or name in self.options.map:
                raise DataError(
                    f"{said}, but --{name} says {stated}; nothing was loaded. Drop --{name} to load each under "
                    f"its own name, or add --map {name}= to load them all as {stated}."
                )
            self.result.warn(
                f"{said}. All were loaded as {stated}; drop --{name} to keep them apart."
            )
        elif column and found and fold(found[0]) != fold(stated):
            self.result.note(
                f'{part.grid.name}, column "{column.header}" says {found[0]}; loaded as {stated}.'
            )
        return text_literal(names.spell(stated))

    def _select(self, part: Part, owners: dict[str, str]) -> dict[str, str]:
        select = {name: f'"{name}"' for name in part.columns if name in self.kind.table.c} | owners
        marked = "coalesce(simulated, false)" if "simulated" in select else "false"
        select["simulated"] = "true" if self.options.simulated else marked
        self.spoken |= select.keys()
        if self.by_row:
            select["catch_kg"] = "catch_kg"
        for number, stock in enumerate(part.layout.catches):
            source = f"catch_{number}" if f"catch_{number}" in part.columns else "catch_kg"
            select[f"catch_{_position(self.catch_stocks, self.stocks.spell(stock))}"] = source
        # Another stock's catch, loaded earlier from this same logbook, is not an attribute.
        catch_headers = {fold(row.header) for row in self.extra if row.is_catch}
        for place, header in part.layout.kept.items():
            if fold(header) in catch_headers:
                self.result.note(
                    f'"{header}" has been loaded as a catch before, so it is not kept again.'
                )
                self.result.columns = [
                    entry for entry in self.result.columns if entry["column"] != header
                ]
                continue
            spelled = next((held for held in self.held_kept if fold(held) == fold(header)), header)
            select[f"kept_{_position(self.kept, spelled)}"] = f"kept_{place}"
        return select

    def _match_units(self, selects: list[dict[str, str]]) -> None:
        """Bring fields that are kept in the user's unit to the one that their fleet already has."""
        for measured in (
            each for each in self.kind.fields if each.own_unit and each.stored_as in self.spoken
        ):
            column = f"{measured.name}_unit"
            held = self.duck.execute(
                f"SELECT DISTINCT {column} FROM held WHERE {column} IS NOT NULL"
            ).fetchall()
            standing = held[0][0] if len(held) == 1 else None
            for part, select in zip(self.parts, selects, strict=True):
                if measured.name in part.layout.columns:
                    standing = self._match_unit(measured, part, select, standing)
            self.spoken.add(column)

    def _match_unit(
        self, measured: Field, part: Part, select: dict[str, str], standing: str | None
    ) -> str | None:
        column = part.layout.columns[measured.name]
        own = staged_unit(column)
        name = own.name if own else standing or measured.unit
        if own is None and standing and standing != measured.unit:
            self.result.note(
                f'"{column.header}" states no unit, and was taken as {standing}, like the rest.'
            )
        if (
            own
            and standing
            and own.name != standing
            and own.dimension == unit_named(standing).dimension
        ):
            select[measured.name] = rescaled(
                select[measured.name], own.size / unit_named(standing).size
            )
            self.result.note(
                f'"{column.header}" was converted from {own.name} to {standing}, like the rest.'
            )
            name = standing
        select[f"{measured.name}_unit"] = text_literal(name) if name else "NULL::VARCHAR"
        return standing or name

    def _union(self, selects: list[dict[str, str]]) -> str:
        dialect = self.workspace.scratch.dialect
        absent = {c.name: f"NULL::{c.type.compile(dialect)}" for c in content(self.kind.table)}
        queries, offset = [], 0
        for part, select in zip(self.parts, selects, strict=True):
            columns = ", ".join(f'{sql} AS "{name}"' for name, sql in (absent | select).items())
            queries.append(f"SELECT rowid + {offset} AS n, {columns} FROM {part.table}")
            offset += part.rows
        return " UNION ALL BY NAME ".join(queries)

    def drop_repeats(self, key: list[str], values: list[str], quietly: bool = False) -> None:
        """Load identical rows under one key once, and refuse different ones."""
        if self.key == ("drag_id",) and self._ids_ascend():
            return
        # Sorting the hashes takes half the work of count(DISTINCT).
        hashes: Any = self.duck.sql(
            f"SELECT hash({', '.join(key)}) AS h FROM incoming"
        ).fetchnumpy()["h"]
        hashes.sort()
        rows, keys = len(hashes), len(hashes) - int((hashes[1:] == hashes[:-1]).sum())
        if rows == keys:
            return
        groups = f"groups_{self._generation}"
        self.duck.execute(
            f"CREATE TEMP TABLE {groups} AS SELECT min(n) AS n, arg_min(n, h) AS one, arg_max(n, h) AS other, "
            f"min(h) <> max(h) AS differ FROM (SELECT *, hash({', '.join(values)}) AS h FROM incoming) "
            f"GROUP BY {', '.join(key)}"
        )
        clashes = self.duck.execute(
            f"SELECT least(one, other), greatest(one, other), count(*) OVER () FROM {groups} WHERE differ "
            "ORDER BY 1 LIMIT 3"
        ).fetchall()
        if clashes:
            lines = [
                f"  {self._key_at(a)}: {self.place(a)} and {self.place(b)}" for a, b, _ in clashes
            ]
            raise DataError(
                f"{counted(clashes[0][2], 'key')} came twice with different values; nothing was loaded.\n"
                + "\n".join(lines)
                + f"\nKeep one row for each {' and '.join(self.key)}, or load each fleet with its own --fleet."
            )
        self.redefine(f"FROM {{}} SEMI JOIN {groups} USING (n)")
        if not quietly:
            self.result.note(
                f"{counted(rows - keys, 'identical repeat')} of a row loaded only once."
            )

    def _ids_ascend(self) -> bool:
        """Most logbooks are in the order of their ids, which shows without a sort that none repeats."""
        ascends = "strlen(drag_id) > strlen(previous) OR (strlen(drag_id) = strlen(previous) AND drag_id > previous)"
        # Only the very first row may fail. One that starts another file has no previous row, and fails too.
        rows = "SELECT drag_id, lag(drag_id) OVER () AS previous FROM incoming"
        return (
            len(
                self.duck.execute(
                    f"SELECT 1 FROM ({rows}) WHERE ({ascends}) IS NOT TRUE LIMIT 2"
                ).fetchall()
            )
            < 2
        )

    def _key_at(self, n: int) -> str:
        names = ", ".join(f'"{name}"' for name in self.key)
        [row] = self.duck.execute(f"SELECT {names} FROM incoming WHERE n = {n}").fetchall()
        return ", ".join(
            f"{name} {value}"
            for name, value in zip(self.key, row, strict=True)
            if value is not None
        )

    def compared(self) -> list[str]:
        """The columns of the view that hold what the files say of a row, apart from its key and catches."""
        spoken = [
            c.name
            for c in content(self.kind.table)
            if c.name in self.spoken and c.name not in self.key
        ]
        return [f'"{name}"' for name in spoken] + [
            f"kept_{n}" for n, header in enumerate(self.kept) if header
        ]

    def register(self) -> None:
        """Record the stocks, fleets and extra columns that are new."""
        for names in (self.stocks, self.fleets):
            for name in names.new:
                self.workspace.execute(names.table.insert().values(name=name))
        catches = {column.header for part in self.parts for column in part.layout.catches.values()}
        wanted = {(header, False) for header in self.kept if header} | {
            (header, True) for header in catches
        }
        known = {(row.fleet, row.header, row.is_catch) for row in self.extra}
        for fleet in self.fleet_names:
            for header, is_catch in sorted(wanted):
                if (fleet, header, is_catch) not in known:
                    row = {
                        "kind": self.kind.name,
                        "fleet": fleet,
                        "header": header,
                        "is_catch": is_catch,
                    }
                    self.workspace.execute(extra_columns.insert().values(row))


def _position(names: list[str], name: str) -> int:
    """Where a name stands in a list, which gains it if need be."""
    if fold(name) not in map(fold, names):
        names.append(name)
    return list(map(fold, names)).index(fold(name))
