"""The tables of a standardisation, from its stored run."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from analysis.contract.charts import Table
from warehouse.store.runs import Run

MOST_LEVELS = 60  # of a factor, that a table or a figure names


def cpue_tables(run: Run) -> Iterator[Table]:
    """The index, cleaning, factors, choice of δ and coefficients of a `run`."""
    yield _index_table(run)
    yield cleaning_table(run)
    yield _factors_table(run)
    if len(run.points("skewness")) > 1:
        yield _delta_table(run)
    if len(run.points("coefficient")):
        yield _coefficients_table(run, "coefficient", "Coefficients")
    if len(run.points("presence_coefficient")):
        yield _coefficients_table(run, "presence_coefficient", "Coefficients of presence")


def cleaning_table(run: Run) -> Table:
    """The drags that each rule of a `run` removed, and the number then left."""
    rules = run.points("removed")
    frame = pd.DataFrame(
        {
            "rule": ["all drags", *rules["label"]],
            "removed": [0, *rules["value"].astype(int)],
        }
    )
    all_drags = int(run.value("drags") + run.value("removed"))
    frame["left"] = all_drags - frame["removed"].cumsum()
    return Table("Drags removed", frame, "Each drag counts against the first rule that removes it.")


def level_effects(run: Run, series: str) -> pd.DataFrame:
    """Every level of a `run` in order, with its value in a `series` of coefficients if it has one.

    The columns are factor, position (the factor's, with year at 0), level, label, records, value,
    se, lower and upper. A reference level's value is zero.
    """
    levels = run.points("records")[["label", "x", "value"]]
    levels = levels.rename(columns={"x": "position", "value": "records"})
    coefficients = run.points(series)[["label", "value", "se", "lower", "upper"]]
    levels = levels.merge(coefficients, how="left", on="label")
    is_reference = levels["label"].isin(run.points("reference")["label"])
    levels.loc[is_reference & levels["value"].isna(), "value"] = 0.0

    factors = list(run.points("r_squared", scenario="kept")["label"])
    levels["factor"] = [factors[int(position)] for position in levels["position"]]
    pairs = zip(levels["label"], levels["factor"], strict=True)
    levels["level"] = [label.removeprefix(f"{factor}=") for label, factor in pairs]
    return levels


def _index_table(run: Run) -> Table:
    index = run.points("index").reset_index(drop=True)
    nominal = run.points("nominal")
    unit = nominal["unit"].iloc[0]
    columns = {
        "year": index["year"],
        "records": run.points("records", x=0)["value"].to_numpy(int),
        f"nominal ({unit})": nominal["value"].to_numpy(),
        "index": index["value"],
        "CV": (index["se"] / index["value"]).where(index["value"] > 0),
        "lower": index["lower"],
        "upper": index["upper"],
    }
    return Table("Index", pd.DataFrame(columns))


def _factors_table(run: Run) -> Table:
    steps = run.points("r_squared").reset_index(drop=True)
    frame = pd.DataFrame({"factor added": steps["label"], "R²": steps["value"]})
    presence = run.points("presence_r_squared")
    if len(presence):
        frame["R² of presence"] = presence["value"].to_numpy()
    frame["outcome"] = steps["scenario"]
    return Table("Factors", frame, "Each row adds one factor to those kept above it.")


def _delta_table(run: Run) -> Table:
    skewness = run.points("skewness")
    columns = {
        "δ ÷ mean CPUE": skewness["x"],
        "skewness": skewness["value"],
        "excess kurtosis": run.points("kurtosis")["value"].to_numpy(),
    }
    return Table("Choice of δ", pd.DataFrame(columns), "Both are zero for normal residuals.")


def _coefficients_table(run: Run, series: str, title: str) -> Table:
    levels = level_effects(run, series)
    is_year = levels["position"] == 0
    shown = levels[is_year | (levels.groupby("factor").cumcount() < MOST_LEVELS)]
    intercept = run.points(series, label="intercept")
    intercept = intercept.assign(factor="intercept", level="", records=run.value("n"))

    frame = pd.concat([intercept, shown], ignore_index=True)
    frame = frame[["factor", "level", "records", "value", "se"]].astype({"records": int})
    frame["t"] = frame["value"] / frame["se"]
    caption = "A reference level is zero, and a term that cannot be estimated is blank."
    if len(shown) < len(levels):
        caption += f" Only a factor's first {MOST_LEVELS} levels are shown; export gives all."
    return Table(title, frame, caption, in_terminal=False)
