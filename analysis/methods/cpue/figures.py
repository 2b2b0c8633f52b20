"""Figures and tables of a standardisation."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from analysis.contract.charts import Chart, Layer, Table, hline, series
from warehouse.store.runs import Run

MOST_LAYERS = 8
_MOST_LEVELS = 60  # of a factor, in a figure or table


def cpue_figures(run: Run) -> Iterator[Chart]:
    nominal = run.points("nominal")
    relative = nominal.assign(value=nominal["value"] / nominal["value"].mean())
    layers = [
        series(relative, "Nominal", "points", observed=True),
        series(run.points("index"), "Standardised"),
    ]
    yield Chart(
        "Index of abundance",
        "Year",
        "CPUE (mean of 1)",
        layers,
        "The band is a 95% interval.",
        overlay=True,
    )
    layers = [
        series(nominal, "Nominal", "points", observed=True),
        series(run.points("predicted_cpue"), "Predicted"),
    ]
    caption = "Predicted at one level of each factor, as the check of predicted_cpue states."
    yield Chart(
        "Nominal and predicted CPUE",
        "Year",
        f"CPUE ({nominal['unit'].iloc[0]})",
        layers,
        caption,
        True,
    )
    if len(influence := run.points("influence")):
        steps = list(run.points("step").groupby("label", sort=False))
        layers = [
            series(rows, f"+ {name}" if n else "year alone") for n, (name, rows) in enumerate(steps)
        ]
        caption = "The index as each factor joins the model."
        yield Chart(
            "Steps",
            "Year",
            "Index (mean of 1)",
            [layers[0], *layers[1:][1 - MOST_LAYERS :]],
            caption,
        )
        layers = [
            series(rows, str(name), "linepoints")
            for name, rows in influence.groupby("label", sort=False)
        ]
        caption = (
            "Above 1, that year's mix of levels raised nominal CPUE, and the index takes it out."
        )
        yield Chart(
            "Influence",
            "Year",
            "Multiplier",
            [hline(1), *layers[:MOST_LAYERS]],
            caption,
            from_zero=False,
        )
    yield from _effects(run)
    yield from _residuals(run)


def _terms(run: Run, name: str = "coefficient") -> pd.DataFrame:
    """Every level in order, with its factor, its records and its coefficient if it has one."""
    levels = run.points("records")[["label", "x", "value"]].rename(columns={"value": "records"})
    terms = levels.merge(
        run.points(name)[["label", "value", "se", "lower", "upper"]], how="left", on="label"
    )
    terms.loc[
        terms["label"].isin(run.points("reference")["label"]) & terms["value"].isna(), "value"
    ] = 0.0
    kept = list(run.points("r_squared", scenario="kept")["label"])
    terms["factor"] = [kept[int(n)] for n in terms["x"]]
    terms["level"] = [
        label[len(factor) + 1 :]
        for label, factor in zip(terms["label"], terms["factor"], strict=True)
    ]
    return terms


def _effects(run: Run) -> Iterator[Chart]:
    of = "CPUE + δ" if run.settings["family"] == "lognormal" else "positive CPUE"
    for name, rows in (
        _terms(run).query("x > 0").dropna(subset="value").groupby("factor", sort=False)
    ):
        if len(rows) > _MOST_LEVELS:
            layer, x_label = (
                Layer("points", range(1, len(rows) + 1), rows["value"].sort_values()),
                f"{name}, by rank",
            )
        else:
            layer, x_label = (
                series(rows.assign(label=rows["level"]), mark="points", x="label"),
                str(name),
            )
        if len(rows) > 1:
            yield Chart(
                f"Effect of {name}",
                x_label,
                f"Effect on ln({of})",
                [hline(0), layer],
                from_zero=False,
            )


def _residuals(run: Run) -> Iterator[Chart]:
    if len(rows := run.points("residual_quantile")):
        layers = [
            Layer("line", rows["x"], rows["x"], observed=True, dashed=True),
            series(rows, mark="points", x="x"),
        ]
        caption = "Points lie on the line if the errors have the assumed distribution."
        yield Chart(
            "Quantiles of the residuals",
            "Normal quantile",
            "Residual (SD)",
            layers,
            caption,
            from_zero=False,
        )
    if len(rows := run.points("residual_mean")):
        spread = series(run.points("residual_sd"), "Standard deviation", "linepoints", x="x")
        layers = [hline(0), series(rows, "Mean", "linepoints", x="x"), spread]
        y_label = (
            "Residual (relative)" if run.settings["family"] == "delta-gamma" else "Residual (log)"
        )
        caption = "Both lines are level if the model suits the data."
        yield Chart(
            "Residuals by fitted value",
            "Fitted value (log)",
            y_label,
            layers,
            caption,
            from_zero=False,
        )


def cleaning_table(run: Run) -> Table:
    rows = run.points("removed")
    removed = [0, *rows["value"].astype(int)]
    frame = pd.DataFrame({"rule": ["all drags", *rows["label"]], "removed": removed})
    frame["left"] = int(run.value("drags") + run.value("removed")) - frame["removed"].cumsum()
    return Table("Drags removed", frame, "Each drag counts against the first rule that removes it.")


def cpue_tables(run: Run) -> Iterator[Table]:
    index = run.points("index").reset_index(drop=True)
    frame = pd.DataFrame(
        {"year": index["year"], "records": run.points("records", x=0)["value"].to_numpy(int)}
    )
    frame[f"nominal ({run.points('nominal')['unit'].iloc[0]})"] = run.points("nominal")[
        "value"
    ].to_numpy()
    cv = (index["se"] / index["value"]).where(index["value"] > 0)
    yield Table(
        "Index",
        frame.assign(index=index["value"], CV=cv, lower=index["lower"], upper=index["upper"]),
    )
    yield cleaning_table(run)
    steps = run.points("r_squared").reset_index(drop=True)
    frame = pd.DataFrame({"factor added": steps["label"], "R²": steps["value"]})
    if len(presence := run.points("presence_r_squared")):
        frame["R² of presence"] = presence["value"].to_numpy()
    yield Table(
        "Factors",
        frame.assign(outcome=steps["scenario"]),
        "Each row adds one factor to those kept above it.",
    )
    if len(skewness := run.points("skewness")) > 1:
        frame = pd.DataFrame({"δ ÷ mean CPUE": skewness["x"], "skewness": skewness["value"]})
        frame["excess kurtosis"] = run.points("kurtosis")["value"].to_numpy()
        yield Table("Choice of δ", frame, "Both are zero for normal residuals.")
    for name, title in (
        ("coefficient", "Coefficients"),
        ("presence_coefficient", "Coefficients of presence"),
    ):
        if len(run.points(name)):
            yield _coefficients(run, name, title)


def _coefficients(run: Run, name: str, title: str) -> Table:
    terms = _terms(run, name)
    shown = terms[(terms["x"] == 0) | (terms.groupby("factor").cumcount() < _MOST_LEVELS)]
    intercept = run.points(name, label="intercept").assign(
        factor="intercept", level="", records=run.value("n")
    )
    frame = pd.concat([intercept, shown])[["factor", "level", "records", "value", "se"]].astype(
        {"records": int}
    )
    caption = "A reference level is zero, and a term that cannot be estimated is blank."
    caption += f" Only a factor's first {_MOST_LEVELS} levels are shown; export gives all." * (
        len(shown) < len(terms)
    )
    return Table(
        title,
        frame.assign(t=frame["value"] / frame["se"]).reset_index(drop=True),
        caption,
        in_terminal=False,
    )
