"""The load of DATRAS exchange files: three kinds of data, as one version.

formats/exchange.py reads the rows, and shapes/datras.py makes a table of each kind. Those then go
the way of any other file.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from os import PathLike
from uuid import uuid4

import sqlalchemy as sa

from warehouse.engine.scratch import duck, scratch_file
from warehouse.errors import UsageError, counted, listed
from warehouse.kinds.catalogue import find_kind
from warehouse.loading.formats.exchange import read_exchange
from warehouse.loading.formats.grid import Grid
from warehouse.loading.formats.sources import Source, fingerprint, readable, source_name
from warehouse.loading.formats.typed import read_frame
from warehouse.loading.ledger import Ledger, Tally
from warehouse.loading.merging.changes import Plan
from warehouse.loading.merging.context import Load
from warehouse.loading.parsing.problems import report_problems
from warehouse.loading.parsing.staging import Stager
from warehouse.loading.pipeline import plan_load, staging_database, store_plans, workspace_for
from warehouse.loading.request import LoadOptions, LoadResult
from warehouse.loading.shapes.datras import survey_tables
from warehouse.loading.shapes.datras_tables import Table, catch_header
from warehouse.progress import Progress, silent
from warehouse.store.database import Database

DATRAS = "datras"

# A recipe gives its own `stock` to every load, and here it goes unused.
_OPTIONS = {"species", "stock", "fleet", "where", "sheet", "replace", "append", "skip_bad_rows"}
_OPTIONS |= {"dry_run", "simulated", "note"}


def load_datras(
    database: Database, sources: Sequence[Source], options: LoadOptions, progress: Progress = silent
) -> LoadResult:
    """Load exchange files as one new data version, or as none if they change nothing.

    Args:
        database: The warehouse, which is created if need be.
        sources: Paths of the files, or of zips that hold them.
        options: Of which `species` gives the code of each stock.
        progress: Told of each stage as it starts.
    """
    paths = [source for source in sources if isinstance(source, str | PathLike)]
    if not paths or len(paths) < len(sources):
        raise UsageError("Name at least one DATRAS exchange file, by its path.")
    if not isinstance(options.species, Mapping):
        raise UsageError('`species` takes pairs, such as {"cod": 126436}.')
    if unused := sorted(options.given().keys() - _OPTIONS):
        raise UsageError(f"A load of {DATRAS} has no use for {listed(unused)}. Leave it out.")
    result = LoadResult(DATRAS, dry_run=options.dry_run, files=list(map(source_name, paths)))
    sha256 = ", ".join(map(fingerprint, paths))

    with staging_database(database) as staging:
        progress(f"Reading {listed(result.files)}", 0.1)
        rows = chain.from_iterable(
            read_exchange(readable(path), name, options.sheet, scratch_file(staging, uuid4().hex))
            for path, name in zip(paths, result.files, strict=True)
        )
        ledger = Ledger()
        tables = survey_tables(rows, options, ledger, result)
        stagers = [
            _stage(staging, kind, table, options, result)
            for kind, table in tables.items()
            if table.rows
        ]
        for stager in stagers:
            ledger.leave_out(stager.result.rejected, "bad row")
            result.rejected += stager.result.rejected
        used = sum(table.used for table in tables.values()) - result.rejected
        result.rows = ledger.close(Tally(used))["rows"]

        progress("Comparing with the warehouse", 0.5)
        with workspace_for(database, staging, options) as workspace:
            planned: list[tuple[Load, Plan]] = []
            for stager in stagers:
                # Sizes have no key or date, but those of hauls that are all new cannot be held.
                all_new = stager.kind.name == "sizes" and _has_only_new_rows(planned[0][1])
                earlier = planned[-1][0] if planned else None
                planned.append(plan_load(workspace, stager, lambda: sha256, earlier, all_new))
                _gather_remarks(*planned[-1], result)
            store_plans(planned, options, result, progress)
    return result


def _stage(
    staging: sa.Connection, kind: str, table: Table, options: LoadOptions, whole: LoadResult
) -> Stager:
    """Stage the `table` of one `kind`, as part of the `whole` load."""
    catches = {stock: catch_header(stock) for stock in options.species}
    own_options = LoadOptions(
        catch=catches if kind == "drags" else {},
        # A haul's lengths come whole, so a class that a correction lacks has no fish.
        replace=options.replace or kind == "length-frequencies",
        append=options.append and kind == "sizes",
        skip_bad_rows=options.skip_bad_rows,
        simulated=options.simulated,
    )
    result = LoadResult(DATRAS, files=whole.files)
    stager = Stager(staging, find_kind(kind), own_options, result)
    for number, file in enumerate(dict.fromkeys(origin.file for origin in table.origins)):
        stager.add(number, _grid(staging, table, file))
    report_problems(stager.problems, options.skip_bad_rows, result)
    return stager


def _grid(staging: sa.Connection, table: Table, file: str) -> Grid:
    """The rows of a `table` that came from one `file`, with their lines there."""
    import pandas as pd

    own = [place for place, origin in enumerate(table.origins) if origin.file == file]
    frame = pd.DataFrame([table.rows[place] for place in own])
    lines = [table.origins[place].line for place in own]
    grid = read_frame(duck(staging), frame, file, view=f"datras_{uuid4().hex}")
    return replace(grid, lines=lambda _: lines, line_noun="line")


def _has_only_new_rows(plan: Plan) -> bool:
    return not plan.counts.unchanged and not plan.counts.retired


def _gather_remarks(load: Load, plan: Plan, whole: LoadResult) -> None:
    """Add what was said of one kind to the result of the `whole` load."""
    kind, counts = load.kind.name, plan.counts
    whole.note(
        f"{kind}: {counts.added:,} added, {counts.retired:,} retired, "
        f"{counts.unchanged:,} unchanged."
    )
    if kind == "sizes" and counts.retired:
        whole.warn(
            "Sizes have no date, so the file's took the place of all that were held for its stocks "
            f"and fleet, and {counts.retired:,} were retired. If some were of other surveys, load "
            "those files again with --append."
        )
    if kind == "drags" and (dropped := load.scratch.count(plan.pairing.dropped)):
        whole.warn(
            f"--replace retired {counted(dropped, 'haul')} of the same years that the file lacks, "
            "but not their length frequencies. If they are of another quarter, load its file again."
        )
    whole.moved += load.result.moved
    for warning in load.result.warnings:
        whole.warn(warning)
    if kind == "drags":
        whole.amounts = load.result.amounts
