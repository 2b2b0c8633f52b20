"""Which column of a file becomes which field. matching.py decides it."""

import dataclasses
from dataclasses import dataclass

from warehouse.engine.quoting import text_literal
from warehouse.kinds.fields import Field
from warehouse.kinds.units import Unit
from warehouse.loading.formats.grid import cell_column


@dataclass(frozen=True)
class Column:
    """Where a field's text comes from: a column of the file, or one value for every row.

    Attributes:
        field: What the text is read as.
        header: What messages call the column.
        place: Its place in the file, counted from 0. None for a constant.
        constant: The text for every row, as given with --set.
        unit: As stated in the header or with --unit. None where the field's own is assumed.
    """

    field: Field
    header: str
    place: int | None = None
    constant: str | None = None
    unit: Unit | None = None

    @property
    def is_blank(self) -> bool:
        """Whether it only stands in for a column that the file lacks, and has no values."""
        return self.place is None and not self.header and not self.constant

    @property
    def cell(self) -> str:
        """SQL for the text, in a query on the grid."""
        if self.place is None:
            return text_literal(self.constant)
        return cell_column(self.place)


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
    """

    columns: dict[str, Column]
    stock: str | None
    catches: dict[str, Column] = dataclasses.field(default_factory=dict)
    kept: dict[int, str] = dataclasses.field(default_factory=dict)
    numbers: dict[str, Column] = dataclasses.field(default_factory=dict)

    def every(self) -> list[Column]:
        """The columns of the fields, and then those of the stocks' catches."""
        return [*self.columns.values(), *self.catches.values(), *self.numbers.values()]

    def places(self) -> set[int]:
        """The places of the file's columns that are read or kept."""
        read = {column.place for column in self.every() if column.place is not None}
        return read | set(self.kept)
