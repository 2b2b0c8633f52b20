"""Figures and tables of a stored `emigration` run."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from analysis.contract.charts import Chart, Layer, Mark, Table, hline, series
from analysis.stats.profiles import CHI_SQUARED_CUTOFF
from warehouse.store.runs import Run

_STABILITY = "Net stability (share a day)"
_MOST_COLOURS = 7
_MOST_PAIRS_AS_BARS = 12
_MOST_DAYS_AS_BARS = 60
_MOST_IN_TERMINAL = 24  # rows


def figures(run: Run) -> Iterator[Chart]:
    """The charts of an `emigration` `run`."""
    joint = run.value("joint_stability")
    yield Chart(
        title="Stability by batch, catch and survey",
        x_label="Time since release (days)",
        y_label=_STABILITY,
        layers=[*_by_batch(run.points("stability")), hline(joint, "Joint estimate")],
        caption="One point for each survey of each catch in which a batch was found.",
        from_zero=False,
    )
    yield Chart(
        title="Profile of the joint estimate",
        x_label=_STABILITY,
        y_label="Rise in negative log-likelihood",
        layers=[series(run.points("profile"), x="x"), hline(CHI_SQUARED_CUTOFF, "95% limit")],
        overlay=True,
    )
    yield _recaptures_chart(run)
    yield Chart(
        title="Abundance at each catch",
        x_label="Catch / survey",
        y_label="Abundance (animals)",
        layers=[
            series(run.points("surveyed_abundance"), "Survey", "points", "label", observed=True),
            series(run.points("fitted_abundance"), "Joint fit", "points", "label"),
        ],
        caption=(
            "Whiskers are the surveys' 95% intervals. The fit has one abundance for each catch."
        ),
    )
    yield Chart(
        title="Sensitivity",
        x_label="Assumption changed",
        y_label=_STABILITY,
        layers=[
            series(run.points("joint_sensitivity"), "Joint", "points", "label"),
            series(run.points("sensitivity"), "Mean", "points", "label"),
            hline(joint, "Joint, as run"),
        ],
        from_zero=False,
    )
    yield _liberty_chart(run)
    if len(run.points("survival_curve")):
        yield _survival_chart(run)


def _survival_chart(run: Run) -> Chart:
    layers = []
    for tag_type, curve in list(run.points("survival_curve").groupby("label"))[:_MOST_COLOURS]:
        layers.append(series(curve, str(tag_type), x="x"))
        trials = run.points("trial_survival", label=tag_type)
        layers.append(series(trials, str(tag_type), "points", "x"))
    return Chart(
        title="Survival of tagging",
        x_label="Time since tagging (days)",
        y_label="Share alive",
        layers=layers,
        caption=(
            "Points are the trials. Lines are the constant daily survival fitted to them, with 95% "
            "intervals, carried on for as long as the tags were at large."
        ),
    )


def _by_batch(rows: pd.DataFrame) -> list[Layer]:
    batches = rows.groupby("scenario", sort=False)
    if batches.ngroups > _MOST_COLOURS:
        return [series(rows, "Batches", "points", "x")]
    return [series(own, batch, "points", "x") for batch, own in batches]


def _recaptures_chart(run: Run) -> Chart:
    rows = _side_by_side(run, {"recaptures": "observed", "expected_recaptures": "expected"})
    title = "Observed and expected recaptures"
    if len(rows) > _MOST_PAIRS_AS_BARS:
        ends = [0, rows[["observed", "expected"]].max(axis=None)]
        layers = [
            Layer("points", rows["expected"], rows["observed"], "A batch in a catch"),
            Layer("line", ends, ends, "Equal", observed=True, dashed=True),
        ]
        return Chart(title, "Expected (tags)", "Observed (tags)", layers)
    names = (rows["batch"] + " in " + rows["catch"]).to_numpy()
    layers = [
        Layer("bars", names, rows["observed"], "Observed", observed=True),
        Layer("bars", names, rows["expected"], "Expected"),
    ]
    return Chart(title, "Batch and catch", "Recaptures (tags)", layers)


def _liberty_chart(run: Run) -> Chart:
    counts = run.points("days_at_liberty")
    of_type = counts.groupby("label")["value"].transform("sum")
    by_type = counts.assign(value=100 * counts["value"] / of_type).groupby("label")
    bars_fit = by_type.ngroups <= _MOST_COLOURS and counts["x"].max() <= _MOST_DAYS_AS_BARS
    mark: Mark = "bars" if bars_fit else "points"
    return Chart(
        title="Time at liberty",
        x_label="Time at liberty (whole days)",
        y_label="Recaptures of the tag type (%)",
        layers=[series(rows, tag_type, mark, "x") for tag_type, rows in by_type],
        caption="Every recapture, in a sample or not.",
    )


def _side_by_side(run: Run, headers: dict[str, str]) -> pd.DataFrame:
    """Series that have the same points in the same order, as columns under these headers."""
    first = run.points(next(iter(headers)))
    frame = pd.DataFrame({"batch": first["scenario"], "catch": first["label"], "days": first["x"]})
    for name, header in headers.items():
        frame[header] = run.points(name)["value"].to_numpy()
    return frame


def tables(run: Run) -> Iterator[Table]:
    """The tables of an `emigration` `run`."""
    headers = {
        "stability_at_large": "at large",
        "stability_recaptured": "recaptured",
        "stability_examined": "examined",
        "stability_abundance": "abundance",
        "stability": "stability",
    }
    separate = _side_by_side(run, headers).rename(columns={"catch": "catch / survey"})
    yield Table("Separate estimates", separate, in_terminal=len(separate) <= _MOST_IN_TERMINAL)

    headers = {
        "tags_at_large": "at large",
        "recaptures": "observed",
        "expected_recaptures": "expected",
    }
    fitted = _side_by_side(run, headers)
    yield Table("Recaptures in the joint fit", fitted, in_terminal=len(fitted) <= _MOST_IN_TERMINAL)

    joint = run.points("joint_sensitivity")
    columns = {
        "assumption": joint["label"],
        "mean": run.points("sensitivity")["value"].to_numpy(),
        "joint": joint["value"],
        "lower": joint["lower"],
        "upper": joint["upper"],
    }
    caption = (
        "Tagging survival goes to the 95% limits of its trials or, if it was stated, by 0.01 each "
        "way."
    )
    yield Table("Sensitivity of stability", pd.DataFrame(columns), caption)
