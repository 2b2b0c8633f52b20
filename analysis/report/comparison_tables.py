"""The tables of a comparison, for the terminal and its page alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from analysis.contract import verdict
from analysis.contract.charts import Table
from analysis.contract.curves import Curve
from analysis.contract.settings import as_text
from analysis.contract.usual_names import REFERENCE_POINTS, capitalised
from analysis.history.comparison import Comparison
from analysis.history.overlays import SeriesOverlay
from analysis.history.sensitivity import Value, last_year
from analysis.report.sections import short_name
from analysis.report.text import Numeral
from warehouse.errors import counted, listed
from warehouse.store.runs import Run

_LEAST_YEARS = 10  # in a table of a series
_APART = "see below"


def title_of(comparison: Comparison) -> str:
    """What a `comparison` is of, as a heading."""
    if comparison.stock:
        assessments = counted(len(comparison.acceptances), "accepted assessment")
        return f"{comparison.stock}: {assessments}"
    return f"{counted(len(comparison.runs), 'run')} against {comparison.base.label}"


def name_of(comparison: Comparison, run: Run) -> str:
    """What a `comparison` calls a `run` beside its results, with any reason not to trust them."""
    years = [each.assessment_year for each in comparison.acceptances if each.run_id == run.id]
    name = " and ".join(str(year) for year in years) or short_name(run, comparison.runs)
    marks = []
    if run.status != "ok":
        marks.append("FAILED")
    elif len(run.failed_checks):
        marks.append("FAILS CHECKS")
    if run.simulated:
        marks.append("simulated")
    return f"{name} [{', '.join(marks)}]" if marks else name


def failures(comparison: Comparison) -> list[str]:
    """A sentence for each of a `comparison`'s runs that failed, and for each failed check."""
    sentences = []
    for run in comparison.runs:
        who = capitalised(run.label)
        if run.status != "ok":
            sentences.append(f"{who} failed, and has no results: {run.error}")
        for check in run.failed_checks.itertuples():
            sentences.append(f"{who} fails the check {check.name}: {check.message}")
    return sentences


def series_title(comparison: Comparison, overlay: SeriesOverlay) -> str:
    """Such as "Index: survey", for an `overlay` of a `comparison`."""
    title = comparison.label(overlay.name)
    if len(title) > 1:  # r is not R
        title = capitalised(title)
    if overlay.label:
        title += f": {overlay.label}"
    if overlay.scenario:
        title += f", {overlay.scenario}"
    if overlay.monthly:
        title += ", by month"
    if overlay.stock and "stock" in comparison.sources:
        title += f", of {overlay.stock}"
    return title


def _number(value: float) -> Numeral:
    """Four significant figures, or all those before the point: 0.2402 and 62,636."""
    if 1000 <= abs(value) < 1e10:
        return Numeral(f"{value:,.0f}")
    return Numeral(f"{value:.4g}")


def _percent(change: float | None) -> Numeral:
    return Numeral("" if change is None else f"{change:+z,.1%}")


def _with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text


def _frame(rows: Sequence[Sequence[Any]], columns: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(columns), dtype=object)


# Runs against a base


def runs_table(comparison: Comparison) -> Table:
    """What each of a `comparison`'s runs is; for a stock, who accepted it and when."""
    columns = ["id", "model", "stock", "last year", "checks"]

    def described(run: Run) -> list[Any]:
        checks = run.verdict if len(run.checks) else "none"
        if checks == "warn":
            checks += f" ({listed(run.checks.loc[run.checks['status'] == 'warn', 'name'], 3)})"
        return [run.id, run.model, run.stock, last_year(run), checks]

    if not comparison.stock:
        rows = [[name_of(comparison, run), *described(run)] for run in comparison.runs]
        return Table("Runs", _frame(rows, ["run", *columns]).dropna(axis=1, how="all"))

    rows = []
    for each in comparison.acceptances:
        run = comparison.run(each.run_id)
        accepted = f"{each.accepted_by}, {each.accepted_at:%Y-%m-%d}"
        rows.append([each.assessment_year, run.name, *described(run), accepted, each.note])
    frame = _frame(rows, ["assessment", "run", *columns, "accepted by", "note"])
    return Table("Assessments", frame.drop(columns="stock").dropna(axis=1, how="all"))


def warnings_table(comparison: Comparison) -> Table:
    """The warnings of a `comparison`'s runs."""
    rows = []
    for run in comparison.runs:
        for check in run.checks[run.checks["status"] == "warn"].itertuples():
            rows.append([name_of(comparison, run), check.name, check.message])
    return Table("Warnings", _frame(rows, ["run", "check", "message"]))


def settings_table(comparison: Comparison) -> Table:
    """What differs among a `comparison`'s runs, other than their models and stocks."""
    differing = []
    for name, values in comparison.sources.items():
        if name not in ("model", "stock"):
            differing.append((name.replace("_", " "), values))
    differing += comparison.settings.items()

    rows = []
    for run in comparison.runs:
        cells = [_setting(values[run.id]) if run.id in values else "" for _, values in differing]
        if any(cells):
            rows.append([name_of(comparison, run), *cells])
    has_blanks = any("" in row for row in rows)
    caption = "A blank does not apply to that run." if has_blanks else ""
    return Table("What differs", _frame(rows, ["run", *(name for name, _ in differing)]), caption)


def _setting(value: Any) -> str:
    return "none" if value in (None, [], "") else as_text(value)


def sensitivity_tables(comparison: Comparison) -> list[Table]:
    """A `comparison`'s headline estimates, and then any that are on other scales."""
    headings = ["run"]
    cells: dict[int, list[str]] = {run.id: [] for run in comparison.runs}
    apart = []
    for name, values in comparison.estimates.items():
        label = comparison.label(name)
        years = {value.year for value in values if value.alike}
        one_year = len(years) == 1
        heading = f"{label} in {values[0].year}" if one_year and values[0].year else label
        headings.append(_with_unit(heading, values[0].unit))

        by_run = {value.run_id: value for value in values}
        for run in comparison.runs:
            value = by_run.get(run.id)
            cells[run.id].append(_estimate(value, with_year=not one_year) if value else "")
            if value and not value.alike:
                number, unit = _number(value.value), value.unit or "none"
                own_label = verdict.label(run, name)
                apart.append([own_label, name_of(comparison, run), value.year, number, unit])

    if not comparison.estimates:
        return []
    rows = [[name_of(comparison, run), *cells[run.id]] for run in comparison.runs]
    caption = ""
    if any(each.change is not None for values in comparison.estimates.values() for each in values):
        caption = f"In brackets is the change from {name_of(comparison, comparison.base)}."
    tables = [Table("Headline estimates", _frame(rows, headings), caption)]
    if apart:
        frame = _frame(apart, ["estimate", "run", "year", "value", "unit"])
        caption = "These are not known to be on the scale of the column above."
        if "stock" in comparison.sources:
            caption += " A unit that gives no scale is not compared between stocks."
        tables.append(Table("Estimates kept apart", frame.dropna(axis=1, how="all"), caption))
    return tables


def _estimate(value: Value, with_year: bool) -> str:
    if not value.alike:
        return _APART
    text = str(_number(value.value))
    if with_year and value.year:
        text += f" in {value.year}"
    if value.change is not None:
        text += f" ({_percent(value.change)})"
    return text


def series_table(comparison: Comparison, overlay: SeriesOverlay) -> Table | None:
    """The last years of an annual `overlay`, back to where the first of its runs ends."""
    runs = [run for run in comparison.runs if run.id in overlay.curves]
    curves = [overlay.curves[run.id] for run in runs]
    if overlay.monthly or any(curve.has_repeats for curve in curves):
        return None

    columns = [_by_year(curve) for curve in curves]
    ends = [max(curve.assessed or column) for curve, column in zip(curves, columns, strict=True)]
    first = min(min(ends) - 1, max(ends) - _LEAST_YEARS + 1)
    years = sorted({year for column in columns for year in column if year >= first})
    rows = [[year, *(column.get(year) for column in columns)] for year in years]

    title = _with_unit(series_title(comparison, overlay), overlay.unit)
    if comparison.stock:
        title += ", by the year of the assessment"
    headings = [curve_name(comparison, run, overlay) for run in runs]
    caption = "* is a forecast." if any(len(curve.forecast) for curve in curves) else ""
    return Table(title, _frame(rows, ["year", *headings]), caption)


def curve_name(comparison: Comparison, run: Run, overlay: SeriesOverlay) -> str:
    """A `run`'s name in an `overlay` of a `comparison`, with a scenario that is its own."""
    scenario = overlay.curves[run.id].scenario
    name = name_of(comparison, run)
    return name if scenario == overlay.scenario else f"{name}: {scenario}"


def _by_year(curve: Curve) -> dict[int, Numeral]:
    cells = {}
    for rows, mark in ((curve.forecast, "*"), (curve.points, "")):
        known = rows.dropna(subset="value")
        for year, value in zip(known["year"].tolist(), known["value"], strict=True):
            cells[year] = Numeral(mark + _number(value))
    return cells


# A stock's assessments


def revision_table(comparison: Comparison) -> Table:
    """The average revision of each series of a `comparison`, and the pairs that it rests on."""
    rows = []
    for revision in comparison.revisions:
        overlay = revision.overlay
        each = [pair.revision for pair in revision.pairs]
        spread = f"{_percent(min(each))} to {_percent(max(each))}" if len(each) > 1 else None
        left_out = [f"{listed(years, 6)}: {why}" for why, years in revision.left_out.items()]
        series = _with_unit(series_title(comparison, overlay), overlay.unit)
        series += _doubts_behind(comparison, [pair.assessment_year for pair in revision.pairs])
        average = _percent(revision.average) or Numeral("none")
        median = _percent(revision.median) if len(each) > 2 else None
        rows.append([series, average, len(each), median, spread, "; ".join(left_out) or None])
    frame = _frame(rows, ["series", "average", "pairs", "median", "range", "left out"])
    caption = (
        "The mean of (earlier − newest) ÷ newest, at each earlier assessment's last assessed year."
        "\nAbove zero, the earlier assessments were higher than the newest."
    )
    return Table("Average revision", frame.dropna(axis=1, how="all"), caption)


def _doubts_behind(comparison: Comparison, years: list[int]) -> str:
    """A mark for a number that rests on the newest assessment and on those of these years."""
    runs = [comparison.base, *(_assessment(comparison, year) for year in years)]
    marks = []
    if any(len(run.failed_checks) for run in runs):
        marks.append("a run FAILS CHECKS")
    if any(run.simulated for run in runs):
        marks.append("simulated")
    return f" [{', '.join(marks)}]" if marks else ""


def _assessment(comparison: Comparison, year: int) -> Run:
    [run_id] = [each.run_id for each in comparison.acceptances if each.assessment_year == year]
    return comparison.run(run_id)


def pairs_table(comparison: Comparison) -> Table:
    """Every pair of values behind the average revisions of a `comparison`."""
    rows = []
    for revision in comparison.revisions:
        series = _with_unit(series_title(comparison, revision.overlay), revision.overlay.unit)
        for pair in revision.pairs:
            name = name_of(comparison, _assessment(comparison, pair.assessment_year))
            values = [_number(pair.earlier), _number(pair.newest), _percent(pair.revision)]
            rows.append([series, name, pair.year, *values])
    columns = ["series", "assessment", "its last year", "its value", "the newest's", "revision"]
    return Table("The pairs behind the average revisions", _frame(rows, columns))


def reference_points_table(comparison: Comparison) -> Table:
    """Each change in a reference point over the assessments of a `comparison`."""

    def level(value: float | None, unit: str) -> str:
        return "none" if value is None else f"{_number(value)} {unit}".strip()

    assessment_years = [each.assessment_year for each in comparison.acceptances]
    rows = []
    for each in comparison.reference_points:
        before = assessment_years[assessment_years.index(each.assessment_year) - 1]
        names = [
            name_of(comparison, _assessment(comparison, year))
            for year in (before, each.assessment_year)
        ]
        levels = [level(each.old, each.old_unit), level(each.new, each.new_unit)]
        rows.append(
            [" → ".join(names), REFERENCE_POINTS[each.name], *levels, _percent(each.change)]
        )
    columns = ["assessments", "point", "from", "to", "change"]
    return Table("Changes of reference points", _frame(rows, columns))
