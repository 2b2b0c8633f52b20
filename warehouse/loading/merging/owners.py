"""Settles the stock and fleet of a file's rows, from the options and from its columns."""

from warehouse.engine.portable import fold
from warehouse.engine.quoting import text_literal
from warehouse.engine.relations import Scratch
from warehouse.errors import DataError, UsageError, listed
from warehouse.kinds.units import squash
from warehouse.loading.merging.context import Load, Names
from warehouse.loading.parsing.parts import Part


def assign_owners(load: Load, part: Part) -> dict[str, str]:
    """SQL for the stock and fleet of a `part`'s rows, by column. The names are recorded as used."""
    if "stock" not in load.kind.owners:
        # Rows that belong to no stock, and are given no fleet, serve every fleet.
        return {"fleet": assign_stated_fleet(load, part) or "NULL::VARCHAR"}

    stated = part.layout.stock
    stock = _assign(load, part, "stock", stated, load.stocks)
    if fleet := assign_stated_fleet(load, part):
        return {"stock": stock, "fleet": fleet}
    if stated:
        return {"stock": stock, "fleet": assign_fleet_named_after(load, stated)}
    return {"stock": stock, "fleet": assign_from_column(load.scratch, part, "stock", load.fleets)}


def assign_stated_fleet(load: Load, part: Part) -> str | None:
    """SQL for the fleet that --fleet or a column of `part` gives, or None if neither does."""
    if load.options.fleet or "fleet" in part.layout.columns:
        return _assign(load, part, "fleet", load.options.fleet, load.fleets)
    return None


def assign_fleet_named_after(load: Load, stock: str) -> str:
    """SQL for the default fleet, which has the name of the `stock`."""
    return text_literal(load.fleets.use(load.stocks.spelling(stock)))


def assign_from_column(scratch: Scratch, part: Part, column: str, names: Names) -> str:
    """SQL that spells each name in a `column` of `part` as `names` has it."""
    cases = []
    for written in names_in(scratch, part, column):
        cases.append(f"WHEN {text_literal(written)} THEN {text_literal(names.use(written))}")
    if not cases:
        return "NULL::VARCHAR"
    return f"CASE {column} {' '.join(cases)} END"


def names_in(scratch: Scratch, part: Part, column: str) -> list[str]:
    """The names in a `column` of `part`, in each of their spellings."""
    return scratch.column(f"""
        SELECT DISTINCT {column}
        FROM {part.table}
        WHERE {column} IS NOT NULL
        ORDER BY {column}
    """)


def _assign(load: Load, part: Part, owner: str, stated: str | None, names: Names) -> str:
    """SQL for the `owner`, "stock" or "fleet". A name `stated` as an option wins over a column."""
    has_column = owner in part.layout.columns
    if stated is not None:
        if has_column:
            _report_overruled_column(load, part, owner, stated)
        return text_literal(names.use(stated))
    if has_column:
        return assign_from_column(load.scratch, part, owner, names)
    raise UsageError(f"Say which {owner} this is with --{owner} NAME, or --map {owner}=COLUMN.")


def _report_overruled_column(load: Load, part: Part, owner: str, stated: str) -> None:
    header = part.layout.columns[owner].header
    where = f'{part.grid.name}, column "{header}"'
    found = names_in(load.scratch, part, owner)

    if len({fold(name) for name in found}) > 1:
        holds = f"{where} holds {listed(found, 5)}"
        # A column that was matched by a synonym, such as "species", may mean something else.
        if squash(header) == owner or owner in load.options.map:
            raise DataError(
                f"{holds}, but --{owner} says {stated}; nothing was loaded. Drop --{owner} to load "
                f"each under its own name, or add --map {owner}= to load them all as {stated}."
            )
        load.result.warn(
            f"{holds}. All were loaded as {stated}; drop --{owner} to keep them apart."
        )
    elif found and fold(found[0]) != fold(stated):
        load.result.note(f"{where} says {found[0]}; loaded as {stated}.")
