"""The tables that describe a run, for the terminal and the report alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analysis.contract.charts import Table
from analysis.contract.registry import find_model, headline

if TYPE_CHECKING:
    import pandas as pd

    from warehouse.store.runs import Run

_GRAVEST_FIRST = {"fail": 0, "warn": 1, "pass": 2}


def estimates_table(run: Run) -> Table:
    """The estimates of a `run`, with its advice first and without columns that it left blank."""
    advice = headline(run)
    others = [name for name in run.estimates.index if name not in advice]
    rows = run.estimates.loc[advice + others]

    # The limits stay or go as a pair: one blank says that the data set no limit on that side.
    for columns in (["se"], ["lower", "upper"], ["unit"]):
        if rows[columns].isna().all(axis=None):
            rows = rows.drop(columns=columns)
    return Table("Estimates", rows.rename(columns={"lower": "lower 95%", "upper": "upper 95%"}))


def model_tables(run: Run) -> list[Table]:
    """The tables that its model makes of a `run`; none if the run failed."""
    if run.status != "ok":
        return []
    return list(find_model(run.model).tables(run))


def checks_by_gravity(run: Run) -> pd.DataFrame:
    """The checks of a `run`: failures, then warnings, then passes."""
    return run.checks.sort_values(
        "status", key=lambda status: status.map(_GRAVEST_FIRST), kind="stable"
    )


def without_blank_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A `frame` less the columns that hold nothing. One with no rows keeps its headers."""
    if len(frame) == 0:
        return frame
    return frame.dropna(axis=1, how="all")
