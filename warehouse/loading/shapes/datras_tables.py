"""The drags, length frequencies and sizes that DATRAS rows give, with the raising of numbers."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import fsum

from warehouse.loading.formats.exchange import Row
from warehouse.loading.request import LoadOptions

DEFAULT_FLEET = "datras"


# For each LngtCode: the millimetres in one unit of LngtClass, and in the width of a class.
_LENGTH_CODES = {".": (1, 1), "0": (1, 5), "1": (10, 10), "2": (10, 20), "5": (10, 50)}


# The columns of HH that are fields of a drag. The rest are kept as its attributes.
_FIELDS = {
    "HaulDur": "effort (min)",
    "Ship": "vessel",
    "ShootLat": "latitude",
    "ShootLong": "longitude",
    "Depth": "depth (m)",
    "StatRec": "grid",
}


_NOT_KEPT = {*_FIELDS, "RecordType", "Year", "Month", "Day", "TimeShot", "DateofCalculation"}


@dataclass
class Table:
    """Rows for one kind of data.

    Attributes:
        used: How many of the files' rows they were made from.
        rows: Cells by header.
        origins: The row that each came from, or the first of several.
    """

    used: int
    rows: list[dict[str, str]] = field(default_factory=list)
    origins: list[Row] = field(default_factory=list)

    def add(self, origin: Row, cells: Mapping[str, str | float | None]) -> None:
        """Add a row of `cells`, in which None is unknown."""
        self.rows.append({header: _as_text(cell) for header, cell in cells.items()})
        self.origins.append(origin)


def _as_text(cell: str | float | None) -> str:
    if cell is None:
        return ""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def catch_header(stock: str) -> str:
    """The header of a `stock`'s catch in the table of drags."""
    return f"{stock} (number)"


def fleet_of(row: Row, options: LoadOptions) -> str:
    """The fleet of a `row`: as the `options` give it, or else its survey."""
    return options.fleet or row.text("Survey") or DEFAULT_FLEET


def _hours_stood_for(haul: Row) -> float | None:
    """What numbers are multiplied by: those of DataType C are per hour, and others per haul."""
    if haul.text("DataType") != "C":
        return 1.0
    minutes = haul.number("HaulDur")
    return None if minutes is None else minutes / 60


def _number_at_length(row: Row, haul: Row) -> float | None:
    """Number caught = HLNoAtLngt × SubFactor × (HaulDur/60 if DataType is C, else 1)."""
    measured = row.number("NoAtLngt")
    hours = _hours_stood_for(haul)
    if measured is None or hours is None:
        return None
    return measured * (row.number("SubFactor") or 1.0) * hours


def _number_caught(rows: list[Row], haul: Row) -> float | None:
    """A haul's catch of one stock. A category that was counted but not measured gives its total."""
    categories = defaultdict(list)
    for row in rows:
        categories[row.text("SpecCode"), row.text("Sex"), row.text("CatIdentifier")].append(row)
    hours = _hours_stood_for(haul)
    numbers = []
    for category in categories.values():
        at_length = [_number_at_length(row, haul) for row in category]
        total = category[0].number("TotalNo")  # it repeats on each of the category's rows
        if None not in at_length:
            numbers += [number for number in at_length if number]
        elif total is not None and hours is not None:
            numbers.append(total * hours)
        else:
            return None
    return fsum(numbers)


def drags_table(
    hauls: dict[str, Row],
    caught: dict[tuple[str, str], list[Row]],
    options: LoadOptions,
    has_catches: bool,
) -> Table:
    """A row for each haul, with a column for each stock. Catches are unknown without HL."""
    table = Table(used=len(hauls))
    for key, haul in hauls.items():
        shot = haul.text("TimeShot").replace(":", "").zfill(4)
        cells: dict[str, str | float | None] = {
            "drag_id": key,
            "fleet": fleet_of(haul, options),
            "date": "-".join(haul.text(part).zfill(2) for part in ("Year", "Month", "Day")),
            "time": f"{shot[:2]}:{shot[2:]}" if haul.text("TimeShot") else None,
        }
        cells |= {header: haul.text(column) for column, header in _FIELDS.items()}
        for stock in options.species:
            number = _number_caught(caught.get((key, stock), []), haul)
            cells[catch_header(stock)] = number if has_catches else None
        cells |= {column: haul.text(column) for column in haul.places if column not in _NOT_KEPT}
        table.add(haul, cells)
    return table


def _length_class(row: Row) -> tuple[float, int] | None:
    """The lower edge and the width of a row's length class, in mm, or None if it has none."""
    length = row.number("LngtClass")
    if length is None:
        return None
    if row.text("LngtCode") not in _LENGTH_CODES:
        raise row.fault("LngtCode", "is none of . 0 1 2 5, so LngtClass has no unit")
    unit, width = _LENGTH_CODES[row.text("LngtCode")]
    return length * unit, width


def lengths_table(
    hauls: dict[str, Row], caught: dict[tuple[str, str], list[Row]], fleets: dict[str, str]
) -> Table:
    """Each haul is a sample, raised to its whole catch, with sexes and categories together."""
    table = Table(used=sum(map(len, caught.values())))
    for (key, stock), rows in caught.items():
        measured = []
        for row in rows:
            length_class = _length_class(row)
            number = _number_at_length(row, hauls[key])
            if length_class and number is not None:
                measured.append((*length_class, number))
        widths = {width for _, width, _ in measured}
        numbers = defaultdict(list)
        for lower, width, number in measured:
            # Where a haul mixes widths, the narrow classes go into the widest.
            numbers[lower if width == max(widths) else lower - lower % max(widths)].append(number)
        for lower in sorted(numbers):
            cells = {"stock": stock, "fleet": fleets[key], "sample": key}
            edges = {"length (cm)": lower / 10, "upper": (lower + max(widths)) / 10}
            table.add(rows[0], {**cells, **edges, "count": fsum(numbers[lower])})
    return table


def sizes_table(aged: list[tuple[str, Row]], fleets: dict[str, str], options: LoadOptions) -> Table:
    """A row for each of the `aged` rows of CA, given the fleet of each haul."""
    table = Table(used=len(aged))
    for stock, row in aged:
        lower, _ = _length_class(row) or (0, 0)
        cells: dict[str, str | float | None] = {
            "stock": stock,
            "fleet": fleets.get(row.haul) or fleet_of(row, options),
            "age": None if row.text("PlusGr") == "+" else row.number("Age"),  # + is "or older"
            "length (cm)": lower / 10 or None,
            "weight (g)": row.number("IndWgt") or None,
            "sex": row.text("Sex") if row.text("Sex") != "U" else None,
            "count": row.number("NoAtLngt"),
        }
        table.add(row, cells)
    return table
