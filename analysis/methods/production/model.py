"""`production`: fits the model, then gathers its estimates, diagnostics and checks."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.methods.production import checks, figures, findings, input_checks
from analysis.methods.production.assessment import Assessment, prepare
from analysis.methods.production.bootstrap import Bootstrap, bootstrap
from analysis.methods.production.equations import aicc
from analysis.methods.production.hypotheses import hypotheses
from analysis.methods.production.inputs import ProductionData, checked, read
from analysis.methods.production.likelihood import Evaluation, evaluate
from analysis.methods.production.process_error import check_process_error
from analysis.methods.production.profiles import cutoff, profiles
from analysis.methods.production.quantities import quantities, unit_of
from analysis.methods.production.retrospective import Retrospective, retrospective
from analysis.methods.production.search import search
from analysis.methods.production.sensitivity import check_index_conflict, check_initial_depletion
from analysis.methods.production.settings import ProductionSettings
from analysis.stats.draws import percentile_interval
from analysis.stats.profiles import Profile
from warehouse.errors import FitError


@np.errstate(all="ignore")  # the search passes through stocks that cannot exist
def fit_production(
    data: ProductionData, settings: ProductionSettings | None = None, context: Context | None = None
) -> Result:
    """Fit a surplus production model with observation error to catches and indices.

    Args:
        data: Annual catches in tonnes, and indices in any unit.
        settings: The shape, and what is fixed or estimated; by default Schaefer's, starting at K.
        context: The seed of the bootstrap, and where to report progress.

    Returns:
        Estimates, series and checks, with biomass in tonnes and rates per year.

    Raises:
        DataError: If a year lacks its catch, or an index cannot be used.
        FitError: If no parameters fit at all.
    """
    settings = settings or ProductionSettings()
    used = checked(data, settings)
    assessment = prepare(used, settings)

    found = search(assessment.problem)
    if not np.isfinite(found.best.nll[0]):
        raise FitError("No start gave a finite likelihood. Check the catches, the index and --msy.")
    theta = found.best.theta
    fit = evaluate(assessment.problem, theta)
    profiled = profiles(assessment, found.best)
    draws = bootstrap(assessment, theta, fit, context or Context()) if settings.bootstrap else None
    peeled = retrospective(assessment, theta, fit)

    result = Result()
    _add_quantities(result, assessment, theta, profiled, draws)
    _add_likelihood(result, assessment, float(found.best.nll[0]))
    _add_data(result, assessment, fit)
    _add_profiles(result, assessment, profiled)
    if peeled:
        _add_retrospective(result, assessment, peeled)
    _add_hypotheses(result, assessment)

    checks.check_convergence(result, found)
    checks.check_starts(result, assessment, found)
    checks.check_bounds(result, assessment, theta)
    checks.check_biomass(result, assessment, fit)
    checks.check_shape(result, theta)
    checks.check_determined(result, assessment, profiled)
    checks.check_growth_rate(result, assessment)
    checks.check_sigma(result, assessment, fit)
    checks.check_outliers(result, assessment, fit)
    checks.check_reference_points(result, assessment)
    checks.check_residuals(result, assessment, fit)
    checks.check_retrospective(result, assessment, peeled)
    if draws:
        result.add_estimate("failed_replicates", settings.bootstrap - len(draws.replicates))
        checks.check_bootstrap(result, assessment, draws)
    check_process_error(result, assessment, theta)
    check_initial_depletion(result, assessment, found.best)
    check_index_conflict(result, assessment, found.best)
    input_checks.account_for_inputs(result, data, used, settings)
    input_checks.check_catches(result, used)
    input_checks.check_indices(result, used)
    input_checks.check_index_units(result, used)
    return result


def _add_quantities(
    result: Result,
    assessment: Assessment,
    theta: Array,
    profiled: dict[str, Profile],
    draws: Bootstrap | None,
) -> None:
    """Intervals come from the bootstrap if there is one, and otherwise from the profiles."""
    best = quantities(assessment, assessment.problem, theta)
    for name, value in best.estimates.items():
        interval = None
        if draws:
            interval = percentile_interval(draws.quantities.estimates[name])
        elif name in profiled:
            interval = profiled[name].interval
        result.add_estimate(name, value[0], unit_of(name), interval)

    for name, values in best.series.items():
        interval = percentile_interval(draws.quantities.series[name]) if draws else None
        years = assessment.years[: len(values)]
        result.add_series(name, values[:, 0], unit_of(name), interval, year=years)

    if draws:
        result.add_draws(draws.quantities.estimates, draws.replicates)


def _add_likelihood(result: Result, assessment: Assessment, nll: float) -> None:
    parameters = len(assessment.problem.free) + 2 * len(assessment.index_names)
    result.add_estimate("nll", nll)
    result.add_estimate("aicc", aicc(nll, parameters, assessment.observations))


def _add_data(result: Result, assessment: Assessment, fit: Evaluation) -> None:
    problem = assessment.problem
    catch = problem.catch * assessment.largest_catch
    result.add_series("catch", catch, "t", year=assessment.years[:-1])
    for name, own in zip(assessment.index_names, problem.indices, strict=True):
        years = assessment.years[problem.year[own]]
        log_index = problem.log_index[own, 0]
        residual = fit.residual[own, 0]
        result.add_series("observed_index", np.exp(log_index), year=years, label=name)
        result.add_series("fitted_index", np.exp(log_index - residual), year=years, label=name)
        result.add_series("residual", residual, "log", year=years, label=name)
        if problem.timing[own].any():
            result.add_series("index_timing", problem.timing[own], "year", year=years, label=name)


def _add_profiles(result: Result, assessment: Assessment, profiled: dict[str, Profile]) -> None:
    for name, profile in profiled.items():
        result.add_series("profile", profile.rise, "nll", label=name, x=profile.values)
        estimate = result.value(name)
        result.add_series("profile_interval", estimate, unit_of(name), profile.interval, label=name)
    result.add_series("profile_cutoff", cutoff(assessment), "nll")


def _add_retrospective(result: Result, assessment: Assessment, peeled: Retrospective) -> None:
    result.add_estimate("mohn_rho", peeled.mohn_rho)
    for index, mase in peeled.mase.items():
        result.add_estimate(assessment.of_index("mase", index), mase)
    for peel in peeled.peels:
        years = assessment.years[: len(peel.biomass)]
        scenario = f"to {peel.last_year}"
        result.add_series("retrospective", peel.biomass, "t", year=years, scenario=scenario)
    for name, hindcasts in zip(assessment.index_names, peeled.hindcasts, strict=True):
        for hindcast in hindcasts:
            result.add_series("hindcast", hindcast.predicted, year=hindcast.year, label=name)


def _add_hypotheses(result: Result, assessment: Assessment) -> None:
    """Where a decline's size is estimated, ask also when it began, and whether it is needed."""
    declines = assessment.settings.declines.values()
    last_years = [decline.last for decline in declines if decline.size is None]
    if not last_years:
        return
    table = hypotheses(assessment, max(last_years))

    declining = table[table["hypothesis"] != "none"]
    names, years = declining["hypothesis"], declining["first_year"]
    result.add_series("first_year_nll", declining["nll"], label=names, year=years)
    result.add_series("first_year_size", declining["size"], "1/year", label=names, year=years)

    best = table.loc[table.groupby("hypothesis", sort=False)["nll"].idxmin()]
    names, years = best["hypothesis"], best["first_year"]
    result.add_series("hypothesis_aicc", best["aicc"], label=names, year=years)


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
    finding=findings.fit_finding,
    labels=findings.LABELS,
    checks=(
        "convergence",
        "msy",
        "counted_twice",
        "fleets",
        "odd_catch",
        "sigma",
        "determined",
        "bounds",
        "biomass",
        "growth_rate",
        "earlier_catches",
        "initial_depletion",
        "index_conflict",
        "reference_points",
        "outlier",
        "process_error",
        "index_unit",
        "old_index",
        "same_index",
        "lost_index",
        "starts",
        "bootstrap",
        "mohn_rho",
    ),
    minor_checks=("autocorrelation", "runs_test", "mase"),
    builds_on=("cpue",),
    takes_series="index",
)
