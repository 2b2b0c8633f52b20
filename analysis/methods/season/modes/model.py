"""`modes`: separates cohorts in a length frequency."""

from __future__ import annotations

import numpy as np

from analysis.contract.accounts import Account, add_accounts
from analysis.contract.model import Context, Model
from analysis.contract.result import Result
from analysis.contract.wording import rounded, stated
from analysis.methods.season.doubts import add_doubts
from analysis.methods.season.modes import checks
from analysis.methods.season.modes.classes import LengthClasses
from analysis.methods.season.modes.equations import Components, Mixture
from analysis.methods.season.modes.estimation import MixtureFit, fit_mixture, standard_errors
from analysis.methods.season.modes.figures import figures, tables
from analysis.methods.season.modes.inputs import (
    ModesData,
    length_classes,
    of_sample,
    read,
)
from analysis.methods.season.modes.settings import ModesSettings
from analysis.stats.intervals import t_interval
from warehouse.errors import DataError
from warehouse.store.runs import Run

_ALWAYS_COMPARED = 6  # mixtures of up to this many components, if the classes allow


def fit_modes(
    data: ModesData, settings: ModesSettings | None = None, context: Context | None = None
) -> Result:
    """Fit mixtures of one, two and more normal distributions to grouped lengths, and report one.

    Args:
        data: The counts in each length class.
        settings: How many components, and how their spreads are related.
        context: Its seed places some of the starts.

    Returns:
        mean_1, sd_1 (both in the unit of length) and proportion_1, and so on for each component.
    """
    settings = settings or ModesSettings()
    context = context or Context()
    rows, in_other_samples = of_sample(data.frequencies, settings.sample)
    classes = length_classes(rows, settings.class_mark)

    result = Result()
    with np.errstate(all="ignore"):
        fits: list[MixtureFit] = []
        for mixture in _mixtures_to_compare(classes, settings):
            fewer = fits[-1] if fits else None
            fits.append(fit_mixture(mixture, fewer, context.random(mixture.components)))
        if settings.components is None:
            fit = min(fits, key=lambda each: each.bic)
        else:
            fit = fits[settings.components - 1]
        se = standard_errors(fit)

        _add_estimates(result, fit, se, data.length_unit)
        _add_frequencies(result, fit)
        _add_comparison(result, fits)
        checks.add_count_check(result, fit, fits, stated=settings.components is not None)
        checks.add_separation_check(result, fit, se)
        checks.add_fit_check(result, fit)
    add_doubts(result, classes.doubts)
    read = data.frequencies["count"].sum() + data.in_other_samples
    left_out = {"another sample": in_other_samples + data.in_other_samples}
    add_accounts(result, Account("animals", read, fit.mixture.animals, left_out))
    return result


def _mixtures_to_compare(classes: LengthClasses, settings: ModesSettings) -> list[Mixture]:
    wanted = settings.components or 0
    most = max(_ALWAYS_COMPARED, wanted + 1)
    mixtures = []
    for count in range(1, most + 1):
        mixture = Mixture(classes.edges, classes.counts, count, settings.spread)
        if mixture.df > 0:
            mixtures.append(mixture)
    if wanted > len(mixtures):
        raise DataError(
            f"{len(classes.counts)} length classes cannot determine {wanted} components. "
            f"Ask for --components {len(mixtures)} or fewer, or load narrower classes."
        )
    return mixtures


def _add_estimates(result: Result, fit: MixtureFit, se: Components, unit: str) -> None:
    values = fit.components
    mean_interval = t_interval(values.mean, se.mean).clipped(lowest=0)
    sd_interval = t_interval(values.sd, se.sd).clipped(lowest=0)
    share_interval = t_interval(values.proportion, se.proportion).clipped(lowest=0, highest=1)
    for i in range(fit.mixture.components):
        own = values.take(i)
        result.add_estimate(f"mean_{i + 1}", own.mean, unit, mean_interval.take(i))
        result.add_estimate(f"sd_{i + 1}", own.sd, unit, sd_interval.take(i))
        result.add_estimate(
            f"proportion_{i + 1}", own.proportion, "fraction", share_interval.take(i)
        )
    result.add_estimate("components", fit.mixture.components)
    result.add_estimate("deviance", fit.deviance)
    result.add_estimate("df", fit.mixture.df)
    result.add_estimate("n", fit.mixture.animals, "animals")


def _add_frequencies(result: Result, fit: MixtureFit) -> None:
    # Each open end class is drawn as wide as its neighbour.
    inner = fit.mixture.edges
    edges = np.concatenate([[2 * inner[0] - inner[1]], inner, [2 * inner[-1] - inner[-2]]])
    middles = (edges[1:] + edges[:-1]) / 2
    expected = fit.probabilities * fit.mixture.animals
    result.add_series("observed", fit.mixture.counts, "animals", x=middles)
    result.add_series("fitted", expected.sum(axis=1), "animals", x=middles)
    for number, part in enumerate(expected.T, 1):
        result.add_series("component", part, "animals", x=middles, label=str(number))


def _add_comparison(result: Result, fits: list[MixtureFit]) -> None:
    counts = np.arange(len(fits)) + 1
    result.add_series("deviance", [fit.deviance for fit in fits], x=counts)
    result.add_series("aic", [fit.aic for fit in fits], x=counts)
    result.add_series("bic", [fit.bic for fit in fits], x=counts)


def _finding(run: Run) -> str:
    count = int(run.value("components"))
    sample = f"The {run.value('n'):,.0f} lengths"
    if count == 1:
        return f"{sample} were fitted as one cohort, with a mean of {stated(run, 'mean_1')}."
    cohorts = []
    for number in range(1, count + 1):
        share = rounded(100 * run.value(f"proportion_{number}"), 2)
        cohorts.append(f"{share}% with a mean of {stated(run, f'mean_{number}')}")
    return f"{sample} were fitted as {count} cohorts: {'; '.join(cohorts)}."


MODEL = Model(
    name="modes",
    summary="Separate cohorts in a length frequency, as a mixture of normal distributions.",
    example="chokka run modes --stock pike --components 5 --class-mark upper",
    settings=ModesSettings,
    read=read,
    fit=fit_modes,
    figures=figures,
    tables=tables,
    headline=("components", *(f"mean_{n}" for n in range(1, 16)), "deviance"),
    finding=_finding,
    labels={
        "sd": "standard deviation",
        "n": "animals",
        "df": "degrees of freedom",
        "aic": "AIC",
        "bic": "BIC",
    },
    checks=("class_mark", "counts", "components", "separation", "samples", "classes", "fit"),
)
