"""A Stock Synthesis run as an assessment. Every derived quantity is kept, with its sd."""

from __future__ import annotations

import math
import os
import re
from collections import defaultdict
from typing import NamedTuple

from analysis.contract.usual_names import FORECAST
from analysis.outside.readers.assessment import Assessment, Check, Estimate, Point, Reading
from analysis.outside.readers.ss3_bases import (
    NO_BASIS,
    OVER_BMSY,
    OVER_FMSY,
    b_ratio_basis,
    f_basis,
)
from analysis.outside.readers.ss3_files import HEAD, Output, Row, cut_off, find_output, read_output
from analysis.outside.readers.ss3_indices import index_points
from analysis.outside.readers.units import THOUSANDS, TONNES, Unit, read_unit
from warehouse.errors import DataError, counted, listed

SPAWNING_OUTPUT = "spawning output"
Z_95 = 1.959964

SMALL_GRADIENT = 1e-3  # a fit is usually expected to reach 1e-4
LARGE_GRADIENT = 1.0
NEAR_A_BOUND = 0.01  # of a parameter's range, as Stock Synthesis judges it

# By the label before the year, in lower case: the series, and the kind of its unit.
_SERIES = {
    "ssb": ("ssb", "ssb"),
    "spb": ("ssb", "ssb"),
    "recr": ("recruitment", "recruits"),
    "f": ("f", "f"),
    "bratio": ("b_ratio", "b_ratio"),
    "sprratio": ("spr_ratio", "spr_ratio"),
    "forecatch": ("forecast_catch", "weight"),
    "forecatchret": ("forecast_landings", "weight"),
    "oflcatch": ("ofl_catch", "weight"),
}

# By the whole label, in lower case, with the older spellings: the estimate, and the kind of unit.
_ESTIMATES = {
    "ssb_virgin|spb_virgin": ("ssb_virgin", "ssb"),
    "ssb_initial|spb_initial": ("ssb_initial", "ssb"),
    "ssb_unfished": ("ssb_unfished", "ssb"),
    "recr_virgin": ("recruitment_virgin", "recruits"),
    "recr_initial": ("recruitment_initial", "recruits"),
    "recr_unfished": ("recruitment_unfished", "recruits"),
    "totbio_unfished": ("biomass_unfished", "weight"),
    "ssb_msy": ("bmsy", "ssb"),
    "annf_msy|fstd_msy": ("fmsy", "reference_f"),
    "dead_catch_msy|totyield_msy": ("msy", "weight"),
    "ssb_btgt": ("b_target_ssb", "ssb"),
    "annf_btgt|fstd_btgt": ("b_target_f", "reference_f"),
    "dead_catch_btgt|totyield_btgt": ("b_target_yield", "weight"),
    "ssb_spr|ssb_sprtgt": ("spr_target_ssb", "ssb"),
    "annf_spr|fstd_spr|fstd_sprtgt": ("spr_target_f", "reference_f"),
    "dead_catch_spr|totyield_spr|totyield_sprtgt": ("spr_target_yield", "weight"),
}
_ESTIMATE_OF = {label: meant for labels, meant in _ESTIMATES.items() for label in labels.split("|")}
_WITH_YEAR = re.compile(r"([a-z]+)_(\d+)")


class Quantity(NamedTuple):
    """A derived quantity or a parameter, as the file gives it. An sd of 0 is unknown."""

    label: str
    value: float | None
    sd: float | None


def read_ss3(
    path: str | os.PathLike[str], stock: str, year: int | None, ssb_unit: str | None
) -> Reading:
    """Read one run.

    Args:
        path: A Report.sso, an ss_summary.sso or their folder.
        stock: Whose it is.
        year: In which the assessment was made, if known.
        ssb_unit: What its SSB is in, which no line of the file says.
    """
    output = read_output(find_output(path))
    reading = Reading(files=[output.source.name])
    settings = {"ssb_unit": ssb_unit, "ss3_version": output.version}
    assessment = Assessment(stock, year, [output.source], settings)

    derived = _derived_quantities(output)
    totals, end_year = _summary_totals(output, reading) if output.is_summary else _totals(output)
    last_year = _last_year(output, assessment, end_year)
    if year is not None and year < last_year - 1:
        assessment.warn(
            "assessment_year",
            f"It is said to be the assessment of {year}, but is fitted up to {last_year}. "
            "Check --assessment-year.",
        )

    _add_derived(assessment, derived, _units(output, ssb_unit))
    assessment.points += totals
    assessment.points = [
        point._replace(scenario=FORECAST) if (point.year or 0) > last_year else point
        for point in assessment.points
    ]
    assessment.points += index_points(output, reading)
    assessment.state_last_year(last_year)

    parameters, on_bounds = _parameters(output, reading)
    for label, value, sd in parameters:
        assessment.points.append(Point("parameter", None, value, se=sd, label=label))
    _add_fit(assessment, output, derived, on_bounds)

    reading.read += len(derived)
    reading.used += len(derived)
    if not ssb_unit:
        reading.note(
            f'SSB is kept as "{SPAWNING_OUTPUT}", as it may be eggs. '
            "If it is tonnes, add --ssb-unit t."
        )
    reading.assessments.append(assessment)
    return reading


def _quantity(row: Row) -> Quantity:
    return Quantity(
        row.text("label"), row.number("value"), row.number("stddev", "parm_stdev") or None
    )


def _summary_rows(output: Output, section: str) -> list[Row]:
    headers = ["label", "value", "stddev", "active", "range"]
    lines = [line for line in output.sections.get(section, []) if line.words[0][0] != "#"]
    return [output.row(line, headers) for line in lines]


def _derived_quantities(output: Output) -> list[Quantity]:
    if output.is_summary:
        rows = _summary_rows(output, "#_Derived_Quantities") + _summary_rows(
            output, "#_survey_stdev"
        )
    else:
        rows = list(output.table("DERIVED_QUANTITIES", "label"))
    derived = [_quantity(row) for row in rows if not row.text("label").startswith("#")]
    if not any(re.fullmatch(r"(SSB|SPB)_\d+", each.label) and each.value for each in derived):
        raise DataError(
            f"{output.source.name} has no SSB among its derived quantities, so the fit did not "
            "finish; nothing was imported. See warning.sso, and run the model again."
        )
    return derived


def _units(output: Output, ssb_unit: str | None) -> dict[str, Unit]:
    """The unit of each kind of derived quantity."""
    section = "#_Derived_Quantities" if output.is_summary else "DERIVED_QUANTITIES"
    f = f_basis(output.stated(section, r"F_\w*basis:|#_F Basis="))
    b_ratio = b_ratio_basis(output.stated(section, "B_ratio_denominator:|#_Depletion Basis="))
    return {
        "ssb": read_unit(ssb_unit) if ssb_unit else Unit(SPAWNING_OUTPUT),
        "recruits": Unit(THOUSANDS).of_ages("0"),
        "weight": Unit(TONNES),
        "f": Unit(f.series),
        "reference_f": Unit(f.reference_points),
        "b_ratio": Unit(b_ratio),
        "spr_ratio": Unit(output.stated(section, r"SPR_\w*basis:|#_SPR Basis=") or NO_BASIS),
    }


def _add_derived(assessment: Assessment, derived: list[Quantity], units: dict[str, Unit]) -> None:
    """Those with a year are series and the main others estimates. The rest are `derived`."""
    for quantity in derived:
        label = quantity.label.lower()
        dated = _WITH_YEAR.fullmatch(label)
        if dated and dated[1] in _SERIES:
            name, kind = _SERIES[dated[1]]
            found = _estimate(name, quantity, units[kind])
            point = Point(name, int(dated[2]), *found[1:])
            assessment.points.append(point)
            if point.unit == OVER_BMSY:
                assessment.points.append(point._replace(name="b_bmsy", unit=None))
            if str(point.unit).startswith(OVER_FMSY):
                assessment.points.append(point._replace(name="f_fmsy", unit=None))
        elif label in _ESTIMATE_OF and quantity.value:  # 0 where benchmarks were not asked for
            name, kind = _ESTIMATE_OF[label]
            assessment.estimates.append(_estimate(name, quantity, units[kind]))
        else:
            other = Point("derived", None, quantity.value, se=quantity.sd, label=quantity.label)
            assessment.points.append(other)


def _estimate(name: str, quantity: Quantity, unit: Unit) -> Estimate:
    """With asymptotic 95% limits. An amount's lower limit stops at zero."""
    value, sd = unit.convert(quantity.value), unit.convert(quantity.sd)
    if value is None or sd is None:
        return Estimate(name, value, unit.text)
    lower = value - Z_95 * sd
    if value >= 0 and "log" not in str(unit.text).lower():
        lower = max(lower, 0.0)
    return Estimate(name, value, unit.text, sd, lower, value + Z_95 * sd)


def _totals(output: Output) -> tuple[list[Point], int]:
    """A report's biomass at the start of each year and its dead catch, and its last TIME year."""
    biomass: dict[int, list[float | None]] = defaultdict(list)
    catch: dict[int, list[float | None]] = defaultdict(list)
    assessed = []
    for row in output.table("TIME_SERIES", "area"):  # one for each area, year and season
        if row.text("era") not in ("TIME", "FORE"):
            continue
        year = row.whole("yr", "year")
        if row.text("era") == "TIME":
            assessed.append(year)
        if row.whole("seas") == 1:
            biomass[year].append(row.number("bio_all"))
        # A fleet that fishes in another area has "_" here.
        catch[year] += [row.number(name) or 0 for name in row.cells if name.startswith("dead(b)")]

    end_year = max(assessed, default=None) or output.stated_number("DEFINITIONS", "End_year:")
    if end_year is None:
        raise DataError(
            f"{output.source.name} has no TIME_SERIES to say which years are forecasts; nothing "
            "was imported. Ask for that table in starter.ss, or import ss_summary.sso."
        )
    points = []
    for name, by_year in (("biomass", biomass), ("catch", catch)):
        for year, parts in by_year.items():
            known = [part for part in parts if part is not None]
            if parts and len(known) == len(parts):
                points.append(Point(name, year, float(f"{math.fsum(known):.12g}"), TONNES))
    return points, int(end_year)


def _summary_totals(output: Output, reading: Reading) -> tuple[list[Point], int]:
    """The same from a summary, whose last assessed year is the one before the first ForeCatch."""
    totals: dict[str, dict[int, float | None]] = defaultdict(dict)
    for line in output.sections["#_Derived_Quantities"] + output.sections["#_Biomass"]:
        if dated := _WITH_YEAR.fullmatch(line.words[0].lower()):
            totals[dated[1]][int(dated[2])] = output.row(line, ["label", "value"]).number("value")
    end = max(totals["totcatch"], default=None)
    if end is None or end != max(totals["totbio"], default=None):
        raise cut_off(output, "its TotCatch does not reach the last year")

    points = [Point("catch", year, value, TONNES) for year, value in totals["totcatch"].items()]
    if totals["totbio"] == totals["smrybio"]:
        reading.note(
            "Total biomass was left out. It equals summary biomass here, which some versions "
            "write in its place. Report.sso has it."
        )
    else:
        points += [
            Point("biomass", year, tonnes, TONNES) for year, tonnes in totals["totbio"].items()
        ]
    return points, min(totals["forecatch"], default=end + 1) - 1


def _last_year(output: Output, assessment: Assessment, end_year: int) -> int:
    """A retrospective peel keeps the full end year, though it is fitted to fewer."""
    retro_year = output.stated_number("DEFINITIONS", "Retro_year:")
    if retro_year is None or retro_year >= end_year:
        return end_year
    assessment.warn(
        "retrospective_peel",
        f"This is a retrospective peel, fitted to data up to {retro_year:.0f} of {end_year}. "
        "Later years are marked as forecasts. For advice, import the full run.",
    )
    return int(retro_year)


def _parameters(output: Output, reading: Reading) -> tuple[list[Quantity], list[str]]:
    """Those that were estimated, and the labels of any that are on or near a bound."""
    if output.is_summary:
        rows = _summary_rows(output, "#_PARAMETERS")
        active = [row for row in rows if row.text("active") == "Act"]
    else:
        rows = [row for row in output.table("PARAMETERS", "num") if row.text("num").isdecimal()]
        active = [row for row in rows if row.text("active_cnt").isdecimal()]
    reading.read += len(rows)
    reading.used += len(active)
    reading.left_out["fixed parameter"] += len(rows) - len(active)
    return list(map(_quantity, active)), [row.text("label") for row in active if _is_on_bound(row)]


def _is_on_bound(row: Row) -> bool:
    if "range" not in row.cells:
        return row.text("status") in ("LO", "HI")
    if re.match(r"F_fleet_", row.text("label")):
        return False  # a year's F is rightly near zero when its catch is small
    place = row.number("range")
    return place is not None and not NEAR_A_BOUND <= place <= 1 - NEAR_A_BOUND


def _add_fit(
    assessment: Assessment, output: Output, derived: list[Quantity], on_bounds: list[str]
) -> None:
    """The objective function and the final gradient, and whether the fit can be believed."""
    section = "#_LIKELIHOOD" if output.is_summary else "LIKELIHOOD"
    objective = output.stated_number(section, "TOTAL|TOTAL_LogL")
    gradient = output.stated_number(HEAD, "Convergence_Level:")
    for name, value in (("objective", objective), ("gradient", gradient)):
        if value is not None:
            assessment.estimates.append(Estimate(name, value))
    has_hessian = any(quantity.sd for quantity in derived)
    assessment.checks += [_gradient(gradient), _bounds(on_bounds), _hessian(has_hessian)]


def _gradient(gradient: float | None) -> Check:
    if gradient is None:
        message = "The file gives no final gradient, so convergence is unknown. See Report.sso."
        return Check("gradient", "warn", message)
    found = f"The final gradient is {gradient:.3g}"
    if gradient == 0:
        message = f"{found}, as it is when nothing was estimated. Check that the model was fitted."
        return Check("gradient", "warn", message)
    if abs(gradient) <= SMALL_GRADIENT:
        return Check("gradient", "pass", f"{found}.")
    status = "fail" if abs(gradient) > LARGE_GRADIENT else "warn"
    message = f"{found}, so the fit may not have converged. Refit from jittered starting values."
    return Check("gradient", status, message)


def _bounds(labels: list[str]) -> Check:
    if not labels:
        return Check("bounds", "pass", "No estimated parameter is on a bound.")
    message = (
        f"{counted(len(labels), 'parameter')} on or near a bound: {listed(labels, 6)}. "
        "Standard errors may be too small. Widen the bounds or fix the values, and refit."
    )
    return Check("bounds", "warn", message)


def _hessian(has_hessian: bool) -> Check:
    if has_hessian:
        return Check("hessian", "pass", "The Hessian gave standard errors.")
    message = (
        "There are no standard errors: the Hessian was not computed, or was not positive "
        "definite. Run the model without -nohess, and see warning.sso."
    )
    return Check("hessian", "warn", message)
