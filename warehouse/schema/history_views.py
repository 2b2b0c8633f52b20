"""The views of loads and runs. A released column keeps its name and place; new ones go last."""

from warehouse.schema import FACTS

# In these, {json} stands for the engine's JSON type.
_VIEWS = {
    "load_history": """
        SELECT version, kind, stock, fleet, file, added, retired, unchanged, rejected, simulated,
            reverts, note, loaded_by, loaded_at, sha256, CAST(options AS {json}) AS options,
            CAST(ledger AS {json}) AS ledger
        FROM data_versions
    """,
    "rejected_rows": """
        SELECT r.version, v.kind, r.file, r.line, r.column_name, r.value, r.cause, r.row_loaded,
            r.row_text
        FROM rejects r
        JOIN data_versions v ON v.version = r.version
    """,
    "run_history": """
        SELECT id, name, model, stock, status, started_at, finished_at, data_version, simulated,
            CAST(settings AS {json}) AS settings, seed, note, error, run_by,
            CAST(packages AS {json}) AS packages,
            CASE
                WHEN status = 'failed' OR any_fails = 1 THEN 'fail'
                WHEN any_warns = 1 THEN 'warn'
                ELSE 'pass'
            END AS verdict,
            origin, summary
        FROM runs
        LEFT JOIN (
            SELECT run_id,
                max(CASE WHEN status = 'fail' THEN 1 END) AS any_fails,
                max(CASE WHEN status = 'warn' THEN 1 END) AS any_warns
            FROM run_checks
            GROUP BY run_id
        ) c ON c.run_id = runs.id
    """,
    "lineage": """
        SELECT u.run_id, r.name AS run_name, u.upstream_id, p.name AS upstream_name,
            p.model AS upstream_model
        FROM run_upstream u
        JOIN runs r ON r.id = u.run_id
        JOIN runs p ON p.id = u.upstream_id
    """,
    "assessments": """
        SELECT a.stock, a.assessment_year, a.run_id, r.name AS run_name, a.accepted_by,
            a.accepted_at, a.note, r.simulated
        FROM acceptances a
        JOIN runs r ON r.id = a.run_id
        WHERE a.id IN (SELECT max(id) FROM acceptances GROUP BY stock, assessment_year)
    """,
    "files": """
        SELECT f.run_id, r.name AS run_name, f.role, f.name, f.size, f.sha256
        FROM run_files f
        JOIN runs r ON r.id = f.run_id
    """,
    "estimates": """
        SELECT e.run_id, r.name AS run_name, e.name, e.value, e.se, e.lower, e.upper, e.unit,
            r.simulated
        FROM run_estimates e
        JOIN runs r ON r.id = e.run_id
    """,
    "series": """
        SELECT s.run_id, r.name AS run_name, s.name, s.scenario, s.year, s.month, s.x, s.label,
            s.value, s.se, s.lower, s.upper, s.unit, r.simulated
        FROM run_series s
        JOIN runs r ON r.id = s.run_id
    """,
    "draws": """
        SELECT d.run_id, r.name AS run_name, d.replicate, d.name, d.value, r.simulated
        FROM run_draws d
        JOIN runs r ON r.id = d.run_id
    """,
    "checks": """
        SELECT c.run_id, r.name AS run_name, c.name, c.status, c.message, r.simulated
        FROM run_checks c
        JOIN runs r ON r.id = c.run_id
    """,
}

_STOCKS_OF_DRAGS = "(SELECT DISTINCT stock, drag FROM drag_catches_versions) c"

# How the rows `t` of a table without a stock find the stocks that they serve.
_JOINS_TO_STOCKS = {
    "drags": f"JOIN {_STOCKS_OF_DRAGS} ON c.drag = t.drag",
    "vessels": f"""
        JOIN (
            SELECT DISTINCT stock, fleet, vessel
            FROM drags_versions d
            JOIN {_STOCKS_OF_DRAGS} ON c.drag = d.drag
        ) u ON lower(replace(u.vessel, ' ', '')) = lower(replace(t.vessel, ' ', ''))
            AND coalesce(t.fleet, u.fleet) = u.fleet
    """,
}


def history_views(json_type: str) -> dict[str, str]:
    """The SQL of each view, by name, for an engine whose JSON type is `json_type`."""
    views = {name: query.format(json=json_type) for name, query in _VIEWS.items()}
    views["run_sources"] = _run_sources()
    return views


def _run_sources() -> str:
    """The loads whose rows each run read. Rows that a revert restores are of their first load."""
    spans = []
    for name in FACTS:
        spans.append(f"""
            SELECT DISTINCT '{name}' AS view_name, stock, added_in, retired_in,
                min(added_in) OVER (PARTITION BY row_id) AS version
            FROM {name}_versions t {_JOINS_TO_STOCKS.get(name, "")}
        """)
    return f"""
        SELECT DISTINCT r.id AS run_id, r.name AS run_name, i.view_name, v.version, v.file, v.sha256
        FROM runs r
        JOIN run_inputs i ON i.run_id = r.id
        JOIN ({" UNION ALL ".join(spans)}) s
            ON s.view_name = i.view_name
            AND s.stock = r.stock
            AND s.added_in <= r.data_version
            AND coalesce(s.retired_in, r.data_version + 1) > r.data_version
        JOIN data_versions v ON v.version = s.version
        UNION ALL
        SELECT r.id, r.name, NULL, NULL, f.name, f.sha256  -- an import has a file, and no load
        FROM runs r
        JOIN run_files f ON f.run_id = r.id AND f.role = 'source'
    """
