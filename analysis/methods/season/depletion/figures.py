"""The charts of a `depletion` run."""

from __future__ import annotations

from collections.abc import Iterator

from analysis.contract.charts import Chart, Layer, hline, series, vline
from warehouse.store.runs import Run


def figures(run: Run) -> Iterator[Chart]:
    """The catch rates of a stored `run` by period and by catch, its stock, and its residuals."""
    rates = run.points("catch_rate")
    fitted = run.points("fitted_catch_rate")
    catch = run.points("catch")
    unit = catch["unit"].iloc[0]
    rate_label = f"Catch rate ({rates['unit'].iloc[0]})"

    layers = [
        series(rates, "Observed", "points", "x", observed=True),
        series(fitted, "Fitted", x="x"),
    ]
    for period in run.settings["pulses"]:
        layers.append(vline(period, "Pulse"))
    yield Chart("Catch rate", "Period", rate_label, layers, overlay=True)

    by_period = catch["value"].set_axis(catch["x"])
    before = by_period.cumsum() - by_period
    layers = [
        Layer("points", before[rates["x"]].to_numpy(), rates["value"], "Observed", observed=True),
        Layer("line", before[fitted["x"]].to_numpy(), fitted["value"], "Fitted"),
    ]
    yield Chart("Depletion", f"Catch before the period ({unit})", rate_label, layers, overlay=True)

    stock = run.points("abundance")
    if stock["value"].notna().any():
        caption = (
            "At the start of each period, and after the last. "
            "The band is the 95% interval, if that has limits."
        )
        layers = [series(stock, x="x")]
        yield Chart("Abundance", "Period", f"Stock ({unit})", layers, caption, overlay=True)

    residual = run.points("residual")
    layers = [hline(0), series(residual, mark="points", x="x")]
    y_label = f"Observed − fitted ({residual['unit'].iloc[0]})"
    yield Chart("Residuals", "Period", y_label, layers, from_zero=False)
