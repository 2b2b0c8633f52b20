"""Catch, effort and abundance, added up by month, year or period."""

from dataclasses import replace

from warehouse.engine.relations import Relation
from warehouse.kinds.common import (
    CATCH_NUMBER_HEADERS,
    CV,
    DATE_HEADERS,
    EFFORT_HEADERS,
    MEAN_WEIGHT,
    MONTH,
    YEAR,
    catch,
    catch_total,
    text,
)
from warehouse.kinds.fields import Field, Kind, Total
from warehouse.schema.landings import catches, indices, monthly_effort, periods

_YEAR = replace(YEAR, required=True, fallbacks="season fishing_year fishing_season")


def _index_values(indices: Relation) -> str:
    return f"SELECT stock || ' ' || name AS label, year, '' AS unit, value AS amount FROM {indices}"


MONTHLY_EFFORT = Kind(
    "monthly-effort",
    "A fleet's catch and effort by month.",
    monthly_effort,
    fields=(
        replace(YEAR, required=True),
        replace(MONTH, required=True),
        Field("date", "date", "year_month", filled=True, help="in place of year and month"),
        catch("t"),
        Field(
            "effort",
            "number",
            f"man_hours {EFFORT_HEADERS}",
            unit="h",
            own_unit="effort",
            required=True,
        ),
        Field("cpue", "number", "catch_rate", unit="t/h", help="by default catch ÷ effort"),
    ),
    key=("year", "month"),
    calendar="month",
    amounts=("catch_t",),
    totals=(catch_total(monthly_effort, "t"),),
)

CATCHES = Kind(
    "catches",
    "Catch by year. A stock's fleets add up.",
    catches,
    fields=(
        replace(_YEAR, synonyms=f"{YEAR.synonyms} timec"),
        catch("t", "total_catch total obsc"),
    ),
    key=("year",),
    annual="catch_t",
    amounts=("catch_t",),
    totals=(catch_total(catches, "t"),),
)

INDICES = Kind(
    "indices",
    "Indices of abundance by year: one row a value, or one column an index.",
    indices,
    fields=(
        replace(_YEAR, synonyms=f"{YEAR.synonyms} timei", fallbacks=f"{_YEAR.fallbacks} time"),
        Field(
            "value", "number", "cpue index abundance biomass catch_rate lpue obsi", required=True
        ),
        text("name", "index_name series index survey", help="by default the column's header"),
        CV,
        Field("se", help="stored as cv"),
        Field("log_se", "number", "se_log log_sd sd_log se_ln ln_se", high=2, help="stored as cv"),
        Field("timing", high=1, descriptive=True, help="the fraction of the year"),
    ),
    key=("name", "year"),
    within="name",
    wide="value",
    annual="value",
    totals=(Total(_index_values, (indices,)),),
)

PERIODS = Kind(
    "periods",
    "Catch, effort and size through one season, by day, week or other equal period.",
    periods,
    fields=(
        Field(
            "period",
            "integer",
            "week day fortnight",
            filled=True,
            help="else from date or row order",
        ),
        Field("date", "date", f"period_beginning {DATE_HEADERS}"),
        text("season", "year"),
        catch("kg", required=False),
        Field("catch_number", "number", CATCH_NUMBER_HEADERS, unit="number"),
        Field("effort", "number", EFFORT_HEADERS, own_unit="effort"),
        Field("directed_percent", "number", "directed percent_directed", unit="%", high=100),
        Field("f", "number", "fishing_mortality f_value"),
        MEAN_WEIGHT,
    ),
    key=("season", "period"),
    one_of=("catch", "catch_number", "effort", "directed_percent", "f", "mean_weight"),
    within="season",
    amounts=("catch_kg", "catch_number"),
    merge="periods",
)
