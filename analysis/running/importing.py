"""Imports other programs' results as runs. docs/importing.md is the manual.

Each format's reader finds the assessments in its files, and `store_reading` stores those that are
new, in one transaction.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from analysis.running.import_storing import Imported, Labels, store_reading
from warehouse.api import Warehouse
from warehouse.errors import UsageError
from warehouse.loading.request import LoadOptions
from warehouse.store.acceptances import check_assessment_year

if TYPE_CHECKING:
    from warehouse.loading.formats.sources import Source


def import_ss3(
    warehouse: Warehouse,
    path: str | os.PathLike[str],
    *,
    stock: str,
    name: str | None = None,
    assessment_year: int | None = None,
    ssb_unit: str | None = None,
    note: str | None = None,
    simulated: bool = False,
) -> Imported:
    """Import a Stock Synthesis run, unless it is held already.

    Args:
        warehouse: Where to store it. It is created if need be.
        path: A Report.sso, an ss_summary.sso or their folder.
        stock: Whose run it is.
        name: To find the run by. By default STOCK-YEAR, if there is an assessment year.
        assessment_year: In which the assessment was made. The run is accepted for that year.
        ssb_unit: What SSB is in, such as "t" or "million eggs". By default "spawning output".
        note: Any text to keep with the run.
        simulated: Mark the run, and any that builds on it, as simulated.
    """
    from analysis.outside.readers.ss3 import read_ss3

    labels = Labels(name, note, simulated)
    if not stock or not stock.strip():
        raise UsageError("Say whose run this is with --stock NAME.")
    if assessment_year is not None:
        check_assessment_year(assessment_year)
    warehouse.progress("Reading Stock Synthesis's output", None)
    return store_reading(warehouse, "ss3", read_ss3(path, stock, assessment_year, ssb_unit), labels)


def import_sag(
    warehouse: Warehouse,
    *sources: Source | Iterable[Source],
    stock: str | None = None,
    name: str | None = None,
    note: str | None = None,
    simulated: bool = False,
    missing: Sequence[object] = (),
    decimal: str | None = None,
    encoding: str | None = None,
) -> Imported:
    """Import ICES's assessments that gave advice, each as a run that is accepted for its year.

    Args:
        warehouse: Where to store them. It is created if need be.
        *sources: Summaries and reference points: paths or DataFrames, singly or in lists.
        stock: The code of the only stock to import, such as "sol.27.4".
        name: Of the runs, with {stock} and {year} filled in. By default "{stock}-{year}".
        note: Any text to keep with each run.
        simulated: Mark the runs, and any that build on them, as simulated.
        missing: Codes that mean an unknown value.
        decimal: The decimal mark, "point" or "comma", if the files leave it in doubt.
        encoding: Of the files.
    """
    from analysis.outside.readers.sag import read_sag
    from analysis.outside.readers.scales import warn_of_changes_of_scale
    from warehouse.loading.formats.sources import each_source

    labels = Labels(name, note, simulated)
    options = LoadOptions(stock=stock, missing=missing, decimal=decimal, encoding=encoding)
    files = each_source(sources)
    if not files:
        raise UsageError("Name at least one file to import.")
    warehouse.progress("Reading ICES's files", None)
    reading = read_sag(files, stock, options)
    warn_of_changes_of_scale(reading)
    return store_reading(warehouse, "sag", reading, labels)


def import_table(
    warehouse: Warehouse,
    source: Source,
    *,
    stock: str | None = None,
    name: str | None = None,
    assessment_year: int | None = None,
    last_year: int | None = None,
    map: Mapping[str, str] | None = None,
    unit: Mapping[str, str] | None = None,
    where: Sequence[str] = (),
    limits: str | None = None,
    note: str | None = None,
    simulated: bool = False,
    missing: Sequence[object] = (),
    decimal: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> Imported:
    """Import a long or wide table of results, as a run for each stock and assessment year in it.

    Args:
        warehouse: Where to store them. It is created if need be.
        source: A path or a DataFrame.
        stock: Whose results they are. In a table of several stocks, it picks one.
        name: Of the runs, with {stock} and {year} filled in. By default "{stock}-{year}".
        assessment_year: In which the assessment was made. In a table of several, it picks one.
        last_year: The last year that was assessed. Later ones are forecasts.
        map: The header of a field's column, by field, as in {"ssb": "Spawners"}.
        unit: The unit of a series, by series, as in {"ssb": "kt"}. It wins over the table's.
        where: Conditions such as "model=base". Other rows are left out.
        limits: The level of the lower and upper limits, such as "95%".
        note: Any text to keep with each run.
        simulated: Mark the runs, and any that build on them, as simulated.
        missing: Codes that mean an unknown value, such as -9.
        decimal: The decimal mark, "point" or "comma", if the table leaves it in doubt.
        sheet: The name or number of a workbook's sheet.
        encoding: Of a text file.
    """
    from analysis.contract.wording import UNDEFINED_LIMITS
    from analysis.outside.readers.scales import warn_of_changes_of_scale
    from analysis.outside.readers.table import TableOptions, read_table
    from analysis.outside.readers.units import read_limits
    from warehouse.loading.formats.sources import each_source

    labels = Labels(name, note, simulated)
    if assessment_year is not None:
        check_assessment_year(assessment_year)
    level = None if limits is None else read_limits(str(limits))
    if level == UNDEFINED_LIMITS:
        raise UsageError(f'--limits takes a level such as 95%, 90% or 2sd, not "{limits}".')
    files = each_source([source])
    if len(files) != 1:
        raise UsageError("Import one table at a time.")
    options = LoadOptions(
        stock=stock,
        map=map or {},
        unit=unit or {},
        where=where,
        missing=missing,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
    )
    warehouse.progress("Reading the table", None)
    reading = read_table(files[0], TableOptions(options, assessment_year, last_year, level))
    warn_of_changes_of_scale(reading)
    return store_reading(warehouse, "table", reading, labels)
