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

codes = st.text("aZé07 ,;|\t\"'\n=<%\\", min_size=1, max_size=8).filter(
    lambda code: code == code.strip() and code.lower() not in UNKNOWN
)
amounts = st.none() | st.integers(0, 10**6).map(float) | st.floats(0, 1e9, allow_subnormal=False)
days = st.dates(dt.date(1950, 1, 1), dt.date(2025, 12, 31))
logbooks = st.lists(
    st.tuples(codes, days, st.integers(0, 40), amounts, codes), min_size=1, max_size=8
)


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
    file.write_bytes((gzip.compress if zipped else bytes)(text.getvalue().encode(encoding)))
    warehouse = new_warehouse()
    try:
        warehouse.load("jig-days", file, stock="squid")
    except DataError as doubt:
        assert "--date-format" in str(doubt) or "--decimal" in str(doubt)
        warehouse.load("jig-days", file, stock="squid", date_format=date_format, decimal=decimal)
    stored = warehouse.sql(
        "SELECT vessel, date, crew, catch_kg, attributes FROM jig_days"
    ).itertuples(index=False)
    found = [
        (v, d.date(), n, None if c != c else c, json.loads(kept)["remark"])
        for v, d, n, c, kept in stored
    ]
    assert sorted(found, key=repr) == sorted(rows, key=repr)


tables = st.dictionaries(st.integers(2000, 2004), st.integers(1, 3), min_size=1)
actions = st.tuples(st.sampled_from(["load", "replace"]), tables) | st.tuples(
    st.just("revert"), st.integers(0, 2)
)


@settings(max_examples=12)
@given(st.lists(actions, min_size=3, max_size=7))
def test_every_version_shows_what_was_current_then(new_warehouse, steps):
    warehouse, history = new_warehouse(), [{}]
    for action, what in steps:
        now = dict(history[-1])
        if action != "revert":
            frame = pd.DataFrame({"year": what.keys(), "catch": what.values()})
            warehouse.load("catches", frame, stock="sole", replace=action == "replace")
            now = {
                y: c for y, c in now.items() if action == "load" or not min(what) <= y <= max(what)
            } | what
        elif (version := len(history) - 1 - what) >= 1:
            before, after = history[version - 1], history[version]
            try:
                warehouse.revert(version)
            except DataError:
                assert what > 0  # the newest version can always be reverted
                continue
            touched = {year for year in before | after if before.get(year) != after.get(year)}
            now = {y: c for y, c in now.items() if y not in touched} | {
                y: before[y] for y in touched & before.keys()
            }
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
