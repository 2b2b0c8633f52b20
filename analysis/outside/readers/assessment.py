"""What a reader finds: assessments, and an account of the rows that they came from."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from analysis.contract.usual_names import FORECAST
from warehouse.kinds.units import squash
from warehouse.store.files import RunFile

STOCK_SIZES = ("ssb", "biomass", "b_bmsy", "b_ratio", "stock_size", "index")
PRESSURES = ("f", "f_fmsy")
REMOVALS = ("catch", "landings", "discards")

_AT_LAST_YEAR = ("ssb", "b_ratio", "b_bmsy", "f", "f_fmsy", "biomass", "stock_size", "recruitment")
_HEADLINE = ("ssb", "b_ratio", "b_bmsy", "f", "f_fmsy", "msy", "blim", "fmsy")


class Point(NamedTuple):
    """A row of a run's series. What is unknown is None."""

    name: str
    year: int | None
    value: float | None
    unit: str | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    label: str | None = None
    scenario: str | None = None
    month: int | None = None
    x: float | None = None  # the fraction of the year at which a survey is taken


class Estimate(NamedTuple):
    """A row of a run's estimates. What is unknown is None."""

    name: str
    value: float | None
    unit: str | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None


class Check(NamedTuple):
    """A row of a run's checks. Its message names no file, as a file can be renamed."""

    name: str
    status: str
    message: str


@dataclass
class Assessment:
    """The results of one assessment, which will be one run.

    Attributes:
        stock: As the file or the user spells it.
        year: In which the assessment was made, if that is known.
        sources: The files that it came from.
        settings: The options and conventions by which it was read.
        key: What its source calls it, where a stock can have several in a year.
        component: The part of the stock that it is of, or blank if it is of the whole.
        lacks_second_file: It was read without the file that has its reference points.
    """

    stock: str
    year: int | None
    sources: list[RunFile]
    settings: dict[str, Any] = field(default_factory=dict)
    key: str | None = None
    component: str = ""
    lacks_second_file: bool = False
    points: list[Point] = field(default_factory=list)
    estimates: list[Estimate] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)

    @property
    def headline(self) -> tuple[str, ...]:
        """The names of its main estimates."""
        held = [estimate.name for estimate in self.estimates]
        main = [name for name in _HEADLINE if name in held]
        if "ssb" not in held:
            main = [name for name in ("biomass", "stock_size") if name in held] + main
        return (*main, "last_year") if "last_year" in held else tuple(main)

    def warn(self, check: str, message: str) -> None:
        """Add a warning from the `check` of this name, with its `message`."""
        self.checks.append(Check(check, "warn", message))

    def mark_component(self, component: str) -> None:
        """Record that it is of only this `component` of the stock, unless that is blank."""
        if component:
            self.component = self.settings["component"] = component
            self.warn("component", f'These results are of "{component}", not of the whole stock.')

    def doubt_years_without_catch(self, remedy: str) -> None:
        """Warn, with a `remedy`, if F or the stock's size runs on after the last catch.

        With no assessment year to say otherwise, those years become forecasts.
        """
        last = self._last_years()
        caught = max(last.get("catch", 0), last.get("landings", 0))
        modelled = [name for name in (*STOCK_SIZES, *PRESSURES) if name != "index"]
        end = max(last.get(name, 0) for name in modelled)
        has_later_f = any(last.get(name, 0) > caught for name in PRESSURES)
        if not caught or not (end > caught + 1 or (has_later_f and self.year is None)):
            return
        if self.year is None:
            outcome = "were taken as forecasts"
            self.points = [
                point._replace(scenario=scenario_of(point.name, point.year or 0, caught + 1))
                for point in self.points
            ]
        else:
            outcome = "were taken as assessed, but may be forecasts"
        self.warn(
            "years_without_catch",
            f"The catches end in {caught}, but the results run to {end}. "
            f"The later years {outcome}. {remedy}",
        )

    def _last_years(self) -> dict[str, int]:
        """The last year of each series, short of any forecast."""
        last: dict[str, int] = {}
        for point in self.points:
            if point.year is not None and point.scenario is None:
                last[point.name] = max(point.year, last.get(point.name, point.year))
        return last

    def last_assessed_year(self) -> int | None:
        """The last year, short of any forecast, with the stock's size and if possible its F."""
        last = self._last_years()
        size = next((last[name] for name in STOCK_SIZES if name in last), None)
        pressure = next((last[name] for name in PRESSURES if name in last), None)
        if size is None:
            return max(last.values(), default=None)
        # The survivors of the last year's fishing are often given for the start of the next.
        return pressure if pressure == size - 1 else size

    def state_last_year(self, year: int | None) -> None:
        """Start the estimates with the last assessed `year`, and the series' values in it."""
        if year is None:
            return
        of_year = {point.name: point for point in self.points if point.year == year}
        first = [Estimate("last_year", float(year))]
        for name in _AT_LAST_YEAR:
            if point := of_year.get(name):
                first.append(
                    Estimate(name, point.value, point.unit, point.se, point.lower, point.upper)
                )
        self.estimates[:0] = first


def component_named(text: str) -> str:
    """The part of a stock that a cell's `text` names. It is blank for "N.A." and the like."""
    return "" if squash(text) in ("", "na", "none") else text


def scenario_of(series: str, year: int, assessment_year: int | None) -> str | None:
    """Whether a `series` in a `year` is a forecast, judged by the `assessment_year` alone.

    That year was not over, so its catch and F are assumptions. Its stock size is an estimate.
    """
    if assessment_year is None or series == "index":
        return None
    if series in (*PRESSURES, *REMOVALS):
        return FORECAST if year >= assessment_year else None
    return FORECAST if year > assessment_year else None


@dataclass
class Reading:
    """All that was found in some files.

    Attributes:
        files: Their names.
        assessments: In the order in which to store them.
        read: How many rows the files have, or the parts of them that are read.
        used: How many of those are in an assessment.
        left_out: How many are not, by reason.
        notes: What was assumed, converted or left out.
        warnings: What the user should check.
    """

    files: list[str] = field(default_factory=list)
    assessments: list[Assessment] = field(default_factory=list)
    read: int = 0
    used: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        """Add a `message` to the notes, unless it is there already."""
        if message not in self.notes:
            self.notes.append(message)
