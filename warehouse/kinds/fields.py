"""What a kind of data is declared with."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa

Type = Literal["text", "number", "integer", "month", "flag", "date", "timestamp", "time"]


@dataclass(frozen=True)
class Field:
    """One thing that a file can say of a row, and the values that it may take.

    Attributes:
        name: What options such as --map call it.
        type: How its cells are parsed.
        synonyms: Other headers for it, best first, separated by spaces.
        column: Its column in the table, if that is not `name`.
        unit: Its unit as stored, and as assumed where the file states none.
        own_unit: The dimension, such as "length", of a field that is kept in the user's unit.
            That unit is stored in the column `<name>_unit`.
        required: The file must have the column.
        filled: No cell of the column may be blank.
        descriptive: A bad cell becomes unknown, and the row still loads.
        low: The least value allowed, in `unit`.
        high: The greatest value allowed, in `unit`.
        positive: Zero is not allowed.
        default: Its value where the file has no such column.
        infinite: Inf is a value.
        either_sign: A value is read as positive, whichever sign it is written with.
        unit_of: A field with an `own_unit`, in whose unit this one is kept too.
        also_kept: Its column stays among the row's attributes as well.
        fallbacks: Headers that are less sure than `synonyms`. One is taken only if the field has
            no other column and its values suit, and it stays among the row's attributes.
        help: A few words for --help and the manual.
    """

    name: str
    type: Type = "number"
    synonyms: str = ""
    column: str = ""
    unit: str | None = None
    own_unit: str | None = None
    required: bool = False
    filled: bool = False
    descriptive: bool = False
    low: float | None = 0
    high: float | None = None
    positive: bool = False
    default: float | None = None
    infinite: bool = False
    either_sign: bool = False
    help: str = ""
    unit_of: str | None = None
    also_kept: bool = False
    fallbacks: str = ""

    @property
    def stored_as(self) -> str:
        """Its column in the table."""
        return self.column or self.name

    @property
    def numeric(self) -> bool:
        """Whether its cells are parsed as numbers."""
        return self.type in ("number", "integer")


@dataclass(frozen=True)
class RowRule:
    """A fault that one row shows by itself, though no one cell does.

    Attributes:
        field: The field that gets the blame.
        broken: SQL over the table's columns that is true of a bad row.
        cause: What is wrong, as it follows the cell in a message.
        remedy: What to do about it.
    """

    field: str
    broken: str
    cause: str
    remedy: str = "Correct the row."


@dataclass(frozen=True)
class TableRule:
    """A rule that ties rows or tables together, which the database itself does not enforce.

    Attributes:
        query: Takes a relation for each of `tables`, and returns SQL with a row for each breach:
            the row_id to blame in the first table, or NULL, and then a message.
        tables: The tables that it reads.
        across_fleets: It needs the rows of all a stock's fleets, not only of those being loaded.
    """

    query: Callable[..., str]
    tables: tuple[sa.Table, ...]
    across_fleets: bool = False


@dataclass(frozen=True)
class Total:
    """A sum by year, which a load reports when a correction moves it.

    Attributes:
        query: Takes a relation for each of `tables`, and returns SQL for the amounts to add up,
            with the columns `label`, `year`, `unit` and `amount`.
        tables: The tables that it reads.
    """

    query: Callable[..., str]
    tables: tuple[sa.Table, ...]


@dataclass(frozen=True)
class Kind:
    """A kind of data that can be loaded.

    Attributes:
        name: What `chokka load` calls it.
        summary: A line for --help.
        table: The fact table that holds its rows.
        fields: What a file can say of each row.
        key: The table's columns that identify a row within its stock and fleet.
        exact_key: The key is a code, compared as written. Otherwise case and spaces are ignored.
        one_of: The file needs at least one of these fields.
        calendar: How exact its dates must be.
        within: --replace touches only those values of this column that the file has.
        wide: A field that may come as one column for each `name`. Its blanks are not stored.
        annual: The column of a series by year, which is checked for slips of unit.
        amounts: The columns that add up over rows, as catches do and rates do not.
        totals: The sums that a correction reports.
        rules: What each row must meet by itself.
        table_rules: What a load, a revert and `check` require of the rows together.
        invariants: Rules that a load keeps by the way that it merges, so that only a revert and
            `check` need to look. That the key is unique goes without saying.
        serial: A column that the warehouse numbers. A corrected row keeps its number.
        child_tables: Tables whose rows hang on `serial`, and are loaded and reverted with it.
        merge: The module of `warehouse.loading.merging` that turns its rows into changes.
    """

    name: str
    summary: str
    table: sa.Table
    fields: tuple[Field, ...]
    key: tuple[str, ...] = ()
    exact_key: bool = False
    one_of: tuple[str, ...] = ()
    calendar: Literal["day", "month", "any"] | None = None
    within: str | None = None
    wide: str | None = None
    annual: str | None = None
    amounts: tuple[str, ...] = ()
    totals: tuple[Total, ...] = ()
    rules: tuple[RowRule, ...] = ()
    table_rules: tuple[TableRule, ...] = ()
    invariants: tuple[TableRule, ...] = ()
    serial: str | None = None
    child_tables: tuple[sa.Table, ...] = ()
    merge: Literal["general", "drags", "periods", "lengths"] = "general"

    @property
    def view(self) -> str:
        """The name of the view that shows its current rows."""
        return self.table.info["view"]

    @property
    def tables(self) -> tuple[sa.Table, ...]:
        """Every table that a load of this kind writes to."""
        return (self.table, *self.child_tables)

    @property
    def owners(self) -> tuple[str, ...]:
        """Whichever of "stock" and "fleet" its rows belong to."""
        return owners_of(self.table)

    @property
    def keeps_columns(self) -> bool:
        """Whether a file's columns that have no field are kept, in `attributes`."""
        return "attributes" in self.table.c

    @property
    def key_is_optional(self) -> bool:
        """Whether a file may leave out the key, and then holds rows without one."""
        return len(self.key) == 1 and bool(self.table.c[self.key[0]].nullable)

    def field(self, name: str) -> Field | None:
        """The field called `name`, if it has one."""
        for field in self.fields:
            if field.name == name:
                return field
        return None


def owners_of(table: sa.Table) -> tuple[str, ...]:
    """Whichever of the columns "stock" and "fleet" a fact table has."""
    return tuple(name for name in ("stock", "fleet") if name in table.c)


# Any kind's file may have these columns.
STOCK = Field("stock", "text", "species", filled=True, help="in place of --stock")
FLEET = Field("fleet", "text", filled=True, help="in place of --fleet")
SIMULATED = Field("simulated", "flag", descriptive=True, help="in place of --simulated")
