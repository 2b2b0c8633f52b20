"""What holds for any file, and for any sequence of loads and reverts."""

import csv
import datetime as dt
import gzip
import io
import json

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from chokka import ChokkaError, DataError
from warehouse.loading.parsing.cells import UNKNOWN


def is_a_code(text):
    return text == text.strip() and text.lower() not in UNKNOWN


codes = st.text("aZé07 ,;|\t\"'\n=<%\\", min_size=1, max_size=8).filter(is_a_code)
amounts = st.none() | st.integers(0, 10**6).map(float) | st.floats(0, 1e9, allow_subnormal=False)
days = st.dates(dt.date(1950, 1, 1), dt.date(2025, 12, 31))
jig_days = st.tuples(codes, days, st.integers(0, 40), amounts, codes)
logbooks = st.lists(jig_days, min_size=1, max_size=8)


@given(
    logbooks,
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d %B %Y"]),
    st.sampled_from(".,"),
    st.booleans(),
)
def test_any_table_in_any_dialect_reads_back_equal(
    new_warehouse,
    tmp_path_factory,
    rows,
    delimiter,
    encoding,
    newline,
    date_format,
    decimal,
    zipped,
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=newline)
    writer.writerow(["vessel", "date", "crew", "hours", "catch", "remark"])
    for vessel, day, crew, catch, remark in rows:
        amount = "NA" if catch is None else repr(catch).replace(".", decimal)
        writer.writerow([vessel, day.strftime(date_format), crew, 8, amount, remark])
    file = tmp_path_factory.mktemp("log") / "log.csv"
    content = text.getvalue().encode(encoding)
    file.write_bytes(gzip.compress(content) if zipped else content)
    warehouse = new_warehouse()
    try:
        warehouse.load("jig-days", file, stock="squid")
    except DataError as doubt:
        assert "--date-format" in str(doubt) or "--decimal" in str(doubt)
        warehouse.load("jig-days", file, stock="squid", date_format=date_format, decimal=decimal)
    stored = warehouse.sql("SELECT vessel, date, crew, catch_kg, attributes FROM jig_days")
    found = []
    for row in stored.itertuples():
        catch = None if pd.isna(row.catch_kg) else row.catch_kg
        remark = json.loads(row.attributes)["remark"]
        found.append((row.vessel, row.date.date(), row.crew, catch, remark))
    assert sorted(found, key=repr) == sorted(rows, key=repr)


catches_by_year = st.dictionaries(st.integers(2000, 2004), st.integers(1, 3), min_size=1)
loads = st.tuples(st.sampled_from(["load", "replace"]), catches_by_year)
reverts = st.tuples(st.just("revert"), st.integers(0, 2))  # how many versions back


def after_loading(held, loaded, replace):
    catches = dict(held)
    if replace:
        for year in range(min(loaded), max(loaded) + 1):
            catches.pop(year, None)
    return catches | loaded


def after_reverting(held, before, after):
    catches = dict(held)
    for year in before | after:
        if year not in before:
            catches.pop(year, None)
        elif before[year] != after.get(year):
            catches[year] = before[year]
    return catches


@settings(max_examples=12)
@given(st.lists(loads | reverts, min_size=3, max_size=7))
def test_every_version_shows_what_was_current_then(new_warehouse, steps):
    warehouse = new_warehouse()
    history = [{}]
    for action, what in steps:
        if action == "revert":
            version = len(history) - 1 - what
            if version < 1:
                continue
            try:
                warehouse.revert(version)
            except DataError:
                assert what > 0  # the newest version can always be reverted
                continue
            now = after_reverting(history[-1], history[version - 1], history[version])
        else:
            frame = pd.DataFrame({"year": what.keys(), "catch": what.values()})
            warehouse.load("catches", frame, stock="sole", replace=action == "replace")
            now = after_loading(history[-1], what, replace=action == "replace")
        if now != history[-1]:
            history.append(now)
    assert warehouse.version == len(history) - 1
    for version, expected in list(enumerate(history))[1:]:
        found = warehouse.sql("SELECT year, catch_t FROM catches ORDER BY 1", as_of=version)
        assert list(found.itertuples(index=False, name=None)) == sorted(expected.items())


starts = st.sampled_from(
    [
        b"",
        b"date,effort,catch\n",
        b"year;effort;catch;x\n2000;1;",
        b"\xff\xfe",
        b"\x1f\x8b",
        b"PAR1",
        b"PK\x03\x04",
        b"\xd0\xcf\x11\xe0",
    ]
)
noise = st.binary(max_size=60) | st.text('0129-/.,;:"\n\r e\\', max_size=60).map(str.encode)


@settings(max_examples=60)
@given(starts, noise)
def test_arbitrary_bytes_never_give_a_traceback(new_warehouse, tmp_path_factory, start, rest):
    file = tmp_path_factory.mktemp("noise") / "noise.csv"
    file.write_bytes(start + rest)
    warehouse = new_warehouse()
    try:
        assert warehouse.load("drags", file, stock="hake", skip_bad_rows=True).added > 0
    except ChokkaError as error:
        assert isinstance(error, DataError) and "noise.csv" in str(error)
