"""The tables that describe a run, for the terminal and the report alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analysis.contract.charts import Table
from analysis.contract.registry import find_model, headline

if TYPE_CHECKING:
    import pandas as pd

    from warehouse.store.runs import Run


def estimates_table(run: Run) -> Table:
    first = headline(run)
    rows = run.estimates.loc[first + [name for name in run.estimates.index if name not in first]]
    # Limits come as a pair, and a blank one says that the data set no limit on that side.
    blank = [name for name in ("se", "unit") if rows[name].isna().all()]
    blank += ["lower", "upper"] * bool(rows[["lower", "upper"]].isna().all(axis=None))
    frame = rows.drop(columns=blank).rename(columns={"lower": "lower 95%", "upper": "upper 95%"})
    return Table("Estimates", frame)


def without_blank_columns(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.dropna(axis=1, how="all") if len(frame) else frame


def checks_by_gravity(run: Run) -> pd.DataFrame:
    order = {"fail": 0, "warn": 1, "pass": 2}
    return run.checks.sort_values("status", key=lambda status: status.map(order), kind="stable")


def model_tables(run: Run) -> list[Table]:
    return list(find_model(run.model).tables(run)) if run.status == "ok" else []
