"""A stock's drags beside their vessels, and the SQL for any factor of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from analysis.methods.cpue.factors import ROUNDING, Term
from analysis.methods.cpue.settings import DragSettings
from warehouse.engine.portable import Expression, as_number, attribute, fold, folded
from warehouse.errors import UsageError, choices
from warehouse.store.snapshot import Snapshot

_DRAG_FIELDS = {
    **{
        name: name
        for name in ("year", "month", "fleet", "vessel", "area", "grid", "target", "daily")
    },
    **{name: name for name in ("latitude", "longitude", "effort", "date", "landing_date")},
    "depth": "depth_m",
    "mesh": "mesh_mm",
    "total_catch": "total_catch_kg",
}
_VESSEL_FIELDS = {
    "length": "length_m",
    "gross_tonnage": "gross_tonnage",
    "power": "power_kw",
    "propeller": "propeller",
    "kort_nozzle": "kort_nozzle",
    "foreign": "is_foreign",
}


def whole(number: int) -> Expression:
    """An integer written into the SQL, so that both engines know its type."""
    return sa.literal_column(str(int(number)), sa.Integer)


def real(number: float) -> Expression:
    return sa.cast(sa.literal_column(f"'{float(number)!r}'"), sa.Double)


def band_of(term: Term, value: Expression) -> Expression:
    """`Term.band`, in SQL."""
    if term.width:
        return sa.func.floor(value / real(term.width) + real(ROUNDING), type_=sa.Double)
    if not term.edges:
        return value
    below = [(value < real(edge - ROUNDING), whole(n)) for n, edge in enumerate(term.edges)]
    return sa.case(*below, (value.is_not(None), whole(len(term.edges))))


@dataclass(frozen=True)
class Source:
    """Where a factor's values come from. `field` is its column of the drags, if it has one."""

    term: Term
    value: Expression
    field: str = ""
    of_vessel: bool = False


class Logbook:
    """The register is joined only if something asks for it, so that other runs do not go stale with it."""

    def __init__(self, snapshot: Snapshot, settings: DragSettings) -> None:
        self.snapshot, self.settings = snapshot, settings
        self.drags = snapshot.table("drags")

    @cached_property
    def vessels(self) -> sa.Subquery:
        return self.snapshot.table("vessels")

    def select(self, *columns: Expression) -> sa.Select[Any]:
        query = sa.select(*columns).select_from(self.drags)
        if "vessels" not in vars(self):
            return query
        drag, vessel = self.drags.c, self.vessels.c
        return query.outerjoin(
            self.vessels,
            (vessel.fleet == drag.fleet) & (folded(vessel.vessel) == folded(drag.vessel)),
        )

    def distinct(self, value: Expression) -> list[str]:
        query = sa.select(value.label("name")).distinct().where(value.is_not(None))
        return sorted(self.snapshot.frame(query)["name"])

    @property
    def area(self) -> Expression:
        drag, settings = self.drags.c, self.settings
        if not settings.area_breaks:
            return drag.area
        band = band_of(Term("longitude", edges=settings.area_breaks), drag.longitude)
        names = [
            (whole(n), sa.cast(sa.literal(name), sa.String))
            for n, name in enumerate(settings.areas)
        ]
        return sa.func.coalesce(drag.area, sa.case(*names, value=band))

    def source(self, term: Term) -> Source:
        found = self._field(term)
        # A file's own "season" serves where there are no months to take quarters from.
        if found is None or (self._spellings("drags", term.name) and not self._is_known(found)):
            found = self._kept(term)
        if not term.banded or isinstance(found.value.type, sa.Double | sa.Integer):
            return found
        if not isinstance(found.value.type, sa.String):
            raise UsageError(
                f"{term.name} is not a number, so it cannot be cut into bands. Give it without a colon."
            )
        return Source(term, as_number(found.value), of_vessel=found.of_vessel)

    def _is_known(self, source: Source) -> bool:
        known = self.select(self.drags.c.year).where(source.value.is_not(None))
        return not self.snapshot.frame(known.limit(1)).empty

    def _field(self, term: Term) -> Source | None:
        name, drag = fold(term.name), self.drags.c
        if name == "season":
            return Source(term, band_of(Term("month", edges=(4, 7, 10)), drag.month), "season")
        if name == "area":
            return Source(term, self.area, "area")
        if name in _DRAG_FIELDS or name in _DRAG_FIELDS.values():
            column = drag[_DRAG_FIELDS.get(name, name)]
            return Source(
                term, sa.cast(column, sa.String) if name.endswith("date") else column, column.name
            )
        bare = name.removeprefix("vessel_")
        if bare in _VESSEL_FIELDS and (bare != name or not self._spellings("drags", name)):
            return Source(term, self.vessels.c[_VESSEL_FIELDS[bare]], of_vessel=True)
        return None

    def _kept(self, term: Term) -> Source:
        name = fold(term.name)
        if headers := self._spellings("drags", name.removeprefix("column.")):
            return Source(term, _first_of(self.drags.c.attributes, headers))
        if headers := self._spellings("vessels", name) or self._spellings(
            "vessels", name.removeprefix("vessel_")
        ):
            return Source(term, _first_of(self.vessels.c.attributes, headers), of_vessel=True)
        of_vessels = [f"vessel_{each}" for each in (*_VESSEL_FIELDS, *self._headers["vessels"])]
        known = [*self._headers["drags"], "season", *_DRAG_FIELDS, *of_vessels]
        raise UsageError(
            f'There is no factor "{term.name}". {choices(term.name, dict.fromkeys(known))}'
        )

    @cached_property
    def _headers(self) -> dict[str, list[str]]:
        return {kind: self.snapshot.attributes(kind) for kind in ("drags", "vessels")}

    def _spellings(self, kind: str, name: str) -> list[str]:
        """The kept columns of this name, which two files may have spelled differently."""
        return [header for header in self._headers[kind] if fold(header) == fold(name)]


def _first_of(attributes: Expression, headers: list[str]) -> Expression:
    return sa.func.coalesce(*(attribute(attributes, header) for header in headers), type_=sa.String)
