"""Catch, effort and abundance, added up by year, month or period."""

from sqlalchemy import Date, Double, Integer, String

from warehouse.schema.base import optional, required, stock_table

catches = stock_table(
    "catches",
    required("year", Integer),
    optional("catch_t", Double),
    check="catch_t >= 0",
)

indices = stock_table(
    "indices",
    required("name", String),
    required("year", Integer),
    required("value", Double),
    optional("cv", Double),
    check="value >= 0 AND cv >= 0",
    appended=(optional("timing", Double),),  # the fraction of the year that had passed
)

monthly_effort = stock_table(
    "monthly_effort",
    required("year", Integer),
    required("month", Integer),
    optional("catch_t", Double),
    optional("effort", Double),
    required("effort_unit", String),
    optional("cpue", Double),  # tonnes per effort unit
    check="month BETWEEN 1 AND 12 AND catch_t >= 0 AND effort >= 0",
)

periods = stock_table(
    "periods",
    optional("season", String),
    required("period", Integer),
    optional("date", Date),
    optional("catch_kg", Double),
    optional("catch_number", Double),
    optional("effort", Double),
    optional("effort_unit", String),
    optional("directed_percent", Double),
    optional("f", Double),
    optional("mean_weight_g", Double),
    check="catch_kg >= 0 AND catch_number >= 0 AND effort >= 0",
)
