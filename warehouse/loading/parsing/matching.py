"""Decides which column of a file becomes which field, from the options and then the headers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache

from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, choices, listed
from warehouse.kinds.fields import FLEET, SIMULATED, STOCK, Field, Kind
from warehouse.kinds.units import squash, words
from warehouse.loading.formats.grid import Grid
from warehouse.loading.formats.header_row import Recognise
from warehouse.loading.parsing.columns import Column, Layout
from warehouse.loading.parsing.headers import header_unit, is_count, naming, stated_unit
from warehouse.loading.request import LoadOptions

_DATE_PARTS = frozenset({"year", "month", "day"})
_LETTER = re.compile(r"[^\W\d]")

# In a file with a column for each index: words that mark an index, and words that rule one out.
_INDEX = re.compile(
    r"\b(cpue|lpue|index|survey|acoustic|abundance|biomass|trawl|longline|commercial)"
)
_NOT_INDEX = re.compile(
    r"\b(cv|se|sd|std|var|lower|upper|lo|hi|ci|lcl|ucl|n"
    r"|catch|catches|landings|effort|month|id|row|obs ?c|timec)\b"
)


def recogniser(kind: Kind, options: LoadOptions) -> Recognise:
    """A function that counts a row's cells that name a field of `kind`, or are in `options`."""
    given = [*options.map.values(), *options.catch.values()]
    named = {squash(str(header)) for header in given} - {""}

    @cache
    def is_known(cell: str) -> bool:
        return squash(cell) in named or any(naming(field, cell) for field in kind.fields)

    def count_known(cells: Sequence[str]) -> int:
        texts = {cell.strip() for cell in cells if _LETTER.search(cell) and len(cell) < 200}
        return sum(is_known(text) for text in texts)

    return count_known


def lay_out(kind: Kind, grid: Grid, options: LoadOptions, numeric: set[int]) -> list[Layout]:
    """The readings of a file: one, or one for each column of an index or of a stock's catch.

    Args:
        kind: Of the data.
        grid: Of which only the name and the headers are used.
        options: Of which `map`, `set`, `unit`, `catch` and `stock` are used.
        numeric: The places of the columns that hold numbers. Only a wide kind needs them.
    """
    options = replace(options, catch={**options.catch, **grid.catches})
    matcher = _Matcher(kind, grid, options, numeric)
    matcher.take_given()
    catches = matcher.take_catches()
    matcher.take_by_header()
    indices = matcher.take_indices()
    columns = matcher.columns

    found = set(columns)
    if catches or "catch_number" in columns:
        found.add("catch")
    elif indices and kind.wide:
        found.add(kind.wide)
    if missing := _missing_fields(kind, found):
        raise _no_column(grid, [matcher.fields[name] for name in missing], matcher.free.values())

    kept = _attribute_names(matcher.headers_to_keep()) if kind.keeps_columns else {}
    if kind.name == "drags":
        return [_logbook_layout(matcher, catches, kept)]
    if "catch" in columns and "stock" not in columns:
        catches = {options.stock or "": columns["catch"], **catches}
    if options.catch:
        return [
            Layout(columns | {"catch": column}, stock, kept=kept)
            for stock, column in catches.items()
        ]
    if indices:
        return [Layout(columns | index, options.stock, kept=kept) for index in indices]
    return [Layout(columns, options.stock, kept=kept)]


def _logbook_layout(matcher: "_Matcher", given: dict[str, Column], kept: dict[int, str]) -> Layout:
    """A drag is stored once, however many stocks it caught. `given` are those of --catch."""
    columns = dict(matcher.columns)
    stock = matcher.options.stock
    no_weights = Column(matcher.fields["catch"], "", constant="")
    catches: dict[str, Column] = {}
    numbers: dict[str, Column] = {}
    if "catch_number" in columns:
        columns.setdefault("catch", no_weights)
    if "catch" in columns and "stock" not in columns:
        catches[stock or ""] = columns.pop("catch")
        if "catch_number" in columns:
            numbers[stock or ""] = columns.pop("catch_number")
    for name, column in given.items():
        if column.field.name == "catch_number":
            numbers[name] = column
            catches.setdefault(name, no_weights)
        else:
            catches[name] = column
    return Layout(columns, stock, catches, kept, numbers)


@dataclass(frozen=True)
class _Match:
    """A header that could be the field called `name`. See `headers.Naming`."""

    name: str
    place: int
    preference: int
    exact: bool


class _Matcher:
    """Each `take` method gives some of the `free` headers to fields, in `columns` or its result."""

    def __init__(self, kind: Kind, grid: Grid, options: LoadOptions, numeric: set[int]) -> None:
        self.kind = kind
        self.grid = grid
        self.options = options
        self.numeric = numeric
        self.fields = _all_fields(kind)
        self.mapped = self._by_field("--map", options.map)
        self.units = self._by_field("--unit", options.unit)
        self.constants = self._by_field("--set", options.set)
        self.free = {place: header for place, header in enumerate(grid.headers) if header}
        self.columns: dict[str, Column] = {}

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

    def _take(self, name: str, place: int) -> Column:
        field = self.fields[name]
        header = self.grid.headers[place]
        self.free.pop(place, None)
        if name == "catch" and is_count(header, self.units.get(name)):
            return self._as_count(header, place)
        if name in self.units:
            return Column(field, header, place, unit=stated_unit(field, self.units[name]))
        return Column(field, header, place, unit=header_unit(field, header, self.grid.name))

    def _as_count(self, header: str, place: int) -> Column:
        if "catch_number" not in self.fields:
            raise DataError(
                f'{self.grid.name}, column "{header}": this catch is a count, but '
                f"{self.kind.name} holds weights; nothing was loaded. Name a column of weights "
                "with --map catch=COLUMN or, if this is one, give its unit, as in --unit catch=kg."
            )
        return Column(self.fields["catch_number"], header, place)

    def _assign(self, name: str, place: int) -> None:
        """A column of catches may turn out to be `catch_number`."""
        column = self._take(name, place)
        self.columns[column.field.name] = column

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
                self._assign(name, place)
        for name, value in self.constants.items():
            field = self.fields[name]
            unit = stated_unit(field, self.units[name]) if name in self.units else None
            self.columns[name] = Column(field, f"--set {name}", constant=value, unit=unit)

    def take_catches(self) -> dict[str, Column]:
        """Follow --catch, and return the column of each stock."""
        if self.options.catch and "catch" not in self.fields:
            raise UsageError(
                f"--catch names columns of catches, which {self.kind.name} does not have."
            )
        catches = {}
        for stock, header in self.options.catch.items():
            place = _place_of(header, self.grid, f"--catch {stock}")
            catches[stock] = self._take("catch", place)
        return catches

    def take_by_header(self) -> None:
        """Find a column for each field that the options have not settled."""
        settled = {*self.mapped, *self.columns}
        if self.options.catch:
            settled.add("stock")
            if not self._stock_needs_catch():
                settled |= {"catch", "catch_number"}
        settled.add("se")  # its header alone does not say on which scale it is
        wanted = set(self.fields) - settled

        # A date in one column is preferred, except where the year and month are the key.
        preferred = {"date"}
        fallback = set(_DATE_PARTS) if self.kind.calendar else set()
        if self.kind.calendar == "month":
            preferred, fallback = fallback, preferred
        self._take_best(wanted - fallback)
        if any(name in self.fields and name not in self.columns for name in preferred):
            self._take_best(wanted & fallback)

    def _stock_needs_catch(self) -> bool:
        """Whether --stock names a stock for which --catch gives no column."""
        given = [fold(stock) for stock in self.options.catch]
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
            if len(rivals) > 1 and match.name != self.kind.wide:
                raise DataError(
                    f"{self.grid.name} has several columns that could be {match.name}: "
                    f"{_quoted(rivals)}. Choose with --map {match.name}=COLUMN, "
                    "or rename one if they are spelled alike."
                )
            self._assign(match.name, match.place)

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
        if not self.kind.wide or squash(self.grid.headers[place]) not in ("index", "survey"):
            return True
        if place in self.numeric:
            return name == self.kind.wide
        return name != self.kind.wide

    def take_indices(self) -> list[dict[str, Column]]:
        """Return the value, name and CV of each index, where each has a column of its own."""
        value = self.kind.wide
        if value is None:
            return []
        if "name" in self.columns:
            # The file names its indices row by row, so every row needs a name.
            never_blank = replace(self.fields["name"], filled=True)
            self.columns["name"] = replace(self.columns["name"], field=never_blank)
            return []

        recognised = self.columns.pop(value, None)
        found = [recognised] if recognised else []
        if value not in self.mapped:
            for place, header in list(self.free.items()):
                any_name_will_do = recognised is None and place in self.numeric
                if _is_index(header, any_name_will_do):
                    found.append(self._take(value, place))

        cv = self.columns.get("cv")
        if len(found) > 1 and cv and cv.place is not None:
            raise DataError(
                f"{self.grid.name} has one CV column for several indices. Call it after its index, "
                f'as in "{found[0].header}_cv", or leave it out with --map cv=.'
            )
        return [self._take_index(column) for column in found]

    def _take_index(self, values: Column) -> dict[str, Column]:
        name = _index_name(values)
        index = {values.field.name: values, "name": Column(self.fields["name"], "", constant=name)}
        cv_headers = (f"{squash(name)}cv", f"cv{squash(name)}")
        for place, header in list(self.free.items()):
            if squash(header).removesuffix("percent") in cv_headers:
                index["cv"] = self._take("cv", place)
        return index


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


def _is_index(header: str, any_name_will_do: bool) -> bool:
    spelled = " ".join(words(header))
    if _NOT_INDEX.search(spelled):
        return False
    return any_name_will_do or _INDEX.search(spelled) is not None


def _index_name(values: Column) -> str:
    """The header less what is in brackets, or "index" if the header says no more than "value"."""
    name = re.sub(r"\s*[(\[].*", "", values.header) or values.header
    if values.place is None or squash(name) == values.field.name:
        return "index"
    return name


def _missing_fields(kind: Kind, found: set[str]) -> list[str]:
    """The first thing that a file lacks, as the names of the fields of which any one would do."""
    have = set(found)
    if kind.calendar == "day" and have >= _DATE_PARTS:
        have.add("date")
    if kind.calendar == "any" and "year" in have:
        have.add("date")
    if kind.calendar == "month" and "date" in have:
        have |= {"year", "month"}

    for field in kind.fields:
        if field.required and field.name not in have:
            return [field.name]
    if have.isdisjoint(kind.one_of):
        return [name for name in kind.one_of if name != "day"]
    return []


def _no_column(grid: Grid, fields: list[Field], free_headers: Iterable[str]) -> DataError:
    wanted = " or ".join(field.name for field in fields)
    name = fields[0].name
    hint = ""
    if nearest := _nearest_header(fields[0], free_headers):
        hint = f' The nearest is "{nearest}": if that is it, add --map {name}="{nearest}".'
    return DataError(
        f"{grid.name} has no column for {wanted}; nothing was loaded. "
        f"Its columns are {_quoted(grid.headers)}.{hint} "
        f"Name a column with --map {name}=COLUMN, or give one value with --set {name}=VALUE."
    )


def _nearest_header(field: Field, headers: Iterable[str]) -> str | None:
    """A header that holds the field's name, else one like any of its names, else the closest."""
    by_squashed = {squash(header): header for header in headers}
    near = [squashed for squashed in by_squashed if squash(field.name) in squashed]
    for name in (field.name, *field.synonyms.split()):
        near += get_close_matches(squash(name), by_squashed, n=1, cutoff=0.7)
    near += get_close_matches(field.name, by_squashed, n=1, cutoff=0)
    return by_squashed[near[0]] if near else None


def _attribute_names(headers: dict[int, str]) -> dict[int, str]:
    """The names under which columns are kept, by place. A repeated header gains its number."""
    names: dict[int, str] = {}
    for place, header in headers.items():
        is_repeat = fold(header) in map(fold, names.values())
        names[place] = f"{header} (column {place + 1})" if is_repeat else header
    return names


def _quoted(headers: Sequence[str]) -> str:
    return listed((f'"{header[:60]}"' for header in headers if header), 30)
