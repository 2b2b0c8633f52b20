"""Sorts the rows of DATRAS exchange files by haul and stock, and accounts for those left out."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from warehouse.errors import DataError, UsageError, counted, listed
from warehouse.loading.formats.exchange import Row
from warehouse.loading.ledger import Ledger
from warehouse.loading.request import LoadOptions, LoadResult
from warehouse.loading.shapes.datras_tables import (
    Table,
    drags_table,
    fleet_of,
    lengths_table,
    sizes_table,
)
from warehouse.loading.shapes.selecting import Condition, read_conditions

_CODES_SHOWN = 400


@dataclass
class _Survey:
    """What is kept of the files: every haul, and the rows of HL and CA for the wanted species.

    Attributes:
        hauls: The rows of HH, by `Row.haul`.
        fish: For "HL" and "CA", each row with its stock.
        codes: How many rows each species code has, with its name if the file gives one.
        code_types: The systems of codes that HL uses.
    """

    hauls: dict[str, Row] = field(default_factory=dict)
    fish: dict[str, list[tuple[str, Row]]] = field(default_factory=lambda: {"HL": [], "CA": []})
    codes: Counter[tuple[str, str]] = field(default_factory=Counter)
    code_types: set[str] = field(default_factory=set)

    @property
    def has_catches(self) -> bool:
        """Whether HL has any row."""
        return bool(self.code_types)


def survey_tables(
    rows: Iterable[Row], options: LoadOptions, ledger: Ledger, result: LoadResult
) -> dict[str, Table]:
    """The tables that exchange files' `rows` give, by the name of their kind.

    Args:
        rows: Of all the files.
        options: Of which `species`, `where`, `fleet` and `skip_bad_rows` are used.
        ledger: Gains every row as read, and those that are left out.
        result: Gains the notes and warnings.
    """
    files = listed(result.files)
    stock_of = _stocks_by_code(options.species)
    survey = _gather(rows, stock_of, ledger)
    _require_species(survey, options.species, files)
    unwanted = _unwanted_hauls(survey, read_conditions(options.where), files)
    invalid = {key for key, haul in survey.hauls.items() if haul.text("HaulVal") != "V"} - unwanted
    ledger.leave_out(len(unwanted), "--where")
    ledger.leave_out(len(invalid), "invalid haul")
    left_out = unwanted | invalid
    hauls = {key: haul for key, haul in survey.hauls.items() if key not in left_out}
    if not hauls:
        raise DataError(f"{files} has no valid haul (an HH row whose HaulVal is V) to load.")

    caught: dict[tuple[str, str], list[Row]] = defaultdict(list)
    strays = []
    for stock, row in survey.fish["HL"]:
        if row.haul in hauls:
            caught[row.haul, stock].append(row)
        elif row.haul in survey.hauls:
            ledger.leave_out(1, "invalid haul" if row.haul in invalid else "--where")
        else:
            strays.append(row)
    # A fish's age and length are good whatever went wrong with its haul.
    aged = [(stock, row) for stock, row in survey.fish["CA"] if row.haul not in unwanted]
    ledger.leave_out(len(survey.fish["CA"]) - len(aged), "--where")
    ledger.leave_out(len(strays), "no haul")

    if invalid:
        result.note(f"{files}: left out {counted(len(invalid), 'haul')} whose HaulVal is not V.")
    if strays:
        _report_strays(strays, options.skip_bad_rows, result)
    _remark_on_catches(survey, hauls, caught, options, result)

    fleets = {key: fleet_of(haul, options) for key, haul in survey.hauls.items()}
    return {
        "drags": drags_table(hauls, caught, options, survey.has_catches),
        "length-frequencies": lengths_table(hauls, caught, fleets),
        "sizes": sizes_table(aged, fleets, options),
    }


def _report_strays(strays: list[Row], skip: bool, result: LoadResult) -> None:
    """The haul that such a row was meant for would seem to have caught none."""
    first = strays[0]
    fault = (
        f"{first.file} has {counted(len(strays), 'HL row')} whose haul is not in HH, "
        f"first on line {first.line} ({first.haul})"
    )
    if not skip:
        raise DataError(
            f"{fault}; nothing was loaded. Download the file again, or add --skip-bad-rows to "
            "load the rest."
        )
    result.warn(f"{fault}. They were left out.")


def _stocks_by_code(species: Mapping[str, object]) -> dict[str, str]:
    stock_of: dict[str, str] = {}
    for stock, given in species.items():
        for code in re.findall(r"\w+", str(given)):
            if stock_of.setdefault(code, stock) != stock:
                raise UsageError(f"--species gives {code} to both {stock_of[code]} and {stock}.")
    return stock_of


def _gather(rows: Iterable[Row], stock_of: dict[str, str], ledger: Ledger) -> _Survey:
    survey = _Survey()
    file_of_fish: dict[tuple[str, str, str], str] = {}
    for row in rows:
        ledger.read += 1
        if row.table == "HH":
            _add_haul(survey, row, ledger)
            continue
        code = row.text("SpecCode")
        aphia = row.text("Valid_Aphia")
        survey.codes[aphia or code, row.text("ScientificName_WoRMS")] += 1
        if row.table == "HL":
            survey.code_types.add(row.text("SpecCodeType"))
        stock = stock_of.get(aphia) or stock_of.get(code)
        if stock is None:
            ledger.leave_out(1, "other species")
            continue
        earlier = file_of_fish.setdefault((row.table, row.haul, stock), row.file)
        if earlier != row.file:
            raise DataError(
                f"{earlier} and {row.file} both have the {stock} of haul {row.haul}, which would "
                "count twice; nothing was loaded. Load them one at a time."
            )
        survey.fish[row.table].append((stock, row))
    return survey


def _add_haul(survey: _Survey, row: Row, ledger: Ledger) -> None:
    earlier = survey.hauls.setdefault(row.haul, row)
    if earlier is row:
        return
    if earlier.cells != row.cells or earlier.file == row.file:
        raise DataError(
            f"{earlier.file}, line {earlier.line} and {row.file}, line {row.line} are both haul "
            f"{row.haul}, whose fish could count twice; nothing was loaded. Load one download "
            "of one survey at a time."
        )
    ledger.leave_out(1, "repeat")  # as where each species was downloaded by itself


def _require_species(survey: _Survey, species: Mapping[str, object], files: str) -> None:
    """A code that matches nothing would be loaded as a catch of zero in every haul."""
    if not survey.hauls:
        raise DataError(f"{files} has no hauls. Download it with the table HH, or add that file.")
    found = {stock for rows in survey.fish.values() for stock, _ in rows}
    absent = [f"{stock}={code}" for stock, code in species.items() if stock not in found]
    if species and (not absent or not survey.codes):
        return
    codes = [
        f"{code} {name}".strip() + f" ({counted(rows, 'row')})"
        for (code, name), rows in survey.codes.most_common()
        if code
    ]
    known = f"The codes in {files} are: {listed(codes, _CODES_SHOWN) or 'none'}."
    if species:
        raise DataError(f"--species: no row has {listed(absent)}; nothing was loaded. {known}")
    raise UsageError(f"Say which species to load, with --species STOCK=CODE. {known}")


def _unwanted_hauls(survey: _Survey, conditions: list[Condition], files: str) -> set[str]:
    """The hauls that fail --where. Several wanted values of one column are alternatives."""
    headers = {name.lower(): name for haul in survey.hauls.values() for name in haul.places}
    unwanted = set()
    for condition in conditions:
        column = headers.get(condition.header.lower())
        if column is None:
            raise DataError(
                f'--where: HH has no column "{condition.header}". '
                f"It has {listed(headers.values(), 80)}."
            )
        cells = {key: haul.text(column).lower() for key, haul in survey.hauls.items()}
        if condition.is_wanted:
            same = [each for each in conditions if each.header.lower() == column.lower()]
            values = {each.value.lower() for each in same if each.is_wanted}
            unwanted |= {key for key, cell in cells.items() if cell not in values}
        else:
            unwanted |= {key for key, cell in cells.items() if cell == condition.value.lower()}
    if len(unwanted) == len(survey.hauls):
        raise DataError(f"No haul of {files} meets {' '.join(map(str, conditions))}.")
    return unwanted


def _remark_on_catches(
    survey: _Survey,
    hauls: dict[str, Row],
    caught: dict[tuple[str, str], list[Row]],
    options: LoadOptions,
    result: LoadResult,
) -> None:
    """Say where a haul with no row for a species may have caught it, and what else is doubtful."""
    files = listed(result.files)
    if not survey.has_catches:
        result.warn(f"{files} has no HL rows, so every catch is unknown. Download it with HL.")
        return
    codes = ("StdSpecRecCode", "BycSpecRecCode")
    partial = [haul for haul in hauls.values() if {haul.text(code) for code in codes} - {"", "1"}]
    if partial:
        result.warn(
            f"{files}: {counted(len(partial), 'haul')} did not record every species, so a zero may "
            "be false. To leave them out, add --where StdSpecRecCode=1 --where BycSpecRecCode=1."
        )
    for stock in options.species:
        rows = [row for (_, name), own in caught.items() if name == stock for row in own]
        types = {row.text("SpecCodeType") for row in rows}
        by_aphia = all(row.text("Valid_Aphia") in str(options.species[stock]) for row in rows)
        has_aphia = any(row.text("Valid_Aphia") for row in rows)
        if (others := survey.code_types - types - {""}) and not (by_aphia and has_aphia):
            result.warn(
                f"{files} also has species codes of type {listed(sorted(others))}, under which no "
                f"{stock} was found. If it has another code, give both: --species STOCK=CODE,CODE."
            )
        if doubted := sum(row.text("SpecVal") == "0" for row in rows):
            result.note(
                f"{files}: the catch of {stock} includes {counted(doubted, 'HL row')} "
                "with SpecVal 0 (invalid)."
            )
        if unmeasured := sum(row.number("NoAtLngt") is None for row in rows):
            result.note(
                f"{files}: {counted(unmeasured, 'HL row')} of {stock} had no number at length. "
                "TotalNo was used, and where that is unknown too, so is the haul's catch."
            )
