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
    """The tables of `simulate` for this `kind`, `settings` and `seed`, by kind of data."""
    simulator = find_simulator(kind)
    if seed < 0:
        raise UsageError("--seed must be a whole number, zero or more.")
    parsed = simulator.settings.parse(settings)
    tables = simulator.generate(parsed, Context(seed))
    return {name: table.assign(simulated=True) for name, table in tables.items()}


def simulate(
    kind: str, out: str | os.PathLike[str] = "simulated", *, seed: int = 0, **settings: Any
) -> dict[str, Path]:
    """Write simulated CSV files, and return their paths by kind of data.

    Args:
        kind: What to simulate: "drags" or "jig-days".
        out: The folder to write into. A file there is replaced only if it is simulated too.
        seed: A whole number, zero or more, from which every random draw follows.
        **settings: The simulator's own, in the units that `chokka simulate KIND --help` gives.
    """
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
            target = text_literal(paths[name].absolute())
            database.execute(f"COPY simulated TO {target} (FORMAT csv, HEADER)")
    return paths


def _is_simulated(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.readline(10_000)
    return header.rstrip().endswith(b",simulated")
