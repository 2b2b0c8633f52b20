"""The tables that describe a run, for the terminal and the report alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from analysis.contract.accounts import SERIES as ACCOUNT
from analysis.contract.charts import Table
from analysis.contract.display import shown
from analysis.contract.registry import headline, presentation_of
from analysis.contract.verdict import label
from analysis.contract.wording import UNDEFINED_LIMITS, limits_of

if TYPE_CHECKING:
    from warehouse.store.runs import Run


def run_tables(run: Run) -> list[Table]:
    """A `run`'s estimates, its model's own tables and its accounts; none if the run failed."""
    if run.status != "ok":
        return []
    return [estimates_table(run), *presentation_of(run).tables(run), accounts_table(run)]


def estimates_table(run: Run) -> Table:
    """The estimates of a `run`, with its advice first and without columns that it left blank."""
    advice = headline(run)
    others = [name for name in run.estimates.index if name not in advice]
    rows = run.estimates.loc[advice + others]
    rows = rows.assign(name=[label(run, name) for name in rows.index])

    # The limits stay or go as a pair: one blank says that the data set no limit on that side.
    for columns in (["se"], ["lower", "upper"], ["unit"]):
        if rows[columns].isna().all(axis=None):
            rows = rows.drop(columns=columns)
    level = limits_of(run)
    if level == UNDEFINED_LIMITS:
        caption = "The source does not say what its limits are." if "lower" in rows else ""
        return Table("Estimates", rows, caption)
    headers = {"lower": f"lower {level}", "upper": f"upper {level}"}
    return Table("Estimates", rows.rename(columns=headers))


def accounts_table(run: Run) -> Table:
    """What became of the data that a `run` read. The terminal shows it if any was left out."""
    rows = []
    accounts = run.series[run.series["name"] == ACCOUNT]
    for counted, parts in accounts.groupby("scenario", sort=False):
        amounts = dict(zip(parts["label"], parts["value"], strict=True))
        read, used = amounts.pop("read"), amounts.pop("used")
        left_out = "; ".join(f"{reason}: {shown(amount)}" for reason, amount in amounts.items())
        unit = parts["unit"].iloc[0]
        rows.append((f"{counted} ({unit})" if shown(unit) else counted, read, used, left_out))
    frame = pd.DataFrame(rows, columns=["input", "read", "used", "left out"])
    return Table("What became of the data", frame, in_terminal=bool(frame["left out"].any()))


def without_blank_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A `frame` less the columns that hold nothing. One with no rows keeps its headers."""
    if len(frame) == 0:
        return frame
    return frame.dropna(axis=1, how="all")
