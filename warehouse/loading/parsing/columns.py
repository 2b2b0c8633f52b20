"""Which column of a file becomes which field. matching.py decides it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

from warehouse.engine.quoting import text_literal
from warehouse.kinds.fields import Field
from warehouse.kinds.units import Unit
from warehouse.loading.formats.grid import cell_column


@dataclass(frozen=True)
class Notation:
    """A way of writing a field's values other than as plain numbers. See notations.py.

    Attributes:
        label: What the user is told that the column was read as.
        sign: A regular expression that is found in a lower-case cell which needs this notation.
        sql: Takes SQL for a cell and for its plain reading, and returns SQL for its value.
    """

    label: str
    sign: str
    sql: Callable[[str, str], str]


@dataclass(frozen=True)
class Column:
    """Where a field's text comes from: a column of the file, or one value for every row.

    Attributes:
        field: What the text is read as.
        header: What messages call the column.
        place: Its place in the file, counted from 0. None for a constant.
        constant: The text for every row, as given with --set.
        unit: As stated in the file or with --unit. None where the field's own is assumed.
        unit_place: The place of a column that states its unit.
        row_units: Where that differs from row to row, the unit for each text in that column.
        joined: The places of columns that continue its text, as minutes do degrees.
        is_reversed: Its header says that it counts to the south or west.
        notation: How its values are written, if that is known before they are read.
    """

    field: Field
    header: str
    place: int | None = None
    constant: str | None = None
    unit: Unit | None = None
    unit_place: int | None = None
    row_units: tuple[tuple[str, Unit], ...] = ()
    joined: tuple[int, ...] = ()
    is_reversed: bool = False
    notation: Notation | None = None

    @property
    def is_blank(self) -> bool:
        """Whether it only stands in for a column that the file lacks, and has no values."""
        return self.place is None and not self.header and not self.constant

    @property
    def cell(self) -> str:
        """SQL for the text, in a query on the grid."""
        if self.place is None:
            return text_literal(self.constant)
        first = cell_column(self.place)
        if not self.joined:
            return first
        # With a part missing, the whole is not to be read.
        rest = [f"coalesce(nullif(trim({cell_column(p)}), ''), '?')" for p in self.joined]
        whole = " || ' ' || ".join([f"trim({first})", *rest])
        return rf"(CASE WHEN regexp_matches({first}, '\d') THEN {whole} ELSE {first} END)"

    @property
    def places(self) -> set[int]:
        """The places of all the file's columns that it is read from."""
        return {place for place in (self.place, self.unit_place, *self.joined) if place is not None}


@dataclass
class Layout:
    """One reading of a file. One with a column for each index, say, is read once for each.

    Attributes:
        columns: By the name of the field.
        stock: Whose rows these are, if the options say.
        catches: For drags, the column of each stock's catch. "" stands for a stock not yet named.
        kept: The headers of the columns that are kept as attributes, by place.
        numbers: For drags, the column of each stock's catch in numbers. Such a stock is in
            `catches` too, with a column that `is_blank` if the file has no weights for it. The
            stock at place n of `catches` is staged as `catch_<n>` and `number_<n>`. With a stock
            column, the two are `catch_kg` and `catch_number`.
        left_out: Why columns were not taken for what they might seem, by place.
        extras: The headers of the columns that are not stored, or only in part, by place. They are
            staged as `extra_<place>`, as they may tell two rows apart or label a total.
        lacks: The refusal of a file that lacks some columns, unless it only corrects held drags.
        likely_id: For drags without ids, what to suggest for --map drag_id.
    """

    columns: dict[str, Column]
    stock: str | None
    catches: dict[str, Column] = dataclasses.field(default_factory=dict)
    kept: dict[int, str] = dataclasses.field(default_factory=dict)
    numbers: dict[str, Column] = dataclasses.field(default_factory=dict)
    left_out: dict[int, str] = dataclasses.field(default_factory=dict)
    extras: dict[int, str] = dataclasses.field(default_factory=dict)
    lacks: str | None = None
    likely_id: str = "COLUMN"

    def every(self) -> list[Column]:
        """The columns of the fields, and then those of the stocks' catches."""
        return [*self.columns.values(), *self.catches.values(), *self.numbers.values()]

    def places(self) -> set[int]:
        """The places of the file's columns that are read or kept."""
        return set(self.kept).union(*(column.places for column in self.every()))
