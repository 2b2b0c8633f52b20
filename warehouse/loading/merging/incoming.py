"""The two sides of a merge: the rows that are held, and the files' rows as one relation.

The incoming rows are spelled and measured as the warehouse has things.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import sqlalchemy as sa

from warehouse.engine.portable import fold
from warehouse.engine.quoting import one_of, text_literal
from warehouse.engine.relations import Relation
from warehouse.errors import DataError, listed
from warehouse.kinds.fields import Field, Kind
from warehouse.kinds.rules import key_sql
from warehouse.kinds.units import unit_named
from warehouse.loading.ledger import Tally, amount_columns, tally
from warehouse.loading.merging.context import Load
from warehouse.loading.parsing.cells import rescaled, staged_unit
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.parts import Part
from warehouse.schema.base import content
from warehouse.schema.loads import extra_columns


@dataclass(frozen=True)
class ExtraColumn:
    """A column of a fleet's files that has no field: an attribute, or some stock's catch."""

    fleet: str | None
    header: str
    is_catch: bool


@dataclass(frozen=True)
class Held:
    """What the warehouse has for a load's stocks and fleets.

    Attributes:
        rows: Their current rows.
        fleets: The fleets. None stands for the rows that serve every fleet.
        extra_columns: Those of the files loaded earlier.
    """

    rows: Relation
    fleets: list[str | None]
    extra_columns: set[ExtraColumn]

    @property
    def attributes(self) -> list[str]:
        """The headers that the rows' `attributes` may have."""
        return sorted({extra.header for extra in self.extra_columns if not extra.is_catch})


@dataclass(frozen=True)
class Incoming:
    """The rows to load.

    Attributes:
        kind: What they are.
        rows: Has `n`, which numbers the rows through all the parts, and the table's columns.
            `file_rows` says how many of the files' rows each stands for.
        parts: Where they came from.
        given: The table's columns that the files have. The others are NULL in `rows`.
        attributes: The column of `rows` that holds each attribute, by its header.
        extras: Likewise for the columns that are not stored. A blank is empty text there.
    """

    kind: Kind
    rows: Relation
    parts: list[Part]
    given: frozenset[str]
    attributes: dict[str, str]
    extras: dict[str, str]

    @property
    def key(self) -> tuple[str, ...]:
        """The kind's key, or none if it is optional and the files do not have it."""
        if self.kind.key_is_optional and self.kind.key[0] not in self.given:
            return ()
        return self.kind.key

    @property
    def key_sql(self) -> list[str]:
        """SQL for what identifies a row, incoming or held."""
        return key_sql(self.kind.table, self.key, self.kind.exact_key)

    @property
    def values_sql(self) -> list[str]:
        """SQL for all that the files say of a row, apart from its key."""
        names = [column.name for column in content(self.kind.table)]
        given = [f'"{name}"' for name in names if name in self.given and name not in self.key]
        return [*given, *self.attributes.values()]

    @property
    def amount_columns(self) -> list[str]:
        """The columns of `rows` that add up, such as each stock's catch."""
        return [name for names in amount_columns(self.kind, self.given).values() for name in names]

    def header_of(self, name: str) -> str:
        """The files' header for the field or the column of this `name`, or "" if they have none."""
        for part in self.parts:
            for column in part.layout.every():
                is_named = name in (column.field.name, column.field.stored_as)
                if column.place is not None and (is_named or self._is_catch(column, name)):
                    return column.header
        return ""

    def _is_catch(self, column: Column, name: str) -> bool:
        return column.field.stored_as in amount_columns(self.kind, [name])

    def has_column(self, name: str) -> bool:
        """Whether the files have a column for the field of this `name`, and not just a default."""
        return bool(self.header_of(name))

    def is_field(self, header: str) -> bool:
        """Whether the column with this `header` is read as a field."""
        return any(column.header == header for part in self.parts for column in part.layout.every())

    def place(self, n: int) -> str:
        """The file and line of row `n`, for a message."""
        for part in self.parts:
            if n < part.rows:
                return part.place(n)
            n -= part.rows
        raise IndexError(n)


@dataclass(frozen=True)
class Selection:
    """What to take from a staged part: SQL over its table, by the name of the incoming column."""

    part: Part
    columns: dict[str, str]


def tally_of(load: Load, incoming: Incoming) -> Tally:
    """The files' rows that the `incoming` ones stand for, and their amounts."""
    amounts = amount_columns(load.kind, incoming.given)
    return tally(load.scratch.workspace.duck, incoming.rows, amounts, rows="sum(file_rows)")


def find_held(load: Load) -> Held:
    """What is held for the stocks and fleets that `load` has used so far."""
    fleets: list[str | None] = [*load.fleets.used] or [None]
    where = one_of("fleet", fleets)
    if "stock" in load.kind.owners:
        where += f" AND {one_of('stock', load.stocks.used)}"
    rows = load.scratch.current_rows(load.kind.table, where)

    extras = set()
    of_kind = sa.select(extra_columns).where(extra_columns.c.kind == load.kind.name)
    for row in load.scratch.workspace.execute(of_kind):
        if row.fleet in fleets:
            extras.add(ExtraColumn(row.fleet, row.header, row.is_catch))
    return Held(rows, fleets, extras)


def gather(load: Load, owned: list[Selection], held: Held) -> Incoming:
    """Put the parts end to end, with their fields and attributes.

    Args:
        load: The load in progress.
        owned: Each part, with its stock and fleet and any columns that its kind adds.
        held: Settles the units, and the spelling of headers.
    """
    attributes: dict[str, str] = {}
    extras: dict[str, str] = {}
    selections = []
    for selection in owned:
        part = selection.part
        columns = _field_columns(load, part) | selection.columns
        for place, header in _attributes_to_keep(load, part, held).items():
            header = spelled_as(header, attributes)
            name = attributes.setdefault(header, f"kept_{len(attributes)}")
            columns[name] = f"kept_{place}"
        for place, header in part.layout.extras.items():
            header = spelled_as(header, extras)
            if extras.get(header) in columns:
                header = f"{header} (column {place + 1})"
            name = extras.setdefault(header, f"extra_{len(extras)}")
            columns[name] = f"coalesce(extra_{place}, '')"
        selections.append(Selection(part, columns))

    for field in load.kind.fields:
        if field.own_unit:
            _convert_to_one_unit(load, field, selections, held)

    rows = _end_to_end(load, selections)
    if not load.scratch.has_rows(rows):
        raise DataError(
            f"{listed(load.result.files)} has no rows that can be loaded. "
            "Check the file and the options."
        )
    parts = [selection.part for selection in selections]
    given = frozenset(name for selection in selections for name in selection.columns)
    return Incoming(load.kind, rows, parts, given - set(extras.values()), attributes, extras)


def spelled_as(name: str, known: Iterable[str]) -> str:
    """The first of `known` that is `name` but for case and spaces, or else `name`."""
    for other in known:
        if fold(other) == fold(name):
            return other
    return name


def _field_columns(load: Load, part: Part) -> dict[str, str]:
    columns = {name: f'"{name}"' for name in part.columns if name in load.kind.table.c}
    if load.options.simulated:
        columns["simulated"] = "true"
    elif "simulated" in columns:
        columns["simulated"] = "coalesce(simulated, false)"
    else:
        columns["simulated"] = "false"
    return columns


def _attributes_to_keep(load: Load, part: Part, held: Held) -> dict[int, str]:
    """Headers by place. Another stock's catch, loaded earlier from this logbook, is left out."""
    catches = {fold(extra.header) for extra in held.extra_columns if extra.is_catch}
    kept = {}
    for place, header in part.layout.kept.items():
        if fold(header) in catches:
            load.result.note(
                f'"{header}" has been loaded as a catch before, so it is not kept again.'
            )
            load.unlist_column(header, "another stock's catch")
        else:
            kept[place] = spelled_as(header, held.attributes)
    return kept


def _convert_to_one_unit(load: Load, field: Field, selections: list[Selection], held: Held) -> None:
    """Change `selections` to give `field` in the unit that is held, or else in the first file's."""
    having = [each for each in selections if field.name in each.part.layout.columns]
    if not having:
        return
    unit_column = f"{field.name}_unit"
    held_units = load.scratch.column(f"""
        SELECT DISTINCT {unit_column}
        FROM {held.rows}
        WHERE {unit_column} IS NOT NULL
    """)
    standing = held_units[0] if len(held_units) == 1 else None
    for selection in having:
        unit = _convert(load, field, selection, standing)
        selection.columns[unit_column] = text_literal(unit) if unit else "NULL::VARCHAR"
        standing = standing or unit


def _convert(load: Load, field: Field, selection: Selection, standing: str | None) -> str | None:
    """Convert one part's `field` to the `standing` unit if it can be. Returns the unit it is in."""
    column = selection.part.layout.columns[field.name]
    stated = staged_unit(column)
    if standing is None:
        return stated.name if stated else field.unit
    if stated is None:
        if standing != field.unit:
            load.result.note(
                f'"{column.header}" states no unit, and was taken as {standing}, like the rest.'
            )
        return standing

    wanted = unit_named(standing)
    if stated.name == standing or stated.dimension != wanted.dimension:
        return stated.name
    factor = stated.size / wanted.size
    for each in load.kind.fields:
        if field.name in (each.name, each.unit_of) and each.name in selection.columns:
            selection.columns[each.name] = rescaled(selection.columns[each.name], factor)
    load.result.note(
        f'"{column.header}" was converted from {stated.name} to {standing}, like the rest.'
    )
    return standing


def _end_to_end(load: Load, selections: list[Selection]) -> Relation:
    dialect = load.scratch.workspace.scratch.dialect
    blanks = {"file_rows": "1"}
    for column in content(load.kind.table):
        blanks[column.name] = f"NULL::{column.type.compile(dialect)}"

    queries = []
    rows_before = 0
    for selection in selections:
        columns = blanks | selection.columns
        named = ", ".join(f'{sql} AS "{name}"' for name, sql in columns.items())
        queries.append(f"SELECT rowid + {rows_before} AS n, {named} FROM {selection.part.table}")
        rows_before += selection.part.rows
    return load.scratch.view("incoming", " UNION ALL BY NAME ".join(queries))
