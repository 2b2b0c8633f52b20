"""ICES DATRAS exchange files. The invented one's answers were worked by hand."""

import zipfile

import pytest
from pytest import approx

from warehouse.errors import DataError, UsageError

KEY = "RecordType,Quarter,Country,Ship,Gear,StNo,HaulNo,Year"
HH = f"""{KEY},month,Day,TimeShot,HaulDur,ShootLat,ShootLong,StatRec,Depth,HaulVal,DataType
HH,3,SCO,S3,GOV,1E1,1,2009,8,29,539,30,60.5,-2.25,50E7,155,V,C
HH,3,SCO,S3,GOV,-9,2,2009,8,29,1103,20,60.2,-3.1,49E6,-9,V,R
HH,3,SCO,S3,GOV,3,3,2009,8,30,-9,30,-9.0000,-9.0000,-9,140,V,R
HH,3,SCO,S3,GOV,4,4,2009,8,30,1538,9,59.8,-3.4,48E6,140,I,R
"""
HL = f"""{KEY},SpecCode,Sex,TotalNo,CatIdentifier,SubFactor,LngtCode,LngtClass,HLNoAtLngt
HL,3,SCO,S3,GOV,1E1,1,2009,111,F,10,1,1.0000,1,25,10.0
HL,3,SCO,S3,GOV,1E1,1,2009,111,M,4,1,-9.0000,.,254,4.0
HL,3,SCO,S3,GOV,-9,2,2009,111,U,12,1,2.5,0,85,2.0
HL,3,SCO,S3,GOV,-9,2,2009,111,U,12,1,2.5,0,90,3.0
HL,3,SCO,S3,GOV,-9,2,2009,222,U,40,1,1,-9,-9,-9.0
HL,3,SCO,S3,GOV,3,3,2009,222,U,-9,1,1,-9,-9,-9.0
HL,3,SCO,S3,GOV,3,3,2009,333,U,1,1,1,1,50,1
HL,3,SCO,S3,GOV,4,4,2009,111,U,99,1,1,1,30,99
"""
CA = f"""{KEY},SpecCode,LngtCode,LngtClas,Sex,PlusGr,Age,NoAtALK,IndWgt
CA,3,SCO,S3,GOV,1E1,1,2009,111,1,25,F,-9,1,2,148.0000
CA,3,SCO,S3,GOV,4,4,2009,111,.,754,U,+,6,1,-9.0000
"""
SPECIES = {"cod": 111, "crab": 222}
NUMBERS = "SELECT catch_number FROM drag_catches WHERE stock = '{}' ORDER BY right(drag_id, 1)"
HELD = """
    SELECT (SELECT count(*) FROM drags), (SELECT count(*) FROM length_frequencies) AS classes,
           (SELECT count(*) FROM sizes) AS sizes
"""


@pytest.mark.parametrize("text", [HH + HL + CA, CA + HL + HH])
def test_hauls_catches_lengths_and_ages(warehouse, write, rows, text):
    result = warehouse.load("datras", write(text), species=SPECIES)
    assert (result.version, result.kind, result.warnings) == (1, "datras", [])
    left_out = {"other species": 1, "invalid haul": 2}
    assert result.rows == {"read": 14, "used": 11, "left_out": left_out}

    assert rows(NUMBERS.format("cod")) == [((10 + 4) * 30 / 60,), ((2 + 3) * 2.5,), (0,)]
    assert rows(NUMBERS.format("crab")) == [(0,), (40,), (None,)]
    assert rows("SELECT count(catch_kg) FROM drag_catches") == [(0,)]
    drags = "SELECT effort, time::VARCHAR, latitude, depth_m, grid FROM drags ORDER BY drag"
    assert rows(drags) == [
        (0.5, "05:39:00", 60.5, 155, "50E7"),
        (approx(1 / 3), "11:03:00", 60.2, None, "49E6"),
        (0.5, None, None, 140, None),
    ]
    lengths = 'SELECT length, "upper", length_unit, count FROM length_frequencies ORDER BY 1'
    assert rows(lengths) == [(8.5, 9, "cm", 5), (9, 9.5, "cm", 7.5), (25, 26, "cm", 7)]
    sizes = "SELECT age, length, weight, sex, count FROM sizes ORDER BY length"
    assert rows(sizes) == [(1, 25, 148, "F", 2), (None, 75.4, None, None, 1)]


def test_one_version_is_loaded_once_and_reverted_whole(either, write):
    file = write(HH + HL + CA)
    either.load("datras", file, species=SPECIES, dry_run=True)
    assert either.version == 0
    either.load("datras", file, species=SPECIES)
    assert not either.load("datras", file, species=SPECIES).changed
    assert either.sql(HELD).to_numpy().tolist() == [[3, 3, 2]]
    either.revert(1)
    assert either.sql(HELD).to_numpy().tolist() == [[0, 0, 0]]
    assert either.check().ok


def test_the_next_year_adds_to_the_last(warehouse, write, rows):
    first = write(HH + HL + CA, "2009.csv")
    warehouse.load("datras", first, species=SPECIES)
    warehouse.load("datras", write((HH + HL + CA).replace("2009", "2010")), species=SPECIES)
    assert rows(HELD) == [(6, 6, 4)]
    assert not warehouse.load("datras", first, species=SPECIES).changed


def test_corrected_ages_need_a_choice_and_nothing_is_half_loaded(warehouse, write, rows):
    warehouse.load("datras", write(HH + HL + CA), species=SPECIES)
    file = write(HH + HL.replace("25,10.0", "25,20.0") + CA.replace("148", "150"))
    with pytest.raises(DataError, match="--replace"):
        warehouse.load("datras", file, species=SPECIES)
    assert rows(NUMBERS.format("cod"))[0] == (7,)
    warehouse.load("datras", file, species=SPECIES, replace=True)
    assert rows(NUMBERS.format("cod"))[0] == (12,)
    assert rows("SELECT count(*), max(weight) FROM sizes") == [(2, 150)]


def test_a_zip_from_the_command_line_and_from_a_recipe(cli, write, rows):
    with zipfile.ZipFile("download.zip", "w") as archive:
        archive.writestr("Exchange Data.csv", HH + HL + CA.splitlines()[0])
        archive.writestr("Disclaimer_Exchange Data.txt", "Terms of use")
    cli("load", "datras", "download.zip", "--species", "cod=111", "--fleet", "ibts")
    step = 'kind = "datras"\nfile = "download.zip"\nfleet = "ibts"\nspecies = { crab = 222 }'
    cli("apply", write(f'stock = "cod"\n[[load]]\n{step}', "recipe.toml"))
    totals = "SELECT fleet, stock, sum(catch_number) FROM drag_catches GROUP BY ALL ORDER BY ALL"
    assert rows(totals) == [("ibts", "cod", 19.5), ("ibts", "crab", 40)]


def test_the_codes_are_listed_and_a_wrong_one_is_no_catch_of_zero(warehouse, write):
    file = write(HH + HL + CA)
    with pytest.raises(UsageError, match=r"111 \(7 rows\), 222 \(2 rows\), 333"):
        warehouse.load("datras", file)
    with pytest.raises(DataError, match="no row has cod=112"):
        warehouse.load("datras", file, species={"cod": 112})


def test_without_hl_the_catches_are_unknown(warehouse, write, rows):
    result = warehouse.load("datras", write(HH + CA), species={"cod": 111})
    assert rows(NUMBERS.format("cod")) == [(None,)] * 3
    assert "no HL rows" in result.warnings[0]


def test_tables_in_files_of_their_own_and_a_choice_of_hauls(warehouse, write, rows):
    files = [write(HH, "hh.csv"), write(HL, "hl.csv")]
    warehouse.load("datras", files, species={"cod": 111}, where="DataType=R")
    assert rows(NUMBERS.format("cod")) == [(12.5,), (0,)]


@pytest.mark.parametrize(
    "text, message",
    [
        (HH + HL[:-12], "line 14 has 12 cells"),
        (HH + HL.replace("25,10.0", "25,ten"), 'line 7, column "NoAtLngt": "ten"'),
        (HH.replace("8,29,539", "2,30,539") + HL, "line 2.*2009-02-30"),
        (HH + HL.replace("1E1", "1E2"), "whose haul is not in HH, first on line 7"),
        (HH + HL + HH + HL, "are both haul"),
        ("year,catch\n2001,5\n", "not a DATRAS exchange file"),
    ],
    ids=["cut short", "a word", "a date", "no haul", "twice", "another table"],
)
def test_refusals_name_the_files_own_line(warehouse, write, text, message):
    with pytest.raises(DataError, match=message):
        warehouse.load("datras", write(text), species={"cod": 111})


def test_an_exchange_file_loaded_as_drags_is_sent_to_datras(warehouse, write):
    with pytest.raises(DataError, match="chokka load datras"):
        warehouse.load("drags", write(HH + HL + CA), stock="cod")


def test_the_north_sea_survey_agrees_with_the_datras_package_of_r(warehouse, cases, rows):
    species = {"cod": 164712, "haddock": 164744, "herring": 161722}
    warehouse.load("datras", cases / "datras-exchange.zip", species=species)
    assert rows("SELECT count(*), 60 * sum(effort) FROM drags") == [(284, approx(8445))]
    numbers = approx({"cod": 4206.1833, "haddock": 119248.8567, "herring": 595362.1567}, abs=1e-4)
    assert dict(rows("SELECT stock, sum(catch_number) FROM drag_catches GROUP BY 1")) == numbers
    assert dict(rows("SELECT stock, sum(count) FROM length_frequencies GROUP BY 1")) == numbers
    assert rows("SELECT count(*) FROM drag_catches WHERE stock = 'cod' AND catch_number > 0") == [
        (162,)
    ]
    assert rows("SELECT count(*), sum(count) FROM sizes WHERE stock = 'cod'") == [(1469, 1504)]
