"""A stock's drags beside their vessels, and the SQL for any factor of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from analysis.methods.cpue.factors import Term
from analysis.methods.cpue.settings import DragSettings
from analysis.methods.cpue.sql import band_of, whole
from warehouse.engine.portable import Expression, as_number, attribute, fold, folded
from warehouse.errors import UsageError, choices
from warehouse.store.snapshot import Snapshot

# The column that each factor's name stands for.
_DRAG_FIELDS = {
    "year": "year",
    "month": "month",
    "fleet": "fleet",
    "vessel": "vessel",
    "area": "area",
    "grid": "grid",
    "target": "target",
    "daily": "daily",
    "latitude": "latitude",
    "longitude": "longitude",
    "effort": "effort",
    "date": "date",
    "landing_date": "landing_date",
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
_QUARTER = Term("month", edges=(4, 7, 10))


@dataclass(frozen=True)
class Source:
    """Where a factor's values come from.

    Attributes:
        term: How the factor was asked for.
        value: Its value for a drag, before any cutting into bands.
        field: The field of the drags that it is, if any, or "season".
        of_vessel: Whether it comes from the register of vessels.
    """

    term: Term
    value: Expression
    field: str = ""
    of_vessel: bool = False


class Logbook:
    """The drags of the stock in a `snapshot`, with areas as the `settings` define them."""

    def __init__(self, snapshot: Snapshot, settings: DragSettings) -> None:
        self.snapshot = snapshot
        self.settings = settings
        self.drags = snapshot.table("drags")

    @cached_property
    def vessels(self) -> sa.Subquery:
        """The register. It is read on first use, so a run that has no need of it outlives it."""
        return self.snapshot.table("vessels")

    def select(self, *columns: Expression, with_register: bool) -> sa.Select[Any]:
        """These `columns` for every drag. They may be of its vessel if `with_register`."""
        query = sa.select(*columns).select_from(self.drags)
        if not with_register:
            return query
        drag = self.drags.c
        vessel = self.vessels.c
        same_name = folded(vessel.vessel) == folded(drag.vessel)
        return query.outerjoin(self.vessels, (vessel.fleet == drag.fleet) & same_name)

    def distinct(self, value: Expression) -> list[str]:
        """The names that `value` takes among the drags, sorted."""
        query = sa.select(value.label("name")).distinct().where(value.is_not(None))
        return sorted(self.snapshot.frame(query)["name"])

    @property
    def area(self) -> Expression:
        """A drag's own area, or else the one in which --area-breaks puts its longitude."""
        drag = self.drags.c
        if not self.settings.area_breaks:
            return drag.area
        band = band_of(Term("longitude", edges=self.settings.area_breaks), drag.longitude)
        names = []
        for number, name in enumerate(self.settings.areas):
            names.append((whole(number), sa.cast(sa.literal(name), sa.String)))
        return sa.func.coalesce(drag.area, sa.case(*names, value=band))

    def source(self, term: Term) -> Source:
        """Where the values of a `term` are: in a field, or else in a column kept from a file."""
        source = self._field(term)
        if source is None:
            source = self._kept_column(term)
        elif self._spellings("drags", term.name) and self._is_blank(source):
            # A file's own "season", say, serves where there are no months to take quarters from.
            source = self._kept_column(term)

        if not term.banded or isinstance(source.value.type, sa.Double | sa.Integer):
            return source
        if not isinstance(source.value.type, sa.String):
            raise UsageError(
                f"{term.name} is not a number, so it cannot be cut into bands. "
                "Give it without a colon."
            )
        return Source(term, as_number(source.value), of_vessel=source.of_vessel)

    def _is_blank(self, source: Source) -> bool:
        query = self.select(self.drags.c.year, with_register=source.of_vessel)
        known = query.where(source.value.is_not(None))
        return self.snapshot.frame(known.limit(1)).empty

    def _field(self, term: Term) -> Source | None:
        name = fold(term.name)
        drag = self.drags.c
        if name == "season":
            return Source(term, band_of(_QUARTER, drag.month), "season")
        if name == "area":
            return Source(term, self.area, "area")

        field = _DRAG_FIELDS.get(name, name)
        if field in ("date", "landing_date"):
            return Source(term, sa.cast(drag[field], sa.String), field)
        if field in _DRAG_FIELDS.values():
            return Source(term, drag[field], field)

        # "vessel_length" is the vessel's. So is "length", unless the drags have such a column.
        short_name = name.removeprefix("vessel_")
        if short_name not in _VESSEL_FIELDS:
            return None
        if name == short_name and self._spellings("drags", name):
            return None
        return Source(term, self.vessels.c[_VESSEL_FIELDS[short_name]], of_vessel=True)

    def _kept_column(self, term: Term) -> Source:
        name = fold(term.name)
        headers = self._spellings("drags", name.removeprefix("column."))
        if headers:
            return Source(term, _first_known(self.drags.c.attributes, headers))

        headers = self._spellings("vessels", name)
        if not headers:
            headers = self._spellings("vessels", name.removeprefix("vessel_"))
        if headers:
            return Source(term, _first_known(self.vessels.c.attributes, headers), of_vessel=True)

        known = [*self._headers["drags"], "season", *_DRAG_FIELDS]
        known += [f"vessel_{each}" for each in (*_VESSEL_FIELDS, *self._headers["vessels"])]
        hint = choices(term.name, dict.fromkeys(known))
        raise UsageError(f'There is no factor "{term.name}". {hint}')

    @cached_property
    def _headers(self) -> dict[str, list[str]]:
        return {kind: self.snapshot.attributes(kind) for kind in ("drags", "vessels")}

    def _spellings(self, kind: str, name: str) -> list[str]:
        """The kept columns of this name, which two files may have spelled differently."""
        return [header for header in self._headers[kind] if fold(header) == fold(name)]


def _first_known(attributes: Expression, headers: list[str]) -> Expression:
    values = [attribute(attributes, header) for header in headers]
    return sa.func.coalesce(*values, type_=sa.String)
