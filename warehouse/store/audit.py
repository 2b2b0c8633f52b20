"""The rules that tie rows and tables together, which the database itself does not enforce."""

from __future__ import annotations

import re
from dataclasses import dataclass

import sqlalchemy as sa

from warehouse.engine.quoting import folded_sql, one_of
from warehouse.engine.workspace import Workspace
from warehouse.errors import counted
from warehouse.kinds.catalogue import KINDS
from warehouse.schema import FACTS, metadata
from warehouse.schema import runs as run_tables
from warehouse.schema.base import labelled
from warehouse.schema.loads import data_versions, labels
from warehouse.store.database import Database, resolve_version


def _same(name: str, left: str, right: str) -> str:
    return f"{left}.stock = {right}.stock AND {folded_sql(f'{left}.{name}')} = {folded_sql(f'{right}.{name}')}"


def _one_unit(view: str, field: str) -> str:
    owners = "fleet" if field == "effort" else "stock, fleet"
    return (
        f"SELECT NULL, 'Fleet ' || fleet || ' would have {field} in both ' || min({field}_unit) || ' and ' "
        f"|| max({field}_unit) || ', which do not convert. Load the one as another --fleet, or correct --unit.' "
        f"FROM (SELECT DISTINCT {owners}, {field}_unit FROM {{{view}}}) GROUP BY {owners} "
        f"HAVING count({field}_unit) > 1"
    )


# Each query gives the row to blame, if there is one, and a message. {name} stands for a view's current rows.
RULES = {
    **{
        f"one {field.name} unit in {kind.view}": _one_unit(kind.view, field.name)
        for kind in KINDS.values()
        for field in kind.fields
        if field.own_unit
    },
    "recaptures have their releases": (
        "SELECT f.row_id, 'batch ' || f.batch || ' is recaptured but has no release. Load its release first.' "
        f"FROM {{tag_recaptures}} f ANTI JOIN {{tag_releases}} r ON {_same('batch', 'f', 'r')}"
    ),
    "recaptures have their samples": (
        "SELECT f.row_id, 'sample ' || f.sample || ' has recaptures but is not among the tag-samples. Load it "
        f"first.' FROM {{tag_recaptures}} f ANTI JOIN {{tag_samples}} s ON {_same('sample', 'f', 's')} "
        "WHERE f.sample IS NOT NULL"
    ),
    "recaptures follow their releases": (
        "SELECT f.row_id, 'batch ' || f.batch || ' is recaptured on ' || coalesce(s.date, f.date) "
        "|| ', before its release on ' || r.date || '. Correct one of the dates.' "
        f"FROM {{tag_recaptures}} f JOIN {{tag_releases}} r ON {_same('batch', 'f', 'r')} "
        f"LEFT JOIN {{tag_samples}} s ON {_same('sample', 'f', 's')} "
        # A date without a time of day may be any time that day.
        "WHERE f.count > 0 AND coalesce(s.date, f.date) < r.date AND coalesce(s.date, f.date) <> r.date::DATE"
    ),
    "no more recaptures than tags": (
        "SELECT max(f.row_id), 'batch ' || r.batch || ' has ' || sum(f.count) || ' recaptures of ' || r.count "
        "|| ' tags released. Correct the counts, or remove the repeats.' "
        f"FROM {{tag_recaptures}} f JOIN {{tag_releases}} r ON {_same('batch', 'f', 'r')} "
        "GROUP BY r.row_id, r.batch, r.count HAVING sum(f.count) > r.count"
    ),
    # Recaptures name a batch or sample without its fleet, so two fleets of one stock cannot share a name.
    **{
        f"each {name} is one fleet's": (
            f"SELECT max(row_id), '{name} ' || min({name}) || ' is held for both fleet ' || min(fleet) "
            f"|| ' and fleet ' || max(fleet) || '. Use the same --fleet, or another name.' FROM {{{view}}} "
            f"GROUP BY stock, {folded_sql(name)} HAVING min(fleet) <> max(fleet)"
        )
        for view, name in (("tag_releases", "batch"), ("tag_samples", "sample"))
    },
}


def _unique(view: str, key: list[str]) -> str:
    table = FACTS[view]
    owners = [name for name in ("stock", "fleet") if name in table.c]
    is_name = {name for name in key if isinstance(table.c[name].type, sa.String)} - {"drag_id"}
    groups = owners + [folded_sql(f'"{name}"') if name in is_name else f'"{name}"' for name in key]
    shown = ", ".join(f"'{name} ' || min(\"{name}\")" for name in (*owners, *key))
    known = f'WHERE "{key[0]}" IS NOT NULL' if len(key) == 1 else ""
    return (
        f"SELECT NULL, '{view} has ' || count(*) || ' rows for ' || concat_ws(', ', {shown}) || '.' "
        f"FROM {{{view}}} {known} GROUP BY {', '.join(groups)} HAVING count(*) > 1"
    )


# A load keeps these by the way it merges, so only `check` and `revert` need to look.
STRUCTURE = {
    **{
        f"keys of {kind.view}": _unique(kind.view, list(kind.key))
        for kind in KINDS.values()
        if kind.key
    },
    "keys of drag_catches": _unique("drag_catches", ["drag"]),
    "one row for each drag": _unique("drags", ["drag"]),
    "catches have their drags": (
        "SELECT NULL, concat('A catch of ', stock, ' belongs to drag ', drag, ', which is not held.') "
        "FROM {drag_catches} ANTI JOIN {drags} USING (drag)"
    ),
}


def _views(query: str) -> list[str]:
    return re.findall(r"\{(\w+)\}", query)


def _violations(
    workspace: Workspace, query: str, relations: dict[str, str], where: str = "true"
) -> list[tuple[int | None, str]]:
    for view in _views(query):
        if view not in relations:
            workspace.pull(f"current_{view}", FACTS[view], f"retired_in IS NULL AND {where}")
            relations[view] = f"current_{view}"
    return workspace.duck.execute(
        f"FROM ({query.format(**relations)}) ORDER BY ALL LIMIT 10000"
    ).fetchall()


def broken_rules(
    workspace: Workspace, planned: dict[str, str], stocks: list[str]
) -> list[tuple[int | None, str]]:
    """What a load would break, given SQL for what its table would hold. Only that table's rows get blame."""
    [view] = planned
    relations = dict(planned)
    found = []
    for query in (query for query in RULES.values() if view in _views(query)):
        if view.startswith("tag_"):  # the other fleets' tags count too
            relations[view] = _with_other_fleets(workspace, view, planned[view], stocks)
        own = _views(query)[0] == view
        violations = _violations(workspace, query, relations, one_of("stock", stocks))
        found += [(row_id if own else None, message) for row_id, message in violations]
    return found


def _with_other_fleets(workspace: Workspace, view: str, planned: str, stocks: list[str]) -> str:
    workspace.pull("every_fleet", FACTS[view], f"retired_in IS NULL AND {one_of('stock', stocks)}")
    return f"(FROM {planned} UNION ALL BY NAME FROM every_fleet ANTI JOIN held USING (row_id))"


def broken_in(workspace: Workspace, views: set[str]) -> list[str]:
    """What is wrong with the current rows of some views."""
    relations: dict[str, str] = {}
    queries = (query for query in (STRUCTURE | RULES).values() if views & set(_views(query)))
    return [message for query in queries for _, message in _violations(workspace, query, relations)]


@dataclass(frozen=True)
class Audit:
    checked: int
    problems: list[str]

    @property
    def ok(self) -> bool:
        return not self.problems


def audit(database: Database) -> Audit:
    with database.workspace(None) as workspace:
        problems = broken_in(workspace, set(FACTS))
        records = list(_record_checks(resolve_version(workspace.warehouse)))
        for table, wrong, what in records:
            if count := workspace.warehouse.scalar(
                sa.select(sa.func.count()).select_from(table).where(wrong)
            ):
                problems.append(f"{table.name} has {counted(count, 'row')} {what}.")
    return Audit(len(STRUCTURE) + len(RULES) + len(records), problems)


def _record_checks(newest: int) -> list[tuple[sa.Table, sa.ColumnElement[bool], str]]:
    runs, upstream = run_tables.runs, run_tables.run_upstream
    versions, run_ids = sa.select(data_versions.c.version), sa.select(runs.c.id)
    checks: list[tuple[sa.Table, sa.ColumnElement[bool], str]] = [
        (runs, runs.c.data_version > newest, "from a data version that is not recorded"),
        (upstream, upstream.c.upstream_id.not_in(run_ids), "naming a run that is not stored"),
    ]
    for table in metadata.tables.values():
        if "added_in" in table.c:
            added, retired = table.c["added_in", "retired_in"]
            unknown = added.not_in(versions) | (retired > newest) | (retired <= added)
            checks.append(
                (table, unknown, "with data versions that are not recorded, or out of order")
            )
        elif "run_id" in table.c:
            checks.append((table, table.c.run_id.not_in(run_ids), "of a run that is not stored"))
        for name, number in labelled(table).items():
            checks.append(
                (
                    table,
                    table.c[number].not_in(sa.select(labels.c.id)),
                    f"whose {name} is not recorded",
                )
            )
    return checks
