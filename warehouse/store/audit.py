"""Checks the rules that tie rows and tables together, which the database does not enforce.

The rules of each kind of data are declared with it, in `warehouse.kinds`.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sqlalchemy as sa

from warehouse.engine.quoting import one_of
from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import counted
from warehouse.kinds.catalogue import KINDS
from warehouse.kinds.fields import Kind, TableRule
from warehouse.kinds.rules import one_unit, unique_key
from warehouse.schema import FACTS, metadata
from warehouse.schema.base import labelled
from warehouse.schema.loads import data_versions, labels
from warehouse.schema.runs import run_upstream, runs
from warehouse.store.database import Database, resolve_version

MOST_BREACHES = 10_000  # of one rule


@dataclass(frozen=True)
class Audit:
    """What `check` found.

    Attributes:
        checked: The number of rules checked.
        problems: A message for each breach.
    """

    checked: int
    problems: list[str]

    @property
    def ok(self) -> bool:
        """Whether every rule holds."""
        return not self.problems


@dataclass(frozen=True)
class Breach:
    """A broken rule's message, and the row to blame if there is one."""

    row_id: int | None
    message: str


@dataclass(frozen=True)
class _RecordCheck:
    """No row of `table` may meet the condition `wrong`, which `fault` puts in words."""

    table: sa.Table
    wrong: sa.ColumnElement[bool]
    fault: str


def audit(database: Database) -> Audit:
    """Check every kind's rules in `database`, and every reference to a version, run or label."""
    with database.workspace(None) as workspace:
        problems = current_problems(Scratch(workspace), list(FACTS.values()))
        record_checks = _record_checks(resolve_version(workspace.warehouse))
        for check in record_checks:
            query = sa.select(sa.func.count()).select_from(check.table).where(check.wrong)
            if count := workspace.warehouse.scalar(query):
                problems.append(f"{check.table.name} has {counted(count, 'row')} {check.fault}.")
    return Audit(len(_every_rule()) + len(record_checks), problems)


def current_problems(scratch: Scratch, tables: Collection[sa.Table]) -> list[str]:
    """A message for each breach, by the current rows, of a rule that reads any of `tables`."""
    rules = [rule for rule in _every_rule() if set(rule.tables) & set(tables)]
    current = {table: scratch.current_rows(table) for table in _tables_read(rules)}
    problems = []
    for rule in rules:
        problems += [breach.message for breach in _breaches(scratch, rule, current)]
    return problems


def planned_breaches(
    scratch: Scratch, kind: Kind, held: Relation, planned: Relation, stocks: list[str]
) -> list[Breach]:
    """The rules that a load would break. Only rows of the kind's own table get the blame.

    Args:
        scratch: Where the relations are.
        kind: What is being loaded.
        held: The current rows of the load's stocks and fleets.
        planned: What the load would put in their place.
        stocks: The load's stocks.
    """
    rules = _unit_rules(kind) + [rule for rule in kind.table_rules if kind.table in rule.tables]
    of_stocks = one_of("stock", stocks)

    own_fleets = {kind.table: planned}
    for table in _tables_read(rules):
        if table is not kind.table:
            own_fleets[table] = scratch.current_rows(table, of_stocks)

    all_fleets = dict(own_fleets)
    if any(rule.across_fleets for rule in rules):
        current = scratch.current_rows(kind.table, of_stocks)
        query = f"""
            SELECT * FROM {planned}
            UNION ALL BY NAME
            SELECT * FROM {current} ANTI JOIN {held} USING (row_id)
        """
        all_fleets[kind.table] = scratch.view("all_fleets", query)

    found = []
    for rule in rules:
        breaches = _breaches(scratch, rule, all_fleets if rule.across_fleets else own_fleets)
        if rule.tables[0] is not kind.table:
            breaches = [Breach(None, breach.message) for breach in breaches]
        found += breaches
    return found


def _every_rule() -> list[TableRule]:
    keys = []
    invariants: list[TableRule] = []
    units = []
    declared: list[TableRule] = []
    for kind in KINDS.values():
        if kind.key:
            keys.append(unique_key(kind.table, kind.key, kind.exact_key))
        invariants += kind.invariants
        units += _unit_rules(kind)
        declared += [rule for rule in kind.table_rules if rule not in declared]
    return keys + invariants + units + declared


def _unit_rules(kind: Kind) -> list[TableRule]:
    return [one_unit(kind.table, field) for field in kind.fields if field.own_unit]


def _tables_read(rules: list[TableRule]) -> set[sa.Table]:
    return {table for rule in rules for table in rule.tables}


def _breaches(scratch: Scratch, rule: TableRule, rows: Mapping[sa.Table, Relation]) -> list[Breach]:
    relations = [rows[table] for table in rule.tables]
    query = f"SELECT * FROM ({rule.query(*relations)}) ORDER BY ALL LIMIT {MOST_BREACHES}"
    return [Breach(row_id, message) for row_id, message in scratch.rows(query)]


def _record_checks(newest_version: int) -> list[_RecordCheck]:
    versions = sa.select(data_versions.c.version)
    run_ids = sa.select(runs.c.id)
    label_ids = sa.select(labels.c.id)

    too_new = runs.c.data_version > newest_version
    no_upstream = run_upstream.c.upstream_id.not_in(run_ids)
    checks = [
        _RecordCheck(runs, too_new, "from a data version that is not recorded"),
        _RecordCheck(run_upstream, no_upstream, "naming a run that is not stored"),
    ]
    for table in metadata.tables.values():
        if "added_in" in table.c:
            added, retired = table.c.added_in, table.c.retired_in
            wrong = added.not_in(versions) | (retired > newest_version) | (retired <= added)
            fault = "with data versions that are not recorded, or out of order"
            checks.append(_RecordCheck(table, wrong, fault))
        elif "run_id" in table.c:
            no_run = table.c.run_id.not_in(run_ids)
            checks.append(_RecordCheck(table, no_run, "of a run that is not stored"))
        for name, id_column in labelled(table).items():
            no_label = table.c[id_column].not_in(label_ids)
            checks.append(_RecordCheck(table, no_label, f"whose {name} is not recorded"))
    return checks
