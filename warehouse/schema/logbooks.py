"""Vessels and what they caught, drag by drag or day by day.

`attributes` is a JSON object of the file's columns that have no field.
"""

from sqlalchemy import BigInteger, Boolean, Date, Double, Integer, String, Time

from warehouse.schema.base import fact_table, optional, required, stock_table

vessels = fact_table(
    "vessels",
    optional("fleet", String),  # NULL serves every fleet that has no entry of its own
    required("vessel", String),
    optional("length_m", Double),
    optional("gross_tonnage", Double),
    optional("power_kw", Double),
    optional("propeller", String),
    optional("kort_nozzle", Boolean),
    optional("is_foreign", Boolean),
    optional("attributes", String),
    check="length_m > 0",
)

drags = fact_table(
    "drags",
    required("fleet", String),
    required("drag", BigInteger),  # ours; it survives corrections, and joins a drag to its catches
    optional("drag_id", String),  # the logbook's own
    optional("vessel", String),
    optional("date", Date),
    optional("time", Time),
    required("year", Integer),
    optional("month", Integer),
    optional("effort", Double),
    required("effort_unit", String),
    optional("total_catch_kg", Double),
    optional("latitude", Double),
    optional("longitude", Double),
    optional("depth_m", Double),
    optional("grid", String),
    optional("area", String),
    optional("mesh_mm", Double),
    optional("target", String),
    optional("landing_date", Date),
    optional("daily", Boolean),
    optional("attributes", String),
    check="effort >= 0",
    labels=("fleet", "effort_unit"),
    appended=(optional("end_time", Time),),
)

drag_catches = fact_table(
    "drag_catches",
    required("stock", String),
    required("drag", BigInteger),
    optional("catch_kg", Double),
    check="catch_kg >= 0",
    labels=("stock",),
    appended=(optional("catch_number", Double),),
)

jig_days = stock_table(
    "jig_days",
    required("vessel", String),
    required("date", Date),
    required("year", Integer),
    required("month", Integer),
    optional("crew", Integer),
    optional("hours", Double),
    optional("catch_kg", Double),
    optional("attributes", String),
    check="crew >= 0 AND hours >= 0 AND catch_kg >= 0",
)
