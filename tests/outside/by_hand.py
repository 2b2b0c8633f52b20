"""Stores runs whose numbers a test has chosen."""

from analysis.contract.result import Result
from warehouse.api import database_of
from warehouse.store.database import now
from warehouse.store.runs import Run, save_runs


def made(name, series=(), estimates=(), checks=(), **fields):
    """A run. A series is (name, unit, {year: value}), perhaps with a dict of other columns."""
    result = Result()
    for series_name, unit, values, *columns in series:
        placed = {"year": list(values)} | dict(*columns)
        result.add_series(series_name, list(values.values()), unit, **placed)
    for estimate in estimates:
        result.add_estimate(*estimate)
    for check in checks:
        result.add_check(*check)
    usual = {
        "model": "mine",
        "stock": "cod",
        "status": "ok",
        "origin": "script",
        "settings": {},
        "seed": 0,
        "data_version": 0,
        "simulated": False,
        "inputs": (),
        "upstream": (),
        "packages": {},
        "run_by": "ann",
        "started_at": now(),
        "finished_at": now(),
    }
    parts = {part: getattr(result, part) for part in ("estimates", "series", "draws", "checks")}
    return Run(name=name, **parts, **usual | fields)


def store(warehouse, *runs):
    return save_runs(database_of(warehouse), runs)
