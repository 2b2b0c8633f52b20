"""Figures and tables of a stored `emigration` run."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from analysis.contract.charts import Chart, Layer, Table, hline, series
from analysis.methods.emigration.survival import CUTOFF
from warehouse.store.runs import Run

_BETA = "Net stability (share a day)"
_COLOURS = 7
_SHORT = 24  # rows that suit a terminal, or categories that suit an axis


def figures(run: Run) -> Iterator[Chart]:
    joint = hline(run.value("joint_stability"), "Joint estimate")
    yield Chart(
        "Stability by batch, catch and survey",
        "Time since release (days)",
        _BETA,
        [*_by(run.points("stability"), "scenario"), joint],
        "One point for each survey of each catch in which a batch was found.",
        from_zero=False,
    )
    yield Chart(
        "Profile of the joint estimate",
        _BETA,
        "Rise in negative log-likelihood",
        [series(run.points("profile"), x="x"), hline(CUTOFF / 2, "95% limit")],
        overlay=True,
    )
    yield _recaptures(run)
    surveyed = series(run.points("surveyed_abundance"), "Survey", "points", "label", observed=True)
    yield Chart(
        "Abundance at each catch",
        "Catch / survey",
        "Abundance (animals)",
        [surveyed, series(run.points("fitted_abundance"), "Joint fit", "points", "label")],
        "Whiskers are the surveys' 95% intervals. The fit has one abundance for each catch.",
    )
    yield Chart(
        "Sensitivity",
        "Assumption changed",
        _BETA,
        [
            series(run.points("joint_sensitivity"), "Joint", "points", "label"),
            series(run.points("sensitivity"), "Mean", "points", "label"),
            hline(run.value("joint_stability"), "Joint, as run"),
        ],
        from_zero=False,
    )
    liberty = run.points("days_at_liberty")
    shares = liberty.assign(
        value=100 * liberty["value"] / liberty.groupby("label")["value"].transform("sum")
    )
    few = liberty["label"].nunique() <= _COLOURS and liberty["x"].max() <= 60
    layers = [
        series(rows, name, "bars" if few else "points", "x")
        for name, rows in shares.groupby("label")
    ]
    caption = "Every recapture, in a sample or not."
    yield Chart(
        "Time at liberty",
        "Time at liberty (whole days)",
        "Recaptures of the tag type (%)",
        layers,
        caption,
    )


def _by(rows: pd.DataFrame, column: str) -> list[Layer]:
    if rows[column].nunique() > _COLOURS:
        return [series(rows, "Batches", "points", "x")]
    return [series(each, name, "points", "x") for name, each in rows.groupby(column, sort=False)]


def _recaptures(run: Run) -> Chart:
    rows = _beside(run, {"recaptures": "observed", "expected_recaptures": "expected"})
    title = "Observed and expected recaptures"
    if len(rows) > _SHORT / 2:
        ends = [0, rows[["observed", "expected"]].max(axis=None)]
        dots = Layer("points", rows["expected"], rows["observed"], "A batch in a catch")
        equal = Layer("line", ends, ends, "Equal", observed=True, dashed=True)
        return Chart(title, "Expected (tags)", "Observed (tags)", [dots, equal])
    names = (rows["batch"] + " in " + rows["catch"]).to_numpy()
    layers = [
        Layer("bars", names, rows["observed"], "Observed", observed=True),
        Layer("bars", names, rows["expected"], "Expected"),
    ]
    return Chart(title, "Batch and catch", "Recaptures (tags)", layers)


def _beside(run: Run, headers: dict[str, str]) -> pd.DataFrame:
    """Series that have the same points in the same order, as columns."""
    place = run.points(next(iter(headers)))[["scenario", "label", "x"]].set_axis(
        ["batch", "catch", "days"], axis=1
    )
    return place.assign(
        **{header: run.points(name)["value"].to_numpy() for name, header in headers.items()}
    )


def tables(run: Run) -> Iterator[Table]:
    parts = {
        f"stability_{name}": name.replace("_", " ")
        for name in ("at_large", "recaptured", "examined", "abundance")
    }
    separate = _beside(run, parts | {"stability": "stability"}).rename(
        columns={"catch": "catch / survey"}
    )
    yield Table("Separate estimates", separate, in_terminal=len(separate) <= _SHORT)
    fitted = _beside(
        run,
        {"tags_at_large": "at large", "recaptures": "observed", "expected_recaptures": "expected"},
    )
    yield Table("Recaptures in the joint fit", fitted, in_terminal=len(fitted) <= _SHORT)
    joint = run.points("joint_sensitivity")[["label", "value", "lower", "upper"]]
    varied = joint.set_axis(["assumption", "joint", "lower", "upper"], axis=1)
    varied.insert(1, "mean", run.points("sensitivity")["value"].to_numpy())
    caption = "Tagging survival goes to the 95% limits of its trials or, if it was stated, by 0.01 each way."
    yield Table("Sensitivity of stability", varied, caption)
