"""SQL expressions that mean the same on DuckDB and PostgreSQL."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

Expression = sa.ColumnElement[Any]


def fold(name: str) -> str:
    """A `name` in the form in which names are compared: `Hake` and `HAKE ` are one name."""
    return name.replace(" ", "").lower()


def folded(text: Expression) -> sa.ColumnElement[str]:
    """`fold` of some `text`, in SQL."""
    space = sa.literal_column("' '", sa.String)
    nothing = sa.literal_column("''", sa.String)
    return _LowerCase(sa.func.replace(text, space, nothing))


def days_between(start: Expression, end: Expression) -> sa.ColumnElement[float]:
    """The time from the timestamp `start` to `end`, in days and fractions of a day."""
    seconds = sa.cast(sa.extract("epoch", end) - sa.extract("epoch", start), sa.Double)
    seconds_in_a_day: Expression = sa.literal_column("86400")
    return seconds.op("/", return_type=sa.Double)(seconds_in_a_day)


def attribute(attributes: Expression, header: str) -> sa.ColumnElement[str]:
    """The text of the kept column with this `header`, out of a row's `attributes`."""
    return _JsonText(attributes, sa.literal(header), sa.literal(json_pointer(header)))


def json_pointer(key: str) -> str:
    """The path to a `key` of a JSON object, as DuckDB reads it (RFC 6901)."""
    return "/" + key.replace("~", "~0").replace("/", "~1")


class as_json(FunctionElement[str]):
    """JSON text as the engine's JSON type, so that `->>` works on it."""

    type = sa.String()
    inherit_cache = True


class as_number(FunctionElement[float]):
    """Text as a number, with a decimal point or comma; NULL where it is not one."""

    type = sa.Double()
    inherit_cache = True


class _JsonText(FunctionElement[str]):
    """One value of a JSON object, given the object, the key, and the key as a JSON pointer."""

    type = sa.String()
    inherit_cache = True


class _LowerCase(FunctionElement[str]):
    """Text in lower case, whatever its alphabet and the server's locale."""

    name = "lower"
    type = sa.String()
    inherit_cache = True


@compiles(_LowerCase)
def _render_lower_case(element: _LowerCase, compiler: SQLCompiler, **options: Any) -> str:
    text = compiler.process(element.clauses, **options)
    collation = getattr(compiler.dialect, "unicode_collation", None)  # `Postgres` sets this
    if collation is None:
        return f"lower({text})"
    return f'(lower({text} COLLATE "{collation}") COLLATE "C")'


def _define(function: type[FunctionElement[Any]], *, duckdb: str, postgresql: str) -> None:
    """Give a function its SQL on each engine. {0}, {1} and so on stand for its arguments."""

    @compiles(function)
    def render(element: FunctionElement[Any], compiler: SQLCompiler, **options: Any) -> str:
        template = postgresql if compiler.dialect.name == "postgresql" else duckdb
        arguments = []
        for place, clause in enumerate(element.clauses):
            # Compiling an argument binds its parameter, which the SQL must then use.
            is_used = f"{{{place}}}" in template
            arguments.append(compiler.process(clause, **options) if is_used else None)
        return template.format(*arguments)


_NUMBER = "'^[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9][0-9]?)?$'"
_AS_DOUBLE = "CAST(replace({0}, ',', '.') AS DOUBLE PRECISION)"

_define(
    as_json,
    duckdb="CAST({0} AS JSON)",
    postgresql="CAST({0} AS JSONB)",
)
_define(
    as_number,
    duckdb=f"CASE WHEN regexp_matches({{0}}, {_NUMBER}) THEN {_AS_DOUBLE} END",
    postgresql=f"CASE WHEN {{0}} ~ {_NUMBER} THEN {_AS_DOUBLE} END",
)
_define(
    _JsonText,
    duckdb="json_extract_string({0}, {2})",
    postgresql="(CAST({0} AS JSON) ->> {1})",
)
