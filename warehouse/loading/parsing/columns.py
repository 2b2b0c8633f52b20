"""Decides which column of a file becomes which field."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache

from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, choices, listed
from warehouse.kinds.fields import FLEET, SIMULATED, STOCK, Field, Kind
from warehouse.kinds.units import Unit, squash, words
from warehouse.loading.formats.grid import Grid, Recognise
from warehouse.loading.parsing.headers import header_unit, rank, stated_unit
from warehouse.loading.request import LoadOptions

# Beside the indices of a wide file, these are not indices; and these are, beside one that is recognised.
_NOT_INDEX = re.compile(
    r"\b(cv|se|sd|std|var|lower|upper|lo|hi|ci|lcl|ucl|n|catch|catches|landings|effort|month|id|row|obs ?c|timec)\b"
)
_INDEX = re.compile(
    r"\b(cpue|lpue|index|survey|acoustic|abundance|biomass|trawl|longline|commercial)"
)


@dataclass(frozen=True)
class Column:
    """Where a field's text comes from: a place in the file, or a constant."""

    field: Field
    header: str
    place: int | None = None
    constant: str | None = None
    unit: Unit | None = None  # as stated; None where the field's own is assumed


@dataclass
class Layout:
    """One reading of a file. A file with a column for each index or stock is read once for each."""

    columns: dict[str, Column]
    stock: str | None
    catches: dict[str, Column] = dataclasses.field(default_factory=dict)  # of drags, by stock
    kept: dict[int, str] = dataclasses.field(default_factory=dict)

    def every(self) -> list[Column]:
        return [*self.columns.values(), *self.catches.values()]


def all_fields(kind: Kind) -> dict[str, Field]:
    owners = (STOCK, FLEET) if "stock" in kind.owners or kind.field("catch") else (FLEET,)
    return {field.name: field for field in (*kind.fields, *owners, SIMULATED)}


def recogniser(kind: Kind, options: LoadOptions) -> Recognise:
    named = {squash(str(header)) for header in (*options.map.values(), *options.catch.values())} - {
        ""
    }

    @cache
    def known(cell: str) -> bool:
        return squash(cell) in named or any(rank(field, cell) for field in kind.fields)

    def count(cells: Sequence[str]) -> int:
        return sum(
            map(
                known,
                {cell.strip() for cell in cells if re.search(r"[^\W\d]", cell) and len(cell) < 200},
            )
        )

    return count


def lay_out(kind: Kind, grid: Grid, options: LoadOptions, numeric: set[int]) -> list[Layout]:
    """`numeric` holds the places of the columns that hold numbers."""
    return _Matcher(kind, grid, options, numeric).layouts()


class _Matcher:
    def __init__(self, kind: Kind, grid: Grid, options: LoadOptions, numeric: set[int]) -> None:
        self.kind, self.grid, self.options, self.numeric = kind, grid, options, numeric
        self.fields = all_fields(kind)
        self.free = {place: header for place, header in enumerate(grid.headers) if header}
        self.mapped, self.units, self.constants = (
            {
                self._field(option, name): str(value)
                for name, value in getattr(options, option).items()
            }
            for option in ("map", "unit", "set")
        )
        self.columns: dict[str, Column] = {}

    def layouts(self) -> list[Layout]:
        catches = self._take_named()
        self._guess(skip={"catch"} if catches and not self._wants_own_catch(catches) else set())
        indices = self._index_columns()
        self._require(excused={"catch"} if catches else {self.kind.wide} if indices else set())
        stock = self.options.stock
        kept = self._kept() if self.kind.keeps_columns else {}
        if "stock" not in self.columns and "catch" in self.columns:
            catches = {stock or "": self.columns["catch"], **catches}
        if self.kind.name == "drags":
            columns = {
                name: c for name, c in self.columns.items() if name != "catch" or not catches
            }
            return [Layout(columns, stock, catches, kept)]
        if self.options.catch:
            return [
                Layout({**self.columns, "catch": c}, name, kept=kept) for name, c in catches.items()
            ]
        return [Layout({**self.columns, **index}, stock, kept=kept) for index in indices or [{}]]

    def _field(self, option: str, name: str) -> str:
        for field in self.fields.values():
            if squash(name) in (squash(field.name), squash(field.stored_as)):
                return field.name
        raise UsageError(
            f'--{option}: {self.kind.name} has no field "{name}". {choices(name, self.fields)}'
        )

    def _column(self, name: str, place: int) -> Column:
        field, header = self.fields[name], self.grid.headers[place]
        self.free.pop(place, None)
        if name in self.units:
            return Column(field, header, place, unit=stated_unit(field, self.units[name]))
        return Column(field, header, place, unit=header_unit(field, header, self.grid.name))

    def _place(self, header: str, option: str) -> int:
        headers = self.grid.headers
        for form in (str, fold, squash):
            places = [
                place
                for place, found in enumerate(headers)
                if found and form(found) == form(header)
            ]
            if len(places) == 1:
                return places[0]
            if places:
                raise DataError(
                    f'{self.grid.name} has {len(places)} columns called "{header}". Rename one.'
                )
        raise DataError(
            f'{option}: {self.grid.name} has no column "{header}". {choices(header, filter(None, headers))}'
        )

    def _take_named(self) -> dict[str, Column]:
        for name, header in self.mapped.items():
            if name in self.constants:
                raise UsageError(f"{name} is given by both --map and --set. Keep one.")
            if header:
                self.columns[name] = self._column(name, self._place(header, f"--map {name}"))
        for name, value in self.constants.items():
            unit = stated_unit(self.fields[name], self.units[name]) if name in self.units else None
            self.columns[name] = Column(
                self.fields[name], f"--set {name}", constant=value, unit=unit
            )
        if self.options.catch and "catch" not in self.fields:
            raise UsageError(
                f"--catch names columns of catches, which {self.kind.name} does not have."
            )
        return {
            stock: self._column("catch", self._place(header, f"--catch {stock}"))
            for stock, header in self.options.catch.items()
        }

    def _wants_own_catch(self, catches: dict[str, Column]) -> bool:
        return self.options.stock is not None and fold(self.options.stock) not in map(fold, catches)

    def _guess(self, skip: set[str]) -> None:
        parts = {"year", "month", "day"} if self.kind.calendar else set()
        wanted = [name for name in self.fields if name not in {*self.mapped, *self.columns, *skip}]
        if self.options.catch:
            wanted = [name for name in wanted if name != "stock"]
        # A date in one column is preferred, except where the year and month are the key.
        first, second = (parts, {"date"}) if self.kind.calendar == "month" else ({"date"}, parts)
        self._match([name for name in wanted if name not in second])
        if not (first & set(self.fields)) <= set(self.columns):
            self._match([name for name in wanted if name in second])

    def _match(self, names: list[str]) -> None:
        found = sorted(
            (quality[1], quality[0], name, place)
            for name in names
            for place, header in self.free.items()
            if (quality := rank(self.fields[name], header)) and self._plausible(name, place)
        )
        # A header that is wholly one field's name is taken before another field reads it as name and unit.
        exact = {(name, place) for loose, _, name, place in found if not loose}
        found = [
            entry for entry in found if not entry[0] or all(place != entry[3] for _, place in exact)
        ]
        for _, order, name, place in sorted(found, key=lambda entry: entry[1]):
            if name in self.columns or place not in self.free:
                continue
            rivals = [
                self.free[p] for _, o, n, p in found if (n, o) == (name, order) and p in self.free
            ]
            if len(rivals) > 1 and name != self.kind.wide:
                raise DataError(
                    f"{self.grid.name} has several columns that could be {name}: {_quoted(rivals)}. "
                    f"Choose with --map {name}=COLUMN, or rename one if they are spelled alike."
                )
            self.columns[name] = self._column(name, place)

    def _plausible(self, name: str, place: int) -> bool:
        """ "Index" and "survey" can head the names of indices or their values."""
        if not self.kind.wide or squash(self.grid.headers[place]) not in ("index", "survey"):
            return True
        return (name == self.kind.wide) == (place in self.numeric)

    def _index_columns(self) -> list[dict[str, Column]]:
        """The value, name and CV of each index, where the file does not name them row by row."""
        value = self.kind.wide
        if value is None:
            return []
        if "name" in self.columns:
            self.columns["name"] = replace(
                self.columns["name"], field=replace(self.fields["name"], filled=True)
            )
            return []
        main = self.columns.pop(value, None)
        found = [main] if main else []
        for place, header in list(self.free.items()):
            spelled = " ".join(words(header))
            likely = (
                _INDEX.search(spelled) if main else place in self.numeric or _INDEX.search(spelled)
            )
            if likely and value not in self.mapped and not _NOT_INDEX.search(spelled):
                found.append(self._column(value, place))
        if len(found) > 1 and "cv" in self.columns and self.columns["cv"].place is not None:
            raise DataError(
                f"{self.grid.name} has one CV column for several indices. Call it after its index, as in "
                f'"{found[0].header}_cv", or leave it out with --map cv=.'
            )
        indices = []
        for column in found:
            name = re.sub(r"\s*[(\[].*", "", column.header) or column.header
            name = "index" if squash(name) == value or column.place is None else name
            index = {value: column, "name": Column(self.fields["name"], "", constant=name)}
            for place, header in list(self.free.items()):
                if re.sub("percent$", "", squash(header)) in (
                    f"{squash(name)}cv",
                    f"cv{squash(name)}",
                ):
                    index["cv"] = self._column("cv", place)
            indices.append(index)
        return indices

    def _require(self, excused: set[str | None]) -> None:
        have = set(self.columns) | excused
        calendar = self.kind.calendar
        needs = {"day": {"year", "month", "day"}, "any": {"year"}}.get(calendar or "")
        if needs and needs <= have:
            have.add("date")
        elif calendar == "month" and "date" in have:
            have |= {"year", "month"}
        for name in (
            field.name for field in self.kind.fields if field.required and field.name not in have
        ):
            raise self._absent([name])
        if self.kind.one_of and not have & set(self.kind.one_of):
            raise self._absent([name for name in self.kind.one_of if name != "day"])

    def _absent(self, names: list[str]) -> DataError:
        field = self.fields[names[0]]
        spelled = {squash(header): header for header in self.free.values()}
        near = [header for short, header in spelled.items() if squash(field.name) in short]
        for name in (field.name, *field.synonyms.split()):
            near += [spelled[short] for short in get_close_matches(squash(name), spelled, 1, 0.7)]
        near += [spelled[short] for short in get_close_matches(field.name, spelled, 1, 0)]
        example = (
            f' The nearest is "{near[0]}": if that is it, add --map {field.name}="{near[0]}".'
            if near
            else ""
        )
        return DataError(
            f"{self.grid.name} has no column for {' or '.join(names)}; nothing was loaded. "
            f"Its columns are {_quoted(self.grid.headers)}.{example} "
            f"Name a column with --map {field.name}=COLUMN, or give one value with --set {field.name}=VALUE."
        )

    def _kept(self) -> dict[int, str]:
        kept: dict[int, str] = {}
        for place, header in self.free.items():
            repeated = fold(header) in map(fold, kept.values())
            kept[place] = f"{header} (column {place + 1})" if repeated else header
        return kept


def _quoted(headers: Sequence[str]) -> str:
    return listed((f'"{header[:60]}"' for header in headers if header), 30)
