"""What a stored run of `cpue` or `trawl-patterns` found, in plain sentences."""

from __future__ import annotations

from math import isfinite

from analysis.contract.wording import rounded, stated
from warehouse.store.runs import Run

LABELS = {
    "n": "records",
    "drags": "drags used",
    "removed": "drags left out",
    "delta": "δ",
    "sigma": "σ",
    "r_squared": "R²",
    "presence_r_squared": "R² of presence",
    "f_statistic": "F statistic",
    "mean_cpue": "mean CPUE",
    "zero_share": "share with no catch",
    "trend": "trend in the index",
    "predicted_cpue": "predicted CPUE",
    "predicted_trend": "trend in predicted CPUE",
    "nominal": "nominal CPUE",
    "delta_gamma_index": "delta-gamma index",
    "kurtosis": "excess kurtosis",
}


def cpue_finding(run: Run) -> str:
    """Where the index of a `run` ends, its trend, and what it rests on."""
    index = run.points("index")
    last = index.iloc[-1]
    level = f"In {int(last['year'])} the index is {rounded(last['value'], 2)} times its mean"
    if isfinite(last["lower"]) and isfinite(last["upper"]):
        level += f" (95% interval {rounded(last['lower'], 2)} to {rounded(last['upper'], 2)})"
    sentences = [f"{level}."]
    if isfinite(run.value("trend")):
        trend = stated(run, "trend", percent=True)
        sentences.append(f"Its yearly change since {int(index['year'].iloc[0])} is {trend}.")
    sentences.append(f"It rests on {_records(run)}.")
    return " ".join(sentences)


def pattern_finding(run: Run) -> str:
    """The mean CPUE of a `run`, and what it rests on."""
    years = run.points("nominal")["year"]
    span = f"From {years.min()} to {years.max()}" if len(years) > 1 else f"In {years.min()}"
    return (
        f"{span} the mean CPUE is {stated(run, 'mean_cpue')}, over {_records(run)}. "
        "That describes the logbook, and is not an index of abundance."
    )


def _records(run: Run) -> str:
    text = f"{run.value('n'):,.0f} records, of which {run.value('zero_share'):.0%} have no catch"
    if removed := run.value("removed"):
        text += f"; {removed:,.0f} of the {removed + run.value('drags'):,.0f} drags were left out"
    return text
