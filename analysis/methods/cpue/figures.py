"""The figures of a standardisation, from its stored run."""

from __future__ import annotations

from collections.abc import Iterator

from analysis.contract.charts import Chart, Layer, hline, series
from analysis.methods.cpue.tables import MOST_LEVELS, level_effects
from warehouse.store.runs import Run

MOST_LAYERS = 8  # as there are eight colours


def cpue_figures(run: Run) -> Iterator[Chart]:
    """The index of a `run`, what each factor does to it, and the residuals."""
    yield _index_chart(run)
    yield _prediction_chart(run)
    if len(run.points("delta_gamma_index")):
        yield _zeros_chart(run)
    if len(run.points("influence")):
        yield _steps_chart(run)
        yield _influence_chart(run)
    yield from _effect_charts(run)
    if len(run.points("residual_quantile")):
        yield _quantile_chart(run)
    if len(run.points("residual_mean")):
        yield _spread_chart(run)


def _index_chart(run: Run) -> Chart:
    nominal = run.points("nominal")
    relative = nominal.assign(value=nominal["value"] / nominal["value"].mean())
    return Chart(
        title="Index of abundance",
        x_label="Year",
        y_label="CPUE (mean of 1)",
        layers=[
            series(relative, "Nominal", "points", observed=True),
            series(run.points("index"), "Standardised"),
        ],
        caption="The band is a 95% interval.",
        overlay=True,
    )


def _zeros_chart(run: Run) -> Chart:
    return Chart(
        title="Effect of zero catches",
        x_label="Year",
        y_label="Index (mean of 1)",
        layers=[
            series(run.points("index"), "Lognormal"),
            series(run.points("delta_gamma_index"), "Delta-gamma"),
        ],
        caption="A lognormal index that is the flatter of the two is damped by the zeros.",
    )


def _prediction_chart(run: Run) -> Chart:
    nominal = run.points("nominal")
    return Chart(
        title="Nominal and predicted CPUE",
        x_label="Year",
        y_label=f"CPUE ({nominal['unit'].iloc[0]})",
        layers=[
            series(nominal, "Nominal", "points", observed=True),
            series(run.points("predicted_cpue"), "Predicted"),
        ],
        caption="Predicted at one level of each factor, as the check of predicted_cpue states.",
        overlay=True,
    )


def _steps_chart(run: Run) -> Chart:
    """Year alone, and as many of the last steps as there is room for."""
    steps = run.points("step")
    year, *others = steps["label"].unique()
    layers = [series(run.points("step", label=year), "year alone")]
    for factor in others[-(MOST_LAYERS - 1) :]:
        layers.append(series(run.points("step", label=factor), f"+ {factor}"))
    return Chart(
        title="Steps",
        x_label="Year",
        y_label="Index (mean of 1)",
        layers=layers,
        caption="The index as each factor joins the model.",
    )


def _influence_chart(run: Run) -> Chart:
    by_factor = run.points("influence").groupby("label", sort=False)
    layers = [series(rows, str(factor), "linepoints") for factor, rows in by_factor]
    return Chart(
        title="Influence",
        x_label="Year",
        y_label="Multiplier",
        layers=[hline(1), *layers[:MOST_LAYERS]],
        caption=(
            "Above 1, that year's mix of levels raised nominal CPUE, and the index takes it out."
        ),
        from_zero=False,
    )


def _effect_charts(run: Run) -> Iterator[Chart]:
    response = "CPUE + δ" if run.settings["family"] == "lognormal" else "positive CPUE"
    levels = level_effects(run, "coefficient")
    estimated = levels[levels["position"] > 0].dropna(subset="value")
    for factor, rows in estimated.groupby("factor", sort=False):
        if len(rows) < 2:
            continue
        if len(rows) > MOST_LEVELS:
            x_label = f"{factor}, by rank"
            layer = Layer("points", range(1, len(rows) + 1), rows["value"].sort_values())
        else:
            x_label = str(factor)
            layer = series(rows.assign(label=rows["level"]), mark="points", x="label")
        yield Chart(
            title=f"Effect of {factor}",
            x_label=x_label,
            y_label=f"Effect on ln({response})",
            layers=[hline(0), layer],
            from_zero=False,
        )


def _quantile_chart(run: Run) -> Chart:
    quantiles = run.points("residual_quantile")
    return Chart(
        title="Quantiles of the residuals",
        x_label="Normal quantile",
        y_label="Residual (SD)",
        layers=[
            Layer("line", quantiles["x"], quantiles["x"], observed=True, dashed=True),
            series(quantiles, mark="points", x="x"),
        ],
        caption="Points lie on the line if the errors have the assumed distribution.",
        from_zero=False,
    )


def _spread_chart(run: Run) -> Chart:
    scale = "relative" if run.settings["family"] == "delta-gamma" else "log"
    return Chart(
        title="Residuals by fitted value",
        x_label="Fitted value (log)",
        y_label=f"Residual ({scale})",
        layers=[
            hline(0),
            series(run.points("residual_mean"), "Mean", "linepoints", x="x"),
            series(run.points("residual_sd"), "Standard deviation", "linepoints", x="x"),
        ],
        caption="Both lines are level if the model suits the data.",
        from_zero=False,
    )
