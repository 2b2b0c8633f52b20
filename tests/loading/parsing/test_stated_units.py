"""A unit that the file states anywhere wins over the one that would be assumed."""

import random

import pytest
from pytest import approx

from chokka import DataError
from warehouse.kinds.catalogue import find_kind
from warehouse.kinds.units import read_unit
from warehouse.loading.parsing.headers import header_unit

POUND = 0.45359237
TONNES = "SELECT catch_t FROM catches ORDER BY year"
DRAGS = """
    SELECT effort, effort_unit, catch_kg, catch_number
    FROM drags JOIN drag_catches USING (drag) ORDER BY drags.date
"""


@pytest.mark.parametrize(
    ("text", "kilograms"),
    [
        ("Thousand Metric Tons", 1e6),
        ("'000 lb", 1000 * POUND),
        ("thousands of pounds", 1000 * POUND),
        ("Tonnes - live weight", 1000),
        ("x 1,000 kg", 1000),
        ("kg x1000", 1000),
        ("10^3 t", 1e6),
        ("10³ t", 1e6),
        ("100 kg", 100),
        ("million lbs", 1e6 * POUND),
        ("short tons", 907.18474),
    ],
)
def test_phrases_for_a_weight(text, kilograms):
    assert read_unit(text, "mass").size == approx(kilograms)
    header = f"Catch 2000 ({text})"
    assert header_unit(find_kind("catches").field("catch"), header, "f").size == approx(kilograms)


@pytest.mark.parametrize("text", ["boxes", "kg/h", "thousands", "25 kg boxes", "1000 USD"])
def test_what_is_no_weight(text):
    assert read_unit(text, "mass") is None


def test_units_row_by_row(load, either_reader):
    load(
        "drags",
        "date,effort,effort_unit,catch,catch_unit / 2020-01-01,2,h,100,kg"
        " / 2020-01-02,120,min,220,lb / 2020-01-03,1,h,0,",
    )
    assert load.values(DRAGS) == approx(
        [2, "h", 100, None, 2, "h", 99.7903214, None, 1, "h", 0, None]
    )
    assert load.values("SELECT attributes ->> 'catch_unit' FROM drags ORDER BY date")[1] == "lb"


def test_any_mixture_of_units_gives_the_same_tonnes(load):
    sizes = {"t": 1, "KG": 1e-3, "lbs": POUND / 1000, "Thousand Metric Tons": 1000, "g": 1e-6}
    draw = random.Random(1)
    truth = [draw.uniform(1, 900) for _ in range(60)]
    lines = ["year,catch,units"]
    for year, tonnes in enumerate(truth, 1950):
        unit = draw.choice(list(sizes))
        lines.append(f"{year},{tonnes / sizes[unit]},{unit}")
    load("catches", " / ".join(lines))
    assert load.values(TONNES) == approx(truth)


def test_a_unit_that_cannot_be_read_is_refused(load):
    with pytest.raises(DataError, match=r'"boxes" is not understood.*--unit catch=UNIT'):
        load("catches", "year,catch,units / 2018,11,boxes")
    load("catches", "year,catch,units / 2018,11,boxes", unit={"catch": "20 kg"})
    assert load.values(TONNES) == approx([0.22])


@pytest.mark.parametrize("odd", ["", "tn"])
def test_a_row_whose_unit_is_unknown_is_refused(load, odd):
    table = f"year,catch,unit / 2018,500,kg / 2019,3,{odd}"
    with pytest.raises(DataError, match=r"line 3.*blank or not understood.*--unit catch=UNIT"):
        load("catches", table)
    load("catches", table, unit={"catch": "t"})
    assert load.values(TONNES) == [0.5, 3]


def test_a_header_that_disagrees_with_a_unit_column_is_told(load):
    result = load("catches", "year,catch_kg,unit / 2018,500,lb")
    assert load.values(TONNES) == [0.5]
    assert 'says "lb"' in result.warnings[0]


@pytest.mark.parametrize(
    ("above", "tonnes"),
    [
        ("Landings in kg / Year,Catch", 100),
        ("Year,Catch / ,(kg)", 100),
        ("Table 3. Landings ('000 lb) of hake / Year,Catch", 100_000 * POUND),
        ("Landings in kg / Year,Catch (t)", 100_000),
        ("Cod (G. morhua) landed in pound nets by boats of over 100 t / Year,Catch", 100_000),
    ],
)
def test_units_above_and_below_the_header(load, above, tonnes):
    load("catches", f"{above} / 2001,100000")
    assert load.values(TONNES) == approx([tonnes])


@pytest.mark.parametrize(
    "table",
    [
        "Landings in thousands / Year,Catch / 2001,7",
        "Landings in numbers / Year,Catch / 2001,7",
        "year,catch,unit / 2001,7,number",
    ],
)
def test_what_may_be_a_count_is_not_stored_as_tonnes(load, table):
    with pytest.raises(DataError, match="--unit catch="):
        load("catches", table)


def test_lengths_and_weights_keep_their_stated_units(load):
    load("sizes", "age,length,length_unit,weight,unit / 1,15,cm,40,g / 2,250,mm,0.2,kg")
    found = load.values("SELECT length, length_unit, weight, weight_unit FROM sizes ORDER BY age")
    assert found == approx([15, "cm", 40, "g", 25, "cm", 200, "g"])


def test_a_catch_rate_must_be_for_the_unit_of_effort(load):
    table = "year,month,catch_t,effort,cpue (kg/day) / 2001,1,6,30,200"
    with pytest.raises(DataError, match="add --unit effort=days"):
        load("monthly-effort", table)
    load("monthly-effort", table, unit={"effort": "days"})
    assert load.values("SELECT cpue, effort_unit FROM monthly_effort") == [0.2, "days"]


def test_effort_that_may_be_a_count_is_warned_of(load):
    table = "date,HOOKnr,catch / 2024-03-14,1300,50 / 2024-03-15,1280,40"
    result = load("drags", table, map={"effort": "HOOKnr"}, dry_run=True)
    assert any("--unit effort=hooks" in warning for warning in result.warnings)
    result = load("drags", table, map={"effort": "HOOKnr"}, unit={"effort": "hooks"})
    assert not result.warnings
    assert load.rows(DRAGS)[0] == [1300, "hooks", 50, None]


def test_pot_hours(load):
    load(
        "drags",
        "date,pots,soak_hours,catch_kg / 2024-03-14,40,24,100",
        map={"effort": "pots*soak_hours"},
        unit={"effort": "pot-hours"},
    )
    assert load.values(DRAGS) == [960, "pot-hours", 100, None]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ("catch_number / 2024-03-14,1000,12", {}),
        ("catch_number / 2024-03-14,1000,12", {"map": {"catch": "catch_number"}}),
        ("catch / 2024-03-14,1000,12", {"unit": {"catch": "number"}}),
        ("Hake (no.) / 2024-03-14,1000,12", {"catch": {"hake": "Hake (no.)"}}),
        ("catch,catch_unit / 2024-03-14,1000,12,fish", {}),
        ("Catch ('000 fish) / 2024-03-14,1000,0.012", {}),
    ],
)
def test_a_count_is_never_stored_as_kilograms(load, columns, options):
    load("drags", f"date,hooks,{columns}", **options)
    assert load.values(DRAGS) == approx([1000, "hooks", None, 12])


def test_a_bad_count_beside_a_weight_loses_neither_the_drag_nor_its_text(load):
    load("drags", "date,hours,catch_kg,numbers / 2024-03-14,2,50,many / 2024-03-15,2,40,7")
    assert load.values(DRAGS) == [2, "h", 50, None, 2, "h", 40, 7]
    assert load.values("SELECT attributes ->> 'numbers' FROM drags ORDER BY date") == ["many", "7"]


def test_numbers_in_thousands(load):
    load("periods", "week,Catch numbers (thousands) / 1,12.5")
    assert load.values("SELECT catch_number FROM periods") == [12500]


@pytest.mark.parametrize("header", ["Unit of measure", "catch_units_code", "Einheit"])
def test_a_column_of_units_under_any_header(load, header):
    load("catches", f"year,catch,stock_unit,price_unit,{header} / 2001,4000,north,lb,kg")
    assert load.values(TONNES) == [4]


def test_a_unit_in_a_footnote_is_warned_of(load):
    [warning] = load("catches", "year,catch / 2001,4000 / Note: all weights in kg").warnings
    assert "--unit catch=kg" in warning


def test_a_multiple_of_a_weight_is_no_multiple_of_the_numbers(load):
    load("drags", "Catch in thousands of kg / date,hours,catch,numbers / 2020-01-01,2,1.2,4")
    assert load.values(DRAGS) == [2, "h", 1200, 4]


@pytest.mark.parametrize(
    "table",
    [
        "Table 1. Landings in thousands of pounds / Year,Catch (lb) / 2001,15",
        "Landings (thousands) / Year,Catch (lb) / 2001,15",
        "Year,Catch (lb),Multiplier / 2001,15,Thousands",
        "Year,catch_mlb / 2001,15",
    ],
)
def test_a_multiple_in_doubt_is_asked_for(load, table):
    columns = {"catch": "catch_mlb"} if "mlb" in table else {}
    with pytest.raises(DataError, match="--unit"):
        load("catches", table, map=columns)
    load("catches", table, map=columns, unit={"catch": "1000 lb"})
    assert load.values("SELECT catch_t FROM catches") == pytest.approx([6.80388555])


def test_a_multiple_of_something_else_is_no_obstacle(load):
    title = "Landings of over 10 000 t and value in thousands of dollars"
    load("catches", f"{title} / Year,Catch (t),Multiplier / 2001,15,1")
    assert load.values("SELECT catch_t FROM catches") == [15]


@pytest.mark.parametrize("head", ["Length,Number ('000)", "Numbers in thousands / Length,Number"])
def test_thousands_of_fish_at_length(load, head):
    load("length-frequencies", f"{head} / 10,25 / 11,0.5")
    assert load.values("SELECT count FROM length_frequencies ORDER BY length") == [25000, 500]


def test_ages_in_months_are_pointed_out(load):
    [warning] = load("sizes", "Age (months),Length / 12,20 / 24,30").warnings
    assert "per month" in warning
