"""Gives a file's columns to fields, going by the options and then by the headers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, choices, listed
from warehouse.kinds.fields import FLEET, SIMULATED, STOCK, Field, Kind
from warehouse.kinds.units import squash
from warehouse.loading.formats.grid import Grid
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.headers import header_unit, is_count, naming, stated_unit
from warehouse.loading.parsing.preview import YEARS, Preview, quoted
from warehouse.loading.request import LoadOptions, LoadResult

DATE_PARTS = frozenset({"year", "month", "day"})
_PART_OF_POSITION = re.compile(r"[(\[](min|mins|minutes|sec|seconds|n/s|e/w)\W*$", re.IGNORECASE)


@dataclass(frozen=True)
class _Match:
    """A header that could be the field called `name`. See `headers.Naming`."""

    name: str
    place: int
    preference: int
    exact: bool


class Matcher:
    """Each `take` method gives some of the `free` headers to fields, in `columns` or its result.

    Args:
        kind: Of the data.
        preview: Of the file.
        options: Of which `map`, `set`, `unit`, `catch` and `stock` are used.
        numeric: The places of the columns that hold numbers. Only a wide kind needs them.
        result: Gains the notes and warnings.
    """

    def __init__(
        self,
        kind: Kind,
        preview: Preview,
        options: LoadOptions,
        numeric: set[int],
        result: LoadResult,
    ) -> None:
        self.kind = kind
        self.preview = preview
        self.grid = grid = preview.grid
        self.options = options
        self.numeric = numeric
        self.result = result
        self.fields = _all_fields(kind)
        self.mapped = self._by_field("--map", options.map)
        self.units = self._by_field("--unit", options.unit)
        self.constants = self._by_field("--set", options.set)
        self.catch_headers = {**options.catch, **grid.catches}
        self.free = {place: header for place, header in enumerate(grid.headers) if header}
        self.columns: dict[str, Column] = {}
        self.left_out: dict[int, str] = {}

    def _by_field(self, option: str, pairs: Mapping[str, object]) -> dict[str, str]:
        """An option's values, under the proper names of the fields."""
        return {self._field_name(option, name): str(value) for name, value in pairs.items()}

    def _field_name(self, option: str, name: str) -> str:
        for field in self.fields.values():
            if squash(name) in (squash(field.name), squash(field.stored_as)):
                return field.name
        raise UsageError(
            f'{option}: {self.kind.name} has no field "{name}". {choices(name, self.fields)}'
        )

    @property
    def settled(self) -> set[str]:
        """The names of the fields that have a column, or that --map leaves out."""
        return {*self.mapped, *self.columns}

    def take(self, name: str, place: int) -> Column:
        """The column at a `place`, as the field of this `name`. A catch may turn out a count."""
        field = self.fields[name]
        header = self.grid.headers[place]
        self.free.pop(place, None)
        stated = self.units.get(name)
        if name == "catch" and is_count(header, stated):
            field = self.count_field(header)
            stated = stated or self.units.get(field.name)
        if stated is not None:
            return Column(field, header, place, unit=stated_unit(field, stated))
        return Column(field, header, place, unit=header_unit(field, header, self.grid.name))

    def count_field(self, header: str) -> Field:
        """The field for the catch in numbers under a `header`. A kind without one refuses it."""
        if "catch_number" not in self.fields:
            raise DataError(
                f'{self.grid.name}, column "{header}": this catch is a count, but '
                f"{self.kind.name} holds weights; nothing was loaded. Name a column of weights "
                "with --map catch=COLUMN or, if this is one, give its unit, as in --unit catch=kg."
            )
        return self.fields["catch_number"]

    def assign(self, name: str, place: int) -> None:
        """`take` a column, and enter it in `columns`."""
        column = self.take(name, place)
        self.columns[column.field.name] = column

    def leave_out(self, place: int, reason: str) -> None:
        """Give the column at a `place` to no field, for a `reason` such as "row numbers"."""
        self.free.pop(place, None)
        self.left_out[place] = reason

    def place_of_field(self, name: str) -> int | None:
        """The place of the column that the field of this `name` has, or would have by header."""
        if name in self.columns:
            return self.columns[name].place
        matches = self._matches({name})
        return matches[0].place if matches else None

    def headers_to_keep(self) -> dict[int, str]:
        """The headers of the columns that become attributes, by place."""
        headers = dict(self.free)
        for column in self.columns.values():
            is_only_catch = column.field.name == "catch_number" and "catch" not in self.columns
            if column.field.also_kept and column.place is not None and not is_only_catch:
                headers[column.place] = column.header
        return dict(sorted(headers.items()))

    def take_given(self) -> None:
        """Follow --map and --set. A field that is mapped to no header is left out."""
        for name, header in self.mapped.items():
            if name in self.constants:
                raise UsageError(f"{name} is given by both --map and --set. Keep one.")
            if header:
                place = _place_of(header, self.grid, f"--map {name}")
                self.assign(name, place)
        for name, value in self.constants.items():
            field = self.fields[name]
            unit = stated_unit(field, self.units[name]) if name in self.units else None
            self.columns[name] = Column(field, f"--set {name}", constant=value, unit=unit)

    def take_catches(self) -> dict[str, Column]:
        """Follow --catch, and return the column of each stock."""
        if self.catch_headers and "catch" not in self.fields:
            raise UsageError(
                f"--catch names columns of catches, which {self.kind.name} does not have."
            )
        catches = {}
        for stock, header in self.catch_headers.items():
            place = _place_of(header, self.grid, f"--catch {stock}")
            catches[stock] = self.take("catch", place)
        return catches

    def take_by_header(self) -> None:
        """Find a column for each field that the options have not settled."""
        settled = self.settled
        if self.catch_headers:
            settled.add("stock")
            if not self._stock_needs_catch():
                settled |= {"catch", "catch_number"}
        settled.add("se")  # its header alone does not say on which scale it is
        wanted = set(self.fields) - settled

        # A date in one column is preferred, except where the year and month are the key.
        preferred = {"date"}
        fallback = set(DATE_PARTS) if self.kind.calendar else set()
        if self.kind.calendar == "month":
            preferred, fallback = fallback, preferred
        self._take_best(wanted - fallback)
        if any(name in self.fields and name not in self.columns for name in preferred):
            self._take_best(wanted & fallback)
        for name, field in self.fields.items():
            if field.fallbacks and name in wanted and name not in self.columns:
                self._take_fallback(field)

    def _take_fallback(self, field: Field) -> None:
        by_fallbacks = replace(field, synonyms=field.fallbacks)
        found = []
        for place, header in self.free.items():
            named = naming(by_fallbacks, header)
            if named and self.preview.mostly(place, YEARS if field.name == "year" else r".*\d"):
                found.append((named.preference, place))
        if found:
            column = self.take(field.name, min(found)[1])
            self.columns[field.name] = replace(column, field=replace(field, also_kept=True))

    def _stock_needs_catch(self) -> bool:
        """Whether --stock names a stock for which --catch gives no column."""
        given = [fold(stock) for stock in self.catch_headers]
        return self.options.stock is not None and fold(self.options.stock) not in given

    def _take_best(self, names: set[str]) -> None:
        matches = self._matches(names)
        for match in matches:
            if match.name in self.columns or match.place not in self.free:
                continue
            rivals = [
                self.free[other.place]
                for other in matches
                if other.name == match.name
                and other.preference == match.preference
                and other.place in self.free
            ]
            if len(rivals) > 1 and self._can_do_without(match.name):
                continue
            if len(rivals) > 1 and match.name != self.kind.wide:
                raise DataError(
                    f"{self.grid.name} has several columns that could be {match.name}: "
                    f"{listed(map(quoted, rivals), 30)}. Choose with --map {match.name}=COLUMN, "
                    "or rename one if they are spelled alike."
                )
            self.assign(match.name, match.place)

    def _can_do_without(self, name: str) -> bool:
        """Whether a field's column is kept in any case, and the load does not hang on it."""
        if name == "catch_number" and self.place_of_field("catch") is None:
            return False
        return self.fields[name].also_kept

    def _matches(self, names: set[str]) -> list[_Match]:
        """The ways in which the free headers could be the fields with these names, best first."""
        matches = []
        for name in names:
            for place, header in self.free.items():
                named = naming(self.fields[name], header)
                if named and self._is_plausible(name, place):
                    matches.append(_Match(name, place, named.preference, named.exact))
        # A header that is exactly one field's is not read as another's name with a remark.
        taken = {match.place for match in matches if match.exact}
        matches = [match for match in matches if match.exact or match.place not in taken]
        return sorted(
            matches, key=lambda match: (match.preference, not match.exact, match.name, match.place)
        )

    def _is_plausible(self, name: str, place: int) -> bool:
        """A column called "index" or "survey" holds values if it is numeric, and else names."""
        if name in ("latitude", "longitude"):  # "Lat (min)" is only a part of one
            is_part = _PART_OF_POSITION.search(self.grid.headers[place])
            return not is_part or ("/" in is_part[1] and self.preview.mostly(place, r".*\d"))
        if not self.kind.wide or squash(self.grid.headers[place]) not in ("index", "survey"):
            return True
        if place in self.numeric:
            return name == self.kind.wide
        return name != self.kind.wide


def _all_fields(kind: Kind) -> dict[str, Field]:
    """A kind's own fields, and those that may stand in for --stock, --fleet and --simulated."""
    fields = list(kind.fields)
    if "stock" in kind.owners or kind.field("catch"):
        fields.append(STOCK)
    fields += [FLEET, SIMULATED]
    return {field.name: field for field in fields}


def _place_of(header: str, grid: Grid, option: str) -> int:
    """The column that an option names: as it is spelled, or failing that ever more loosely."""
    named = {place: found for place, found in enumerate(grid.headers) if found}
    for spelling in (str, fold, squash):
        places = [place for place in named if spelling(named[place]) == spelling(header)]
        if len(places) == 1:
            return places[0]
        if places:
            raise DataError(f'{grid.name} has {len(places)} columns called "{header}". Rename one.')
    raise DataError(
        f'{option}: {grid.name} has no column "{header}". {choices(header, named.values())}'
    )
