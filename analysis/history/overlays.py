"""Which series of several runs may be laid over one another."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any

from analysis.contract.curves import Curve, curves_of
from analysis.contract.usual_names import USUAL_SERIES
from analysis.history.sensitivity import scale_of
from warehouse.errors import NotFoundError, choices
from warehouse.store.runs import Run, records

SUSPECT_FACTOR = 50  # as between a fraction and a percentage, or tonnes and kilograms
_MOST_OTHER_SERIES = 4  # of users' own names, unless they are asked for


@dataclass(frozen=True)
class SeriesOverlay:
    """One quantity over time, from each run that has it on the same scale.

    Attributes:
        name: Of the series.
        unit: Empty if the runs state none.
        stock: The runs' stock, if only that makes them alike as their unit gives no scale.
        label: Such as the name of an index.
        scenario: Set where the runs have several scenarios, and so an overlay for each.
        monthly: A catch by month is not one by year, though both are in tonnes.
        curves: By the id of the run.
    """

    name: str
    unit: str
    stock: str
    label: str
    scenario: str
    monthly: bool
    curves: dict[int, Curve]

    @cached_property
    def off_scale(self) -> list[int]:
        """The ids of runs whose numbers are so far from the first's that a unit may be wrong."""
        first = next(iter(self.curves.values())).assessed
        suspects = []
        for run_id, curve in self.curves.items():
            own = curve.assessed
            shared = [year for year in own if own[year] > 0 and first.get(year, 0) > 0]
            ratios = [own[year] / first[year] for year in shared]
            if len(ratios) > 2 and not 1 / SUSPECT_FACTOR <= median(ratios) <= SUSPECT_FACTOR:
                suspects.append(run_id)
        return suspects

    def to_dict(self) -> dict[str, Any]:
        """The same in plain types, with a row for each point."""
        columns = ["year", "month", "value", "lower", "upper"]
        points = []
        for run_id, curve in self.curves.items():
            for rows, scenario in ((curve.points, curve.scenario), (curve.forecast, "forecast")):
                whose = {"run_id": run_id, "scenario": scenario or None}
                points += [whose | row for row in records(rows[columns])]
        about = {"name": self.name, "unit": self.unit or None, "label": self.label or None}
        return about | {"points": points}


def series_to_follow(runs: Sequence[Run], asked: Sequence[str]) -> list[str]:
    """The names `asked` for, if the `runs` have them by year; by default, the main ones."""
    held: Counter[str] = Counter()
    own: Counter[str] = Counter()
    for run in runs:
        names = run.series.dropna(subset=["year", "value"])["name"].unique().tolist()
        held.update(names)
        if run.origin == "script":
            own.update(names)

    for name in asked:
        if name not in held:
            hint = choices(name, held) if held else "They have no series by year."
            raise NotFoundError(f'None of these runs has a series "{name}" by year. {hint}')
    if asked:
        return list(dict.fromkeys(asked))

    usual = [name for name in USUAL_SERIES if name in held]
    usual.sort(key=lambda name: runs[0].points(name).empty)  # those of the base first
    others = [name for name in own if name not in (*usual, "index_fitted") and held[name] > 1]
    return usual + others[:_MOST_OTHER_SERIES]


def overlays_of(runs: Sequence[Run], name: str) -> list[SeriesOverlay]:
    """The series of this `name` in sets that are alike, those of the first of the `runs` first."""
    alike: dict[tuple[str, str, str, str, bool], dict[int, Curve]] = defaultdict(dict)
    for run in runs:
        curves = [curve for curve in curves_of(run, name) if curve.along.startswith("year")]
        several_scenarios = len({curve.scenario for curve in curves}) > 1
        for curve in curves:
            unit, stock = scale_of(run, name, curve.unit)
            scenario = curve.scenario if several_scenarios else ""
            monthly = curve.along != "year"
            alike[unit, stock, curve.label, scenario, monthly][run.id] = curve
    return [SeriesOverlay(name, *key, curves) for key, curves in alike.items()]
