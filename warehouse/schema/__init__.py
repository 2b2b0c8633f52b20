"""The SQLAlchemy tables. Only a migration creates or changes them in a database."""

import sqlalchemy as sa

from warehouse.schema import acoustics, biology, landings, loads, logbooks, runs, tags
from warehouse.schema.base import metadata

__all__ = ["FACTS", "acoustics", "biology", "landings", "loads", "logbooks", "metadata", "runs", "tags"]

# The versioned tables, by the name of the view that shows their current rows.
FACTS: dict[str, sa.Table] = {table.info["view"]: table for table in metadata.tables.values() if "view" in table.info}
