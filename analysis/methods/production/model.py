"""`production`: fits the model, then gathers its estimates, diagnostics and checks."""

from __future__ import annotations

from typing import Any

import numpy as np

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.methods.production import checks, figures, resampling
from analysis.methods.production.inputs import ProductionData, checked, read
from analysis.methods.production.likelihood import Evaluation, evaluate
from analysis.methods.production.optimise import Optima, search
from analysis.methods.production.profiles import Profile, cutoff, profiles
from analysis.methods.production.settings import ProductionSettings
from analysis.methods.production.setup import UNITS, Setup, set_up
from warehouse.errors import FitError, listed


def fit_production(
    data: ProductionData, settings: ProductionSettings | None = None, context: Context | None = None
) -> Result:
    """Fit a surplus production model with observation error to catches and indices."""
    settings, context = settings or ProductionSettings(), context or Context()
    setup = set_up(*checked(data, settings), settings)
    with np.errstate(all="ignore"):
        best, every = search(setup.problem)
        if not np.isfinite(best.nll[0]):
            raise FitError(
                "No start gave a finite likelihood. Check the catches, the index and --msy."
            )
        return _assess(setup, best, every, data.gaps, context)


def _assess(setup: Setup, best: Optima, every: Optima, gaps: list[str], context: Context) -> Result:
    result, theta, nll = Result(), best.theta, float(best.nll[0])
    fit = evaluate(setup.problem, theta)
    profiled = profiles(setup, theta, nll)
    draws = resampling.bootstrap(setup, theta, fit, context) if setup.settings.bootstrap else None
    retro = resampling.retrospective(setup, theta, fit)

    _add_quantities(result, setup, theta, profiled, draws)
    result.add_estimate("nll", nll)
    parameters = len(setup.problem.free) + 2 * len(setup.names)
    result.add_estimate("aicc", resampling.aicc(nll, parameters, setup.observations))
    _add_data(result, setup, fit)
    for each in profiled:
        result.add_series("profile", each.rise, "nll", label=each.name, x=each.values)
        value, unit = result.value(each.name), UNITS.get(each.name, "")
        result.add_series(
            "profile_interval", value, unit, label=each.name, lower=each.lower, upper=each.upper
        )
    result.add_series("profile_cutoff", cutoff(setup), "nll")
    if retro:
        _add_retrospective(result, setup, retro)
    if estimated := [fall for fall in setup.settings.declines.values() if fall.size is None]:
        _add_hypotheses(result, setup, max(fall.last for fall in estimated))

    checks.check_optimum(result, setup, best, every, fit)
    checks.check_determined(result, setup, profiled)
    checks.check_reference_points(result, setup)
    checks.check_residuals(result, setup, fit)
    checks.check_retrospective(result, setup, retro)
    if draws:
        result.add_estimate("failed_replicates", setup.settings.bootstrap - len(draws.replicate))
        checks.check_bootstrap(result, setup, draws)
    if gaps:
        message = f"There is no catch row for fleet {listed(gaps)}. Load it, or load 0 to confirm no fishing."
        result.add_check("fleets", "warn", message)
    return result


def spread(draws: Array) -> dict[str, Array]:
    """The standard deviation and central 95% of draws, along the last axis, of those that are finite."""
    draws = draws[..., np.isfinite(draws).all(axis=tuple(range(draws.ndim - 1)))]
    if draws.shape[-1] < 2:
        return {}
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=-1)
    return {"se": draws.std(axis=-1, ddof=1), "lower": lower, "upper": upper}


def _add_quantities(
    result: Result,
    setup: Setup,
    theta: Array,
    profiled: list[Profile],
    draws: resampling.Bootstrap | None,
) -> None:
    """Intervals come from the bootstrap if there is one, and otherwise from the profiles."""
    single, by_year = setup.quantities(setup.problem, theta)
    limits = {each.name: {"lower": each.lower, "upper": each.upper} for each in profiled}
    for name, value in single.items():
        unit = UNITS.get("q" if name.startswith("q_") else name, "")
        result.add_estimate(
            name, value[0], unit, **(spread(draws.single[name]) if draws else limits.get(name, {}))
        )
    for name, values in by_year.items():
        interval = spread(draws.by_year[name]) if draws else {}
        result.add_series(
            name, values[:, 0], UNITS.get(name, ""), year=setup.years[: len(values)], **interval
        )
    if draws:
        result.add_draws(draws.single, draws.replicate)


def _add_data(result: Result, setup: Setup, fit: Evaluation) -> None:
    problem = setup.problem
    result.add_series("catch", problem.catch * setup.tonnes, "t", year=setup.years[:-1])
    for name, span in zip(setup.names, problem.spans, strict=True):
        observed, residual = problem.log_index[span, 0], fit.residual[span, 0]
        place: dict[str, Any] = {"year": setup.years[problem.year[span]], "label": name}
        result.add_series("observed_index", np.exp(observed), **place)
        result.add_series("fitted_index", np.exp(observed - residual), **place)
        result.add_series("residual", residual, "log", **place)


def _add_retrospective(result: Result, setup: Setup, retro: resampling.Retrospective) -> None:
    result.add_estimate("mohn_rho", retro.rho)
    for index, mase in retro.mase.items():
        result.add_estimate(setup.named("mase", index), mase)
    for last, biomass in zip(retro.last_years, retro.biomass, strict=True):
        result.add_series(
            "retrospective", biomass, "t", year=setup.years[: len(biomass)], scenario=f"to {last}"
        )
    for index, rows in retro.hindcast.groupby("index"):
        result.add_series(
            "hindcast", rows["predicted"], year=rows["year"], label=setup.names[index]
        )


def _add_hypotheses(result: Result, setup: Setup, last: int) -> None:
    table = resampling.hypotheses(setup, last)
    falls = table[table["hypothesis"] != "none"]
    place = {"label": falls["hypothesis"], "year": falls["first_year"]}
    result.add_series("first_year_nll", falls["nll"], **place)
    result.add_series("first_year_size", falls["size"], "1/year", **place)
    best = table.loc[table.groupby("hypothesis", sort=False)["nll"].idxmin()]
    result.add_series(
        "hypothesis_aicc", best["aicc"], label=best["hypothesis"], year=best["first_year"]
    )


MODEL = Model(
    name="production",
    summary="Fit a surplus production model to annual catches and indices.",
    example="chokka run production --stock sole --shape fox --bootstrap 1000 --name sole-fox",
    settings=ProductionSettings,
    read=read,
    fit=fit_production,
    figures=figures.fit_figures,
    tables=figures.fit_tables,
    headline=("msy", "depletion", "b_bmsy", "f_fmsy", "r", "k"),
    builds_on=("cpue",),
)
