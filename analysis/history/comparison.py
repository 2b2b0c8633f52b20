"""`compare`: runs of any models against a base, or a stock's assessments against its newest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import sqlalchemy as sa

from analysis.contract.kobe import KobePath, kobe_path
from analysis.contract.usual_names import has_unknown_scale
from analysis.contract.verdict import label
from analysis.history import sensitivity
from analysis.history.overlays import SUSPECT_FACTOR, SeriesOverlay, overlays_of, series_to_follow
from analysis.history.revisions import PointChange, Revision, reference_point_changes, revision_of
from analysis.running.request import RunReference, as_list
from warehouse.api import Warehouse, database_of
from warehouse.errors import NotFoundError, UsageError, choices, listed
from warehouse.store.acceptances import Acceptance, current_acceptances
from warehouse.store.runs import Run, find_run, records


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    """What `compare` found. Dictionaries of runs' values are by the id of the run.

    Attributes:
        runs: In the order given; a stock's assessments are oldest first.
        base: The first run, or a stock's newest assessment.
        sources: Whichever of the model, stock, data version, upstream runs, seed and code differ.
        settings: The settings that differ.
        estimates: Each run's value of each headline estimate, with its change from the base's.
        series: The series that are followed, in sets that share a unit.
        series_asked: Whether the user named them.
        kobe: The path of each run that has B/Bmsy and F/Fmsy.
        acceptances: For a stock, one for each year. The next two are also only for a stock.
        revisions: How each series of the newest assessment differs from the earlier ones'.
        reference_points: Each change in one, from an assessment to the next.
    """

    runs: list[Run]
    base: Run
    sources: sensitivity.Differences
    settings: sensitivity.Differences
    estimates: dict[str, list[sensitivity.Value]]
    series: list[SeriesOverlay]
    series_asked: bool
    kobe: dict[int, KobePath]
    acceptances: list[Acceptance]
    revisions: list[Revision]
    reference_points: list[PointChange]

    def __repr__(self) -> str:
        return f"<Comparison of runs {listed(run.id for run in self.runs)}>"

    @property
    def stock(self) -> str | None:
        """The stock whose accepted assessments these are, if they are."""
        return self.base.stock if self.acceptances else None

    @property
    def simulated(self) -> bool:
        """Whether any of the runs rests on simulated data."""
        return any(run.simulated for run in self.runs)

    def run(self, run_id: int) -> Run:
        """The one of its runs that has this `run_id`."""
        return next(run for run in self.runs if run.id == run_id)

    def label(self, name: str) -> str:
        """What people call the result of this `name`, in the words of a run that has it."""
        for run in [self.base, *self.runs]:
            if name in run.estimates.index or len(run.points(name)):
                return label(run, name)
        return name

    @property
    def cautions(self) -> list[str]:
        """What a reader must know before setting one run's numbers against another's."""
        return [*_of_runs(self), *_of_units(self)]

    def to_dict(self) -> dict[str, Any]:
        """The comparison in plain types, as --json prints it."""
        return {
            "base": self.base.id,
            "stock": self.stock,
            "simulated": self.simulated,
            "runs": [_identify(run) for run in self.runs],
            "cautions": self.cautions,
            "sources": _with_run_ids(self.sources),
            "settings": _with_run_ids(self.settings),
            "estimates": {
                name: [asdict(value) | {"unit": value.unit or None} for value in values]
                for name, values in self.estimates.items()
            },
            "series": [overlay.to_dict() for overlay in self.series],
            "kobe": [{"run_id": run_id} | asdict(path) for run_id, path in self.kobe.items()],
            "assessments": [asdict(each) for each in self.acceptances],
            "revisions": [revision.to_dict() for revision in self.revisions],
            "reference_points": [
                asdict(each) | {"change": each.change} for each in self.reference_points
            ],
        }


def compare(
    warehouse: Warehouse,
    runs: RunReference | Sequence[RunReference] = (),
    *,
    stock: str | None = None,
    series: str | Sequence[str] = (),
) -> Comparison:
    """Set runs side by side: what differs between them, and what difference it makes.

    Args:
        warehouse: Where the runs are stored.
        runs: Two or more, of any models, each a Run, an id or a name. The first is the base.
        stock: In place of `runs`, compare this stock's accepted assessments with its newest.
        series: The names of the series to follow; by default the main ones.
    """
    references = as_list(runs)
    if references and stock is not None:
        raise UsageError("Give either runs or --stock, which compares its accepted assessments.")

    with database_of(warehouse).reading() as connection:
        acceptances = [] if stock is None else _acceptances(connection, stock)
        references = references or [each.run_id for each in acceptances]
        found = [find_run(connection, reference) for reference in references]
    distinct = list({run.id: run for run in found}.values())
    if not acceptances and len(distinct) < 2:
        raise UsageError(
            "Give two or more different runs to compare, or --stock for a stock's assessments."
        )

    base = found[-1] if acceptances else found[0]
    base_first = [base, *(run for run in distinct if run.id != base.id)]
    finished = [run for run in base_first if run.status == "ok"]
    asked = [series] if isinstance(series, str) else list(series)
    overlays = []
    for name in series_to_follow(finished, asked):
        overlays += overlays_of(finished, name)

    assessments = {each.assessment_year: run for each, run in zip(acceptances, found, strict=False)}
    revisions = [revision_of(overlay, assessments) for overlay in overlays if len(assessments) > 1]
    return Comparison(
        runs=distinct,
        base=base,
        sources=sensitivity.differing_sources(distinct),
        settings=sensitivity.differing_settings(distinct),
        estimates=sensitivity.headline_values(base, distinct),
        series=overlays,
        series_asked=bool(asked),
        kobe={run.id: path for run in finished if (path := kobe_path(run))},
        acceptances=acceptances,
        revisions=[revision for revision in revisions if revision],
        reference_points=reference_point_changes(assessments),
    )


def _acceptances(connection: sa.Connection, stock: str) -> list[Acceptance]:
    standing = current_acceptances(connection, stock)
    if standing:
        return sorted(standing, key=lambda each: each.assessment_year)
    message = f'No assessment of "{stock}" has been accepted. '
    message += "Record one with `chokka accept RUN --year YEAR`."
    stocks = dict.fromkeys(each.stock for each in current_acceptances(connection))
    if stocks:
        message += f" Other stocks have some. {choices(stock, stocks)}"
    raise NotFoundError(message)


def _identify(run: Run) -> dict[str, Any]:
    fields = ("id", "name", "model", "stock", "origin", "status", "error", "verdict", "simulated")
    return {field: getattr(run, field) for field in fields} | {
        "last_year": sensitivity.last_year(run),
        "failed_checks": records(run.failed_checks),
    }


def _with_run_ids(differences: sensitivity.Differences) -> dict[str, list[dict[str, Any]]]:
    return {
        name: [{"run_id": run_id, "value": value} for run_id, value in values.items()]
        for name, values in differences.items()
    }


def _of_runs(comparison: Comparison) -> list[str]:
    finished = [run for run in comparison.runs if run.status == "ok"]
    cautions = []
    if comparison.base.status != "ok":
        cautions.append("The base failed, so no changes are given. Put another run first.")
    if len(comparison.acceptances) == 1:
        cautions.append("Only one assessment has been accepted, so nothing has been revised.")
    if "stock" in comparison.sources:
        cautions.append("The runs are of different stocks.")
    if len({run.model for run in finished}) > 1:
        cautions.append(
            "The runs are of different models, which may mean different things by one name and "
            "unit: biomass may be total or exploitable, and at any time of the year."
        )
    if redescribed := _redescribed(comparison):
        cautions.append(
            f"Described in different words by their sources: {listed(redescribed)}. "
            "Check that each is one quantity throughout, in the runs' setting described_as."
        )
    ends = sorted({year for run in finished if (year := sensitivity.last_year(run))})
    if len(ends) > 1 and not comparison.stock:
        cautions.append(
            f"The runs end in different years ({listed(ends)}), so estimates of the final state "
            "are not of the same time. No change is given where the years are known to differ."
        )
    return cautions


def _redescribed(comparison: Comparison) -> list[str]:
    """An imported catch may be one country's in one year, and two countries' in the next."""
    labels = []
    for setting, values in comparison.settings.items():
        table, _, name = setting.partition(".")
        if table == "described_as" and len({str(each) for each in values.values() if each}) > 1:
            labels.append(comparison.label(name))
    return labels


def _of_units(comparison: Comparison) -> list[str]:
    by_label: dict[tuple[str, str], set[tuple[str, str, bool]]] = {}
    assumed = []
    for overlay in comparison.series:
        scales = by_label.setdefault((overlay.name, overlay.label), set())
        scales.add((overlay.unit, overlay.stock, overlay.monthly))
        if overlay.stock and len(overlay.curves) > 1:
            assumed.append(overlay.name)
    apart = [name for (name, _), scales in by_label.items() if len(scales) > 1]

    for name, values in comparison.estimates.items():
        alike = [value for value in values if value.alike]
        if len(alike) < len(values):
            apart.append(name)
        first = comparison.run(alike[0].run_id)
        if len(alike) > 1 and has_unknown_scale(first, name, alike[0].unit):
            assumed.append(name)

    def in_words(names: list[str]) -> str:
        return listed(dict.fromkeys(comparison.label(name) for name in names))

    cautions = []
    for overlay in comparison.series:
        if overlay.off_scale and "stock" not in comparison.sources:
            first = comparison.run(next(iter(overlay.curves)))
            odd = listed(comparison.run(run_id).label for run_id in overlay.off_scale)
            cautions.append(
                f"In {comparison.label(overlay.name)}, {first.label} differs from {odd} "
                f"by a factor of over {SUSPECT_FACTOR} in most years. Check the unit of each."
            )
    if apart:
        cautions.append(
            f"Kept apart where the unit or basis is not known to be the same: {in_words(apart)}."
        )
    if assumed:
        cautions.append(
            f"Taken to be on one scale within a stock, though no unit says so: {in_words(assumed)}."
        )
    return cautions
