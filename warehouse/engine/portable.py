"""SQL expressions that mean the same on DuckDB and PostgreSQL."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

Expression = sa.ColumnElement[Any]


def fold(name: str) -> str:
    """The form in which names are compared: `Hake` and `HAKE ` are one name."""
    return name.replace(" ", "").lower()


def folded(text: Expression) -> sa.ColumnElement[str]:
    """`fold`, in SQL."""
    space, nothing = sa.literal_column("' '", sa.String), sa.literal_column("''", sa.String)
    return sa.func.lower(sa.func.replace(text, space, nothing), type_=sa.String)


def days_between(start: Expression, end: Expression) -> sa.ColumnElement[float]:
    seconds = sa.cast(sa.extract("epoch", end) - sa.extract("epoch", start), sa.Double)
    return seconds.op("/", return_type=sa.Double)(sa.literal_column("86400"))


class as_json(FunctionElement[str]):
    """JSON text as the engine's JSON type, so that `->>` works on it."""

    type = sa.String()
    inherit_cache = True


class _JsonText(FunctionElement[str]):
    type = sa.String()
    inherit_cache = True


class as_number(FunctionElement[float]):
    """Text as a number, with a decimal point or comma; NULL where it is not one."""

    type = sa.Double()
    inherit_cache = True


def attribute(attributes: Expression, header: str) -> sa.ColumnElement[str]:
    """The text of one kept column, out of a row's `attributes`."""
    return _JsonText(attributes, sa.literal(header), sa.literal(json_pointer(header)))


def json_pointer(key: str) -> str:
    return "/" + key.replace("~", "~0").replace("/", "~1")


def _spell(function: type[FunctionElement[Any]], duckdb: str, postgresql: str) -> None:
    @compiles(function)
    def render(element: FunctionElement[Any], compiler: SQLCompiler, **options: Any) -> str:
        template = postgresql if compiler.dialect.name == "postgresql" else duckdb
        # An argument that this engine does not use must not be compiled, or its parameter would be bound.
        arguments = [
            compiler.process(clause, **options) if f"{{{place}}}" in template else None
            for place, clause in enumerate(element.clauses)
        ]
        return template.format(*arguments)


_NUMBER = "'^[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9][0-9]?)?$'"
_CAST = "THEN CAST(replace({0}, ',', '.') AS DOUBLE PRECISION) END"

_spell(as_json, "CAST({0} AS JSON)", "CAST({0} AS JSONB)")
_spell(_JsonText, "json_extract_string({0}, {2})", "(CAST({0} AS JSON) ->> {1})")
_spell(
    as_number,
    f"CASE WHEN regexp_matches({{0}}, {_NUMBER}) {_CAST}",
    f"CASE WHEN {{0}} ~ {_NUMBER} {_CAST}",
)
