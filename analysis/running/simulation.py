"""Simulated data files, which carry their mark in a column so that it cannot be forgotten."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from analysis.contract.model import Context
from analysis.contract.registry import find_simulator
from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import expose
from warehouse.errors import ChokkaError, UsageError

if TYPE_CHECKING:
    import pandas as pd


def simulated_tables(kind: str, settings: Mapping[str, Any], seed: int) -> dict[str, pd.DataFrame]:
    simulator = find_simulator(kind)
    if seed < 0:
        raise UsageError("--seed must be a whole number, zero or more.")
    tables = simulator.generate(simulator.settings.parse(settings), Context(seed))
    return {name: table.assign(simulated=True) for name, table in tables.items()}


def simulate(
    kind: str, out: str | os.PathLike[str] = "simulated", *, seed: int = 0, **settings: Any
) -> dict[str, Path]:
    """Write simulated files into the folder `out`, and return their paths by kind of data."""
    folder = Path(out)
    tables = simulated_tables(kind, settings, seed)
    paths = {name: folder / f"{name}.csv" for name in tables}
    for path in paths.values():
        if path.exists() and not _is_simulated(path):
            raise ChokkaError(
                f"{path} exists and is not a simulated file. Choose another folder with --out."
            )
    folder.mkdir(parents=True, exist_ok=True)
    with duckdb.connect() as database:
        for name, table in tables.items():
            expose(database, "simulated", table)
            database.execute(
                f"COPY simulated TO {text_literal(paths[name].absolute())} (FORMAT csv, HEADER)"
            )
    return paths


def _is_simulated(path: Path) -> bool:
    with path.open("rb") as file:
        return file.readline(10_000).rstrip().endswith(b",simulated")
