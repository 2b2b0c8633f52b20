"""The SQLAlchemy tables. Only a migration creates or changes them in a database."""

from warehouse.schema import acoustics, biology, landings, loads, logbooks, runs, tags
from warehouse.schema.base import FACTS, metadata

__all__ = [
    "FACTS",
    "acoustics",
    "biology",
    "landings",
    "loads",
    "logbooks",
    "metadata",
    "runs",
    "tags",
]
