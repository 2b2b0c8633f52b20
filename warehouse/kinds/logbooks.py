"""Vessels, and what they caught drag by drag or day by day."""

from dataclasses import replace

from warehouse.engine.relations import Relation
from warehouse.kinds.common import (
    CATCH_NUMBER_HEADERS,
    EFFORT_HEADERS,
    catch,
    catch_total,
    date_fields,
    text,
)
from warehouse.kinds.fields import Field, Kind, TableRule, Total
from warehouse.kinds.rules import unique_key
from warehouse.schema.logbooks import drag_catches, drags, jig_days, vessels

_VESSEL_HEADERS = "vessel_id vessel_code vessel_no boat boat_id vessel_name boat_name ship navire"


def _measurement(name: str, synonyms: str, column: str = "", unit: str | None = None) -> Field:
    """A positive number that describes a row, which still loads if the number is bad."""
    return Field(name, "number", synonyms, column, unit, descriptive=True, positive=True)


def _position(name: str, synonyms: str, low: float, high: float, sides: str) -> Field:
    """Its header may end with one of these `sides`, or say that it is in degrees."""
    endings = ["deg", "degrees", "dd", "d", *sides.split()]
    headers = [f"{stem}_{ending}" for ending in endings for stem in (name, *synonyms.split())]
    return Field(
        name, "number", synonyms, descriptive=True, low=low, high=high, fallbacks=" ".join(headers)
    )


def _catches_without_drags(catches: Relation, drags: Relation) -> str:
    return f"""
        SELECT NULL,
            concat('A catch of ', stock, ' belongs to drag ', drag, ', which is not held.')
        FROM {catches}
        ANTI JOIN {drags} USING (drag)
    """


def _effort_of_fleets(drags: Relation) -> str:
    return f"""
        SELECT fleet || ' effort' AS label, year, effort_unit AS unit, effort AS amount
        FROM {drags}
    """


def _catch_of_stocks(catches: Relation, drags: Relation) -> str:
    return f"""
        SELECT stock AS label, year, 'kg' AS unit, catch_kg AS amount
        FROM {catches}
        JOIN {drags} USING (drag)
    """


def _numbers_of_stocks(catches: Relation, drags: Relation) -> str:
    return f"""
        SELECT stock AS label, year, 'fish' AS unit, catch_number AS amount
        FROM (SELECT * FROM {catches} WHERE catch_number IS NOT NULL)
        JOIN {drags} USING (drag)
    """


VESSELS = Kind(
    "vessels",
    "The vessel register. Without --fleet it serves every fleet.",
    vessels,
    fields=(
        text("vessel", _VESSEL_HEADERS, required=True),
        _measurement("length", "vessel_length loa length_overall", "length_m", "m"),
        _measurement("gross_tonnage", "gt grt tonnage"),
        _measurement("power", "engine_power kw hp", "power_kw", "kW"),
        text("propeller", "propeller_type"),
        Field("kort_nozzle", "flag", "kort nozzle", descriptive=True),
        Field("foreign", "flag", "is_foreign", column="is_foreign", descriptive=True),
    ),
    key=("vessel",),
)

DRAGS = Kind(
    "drags",
    "Logbooks by drag, haul or set, with the catch of one stock or several.",
    drags,
    fields=(
        *date_fields("date"),
        Field("effort", "number", EFFORT_HEADERS, unit="h", own_unit="effort", required=True),
        catch("kg"),
        Field("drag_id", "text", "haul_id tow_id set_id trawl_id", filled=True),
        text("vessel", _VESSEL_HEADERS),
        Field("time", "time", "start_time", descriptive=True, help="or as part of the date"),
        Field(
            "total_catch", "number", "all_species", "total_catch_kg", "kg", help="of all species"
        ),
        _position("latitude", "lat start_lat", -90, 90, "s n south north"),
        _position("longitude", "lon long lng start_lon", -180, 360, "s w e west east"),
        replace(_measurement("depth", "bottom_depth profondeur", "depth_m", "m"), either_sign=True),
        text("grid", "grid_block block rectangle"),
        text("area", "region"),
        _measurement("mesh", "mesh_size", "mesh_mm", "mm"),
        text("target", "target_species"),
        Field("landing_date", "date", "date_landed", descriptive=True),
        Field(
            "daily", "flag", "daily_return", descriptive=True, help="the catch is the whole day's"
        ),
        Field(
            "catch_number",
            "number",
            f"{CATCH_NUMBER_HEADERS} catch_no catch_count number_of_fish n_fish",
            unit="number",
            also_kept=True,
            help="beside catch, or in its place",
        ),
        Field(
            "end_time",
            "time",
            "stop_time time_end finish_time",
            descriptive=True,
            also_kept=True,
            help="with time, in place of effort",
        ),
    ),
    key=("drag_id",),
    exact_key=True,
    calendar="any",
    amounts=("catch_kg", "catch_number"),
    totals=(
        Total(_effort_of_fleets, (drags,)),
        Total(_catch_of_stocks, (drag_catches, drags)),
        Total(_numbers_of_stocks, (drag_catches, drags)),
    ),
    invariants=(
        unique_key(drag_catches, ["drag"]),
        unique_key(drags, ["drag"]),
        TableRule(_catches_without_drags, (drag_catches, drags)),
    ),
    serial="drag",
    child_tables=(drag_catches,),
    merge="drags",
)

JIG_DAYS = Kind(
    "jig-days",
    "Logbooks by vessel and day, with crew and hours.",
    jig_days,
    fields=(
        text("vessel", _VESSEL_HEADERS, required=True),
        *date_fields("date"),
        Field("crew", "integer", "crew_size men fishers", required=True),
        Field("hours", "number", "hours_fished duration fishing_hours", unit="h", required=True),
        catch("kg"),
    ),
    calendar="day",
    amounts=("catch_kg",),
    totals=(catch_total(jig_days, "kg"),),
)
