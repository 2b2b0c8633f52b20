"""Finds a unit that is wrongly stated, by comparing one assessment of a stock with the next."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from statistics import median

from analysis.contract.wording import rounded
from analysis.outside.readers.assessment import Assessment, Reading
from warehouse.engine.portable import fold
from warehouse.errors import listed

# A revision is seldom more than threefold, and a wrong unit is usually a thousandfold.
LARGEST_REVISION = 30
SCALE = "scale"  # the one check that depends on what else is in the import


def warn_of_changes_of_scale(reading: Reading) -> None:
    """Warn in both of two assessments in a `reading` if a series jumps but its unit does not."""
    by_series = defaultdict(list)
    for assessment in reading.assessments:
        for series, values in _values(assessment).items():
            by_series[fold(assessment.stock), assessment.component, series].append(
                (assessment, values)
            )

    jumps = defaultdict(list)
    for (_, _, (name, _, _)), each in by_series.items():
        for (before, old), (after, new) in pairwise(each):
            shared = old.keys() & new.keys()
            ratio = median(new[year] / old[year] for year in shared) if shared else 1
            if not 1 / LARGEST_REVISION < ratio < LARGEST_REVISION:
                change = f"×{rounded(ratio, 2)} from {before.year} to {after.year}"
                jumps[id(before)].append(f"{name} ({change})")
                jumps[id(after)].append(f"{name} ({change})")

    for assessment in reading.assessments:
        if found := jumps.get(id(assessment)):
            assessment.warn(
                SCALE,
                f"A unit may be wrong, here or in the other assessment: {listed(found, 4)}. "
                "Check it before comparing the two.",
            )


def _values(assessment: Assessment) -> dict[tuple[str, str | None, str | None], dict[int, float]]:
    values: dict[tuple[str, str | None, str | None], dict[int, float]] = defaultdict(dict)
    for point in assessment.points:
        if point.year and point.value and point.value > 0:
            values[point.name, point.label, point.unit][point.year] = point.value
    return values
