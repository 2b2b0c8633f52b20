"""`modes`: separates cohorts in a length frequency."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import sqlalchemy as sa
from scipy.special import chdtrc

from analysis.contract.charts import Chart, Layer, Table, series
from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import Settings, setting
from analysis.methods.season.frequencies import ClassMark, ModesData, classes_of, of_sample
from analysis.methods.season.measurements import in_one_unit
from analysis.methods.season.mixture import Mixture, MixtureFit, Spread, fit_mixture
from analysis.methods.season.periods import add_doubts
from analysis.stats.lines import covariance, interval, spread_of
from warehouse.errors import DataError, listed
from warehouse.store.runs import Run
from warehouse.store.snapshot import Snapshot

_COMPARED = 6  # components, at the least


class ModesSettings(Settings):
    components: int | None = setting(
        None, "How many cohorts; by default the count with the lowest BIC.", ge=1, le=15
    )
    spread: Spread = setting(
        "constant-cv", "Standard deviations are in proportion to the means, equal, or free."
    )
    class_mark: ClassMark = setting("mid", "Which point of its class a loaded length is.")
    sample: str | None = setting(
        None, "The sample to fit; by default all, pooled.", coerce_numbers_to_str=True
    )


def read(snapshot: Snapshot, settings: ModesSettings) -> ModesData:
    table = snapshot.table("length_frequencies")
    rows = snapshot.frame(sa.select(*table.c["fleet", "sample", "length", "length_unit", "count"]))
    if rows.empty:
        raise DataError(
            f"{snapshot.stock} has no length frequencies. "
            f"Load them with: chokka load length-frequencies FILE --stock {snapshot.stock}"
        )
    rows = of_sample(rows, settings.sample).sort_values(["length", "count"], ignore_index=True)
    length, unit = in_one_unit(rows, "length")
    return ModesData(rows.assign(length=length), unit)


def fit_modes(
    data: ModesData, settings: ModesSettings | None = None, context: Context | None = None
) -> Result:
    """Fit mixtures of one, two and more normal distributions to grouped lengths, and report one of them."""
    settings, context, result = settings or ModesSettings(), context or Context(), Result()
    classes = classes_of(of_sample(data.frequencies, settings.sample), settings.class_mark)
    wanted = settings.components
    counts = range(1, max(_COMPARED, (wanted or 0) + 1) + 1)
    mixtures = [Mixture(classes.edges, classes.counts, count, settings.spread) for count in counts]
    mixtures = [each for each in mixtures if each.df > 0]
    if wanted and wanted > len(mixtures):
        raise DataError(
            f"{len(classes.counts)} length classes cannot determine {wanted} components. "
            f"Ask for --components {len(mixtures)} or fewer, or load narrower classes."
        )
    fits: list[MixtureFit] = []
    with np.errstate(all="ignore"):
        for mixture in mixtures:
            fits.append(
                fit_mixture(mixture, fits[-1] if fits else None, context.random(mixture.components))
            )
        fit = fits[wanted - 1] if wanted else min(fits, key=lambda each: each.bic)
        se = _standard_errors(fit)
        _add_fit(result, fit, se, data.length_unit)
        for name in ("deviance", "aic", "bic"):
            result.add_series(
                name, [getattr(each, name) for each in fits], x=np.arange(len(fits)) + 1
            )
        _check_count(result, fit, fits, chosen=wanted is None)
        _check_components(result, fit, se)
        _check_fit(result, fit)
    add_doubts(result, classes.doubts)
    return result


def _standard_errors(fit: MixtureFit) -> Array:
    """From the expected information, in the shape of `fit.components`."""
    mixture = fit.mixture
    parts, slopes = mixture.classes(fit.theta)
    weight = np.sqrt(mixture.counts.sum() / np.maximum(parts[0].sum(axis=1), 1e-200))
    steps = 1e-6 * np.eye(mixture.parameters)
    up, down = (np.hstack(mixture.unpack(fit.theta + sign * steps)) for sign in (1, -1))
    return spread_of((up - down).T / 2e-6, covariance(slopes[0] * weight[:, None])).reshape(3, -1)


def _add_fit(result: Result, fit: MixtureFit, se: Array, unit: str) -> None:
    mixture, values = fit.mixture, fit.components
    for n in range(mixture.components):
        for row, (name, its_unit, most) in enumerate(
            (("mean", unit, np.inf), ("sd", unit, np.inf), ("proportion", "fraction", 1))
        ):
            limits = interval(values[row, n], se[row, n])
            limits |= {"lower": max(limits["lower"], 0), "upper": min(limits["upper"], most)}
            result.add_estimate(f"{name}_{n + 1}", values[row, n], its_unit, **limits)
    result.add_estimate("components", mixture.components)
    result.add_estimate("deviance", fit.deviance)
    result.add_estimate("df", mixture.df)
    result.add_estimate("n", mixture.counts.sum(), "animals")
    edges = mixture.edges
    ends = np.concatenate([[2 * edges[0] - edges[1]], edges, [2 * edges[-1] - edges[-2]]])
    middles, expected = (
        (ends[1:] + ends[:-1]) / 2,
        mixture.classes(fit.theta)[0][0] * mixture.counts.sum(),
    )
    result.add_series("observed", mixture.counts, "animals", x=middles)
    result.add_series("fitted", expected.sum(axis=1), "animals", x=middles)
    for n, part in enumerate(expected.T, 1):
        result.add_series("component", part, "animals", x=middles, label=str(n))


def _check_count(result: Result, fit: MixtureFit, fits: list[MixtureFit], chosen: bool) -> None:
    count = fit.mixture.components
    by_aic, by_bic = (
        int(np.argmin([getattr(each, name) for each in fits])) + 1 for name in ("aic", "bic")
    )
    said = f"Of 1 to {len(fits)} components, BIC prefers {by_bic} and AIC {by_aic}."
    if (enough := int(np.argmin([each.aic for each in fits[:count]])) + 1) < count:
        message = f"{said} These data do not need as many as {count}; try --components {enough}."
        result.add_check("components", "warn", message)
    elif count < by_bic:
        result.add_check(
            "components", "warn", f"{said} {count} are too few; try --components {by_bic}."
        )
    elif chosen and count == len(fits) > 1:
        result.add_check(
            "components", "warn", f"{said} There may be more; try --components {count + 1}."
        )
    elif chosen and fit.aic - fits[by_aic - 1].aic > 4:
        result.add_check(
            "components", "warn", f"{said} The count is in doubt; compare --components {by_aic}."
        )
    else:
        result.add_check("components", "pass", said)


def _check_components(result: Result, fit: MixtureFit, se: Array) -> None:
    mixture, (mean, sd, proportion) = fit.mixture, fit.components
    close = np.diff(mean) < sd[1:] + sd[:-1]
    faults = {
        "narrower than the classes can show": sd < 0.35 * mixture.width,
        "under 5 animals": proportion * mixture.counts.sum() < 5,
        "centred beyond the classes": (mean < mixture.edges[0] - mixture.width)
        | (mean > mixture.edges[-1] + mixture.width),
        "within two standard deviations of the next": np.append(close, False),
        "not determined by the data": ~((se[0] < sd) & (se[1] < sd / 2) & (se[2] < proportion)),
    }
    found = [
        f"{fault} ({listed(np.flatnonzero(where) + 1)})"
        for fault, where in faults.items()
        if where.any()
    ]
    if not found:
        return result.add_check("separation", "pass", "Every component is distinct and determined.")
    remedy = (
        "--spread constant-cv, fewer --components"
        if mixture.spread == "free"
        else "fewer --components"
    )
    remedy = (
        f"Try {remedy} or a larger sample."
        if mixture.components > 1
        else "Load more classes, or narrower ones."
    )
    return result.add_check(
        "separation", "warn", f"Some components are {'; '.join(found)}. {remedy}"
    )


def _check_fit(result: Result, fit: MixtureFit) -> None:
    p = chdtrc(fit.mixture.df, fit.deviance)
    said = (
        f"The deviance is {fit.deviance:.1f} on {fit.mixture.df} degrees of freedom (p = {p:.2g})."
    )
    remedy = " Try another --spread or more --components, and check that the counts are the numbers measured."
    result.add_check("fit", "warn" if p < 0.01 else "pass", said + remedy * bool(p < 0.01))


def figures(run: Run) -> Iterator[Chart]:
    parts = list(run.points("component").groupby("label", sort=False))
    layers = [series(run.points("observed"), "Observed", "bars", "x", observed=True)]
    layers.append(series(run.points("fitted"), "Fitted", x="x"))
    if len(parts) > 1:
        layers += [
            series(rows, f"Mode {n}" if len(parts) < 7 else "Modes", x="x", dashed=True)
            for n, rows in parts
        ]
    x_label = f"Length ({run.estimates['unit'].fillna('as loaded')['mean_1']})"
    yield Chart("Length modes", x_label, "Animals in class", layers, "Both end classes are open.")
    counts = _comparison(run)
    layers = [
        Layer("linepoints", counts["components"], counts[name] - counts[name].min(), name)
        for name in ("AIC", "BIC")
    ]
    yield Chart("How many components", "Components", "Above the lowest", layers, "Lower is better.")


def _comparison(run: Run) -> pd.DataFrame:
    columns = {
        name: run.points(name.lower())["value"].to_numpy() for name in ("deviance", "AIC", "BIC")
    }
    return pd.DataFrame({"components": run.points("aic")["x"].to_numpy(int), **columns})


def tables(run: Run) -> Iterator[Table]:
    yield Table(
        "Component counts",
        _comparison(run),
        "AIC and BIC are on the scale of the deviance. Lower is better.",
    )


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
)
