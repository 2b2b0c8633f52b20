"""Files as their owners ship them. The answers are from pandas and R."""

import pytest
from pytest import approx

FISH = "SELECT sum(count), count(*) FROM length_frequencies"


@pytest.fixture
def load(cli, cases):
    """Runs `chokka load` on a public file, with options that are parted by spaces."""

    def run(kind, name, options="", *more):
        cli("load", kind, cases / name, *options.split(), *more)

    return run


def test_one_fish_a_row_under_a_year(load, rows):
    load("length-frequencies", "files/LRaw_SingYrHead.csv", "--stock fish")
    [(sample, fish, mean, squares)] = rows("""
        SELECT sample, sum(count), wavg(length, count), wavg(length ** 2, count)
        FROM length_frequencies GROUP BY 1
    """)
    sd = ((squares - mean**2) * fish / (fish - 1)) ** 0.5
    assert (sample, fish) == ("2015", 810)
    assert (mean, sd) == approx((66.00, 13.71), abs=0.005)


def test_lengths_with_no_header(load, rows):
    load("length-frequencies", "files/LFreq_SingYr.csv", "--stock fish --no-header")
    assert rows(FISH) == [(717, 26)]


def test_lengths_with_a_column_for_each_year(load, rows):
    load("length-frequencies", "files/LFreq_MultiYrHead.csv", "--stock fish")
    assert rows("SELECT count(DISTINCT sample) FROM length_frequencies") == [(6,)]
    assert rows(f"{FISH} WHERE sample = '2010'") == [(1434, 26)]


def test_ten_fleets_beside_their_catch_limits(follow, cases, rows):
    file = cases / "files/landings-tac-history.csv"
    follow("catches", file, "--stock", "hake", "--across", "fleet")
    totals = rows("SELECT count(DISTINCT fleet), sum(catch_t) FROM catches")
    assert totals == [(10, approx(14_522_430.81, abs=0.005))]


def test_months_summed_to_years(load, rows):
    load("catches", "files/can-ft-catch-by-month.csv", "--stock hake --sum")
    assert rows("SELECT sum(catch_t) FROM catches") == [(approx(477_687.031, abs=0.0005),)]


def test_an_index_with_years_across(load, rows):
    load("indices", "files/ex1_index.csv", "--stock fish")
    values = [value for (value,) in rows("SELECT value FROM indices ORDER BY year")]
    assert (len(values), values[0], values[-1]) == approx((10, 1719.08, 776.54), abs=0.005)


def test_a_norwegian_logbook(load, rows):
    options = """
        --fleet norway --map drag_id=RC+STARTTIDSPUNKT --map date=STARTTIDSPUNKT
        --map effort=VARIGHET --unit effort=min --map stock=FANGSTART_FAO --map catch=RUNDVEKT
        --map depth=HAV_DYBDE_START
    """
    load("drags", "files/logbooks_trimmed_2015.psv", options)
    assert rows("SELECT count(depth_m), sum(effort) FROM drags") == [(8, approx(13.55))]
    assert rows("SELECT sum(catch_kg) FROM drag_catches") == [(421_200,)]


def test_backscatter_by_layer_with_areas_apart(load, cases, rows):
    options = """
        --stock sandeel --map transect=PSU --map length=MeanNASCWeight --unit length=nmi
        --unit area=nmi2 --sum --zero NA --where PSU!=NA --areas
    """
    load("acoustic-transects", "files/MeanNASC.txt", options, cases / "files/StratumAreaData.txt")
    assert rows("""
        SELECT count(*), round(wavg(sa_m2_nmi2, length_m), 4), max(area_km2) / 1.852 ** 2
        FROM acoustic_transects GROUP BY stratum ORDER BY stratum
    """) == [(9, 55.9610, approx(276.723387)), (8, 33.3821, approx(731.715360))]


def test_errors_in_a_file_with_other_headers(load, cases, rows):
    load("indices", "bigeye-cpue.csv", "--stock bigeye --log-se-file", cases / "bigeye-se.csv")
    assert rows("SELECT count(*), count(cv) FROM indices") == [(59, 59)]
