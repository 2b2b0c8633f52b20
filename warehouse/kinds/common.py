"""The fields, headers and totals that several kinds of data share."""

from dataclasses import replace

import sqlalchemy as sa

from warehouse.engine.relations import Relation
from warehouse.kinds.fields import Field, Total, Type

CATCH_HEADERS = (
    "catches landings landed yield catch_weight capture captures captura prises kg tonnes tons"
)
EFFORT_HEADERS = (
    "duration hours hours_fished fishing_hours trawl_duration tow_duration minutes hooks pots "
    "esfuerzo"
)
DATE_HEADERS = "datetime timestamp fishing_date start_date drag_date haul_date fecha datum"
CATCH_NUMBER_HEADERS = "catch_numbers catch_in_numbers catch_n numbers number_caught"
COUNT_HEADERS = "n number frequency freq numbers no"

YEAR = Field(
    "year", "integer", "yr yyyy annee ano anno jahr jaar", filled=True, low=1500, high=2200
)
MONTH = Field("month", "month", "mon mth mois mes monat maand", filled=True, low=1, high=12)
DAY = Field("day", "integer", "dd jour dia", filled=True, low=1, high=31)
CV = Field("cv", "number", "coefficient_of_variation", unit="fraction", high=5)
MEAN_WEIGHT = Field(
    "mean_weight", "number", "mean_mass mean_wt", column="mean_weight_g", unit="g", positive=True
)


def text(name: str, synonyms: str = "", *, required: bool = False, help: str = "") -> Field:
    """A field of text called `name`. If it is `required`, none of its cells may be blank."""
    return Field(name, "text", synonyms, required=required, filled=required, help=help)


def date_fields(type: Type, synonyms: str = "", *, required: bool = True) -> list[Field]:
    """A date in one column, or in three.

    Args:
        type: "date", or "timestamp" to keep the time of day.
        synonyms: Headers to prefer to the usual ones.
        required: Every row must have a date.
    """
    date = Field(
        "date",
        type,
        f"{synonyms} {DATE_HEADERS}",
        required=required,
        filled=required,
        help="or year, month, day",
    )
    parts = [replace(part, filled=required) for part in (YEAR, MONTH, DAY)]
    return [date, *parts]


def catch(unit: str, synonyms: str = "", *, required: bool = True) -> Field:
    """A catch by weight, stored in `unit`, with `synonyms` after the usual headers."""
    headers = f"{CATCH_HEADERS} {synonyms}"
    return Field("catch", "number", headers, column=f"catch_{unit}", unit=unit, required=required)


def catch_total(table: sa.Table, unit: str) -> Total:
    """Each stock's catch in a `table` that stores it in `unit`."""

    def query(rows: Relation) -> str:
        return f"SELECT stock AS label, year, '{unit}' AS unit, catch_{unit} AS amount FROM {rows}"

    return Total(query, (table,))
