"""Sets up a PostgreSQL session, so that no default of a server or a role alters a result."""

from __future__ import annotations

from typing import Any

_SETTINGS = """
    SET extra_float_digits = 3;  -- every digit of a number
    SET DateStyle = 'ISO, YMD';
    SET IntervalStyle = 'postgres';
    SET TimeZone = 'UTC';
    SET standard_conforming_strings = on;
    SET transform_null_equals = off;
    SET idle_in_transaction_session_timeout = 0  -- a load is planned while its transaction is open
"""

# A user's own schema comes first in the usual search path. Its tables must not hide the
# warehouse's, nor may an upgrade put views there.
_PUT_THE_WAREHOUSE_FIRST = """
    SELECT set_config(
        'search_path', quote_ident(path.name) || ', ' || current_setting('search_path'), false
    )
    FROM (
        SELECT name
        FROM unnest(current_schemas(false)) WITH ORDINALITY AS schemas (name, place)
        WHERE to_regclass(quote_ident(name) || '.data_versions') IS NOT NULL
          AND to_regclass(quote_ident(name) || '.alembic_version') IS NOT NULL
        ORDER BY place
        LIMIT 1
    ) AS path
"""

# In the locale C, lower() leaves Ø as it is, and in a Turkish one it takes the dot off an i.
_UNICODE_COLLATION = """
    SELECT collname
    FROM pg_collation
    WHERE collname IN ('und-x-icu', 'pg_c_utf8', 'C.utf8', 'C.UTF-8')
      AND current_setting('server_encoding') = 'UTF8'
    ORDER BY collname COLLATE "C" DESC
    LIMIT 1
"""


def set_up_session(driver: Any) -> None:
    """Give a new connection of the `driver` every setting that chokka relies on."""
    driver.execute(f"{_SETTINGS};\n{_PUT_THE_WAREHOUSE_FIRST}")
    driver.commit()


def unicode_collation(driver: Any) -> str:
    """A collation that knows the case of every letter, if a `driver`'s server has one."""
    found = driver.execute(_UNICODE_COLLATION).fetchone()
    driver.commit()
    return found[0] if found else "default"
