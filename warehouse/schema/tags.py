"""Tagging experiments. Dates keep their time of day, as half a day matters to a daily rate."""

from sqlalchemy import DateTime, Double, Integer, String

from warehouse.schema.base import optional, required, stock_table

tag_releases = stock_table(
    "tag_releases",
    required("batch", String),
    required("date", DateTime),
    required("count", Integer),
    optional("tag_type", String),
    optional("position", String),
    check="count > 0",
)

tag_samples = stock_table(
    "tag_samples",
    required("sample", String),
    required("date", DateTime),
    required("examined", Double),
    optional("gear", String),
    check="examined >= 0",
)

tag_recaptures = stock_table(
    "tag_recaptures",
    required("batch", String),
    optional("sample", String),
    optional("date", DateTime),
    required("count", Integer),
    optional("position", String),
    check="count >= 0 AND (sample IS NOT NULL OR date IS NOT NULL)",
)

survival_trials = stock_table(
    "survival_trials",
    required("tag_type", String),
    required("held", Integer),
    required("deaths", Integer),
    required("days", Double),
    check="deaths BETWEEN 0 AND held AND days > 0",
)
