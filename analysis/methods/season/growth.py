"""`growth`: von Bertalanffy's curve, pooled and by sex, and the length-weight relation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sqlalchemy as sa
from scipy.special import fdtrc

from analysis.contract.charts import Chart, Layer, hline, series
from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result, Status
from analysis.contract.settings import Settings, setting
from analysis.methods.season.bertalanffy import AgeGroups, Curve, by_age, fit_curve, length_at
from analysis.methods.season.measurements import in_one_unit
from analysis.stats.lines import fit_line, interval, varies
from analysis.stats.residuals import runs_test
from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, choices, listed
from warehouse.store.runs import Run
from warehouse.store.snapshot import Snapshot

_SEXES = {"female": "f", "females": "f", "male": "m", "males": "m"}


class GrowthSettings(Settings):
    sex: str | None = setting(
        None,
        "Fit one sex, such as F. By default all are pooled, and compared.",
        coerce_numbers_to_str=True,
    )


@dataclass(frozen=True)
class GrowthData:
    """`sizes` has age and length, and may have weight and sex."""

    sizes: pd.DataFrame
    length_unit: str = ""
    weight_unit: str = ""


def read(snapshot: Snapshot, settings: GrowthSettings) -> GrowthData:
    table = snapshot.table("sizes")
    rows = snapshot.frame(
        sa.select(*table.c["age", "length", "weight", "sex", "length_unit", "weight_unit"])
    )
    if rows.empty:
        raise DataError(
            f"{snapshot.stock} has no sizes. Load them with: chokka load sizes FILE --stock {snapshot.stock}"
        )
    rows = _of_sex(rows, settings.sex)
    (length, length_unit), (weight, weight_unit) = (
        in_one_unit(rows, "length"),
        in_one_unit(rows, "weight"),
    )
    sizes = rows[["age", "sex"]].assign(length=length, weight=weight)
    return GrowthData(
        sizes.sort_values(["age", "length", "weight"], ignore_index=True), length_unit, weight_unit
    )


def _sex_code(name: object) -> str:
    return _SEXES.get(fold(str(name)), fold(str(name)))


def _sexes(sizes: pd.DataFrame) -> pd.Series:
    given = sizes["sex"] if "sex" in sizes else pd.Series(np.nan, sizes.index)
    return given.map({name: _sex_code(name) for name in given.dropna().unique()})


def _of_sex(sizes: pd.DataFrame, wanted: str | None) -> pd.DataFrame:
    if wanted is None:
        return sizes
    sexes = _sexes(sizes)
    if not (chosen := sexes == _sex_code(wanted)).any():
        known = choices(wanted, sorted(sexes.dropna().unique()))
        raise UsageError(
            f'--sex: no sizes are of sex "{wanted}". {known} Leave it out to pool them.'
        )
    return sizes[chosen]


def fit_growth(
    data: GrowthData, settings: GrowthSettings | None = None, context: Context | None = None
) -> Result:
    """Fit length = L∞·(1 − exp(−K·(age − t₀))) by least squares, and weight = a·length^b on logarithms."""
    sizes, result = _of_sex(data.sizes, (settings or GrowthSettings()).sex), Result()
    age, length = (sizes[name].to_numpy(float, na_value=np.nan) for name in ("age", "length"))
    known = np.isfinite(age) & np.isfinite(length)
    if not known.any():
        raise DataError("No row has both an age and a length. Load sizes that do.")
    with np.errstate(all="ignore"):
        ages, lengths = (age, length) if known.all() else (age[known], length[known])
        groups = by_age(ages, lengths)
        curve = fit_curve(ages, lengths, groups)
        _add_parameters(result, curve, data.length_unit)
        result.add_estimate("sigma", np.sqrt(curve.squares / curve.df), data.length_unit)
        result.add_estimate("n", known.sum())
        _add_lengths(result, curve, groups, data.length_unit)
        result.add_series(
            "age_range", [ages.min(), ages.max()], "age", label=["youngest", "oldest"]
        )
        _check_curve(result, curve, groups)
        if "weight" in sizes:
            _add_weights(
                result, length, sizes["weight"].to_numpy(float, na_value=np.nan), data.weight_unit
            )
        if "sex" in sizes and (sexes := _sexes(sizes)[known]).nunique() > 1:
            _compare_sexes(result, ages, lengths, sexes, data.length_unit)
    if not known.all():
        message = f"Rows without an age or a length were left out of the curve: {(~known).sum():,}. Load them if known."
        result.add_check("incomplete", "warn", message)
    return result


def _add_parameters(result: Result, curve: Curve, unit: str, suffix: str = "") -> None:
    values = zip(
        ("linf", "k", "t0"),
        (curve.linf, curve.k, curve.t0),
        (unit, "1/age", "age"),
        curve.se,
        strict=True,
    )
    for name, value, its_unit, se in values:
        result.add_estimate(name + suffix, value, its_unit, **interval(value, se, curve.df))


def _add_lengths(result: Result, curve: Curve, groups: AgeGroups, unit: str) -> None:
    """Fitted at the sampled ages, and at whole ages between them that were not sampled."""
    ages, first, last = groups.age, groups.age[0], groups.age[-1]
    ages = np.union1d(ages, np.arange(np.ceil(first), last)) if last - first <= 100 else ages
    fitted = length_at(ages, curve.linf, curve.k, curve.t0)
    result.add_series(
        "length", fitted, unit, x=ages, **interval(fitted, curve.length_se(ages), curve.df)
    )
    result.add_series("observed_length", groups.length, unit, x=groups.age)
    result.add_series(
        "residual", groups.length - fitted[np.searchsorted(ages, groups.age)], unit, x=groups.age
    )


def _check_curve(result: Result, curve: Curve, groups: AgeGroups) -> None:
    fitted = length_at(groups.age, curve.linf, curve.k, curve.t0)
    reached = fitted[-1] / curve.linf
    status: Status = "fail" if reached < 0.5 else "warn" if reached < 0.75 else "pass"
    remedy = (
        " The lengths have not levelled off, so L∞ and K are extrapolations. Load older animals."
    )
    result.add_check(
        "asymptote",
        status,
        f"The oldest age reaches {reached:.0%} of L∞.{remedy * (status != 'pass')}",
    )
    if interval(curve.k, curve.se[1], curve.df)["lower"] <= 0 or curve.se[0] > 0.2 * curve.linf:
        message = f"The standard errors are {curve.se[0] / curve.linf:.0%} of L∞ and {curve.se[1] / curve.k:.0%} of K."
        result.add_check(
            "precision", "warn", f"{message} Load more sizes, above all of the youngest and oldest."
        )
    elif curve.df < 3:
        result.add_check(
            "precision",
            "warn",
            f"Three parameters rest on {curve.df + 3} lengths. Load more sizes.",
        )
    if runs_test((groups.length - fitted) / curve.linf) < 0.01:
        message = (
            "The residuals run in stretches of one sign, so the curve may not suit this growth."
        )
        result.add_check(
            "residuals",
            "warn",
            f"{message} Look at them in the report, and prefer observed weights.",
        )


def _add_weights(result: Result, length: Array, weight: Array, unit: str) -> None:
    both = (length > 0) & (weight > 0)
    if not both.any():
        return
    if both.sum() < 3 or not varies(length[both]):
        message = "The length-weight relation needs 3 weights, at different lengths. Load more."
        result.add_check("length_weight", "warn", message)
        return
    line = fit_line(np.log(length[both]), np.log(weight[both]), "ols")
    a, log_a = np.exp(line.intercept), line.interval_at(0.0)
    result.add_estimate(
        "weight_a", a, unit, se=a * log_a["se"], **{k: np.exp(log_a[k]) for k in ("lower", "upper")}
    )
    result.add_estimate("weight_b", line.slope, **line.slope_interval)
    groups = by_age(length[both], weight[both], most=100)
    result.add_series("observed_weight", groups.length, unit, x=groups.age)
    if not 2 <= line.slope <= 4:
        message = f"Weight goes as length to the power {line.slope:.2f}, where 2 to 4 is usual. Check the weights."
        result.add_check("length_weight", "warn", message)


def _compare_sexes(result: Result, age: Array, length: Array, sexes: pd.Series, unit: str) -> None:
    """A curve for each sex, and the F test of one curve against several."""
    curves: dict[str, Curve] = {}
    for sex in sorted(sexes.dropna().unique()):
        own = (sexes == sex).to_numpy()
        try:
            curves[sex] = fit_curve(age[own], length[own], by_age(age[own], length[own]))
        except DataError as problem:
            result.add_check(
                f"sex_{sex}",
                "warn",
                f'Sex "{sex}" is pooled, but has no curve of its own. {problem}',
            )
        else:
            _add_parameters(result, curves[sex], unit, f"_{sex}")
    if len(curves) < 2:
        return
    own = sexes.isin(list(curves)).to_numpy()
    try:
        pooled = fit_curve(age[own], length[own], by_age(age[own], length[own]))
    except DataError:
        return
    squares, df = (
        sum(each.squares for each in curves.values()),
        sum(each.df for each in curves.values()),
    )
    gain = max(pooled.squares - squares, 0) / (pooled.df - df)
    p = fdtrc(pooled.df - df, df, gain / max(squares / df, (1e-9 * pooled.linf) ** 2))
    if p < 0.05:
        result.add_check(
            "sexes",
            "warn",
            f"Growth differs between {listed(curves)} (p = {p:.2g}). Fit each with --sex.",
        )
    else:
        result.add_check("sexes", "pass", f"One curve serves {listed(curves)} (p = {p:.2g}).")


def figures(run: Run) -> Iterator[Chart]:
    observed = run.points("observed_length")
    unit = observed["unit"].fillna("as loaded").iloc[0]
    ages = np.linspace(observed["x"].min(), observed["x"].max(), 100)
    suffixes = [
        name.removeprefix("linf") for name in run.estimates.index if name.startswith("linf")
    ]
    layers = [series(observed, "Mean at age", "points", "x", observed=True)]
    for suffix in suffixes[:7]:
        curve = length_at(ages, *(run.value(name + suffix) for name in ("linf", "k", "t0")))
        layers.append(
            Layer(
                "line",
                ages,
                curve,
                f"Sex {suffix[1:]}" if suffix else "Fitted",
                dashed=bool(suffix),
            )
        )
    yield Chart("Growth", "Age (as loaded)", f"Length ({unit})", layers, overlay=True)
    layers = [hline(0), series(run.points("residual"), mark="points", x="x")]
    yield Chart(
        "Growth residuals",
        "Age (as loaded)",
        f"Mean − fitted length ({unit})",
        layers,
        from_zero=False,
    )
    if len(weights := run.points("observed_weight")):
        lengths = np.linspace(weights["x"].min(), weights["x"].max(), 100)
        fitted = Layer(
            "line", lengths, run.value("weight_a") * lengths ** run.value("weight_b"), "Fitted"
        )
        layers = [series(weights, "Mean at length", "points", "x", observed=True), fitted]
        y_label = f"Weight ({weights['unit'].fillna('as loaded').iloc[0]})"
        yield Chart("Length and weight", f"Length ({unit})", y_label, layers, overlay=True)


MODEL = Model(
    name="growth",
    summary="Fit von Bertalanffy growth to lengths at age, and weight to length.",
    example="chokka run growth --stock hake --sex F --name hake-females",
    settings=GrowthSettings,
    read=read,
    fit=fit_growth,
    figures=figures,
    headline=("linf", "k", "t0", "sigma"),
)
