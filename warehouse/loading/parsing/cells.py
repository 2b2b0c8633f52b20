"""SQL that reads a cell as missing, as text, as yes or no, or as a month, and converts units."""

from warehouse.engine.quoting import text_literal
from warehouse.kinds.units import Unit, unit_named
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.numbers import number_sql

UNKNOWN = ("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "-", "--", "–", "—", ".")

_YES = ("1", "1.0", "y", "yes", "t", "true")
_NO = ("0", "0.0", "n", "no", "f", "false")
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_HARD_SPACE = "\u00a0"
_SPACES = " \t\r\n"


def _trimmed(cell: str) -> str:
    return f"trim({cell}, '{_SPACES}{_HARD_SPACE}')"


def key_sql(cell: str) -> str:
    """SQL for a cell in lower case, trimmed, and never NULL."""
    return f"coalesce(lower({_trimmed(cell)}), '')"


def is_missing(cell: str, missing_codes: list[str]) -> str:
    """SQL that is true where a cell is blank, is one of `UNKNOWN`, or is a code from --missing."""
    codes = ", ".join(text_literal(code) for code in (*UNKNOWN, *missing_codes))
    return f"({cell} IS NULL OR lower({_trimmed(cell)}) IN ({codes}))"


def text_sql(cell: str, missing_codes: list[str], absent: frozenset[str], is_code: bool) -> str:
    """SQL for trimmed text with plain spaces, or NULL where it is missing.

    Args:
        cell: SQL for the text as it stands in the file.
        missing_codes: As given with --missing.
        absent: Characters that are known to be in no cell.
        is_code: Drop the ".0" that vessel 7, say, gains in a column of floats, and which would
            make it another vessel.
    """
    tidied = f"replace({_trimmed(cell)}, '{_HARD_SPACE}', ' ')"
    if is_code:
        tidied = rf"regexp_replace({tidied}, '^([1-9]\d*|0)\.0$', '\1')"
    careful = f"WHEN NOT {is_missing(cell, missing_codes)} THEN {tidied}"
    if missing_codes:
        return f"CASE {careful} END"
    return f"CASE WHEN {_is_tidy(cell, absent, is_code)} THEN {cell} {careful} END"


def _is_tidy(cell: str, absent: frozenset[str], is_code: bool) -> str:
    """A quick test that text needs nothing done to it. Text that fails may yet be tidy."""
    endings = [space for space in _SPACES if space not in absent]
    if is_code:
        endings.append(".0")
    untidy = [f"suffix({cell}, '{ending}')" for ending in endings]
    if _HARD_SPACE not in absent:
        untidy.append(f"contains({cell}, '{_HARD_SPACE}')")

    # The first test passes text that starts with a character from 0 to z. Those of UNKNOWN that do
    # so start with n or <, and have at most four characters.
    return f"""
        {cell} >= '0' AND {cell} < '{{'
        AND NOT ({" OR ".join(untidy)})
        AND (
            strlen({cell}) > 4
            OR NOT (prefix({cell}, 'n') OR prefix({cell}, 'N') OR prefix({cell}, '<'))
        )
    """


def flag_sql(cell: str) -> str:
    """SQL for a cell as true or false, or NULL if it is neither."""
    word = f"lower({_trimmed(cell)})"
    return f"CASE WHEN {word} IN {_YES} THEN true WHEN {word} IN {_NO} THEN false END"


def month_sql(cell: str) -> str:
    """SQL for the number in a cell, or that of a month written as "September", "Sep" or "Sept."."""
    names = list(_MONTHS)
    names += [month[:3] for month in _MONTHS]
    names += [month[:4] for month in _MONTHS]
    word = f"rtrim(lower({_trimmed(cell)}), '.')"
    by_name = f"(list_position({names}, {word}) - 1) % 12 + 1"
    return f"coalesce({number_sql(cell, 'either')}, {by_name})"


def rescaled(value: str, scale: float) -> str:
    """SQL for `value` times `scale`."""
    if scale == 1:
        return value
    # Dividing by 1000 gives the nearest double, where multiplying by 0.001 may not.
    inverse = round(1 / scale)
    if abs(inverse) > 1 and abs(inverse * scale - 1) < 1e-12:
        return f"{value} / {inverse}"
    rounded = float(f"{scale:.15g}")  # a ratio of two units' sizes may be off in its last digit
    return f"{value} * '{rounded!r}'::DOUBLE"


def staged_unit(column: Column) -> Unit | None:
    """The unit in which a column's values are staged, or None if the file states none.

    That is the field's unit where the stated one converts to it, as minutes do to hours. A unit
    that does not, such as hooks, stays as it is.
    """
    if column.unit is None or not column.field.unit:
        return column.unit
    standard = unit_named(column.field.unit)
    return standard if column.unit.dimension == standard.dimension else column.unit


def unit_scale(column: Column) -> float:
    """What a column's values are multiplied by to bring them to their staged unit."""
    staged = staged_unit(column)
    if column.unit is None or staged is None:
        return 1.0
    return column.unit.size / staged.size
