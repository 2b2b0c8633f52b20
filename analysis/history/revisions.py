"""The historical retrospective: how each year's assessment was revised by those after it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import pairwise
from statistics import fmean, median
from typing import Any

from analysis.contract.usual_names import REFERENCE_POINTS, has_value, unit_of
from analysis.history.overlays import SeriesOverlay
from analysis.history.sensitivity import last_year
from warehouse.store.runs import Run


@dataclass(frozen=True)
class RevisedValue:
    """An earlier assessment's value for its last assessed `year`, and the newest's for the same."""

    assessment_year: int
    year: int
    earlier: float
    newest: float

    @property
    def revision(self) -> float:
        """Positive if the earlier assessment's value was the higher."""
        return (self.earlier - self.newest) / self.newest


@dataclass(frozen=True)
class Revision:
    """How one series was revised.

    Attributes:
        overlay: The series, on the scale of the newest assessment.
        pairs: One for each earlier assessment that can be set against the newest.
        left_out: The years of the other earlier assessments, by the reason.
    """

    overlay: SeriesOverlay
    pairs: list[RevisedValue]
    left_out: dict[str, list[int]]

    @property
    def average(self) -> float | None:
        """The mean of (earlier − newest) ÷ newest, as in Mohn's rho; None without a pair."""
        return fmean(pair.revision for pair in self.pairs) if self.pairs else None

    @property
    def median(self) -> float | None:
        """Of the same. One year class that came to nothing can make most of a mean."""
        return median(pair.revision for pair in self.pairs) if self.pairs else None

    def to_dict(self) -> dict[str, Any]:
        """The same in plain types."""
        return {
            "name": self.overlay.name,
            "unit": self.overlay.unit or None,
            "label": self.overlay.label or None,
            "average": self.average,
            "median": self.median,
            "pairs": [asdict(pair) | {"revision": pair.revision} for pair in self.pairs],
            "left_out": self.left_out,
        }


def revision_of(overlay: SeriesOverlay, assessments: Mapping[int, Run]) -> Revision | None:
    """How an `overlay` was revised over the `assessments`, which are by year and in order.

    None unless the newest has it as an annual series.
    """
    *earlier_years, newest_year = assessments
    newest_run = assessments[newest_year]
    if newest_run.id not in overlay.curves or not overlay.curves[newest_run.id].assessed:
        return None
    newest = overlay.curves[newest_run.id].assessed
    newest_end = last_assessed_year(newest_run, newest) or 0

    pairs = []
    left_out: dict[str, list[int]] = {}
    counted = {newest_run.id}
    for assessment_year in earlier_years:
        run = assessments[assessment_year]
        earlier = overlay.curves[run.id].assessed if run.id in overlay.curves else {}
        year = last_assessed_year(run, earlier) or 0
        if run.id in counted:
            reason = "the same run as another year's"
        elif run.id not in overlay.curves and _has_series(run, overlay):
            reason = "in another unit or basis"
        elif run.id in overlay.off_scale:
            reason = "so far off that a unit may be wrong"
        elif not year:
            reason = "no such annual series"
        elif year > newest_end or newest.get(year, 0) <= 0:
            reason = "the newest has no assessed value above zero for its last year"
        else:
            pairs.append(RevisedValue(assessment_year, year, earlier[year], newest[year]))
            counted.add(run.id)
            continue
        left_out.setdefault(reason, []).append(assessment_year)
    return Revision(overlay, pairs, left_out)


def last_assessed_year(run: Run, values: Mapping[int, float]) -> int | None:
    """The last year of a `run`'s `values` that is not beyond the run's own last assessed year.

    Many give a value for the year after, in which recruitment, at least, is an assumption.
    """
    end = last_year(run)
    return max((year for year in values if end is None or year <= end), default=None)


def _has_series(run: Run, overlay: SeriesOverlay) -> bool:
    return not run.points(overlay.name, label=overlay.label or None).empty


@dataclass(frozen=True)
class PointChange:
    """A reference point that is not what it was in the assessment before.

    Attributes:
        name: Such as "blim".
        assessment_year: The first with the new value.
        old: In `old_unit`; None if the assessment before gave none.
        new: In `new_unit`; None if this assessment gives none.
    """

    name: str
    assessment_year: int
    old: float | None
    old_unit: str
    new: float | None
    new_unit: str

    @property
    def change(self) -> float | None:
        """(new − old) ÷ |old|, if both are in one unit."""
        if not self.old or self.new is None or self.old_unit != self.new_unit:
            return None
        return (self.new - self.old) / abs(self.old)


def reference_point_changes(assessments: Mapping[int, Run]) -> list[PointChange]:
    """Each change from one of the `assessments` to the next, which are by year and in order."""
    changes = []
    for before, year in pairwise(assessments):
        for name in REFERENCE_POINTS:
            old = _level(assessments[before], name)
            new = _level(assessments[year], name)
            if old != new:
                changes.append(PointChange(name, year, *old, *new))
    return changes


def _level(run: Run, point: str) -> tuple[float | None, str]:
    if not has_value(run, point):
        return None, ""
    return run.value(point), unit_of(run, point)
