"""Pieces of SQL text for DuckDB, in which users' text stays text."""

from collections.abc import Iterable


def text_literal(value: object) -> str:
    """The text of any `value` as a DuckDB string literal."""
    escaped = str(value).replace("'", "''").replace("\0", "")
    return f"'{escaped}'"


def column_list(names: Iterable[str], prefix: str = "") -> str:
    """Column `names`, quoted and separated by commas, each after a `prefix` such as "new."."""
    return ", ".join(f'{prefix}"{name}"' for name in names)


def folded_sql(column: str) -> str:
    """A `column` in the form in which names are compared; see `portable.fold`."""
    return f"lower(replace({column}, ' ', ''))"


def one_of(column: str, values: Iterable[str | None]) -> str:
    """A test that a `column` has one of these `values`, among which None stands for NULL."""
    tests = []
    for value in values:
        if value is None:
            tests.append(f"{column} IS NULL")
        else:
            tests.append(f"{column} = {text_literal(value)}")
    if not tests:
        return "(false)"
    return f"({' OR '.join(tests)})"
