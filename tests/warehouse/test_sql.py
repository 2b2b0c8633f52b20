"""Users' own queries, and the list of runs."""

import json

import pytest

from chokka import QueryError

WRITES = [
    "DELETE FROM catches_versions",
    "DROP VIEW catches",
    "CREATE TABLE mine AS SELECT 1",
    "SELECT 1; DELETE FROM catches_versions",
    "COMMIT; DELETE FROM catches_versions; COMMIT",
    "WITH gone AS (DELETE FROM catches_versions RETURNING 1) SELECT * FROM gone",
    "EXPLAIN ANALYZE DELETE FROM catches_versions",
    "COPY catches TO 'copied.csv'",
    "ATTACH 'other.duckdb'",
    "SELEC 1",
    "",
]


def test_sql_cannot_change_anything(either, stock, tmp_path):
    stock(either)
    for query in WRITES:
        with pytest.raises(QueryError):
            either.sql(query)
    assert either.sql("SELECT count(*) FROM catches WHERE stock LIKE 's%';").iat[0, 0] == 14
    assert not list(tmp_path.iterdir())


def test_runs_can_be_queried_alike_on_both_engines(either, stock):
    stock(either)(name="fit")
    query = """
        SELECT h.name, h.settings ->> 'shape', e.value
        FROM run_history h
        JOIN estimates e ON e.run_id = h.id
        WHERE e.name = 'r'
    """
    r = pytest.approx(0.440875, rel=1e-5)
    assert either.sql(query).iloc[0].tolist() == ["fit", "schaefer", r]


def test_formats(cli, warehouse):
    query = """
        SELECT 2000 AS year, NULL::INTEGER AS n, 0.5 AS x, DATE '2000-01-02' AS d,
            'nan'::DOUBLE AS x
    """
    expected = [{"year": 2000, "n": None, "x": 0.5, "d": "2000-01-02", "x_1": None}]
    assert json.loads(cli("sql", query, "--format", "json").stdout) == expected
    assert cli("--json", "sql", query).json == expected
    assert cli("sql", query, "--format", "csv").stdout == "year,n,x,d,x\n2000,,0.5,2000-01-02,nan\n"
    assert cli("sql", query).stdout.splitlines()[2].split() == ["2000", "0.5", "2000-01-02"]
    assert "no data version 7" in cli("sql", query, "--as-of", 7, status=1).stderr


def test_the_command_and_python_list_the_same_runs(warehouse, stock, cli):
    fit = stock(warehouse)
    awkward = r"o'neil_50%/\x"
    fit(name=awkward)
    fit(name="o'neil-500")
    ids_by_pattern = {"o'neil*": [1, 2], "*l_5*": [1], "*%*": [1], awkward: [1], "o": []}
    for pattern, ids in ids_by_pattern.items():
        listed = cli("runs", "--name", pattern, "--json").json
        assert [run["id"] for run in listed] == ids
        assert warehouse.runs(name=pattern)["id"].tolist() == ids


def test_explain_runs_and_a_misspelt_column_is_named(either, stock):
    stock(either)
    assert len(either.sql("EXPLAIN SELECT * FROM catches"))
    with pytest.raises(QueryError, match="cath_t") as refusal:
        either.sql("SELECT cath_t FROM catches")
    assert "read-only" not in str(refusal.value)


def test_pivot(warehouse, stock):
    stock(warehouse)
    wide = warehouse.sql("PIVOT catches ON year USING sum(catch_t) GROUP BY stock")
    assert wide["2013"].tolist() == [127]


def test_an_answer_too_large_for_a_table_is_refused_and_csv_has_no_limit(cli):
    endless = "SELECT * FROM range(1000000) AS a, range(1000000) AS b"
    assert "--format csv" in cli("sql", endless, status=1).stderr
    lines = cli("sql", "SELECT * FROM range(100001)", "--format", "csv").stdout.splitlines()
    assert len(lines) == 100_002
