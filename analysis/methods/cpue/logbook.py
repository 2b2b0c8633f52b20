"""A stock's drags beside their vessels, and the SQL for any factor of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from analysis.methods.cpue.factors import Term
from analysis.methods.cpue.longitudes import eastwards
from analysis.methods.cpue.settings import DragSettings
from analysis.methods.cpue.sql import band_of, total, whole, wrapped
from warehouse.engine.portable import Expression, as_number, attribute, fold, folded
from warehouse.errors import DataError, UsageError, choices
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


@dataclass(frozen=True)
class Held:
    """A stock's `drags` before any cleaning, and their summed catch: a `weight` and a `number`."""

    drags: int
    weight: float  # kg
    number: float


class Logbook:
    """The drags of the stock in a `snapshot`, with years, areas and catch as `settings` say."""

    def __init__(self, snapshot: Snapshot, settings: DragSettings) -> None:
        self.snapshot = snapshot
        self.settings = settings
        self.drags = snapshot.table("drags")

    @cached_property
    def held(self) -> Held:
        """Counted from the stock's catches alone, so that it can check what cleaning gives."""
        catch = self.snapshot.table("drag_catches").c
        query = sa.select(
            sa.func.count().label("drags"),
            total(catch.catch_kg, "weight"),
            total(catch.catch_number, "number"),
        )
        sums = self.snapshot.frame(query).astype(float).fillna(0).iloc[0]
        return Held(int(sums["drags"]), float(sums["weight"]), float(sums["number"]))

    @cached_property
    def measure(self) -> str:
        """Whether catch is a "weight" or a "number"."""
        amounts = {"weight": self.held.weight, "number": self.held.number}
        held = [measure for measure, amount in amounts.items() if amount]
        asked = self.settings.measure
        if asked and held and asked not in held:
            raise DataError(
                f"--measure {asked}: no drag of {self.snapshot.stock} has a catch by {asked}. "
                f"Load it, or give --measure {held[0]}."
            )
        return asked or (held[0] if held else "weight")

    @property
    def catch(self) -> Expression:
        """A drag's catch of the stock, in kg or in fish as the `measure` says."""
        return self.drags.c.catch_number if self.measure == "number" else self.drags.c.catch_kg

    @property
    def year(self) -> Expression:
        """A drag's fishing year. Unless that is the calendar year, it needs a month."""
        drag = self.drags.c
        if self.settings.year_start == 1:
            return drag.year
        start = whole(self.settings.year_start)
        return sa.case((drag.month >= start, drag.year), (drag.month < start, drag.year - whole(1)))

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
        bands = Term("longitude", edges=eastwards(self.settings.area_breaks))
        band = band_of(bands, self._longitude(bands))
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

    def _longitude(self, term: Term) -> Expression:
        """Longitude on one scale, so that 350 and -10 share a level of the `term`."""
        longitude = self.drags.c.longitude
        if term.edges:
            return wrapped(longitude, (term.edges[0] + term.edges[-1]) / 2)
        ends = sa.select(sa.func.min(longitude).label("west"), sa.func.max(longitude).label("east"))
        west, east = self.snapshot.frame(ends).astype(float).iloc[0]
        has_both_scales = west < 0 and east >= 180
        return wrapped(longitude, 0) if has_both_scales else longitude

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
        if name == "year":
            return Source(term, self.year, "year")
        if name == "longitude":
            return Source(term, self._longitude(term), "longitude")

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

        known = [*self.snapshot.attributes("drags"), "season", *_DRAG_FIELDS]
        of_vessels = [*_VESSEL_FIELDS, *self.snapshot.attributes("vessels")]
        known += [f"vessel_{each}" for each in of_vessels]
        hint = choices(term.name, dict.fromkeys(known))
        raise UsageError(f'There is no factor "{term.name}". {hint}')

    def _spellings(self, kind: str, name: str) -> list[str]:
        """The kept columns of this name, which two files may have spelled differently."""
        return self.snapshot.attributes(kind, named=name)


def _first_known(attributes: Expression, headers: list[str]) -> Expression:
    values = [attribute(attributes, header) for header in headers]
    return sa.func.coalesce(*values, type_=sa.String)
