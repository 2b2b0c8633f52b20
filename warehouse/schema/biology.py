"""Measurements of animals, in the user's units. The `_unit` columns name them where known."""

from sqlalchemy import Double, String

from warehouse.schema.base import optional, required, stock_table

sizes = stock_table(
    "sizes",
    optional("age", Double),
    optional("length", Double),
    optional("length_unit", String),
    optional("weight", Double),
    optional("weight_unit", String),
    optional("sex", String),
    check="length > 0 AND weight > 0",
    appended=(optional("count", Double),),  # of the animals that the row stands for; NULL is one
)

length_frequencies = stock_table(
    "length_frequencies",
    optional("sample", String),
    required("length", Double),  # infinity marks an open last class
    optional("length_unit", String),
    optional("count", Double),
    check="length >= 0 AND count >= 0",
    appended=(optional("upper", Double),),  # where the file gives it, `length` is the lower edge
)
