"""Durations, times, positions, depths, seasons and classes that are not plain numbers."""

import random
from datetime import time, timedelta

import pandas as pd
import pytest
import xlsxwriter
from pytest import approx

from chokka import DataError
from warehouse.loading.parsing import styles

EFFORT = "SELECT effort FROM drags ORDER BY date"
POSITION = "SELECT latitude, longitude FROM drags ORDER BY date"
CLASSES = 'SELECT length, "upper" FROM length_frequencies ORDER BY length'
INF = float("inf")


def logbook(header, *rows):
    """A drag a day, with a catch and these further columns."""
    lines = [f"2024-03-{day:02},80,{row}" for day, row in enumerate(rows, 1)]
    return " / ".join([f"date,catch_kg,{header}", *lines])


def test_durations(load):
    load("drags", logbook("duration", "2:30", "0:45", "26:00:36", "1h15", "1.5", "NA"))
    assert load.values(EFFORT) == approx([2.5, 0.75, 26.01, 1.25, 1.5, None])


def test_durations_under_a_header_of_hours_and_minutes(load):
    load("drags", logbook("Duration (hh:mm)", "2:30", "0045", "1.15"))
    assert load.values(EFFORT) == [2.5, 0.75, 1.25]


def test_a_time_under_a_header_of_minutes_is_not_guessed(load):
    with pytest.raises(DataError, match="add --unit effort=hh:mm"):
        load("drags", logbook("minutes", "2:30"))
    load("drags", logbook("minutes", "2:30"), unit={"effort": "hh:mm"})
    assert load.values(EFFORT) == [2.5]


def test_durations_as_typed_cells(load, warehouse, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "catch", "duration"])
        cells = {"h:mm": time(2, 30), "[h]:mm": timedelta(hours=26, minutes=15)}
        for row, (shown, cell) in enumerate(cells.items(), 1):
            sheet.write_row(row, 0, [f"2024-03-0{row}", 5])
            sheet.write_datetime(row, 2, cell, book.add_format({"num_format": shown}))
    warehouse.load("drags", tmp_path / "log.xlsx", stock="hake")
    frame = pd.DataFrame({"date": ["2024-03-03"], "duration": [timedelta(minutes=45)], "catch": 5})
    warehouse.load("drags", frame, stock="hake")
    assert load.values(EFFORT) == [2.5, 26.25, 0.75]


def test_a_notation_that_first_appears_far_down(load, monkeypatch, either_reader):
    monkeypatch.setattr(styles, "SAMPLE_ROWS", 2)
    load("drags", logbook("hours,lat,depth", "1,-34,90", "2,-34,90", "0:45,34 30 S,-120"))
    assert load.rows("SELECT effort, latitude, depth_m FROM drags ORDER BY date")[2] == [
        0.75,
        -34.5,
        120,
    ]


@pytest.mark.parametrize(
    ("header", "rows", "hours"),
    [
        (
            "start_time,end_time",
            ["23:30,01:00", "0600,0815", "22:00,24:00", "06:00,"],
            [1.5, 2.25, 2, None],
        ),
        ("start,end", ["2024-03-01 23:30,2024-03-03 01:00"], [25.5]),
        ("set_time,end_date,haul_time", ["18:00,2024-03-03,0600"], [36]),
        ("start_time,end_time", ["2024-03-02 01:00,2024-03-02 03:00"], [2]),
        ("start_time,end_time", ["2024-03-01T00:30+01:00,2024-03-01T03:30+02:00"], [2]),
    ],
)
def test_effort_from_start_and_end(load, header, rows, hours):
    load("drags", logbook(header, *rows))
    assert load.values(EFFORT) == approx(hours)


def test_a_drag_that_ends_before_it_starts(load):
    with pytest.raises(DataError, match="is not after the start"):
        load("drags", logbook("start_time,end_time", "2024-03-01 10:00,2024-03-01 09:00"))


def test_times_that_may_be_swapped_are_warned_of(load):
    result = load("drags", logbook("start_time,end_time", "06:00,08:00", "10:00,09:00"))
    assert load.values(EFFORT) == [2, 23]
    assert any("line 3" in warning and "swapped" in warning for warning in result.warnings)


def test_a_stated_effort_wins_over_the_times(load):
    load("drags", logbook("hours,start_time,end_time", "1,06:00+02:00,08:00 SAST"))
    query = "SELECT effort, time::VARCHAR, end_time::VARCHAR, attributes ->> 'end_time' FROM drags"
    assert load.values(query) == [1, "06:00:00", "08:00:00", "08:00 SAST"]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Latitude (S),Longitude (W)", "34.25,25.75"),
        ("Latitude (S),Longitude (W)", "-34.25,-25.75"),
        ("lat_south,Long °W", "34.25,25.75"),
        ("lat,N/S,lon,E/W", "34.25,S,25.75,W"),
        ("lat_deg,lat_min,lon_deg,lon_min", "-34,15,-25,45"),
        ("lat_deg,lat_min,lat_hem,lon_deg,lon_min,lon_hem", "34,15,S,25,45,W"),
        ("Lat (deg),Lat (min),Lat (N/S),Long,Min,E/W", "34.0,15.0,S,25,45,W"),
        ("lat_s,lon_s,lat_e,lon_e", "-34.25,-25.75,-35,-26"),
    ],
)
def test_hemispheres(load, header, row):
    load("drags", logbook(f"hours,{header}", f"2,{row}"))
    assert load.values(POSITION) == [-34.25, -25.75]


def test_any_way_of_writing_degrees_and_minutes(load):
    draw = random.Random(2)
    forms = ["{d}°{m}'{h}", "{d} {m} {h}", "{h} {d} {m}", "{sign}{d} {m}", "{d}:{m}{h}"]
    rows, truth = [], []
    for form in forms * 5:
        degrees, minutes, side = draw.randrange(3), draw.randrange(600) / 10, draw.choice([0, 1])
        cells = [
            form.format(d=degrees, m=minutes, h=axis[side], sign="+-"[side])
            for axis in ("NS", "EW")
        ]
        rows.append(",".join(["2", *cells]))
        truth += [(degrees + minutes / 60) * (-1) ** side] * 2
    load("drags", logbook("hours,lat,lon", *rows))
    assert load.values(POSITION) == approx(truth)


def test_a_position_with_a_part_missing_or_wrong_is_unknown(load):
    rows = ["2,34,15,S", "2,34,15,", "2,,15,S", "2,34,75,S", "2,-34,15,N"]
    result = load("drags", logbook("hours,lat_deg,lat_min,NS", *rows))
    assert load.values("SELECT latitude FROM drags ORDER BY date") == [-34.25, *[None] * 4]
    assert "3 bad values" in result.warnings[0]
    assert load.values("SELECT attributes ->> 'lat_deg' FROM drags ORDER BY date")[0] == "34"


def test_depths_of_both_signs(load):
    load(
        "drags", logbook("hours,depth", "2,365", "2,-147", "2,-120", "2,-999", "2,-5"), missing=[-5]
    )
    assert load.values("SELECT depth_m FROM drags ORDER BY date") == [365, 147, 120, None, None]


@pytest.mark.parametrize("header", ["year", "Season"])
def test_seasons(load, header):
    result = load("catches", f"{header},catch / 1999/00,4 / 2001-02,5 / 2002/2003,6")
    assert load.values("SELECT year FROM catches ORDER BY year") == [1999, 2001, 2002]
    assert any("first year" in note for note in result.notes)


def test_a_span_of_years_is_no_season(load):
    with pytest.raises(DataError, match='"1990-99" is not a number'):
        load("catches", "year,catch / 1990-99,40 / 2001-02,5")


@pytest.mark.parametrize(
    ("table", "edges"),
    [
        ("length,count / 10-14,3 / 15-19,8 / 20+,2", [10, 15, 15, 20, 20, INF]),
        ("Length class,n / <10,1 / 10-12,3 / 12-20,8", [0, 10, 10, 12, 12, 20]),
        ('length,count / "[10,15)",3 / "[15,25)",8', [10, 15, 15, 25]),
        ("length,count / 10,3 / 15,8 / 20+,2", [10, 15, 15, 20, 20, INF]),
        ("lower (cm),upper (mm),count / 10,120,3 / 12,200,8", [10, 12, 12, 20]),
        ("length,lower,upper,count / 11,10,12,3", [11, None]),
    ],
)
def test_length_classes(load, table, edges):
    load("length-frequencies", table)
    assert load.values(CLASSES) == edges


def test_sizes_with_counts(load):
    load("sizes", "age,length,count / 1,15,40 / 2,25,12 / 3,31,1")
    assert load.values("SELECT sum(count) FROM sizes") == [53]


def test_the_animals_own_numbers_are_not_counts(load):
    result = load("sizes", "number,age,length / 1,1,15 / 2,2,25 / 3,3,31")
    assert load.values("SELECT sum(coalesce(count, 1)) FROM sizes") == [3]
    assert "--map count=number" in result.warnings[0]


def test_day_numbers_hint_at_their_format(load):
    table = "date,hours,catch / 45365,2,10"
    with pytest.raises(DataError, match="add --date-format excel"):
        load("drags", table)
    load("drags", table, date_format="excel")
    assert load.values("SELECT date::VARCHAR FROM drags") == ["2024-03-14"]


def test_a_missing_code_for_a_month_may_have_decimals(load):
    load("drags", "year,month,hours,catch / 2020,-9.0,2,10 / 2021,3.0,2,10", missing=[-9])
    assert load.values("SELECT month FROM drags ORDER BY year") == [None, 3]


@pytest.mark.parametrize("last", ["2002,* 12", "* 12,5"])
def test_a_cell_with_a_footnote_mark_is_a_bad_row(load, last):
    with pytest.raises(DataError, match=r'line 3.*"\* 12" is not a number'):
        load("catches", f"year,catch / 2001,10 / {last}")


def test_hours_and_minutes_in_two_columns(load):
    load("drags", logbook("hours,minutes", "2,30", "2,", "0,45"))
    assert load.values(EFFORT) == [2.5, 2, 0.75]
    load("drags", logbook("hours,minutes", "2,120", "0.5,30", "1,60"), replace=True)
    assert load.values(EFFORT) == [2, 0.5, 1]
