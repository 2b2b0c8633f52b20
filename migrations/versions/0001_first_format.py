"""The first format: versioned data, the load history, the run store, and their views."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy import BigInteger, Boolean, Date, DateTime, Double, Integer, String, Time

revision = "0001"
down_revision = None


def upgrade() -> None:
    create_load_tables()
    create_data_tables()
    create_run_tables()
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query.format(json=json_type())}")
    create_run_sources()


def json_type() -> str:
    return "JSONB" if op.get_bind().dialect.name == "postgresql" else "JSON"


class Text(sa.types.UserDefinedType[str]):
    """VARCHAR for the largest tables. DuckDB is told how to compress it, as trying each way slows a load."""

    cache_ok = True

    def __init__(self, compression: str = "dictionary") -> None:
        self.compression = compression

    def get_col_spec(self, **_: Any) -> str:
        on_server = op.get_bind().dialect.name == "postgresql"
        return "VARCHAR" if on_server else f"VARCHAR USING COMPRESSION {self.compression}"


def must(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def may(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind)


def key(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def create_versioned(name: str, *columns: sa.Column[Any], check: str, labels: tuple[str, ...] = ()) -> None:
    """A table of every row ever held, and a view of the current ones. `labels` are stored as ids."""
    table = op.create_table(
        f"{name}_stored" if labels else f"{name}_versions",
        *(must(f"{column.name}_id", Integer) if column.name in labels else column for column in columns),
        must("simulated", Boolean),
        must("row_id", BigInteger),
        must("added_in", Integer),
        may("retired_in", Integer),
        sa.CheckConstraint(check, name=f"{name}_values"),
    )
    if labels:
        spelled = {f"{label}_id": f"{label}.label AS {label}" for label in labels}
        shown = ", ".join(spelled.get(column.name, f't."{column.name}"') for column in table.c)
        joins = " ".join(f"LEFT JOIN labels {label} ON {label}.id = t.{label}_id" for label in labels)
        op.execute(f"CREATE VIEW {name}_versions AS SELECT {shown} FROM {name}_stored t {joins}")
    if name not in VIEWS:
        shown = ", ".join(
            f"CAST(attributes AS {json_type()}) AS attributes" if column.name == "attributes" else f'"{column.name}"'
            for column in columns
        )
        op.execute(
            f"CREATE VIEW {name} AS SELECT {shown}, simulated, added_in FROM {name}_versions WHERE retired_in IS NULL"
        )


def create_run_sources() -> None:
    """The loads whose rows each run read. A revert brings rows back, but they came from the load that added them."""
    of_stocks = """catches indices monthly_effort periods drag_catches jig_days sizes length_frequencies tag_releases
        tag_samples tag_recaptures survival_trials acoustic_surveys acoustic_transects target_strengths"""
    stocks = "(SELECT DISTINCT stock, drag FROM drag_catches_versions) c"
    joins = dict.fromkeys(of_stocks.split(), "") | {
        "drags": f"JOIN {stocks} ON c.drag = t.drag",
        "vessels": f"""
            JOIN (SELECT DISTINCT stock, fleet, vessel FROM drags_versions d JOIN {stocks} ON c.drag = d.drag) u
            ON lower(replace(u.vessel, ' ', '')) = lower(replace(t.vessel, ' ', ''))
               AND coalesce(t.fleet, u.fleet) = u.fleet""",
    }
    spells = " UNION ALL ".join(
        f"SELECT DISTINCT '{name}' AS view_name, stock, added_in, retired_in, "
        f"min(added_in) OVER (PARTITION BY row_id) AS version FROM {name}_versions t {join}"
        for name, join in joins.items()
    )
    op.execute(f"""
        CREATE VIEW run_sources AS
        SELECT DISTINCT r.id AS run_id, r.name AS run_name, i.view_name, v.version, v.file, v.sha256
        FROM runs r JOIN run_inputs i ON i.run_id = r.id
        JOIN ({spells}) s ON s.view_name = i.view_name AND s.stock = r.stock
            AND s.added_in <= r.data_version AND coalesce(s.retired_in, r.data_version + 1) > r.data_version
        JOIN data_versions v ON v.version = s.version""")


def create_part_of_run(name: str, *columns: Any) -> None:
    op.create_table(name, must("run_id", Integer), must("position", Integer), *columns)
    if op.get_bind().dialect.name == "postgresql":
        op.create_index(f"{name}_run", name, ["run_id"])


def create_data_tables() -> None:
    create_versioned(
        "acoustic_surveys",
        must("stock", String),
        must("fleet", String),
        must("survey", String),
        may("date", DateTime),
        may("sample", String),
        may("area_km2", Double),
        may("density_g_m2", Double),
        may("cv", Double),
        may("abundance", Double),
        may("mean_weight_g", Double),
        may("ns_length_m", Double),
        may("ew_length_m", Double),
        may("ns_spacing_m", Double),
        may("ew_spacing_m", Double),
        check="area_km2 > 0 AND density_g_m2 >= 0 AND abundance >= 0",
    )
    create_versioned(
        "acoustic_transects",
        must("stock", String),
        must("fleet", String),
        must("survey", String),
        may("stratum", String),
        must("transect", String),
        must("length_m", Double),
        may("density_g_m2", Double),
        may("sa_m2_nmi2", Double),
        may("area_km2", Double),
        may("direction", String),
        may("spacing_m", Double),
        check="length_m > 0 AND density_g_m2 >= 0 AND sa_m2_nmi2 >= 0",
    )
    create_versioned(
        "target_strengths",
        must("stock", String),
        must("fleet", String),
        must("experiment", String),
        must("ts_db", Double),
        must("count", Double),
        check="count >= 0",
    )
    create_versioned(
        "sizes",
        must("stock", String),
        must("fleet", String),
        may("age", Double),
        may("length", Double),
        may("length_unit", String),
        may("weight", Double),
        may("weight_unit", String),
        may("sex", String),
        check="length > 0 AND weight > 0",
    )
    create_versioned(
        "length_frequencies",
        must("stock", String),
        must("fleet", String),
        may("sample", String),
        must("length", Double),
        may("length_unit", String),
        may("count", Double),
        check="length >= 0 AND count >= 0",
    )
    create_versioned(
        "catches",
        must("stock", String),
        must("fleet", String),
        must("year", Integer),
        may("catch_t", Double),
        check="catch_t >= 0",
    )
    create_versioned(
        "indices",
        must("stock", String),
        must("fleet", String),
        must("name", String),
        must("year", Integer),
        must("value", Double),
        may("cv", Double),
        check="value >= 0 AND cv >= 0",
    )
    create_versioned(
        "monthly_effort",
        must("stock", String),
        must("fleet", String),
        must("year", Integer),
        must("month", Integer),
        may("catch_t", Double),
        may("effort", Double),
        must("effort_unit", String),
        may("cpue", Double),
        check="month BETWEEN 1 AND 12 AND catch_t >= 0 AND effort >= 0",
    )
    create_versioned(
        "periods",
        must("stock", String),
        must("fleet", String),
        may("season", String),
        must("period", Integer),
        may("date", Date),
        may("catch_kg", Double),
        may("catch_number", Double),
        may("effort", Double),
        may("effort_unit", String),
        may("directed_percent", Double),
        may("f", Double),
        may("mean_weight_g", Double),
        check="catch_kg >= 0 AND catch_number >= 0 AND effort >= 0",
    )
    create_versioned(
        "vessels",
        may("fleet", String),
        must("vessel", String),
        may("length_m", Double),
        may("gross_tonnage", Double),
        may("power_kw", Double),
        may("propeller", String),
        may("kort_nozzle", Boolean),
        may("is_foreign", Boolean),
        may("attributes", String),
        check="length_m > 0",
    )
    create_versioned(
        "drags",
        must("fleet", String),
        must("drag", BigInteger),
        may("drag_id", Text("fsst")),
        may("vessel", Text()),
        may("date", Date),
        may("time", Time),
        must("year", Integer),
        may("month", Integer),
        may("effort", Double),
        must("effort_unit", String),
        may("total_catch_kg", Double),
        may("latitude", Double),
        may("longitude", Double),
        may("depth_m", Double),
        may("grid", Text()),
        may("area", Text()),
        may("mesh_mm", Double),
        may("target", Text()),
        may("landing_date", Date),
        may("daily", Boolean),
        may("attributes", String),
        check="effort >= 0",
        labels=("fleet", "effort_unit"),
    )
    create_versioned(
        "drag_catches",
        must("stock", String),
        must("drag", BigInteger),
        may("catch_kg", Double),
        check="catch_kg >= 0",
        labels=("stock",),
    )
    create_versioned(
        "jig_days",
        must("stock", String),
        must("fleet", String),
        must("vessel", String),
        must("date", Date),
        must("year", Integer),
        must("month", Integer),
        may("crew", Integer),
        may("hours", Double),
        may("catch_kg", Double),
        may("attributes", String),
        check="crew >= 0 AND hours >= 0 AND catch_kg >= 0",
    )
    create_versioned(
        "tag_releases",
        must("stock", String),
        must("fleet", String),
        must("batch", String),
        must("date", DateTime),
        must("count", Integer),
        may("tag_type", String),
        may("position", String),
        check="count > 0",
    )
    create_versioned(
        "tag_samples",
        must("stock", String),
        must("fleet", String),
        must("sample", String),
        must("date", DateTime),
        must("examined", Double),
        may("gear", String),
        check="examined >= 0",
    )
    create_versioned(
        "tag_recaptures",
        must("stock", String),
        must("fleet", String),
        must("batch", String),
        may("sample", String),
        may("date", DateTime),
        must("count", Integer),
        may("position", String),
        check="count >= 0 AND (sample IS NOT NULL OR date IS NOT NULL)",
    )
    create_versioned(
        "survival_trials",
        must("stock", String),
        must("fleet", String),
        must("tag_type", String),
        must("held", Integer),
        must("deaths", Integer),
        must("days", Double),
        check="deaths BETWEEN 0 AND held AND days > 0",
    )


def create_load_tables() -> None:
    op.create_table(
        "data_versions",
        key("version", Integer),
        must("kind", String),
        may("stock", String),
        may("fleet", String),
        may("file", String),
        may("sha256", String),
        may("rows_digest", String),
        must("options", String),
        may("note", String),
        must("added", BigInteger),
        must("retired", BigInteger),
        must("unchanged", BigInteger),
        must("rejected", BigInteger),
        must("simulated", Boolean),
        may("reverts", Integer),
        must("loaded_by", String),
        must("loaded_at", DateTime),
    )
    op.create_table(
        "rejects",
        must("version", Integer),
        must("file", String),
        must("line", BigInteger),
        may("column_name", String),
        may("value", String),
        must("cause", String),
        must("row_loaded", Boolean),
        may("row_text", String),
    )
    op.create_table("stocks", key("name", String))
    op.create_table("fleets", key("name", String))
    op.create_table("labels", key("id", Integer), must("label", String))
    op.create_table(
        "extra_columns",
        must("kind", String),
        may("fleet", String),
        must("header", String),
        must("is_catch", Boolean),
    )
    op.create_table("recipe_loads", key("step", String), must("sha256", String))


def create_run_tables() -> None:
    op.create_table(
        "runs",
        key("id", Integer),
        may("name", String),
        must("model", String),
        must("stock", String),
        must("status", String),
        may("error", String),
        may("note", String),
        must("settings", String),
        must("seed", BigInteger),
        must("data_version", Integer),
        must("simulated", Boolean),
        must("packages", String),
        must("run_by", String),
        must("started_at", DateTime),
        must("finished_at", DateTime),
        sa.CheckConstraint("status IN ('ok', 'failed')", name="runs_status"),
    )
    create_part_of_run("run_inputs", must("view_name", String))
    create_part_of_run("run_upstream", must("upstream_id", Integer))
    create_part_of_run(
        "run_estimates",
        must("name", String),
        may("value", Double),
        may("se", Double),
        may("lower", Double),
        may("upper", Double),
        may("unit", String),
    )
    create_part_of_run(
        "run_series",
        must("name", String),
        may("scenario", String),
        may("year", Integer),
        may("month", Integer),
        may("x", Double),
        may("label", String),
        may("value", Double),
        may("se", Double),
        may("lower", Double),
        may("upper", Double),
        may("unit", String),
    )
    create_part_of_run("run_draws", must("replicate", Integer), must("name", String), may("value", Double))
    create_part_of_run(
        "run_checks",
        must("name", String),
        must("status", String),
        must("message", String),
        sa.CheckConstraint("status IN ('pass', 'warn', 'fail')", name="run_checks_status"),
    )


VIEWS = {
    "drag_catches": """
        SELECT c.stock, d.fleet, c.drag, d.drag_id, d.vessel, d.date, d.year, d.month,
               c.catch_kg, c.simulated, c.added_in
        FROM drag_catches_versions c JOIN drags_versions d ON c.drag = d.drag
        WHERE c.retired_in IS NULL AND d.retired_in IS NULL""",
    "days_at_liberty": """
        SELECT r.stock, r.batch, r.tag_type, s.sample, r.date AS released_at,
               coalesce(s.date, f.date) AS recaptured_at,
               CAST(EXTRACT(epoch FROM coalesce(s.date, f.date)) - EXTRACT(epoch FROM r.date)
                    AS DOUBLE PRECISION) / 86400 AS days,
               f.count, r.position AS release_position, f.position AS recapture_position,
               f.simulated OR r.simulated AS simulated
        FROM tag_recaptures f
        JOIN tag_releases r
          ON f.stock = r.stock AND lower(replace(f.batch, ' ', '')) = lower(replace(r.batch, ' ', ''))
        LEFT JOIN tag_samples s
          ON f.stock = s.stock AND lower(replace(f.sample, ' ', '')) = lower(replace(s.sample, ' ', ''))""",
    "tags_at_large": """
        SELECT r.stock, r.batch, r.tag_type, s.sample, s.date, s.examined,
               CAST(EXTRACT(epoch FROM s.date) - EXTRACT(epoch FROM r.date) AS DOUBLE PRECISION) / 86400
                   AS days,
               r.count AS released,
               r.count - CAST(coalesce(sum(f.count) FILTER (WHERE f.recaptured_at < s.date), 0) AS INTEGER)
                   AS at_large,
               CAST(coalesce(sum(f.count) FILTER (WHERE f.sample = s.sample), 0) AS INTEGER) AS recaptured,
               r.simulated OR s.simulated AS simulated
        FROM tag_releases r
        JOIN tag_samples s ON r.stock = s.stock AND r.date <= s.date
        LEFT JOIN days_at_liberty f ON f.stock = r.stock AND f.batch = r.batch
        GROUP BY r.stock, r.batch, r.tag_type, r.date, r.count, r.simulated,
                 s.sample, s.date, s.examined, s.simulated""",
    "load_history": """
        SELECT version, kind, stock, fleet, file, added, retired, unchanged, rejected, simulated, reverts,
               note, loaded_by, loaded_at, sha256, CAST(options AS {json}) AS options
        FROM data_versions""",
    "rejected_rows": """
        SELECT r.version, v.kind, r.file, r.line, r.column_name, r.value, r.cause, r.row_loaded, r.row_text
        FROM rejects r JOIN data_versions v ON v.version = r.version""",
    "run_history": """
        SELECT id, name, model, stock, status, started_at, finished_at, data_version, simulated,
               CAST(settings AS {json}) AS settings, seed, note, error, run_by,
               CAST(packages AS {json}) AS packages
        FROM runs""",
    "lineage": """
        SELECT u.run_id, r.name AS run_name, u.upstream_id, p.name AS upstream_name, p.model AS upstream_model
        FROM run_upstream u JOIN runs r ON r.id = u.run_id JOIN runs p ON p.id = u.upstream_id""",
    "estimates": """
        SELECT e.run_id, r.name AS run_name, e.name, e.value, e.se, e.lower, e.upper, e.unit, r.simulated
        FROM run_estimates e JOIN runs r ON r.id = e.run_id""",
    "series": """
        SELECT s.run_id, r.name AS run_name, s.name, s.scenario, s.year, s.month, s.x, s.label,
               s.value, s.se, s.lower, s.upper, s.unit, r.simulated
        FROM run_series s JOIN runs r ON r.id = s.run_id""",
    "draws": """
        SELECT d.run_id, r.name AS run_name, d.replicate, d.name, d.value, r.simulated
        FROM run_draws d JOIN runs r ON r.id = d.run_id""",
    "checks": """
        SELECT c.run_id, r.name AS run_name, c.name, c.status, c.message, r.simulated
        FROM run_checks c JOIN runs r ON r.id = c.run_id""",
}
