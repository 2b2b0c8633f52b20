"""What a kind of data is declared with."""

from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa

Type = Literal["text", "number", "integer", "month", "flag", "date", "timestamp", "time"]


@dataclass(frozen=True)
class Field:
    name: str
    type: Type = "number"
    synonyms: str = ""  # other headers, best first, separated by spaces
    column: str = ""  # in the table, if not `name`
    unit: str | None = None  # as stored, and as assumed where the file states none
    own_unit: str | None = (
        None  # the dimension of a field kept in the user's unit, in `<name>_unit`
    )
    required: bool = False  # the file must have the column
    filled: bool = False  # no cell of the column may be blank
    descriptive: bool = False  # a bad cell becomes unknown, and the row still loads
    low: float | None = 0
    high: float | None = None
    positive: bool = False
    default: float | None = None  # where the file has no such column
    infinite: bool = False  # Inf is a value
    either_sign: bool = False  # a column that is all negative is read as positive
    help: str = ""

    @property
    def stored_as(self) -> str:
        return self.column or self.name

    @property
    def numeric(self) -> bool:
        return self.type in ("number", "integer")


@dataclass(frozen=True)
class RowRule:
    """A row is bad where this SQL over the table's columns is true. The blame goes to one field."""

    field: str
    broken: str
    cause: str
    remedy: str = "Correct the row."


@dataclass(frozen=True)
class Kind:
    name: str
    summary: str
    table: sa.Table
    fields: tuple[Field, ...]
    key: tuple[str, ...] = ()  # table columns; keys hold within the stock and fleet
    one_of: tuple[str, ...] = ()  # the file needs at least one of these fields
    calendar: Literal["day", "month", "any"] | None = None  # how exact its dates must be
    rules: tuple[RowRule, ...] = ()
    within: str | None = None  # --replace touches only the values of this column that the file has
    total: str | None = None  # the column whose totals by year a correction reports
    annual: bool = False  # a series by year, which is checked for slips of unit
    wide: str | None = (
        None  # a field that may come as one column for each `name`; blanks are not stored
    )

    @property
    def view(self) -> str:
        return self.table.info["view"]

    @property
    def owners(self) -> tuple[str, ...]:
        return tuple(name for name in ("stock", "fleet") if name in self.table.c)

    @property
    def keeps_columns(self) -> bool:
        return "attributes" in self.table.c

    def field(self, name: str) -> Field | None:
        return next((field for field in self.fields if field.name == name), None)


def text(name: str, synonyms: str = "", *, required: bool = False, help: str = "") -> Field:
    return Field(name, "text", synonyms, required=required, filled=required, help=help)


STOCK = Field("stock", "text", "species", filled=True, help="in place of --stock")
FLEET = Field("fleet", "text", filled=True, help="in place of --fleet")
SIMULATED = Field("simulated", "flag", descriptive=True, help="in place of --simulated")

YEAR = Field(
    "year", "integer", "yr yyyy annee ano anno jahr jaar", filled=True, low=1500, high=2200
)
MONTH = Field("month", "month", "mon mth mois mes monat maand", filled=True, low=1, high=12)
DAY = Field("day", "integer", "dd jour dia", filled=True, low=1, high=31)
