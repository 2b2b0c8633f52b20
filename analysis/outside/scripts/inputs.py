"""What a script finds in input/: a snapshot as CSV files, its settings, and upstream results."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.contract.settings import as_text
from warehouse.store.runs import RESULT_TABLES
from warehouse.store.snapshot import Snapshot

_OF_A_CATCH = ["fleet", "drag", "drag_id", "vessel", "date", "year", "month"]
_OF_A_CATCH += ["catch_kg", "catch_number"]


@dataclass(frozen=True)
class ScriptInputs:
    """What was read for a script.

    Attributes:
        stock: Its name.
        files: The content of each CSV file, by its name within input/.
        empty_views: Those that have no rows for the stock.
    """

    stock: str
    files: dict[str, bytes]
    empty_views: list[str]


def read_inputs(snapshot: Snapshot, views: Sequence[str]) -> ScriptInputs:
    """The stock's rows of these `views` in a `snapshot`, and the results of its upstream runs."""
    files = {}
    empty_views = []
    for view in views:
        rows = _rows_of(snapshot, view)
        files[f"{view}.csv"] = _as_csv(rows)
        if rows.empty:
            empty_views.append(view)
    for number, run in enumerate(snapshot.upstream, start=1):
        for part in RESULT_TABLES:
            files[f"from/{number}/{part}.csv"] = _as_csv(getattr(run, part))
    return ScriptInputs(snapshot.stock, files, empty_views)


def _rows_of(snapshot: Snapshot, view: str) -> pd.DataFrame:
    """In an order that depends on the rows alone, and not on the engine or the order of loads."""
    if view == "drag_catches":
        rows = snapshot.frame(sa.select(*snapshot.table("drags").c[*_OF_A_CATCH]))
    else:
        rows = snapshot.frame(sa.select(snapshot.table(view)))
    if "stock" not in rows:
        rows.insert(0, "stock", snapshot.stock)
    return rows.sort_values(list(rows.columns))


def _as_csv(rows: pd.DataFrame) -> bytes:
    return rows.to_csv(index=False, lineterminator="\n").encode()


def settings_files(settings: Mapping[str, Any], stock: str, seed: int) -> dict[str, bytes]:
    """The `settings`, `stock` and `seed` as JSON; and as one row of CSV, which base R can read."""
    values = {**settings, "seed": seed, "stock": stock}
    row = pd.DataFrame([{name: _as_cell(value) for name, value in values.items()}])
    return {
        "settings.json": json.dumps(values, indent=2, ensure_ascii=False).encode(),
        "settings.csv": _as_csv(row),
    }


def _as_cell(value: Any) -> str:
    """R reads TRUE as logical, but true as text, which would not equal TRUE."""
    if isinstance(value, list):
        return ",".join(map(_as_cell, value))
    return as_text(value).upper() if isinstance(value, bool) else as_text(value)
