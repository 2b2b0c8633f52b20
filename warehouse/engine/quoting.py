"""Pieces of SQL text for DuckDB, in which users' text stays text."""

from __future__ import annotations

from typing import Any


def text_literal(value: object) -> str:
    """Any text as a DuckDB string literal."""
    return "'" + str(value).replace("'", "''").replace("\0", "") + "'"


def column_list(names: Any, prefix: str = "") -> str:
    return ", ".join(f'{prefix}"{name}"' for name in names)


def folded_sql(column: str) -> str:
    return f"lower(replace({column}, ' ', ''))"


def one_of(column: str, values: list[str] | list[str | None]) -> str:
    tests = [
        f"{column} IS NULL" if value is None else f"{column} = {text_literal(value)}"
        for value in values
    ]
    return f"({' OR '.join(tests) or 'false'})"
