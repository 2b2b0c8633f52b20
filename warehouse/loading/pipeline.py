"""A load from end to end.

    stage    each file is read (formats/) and typed and checked (parsing/), in a scratch database
    merge    its rows are compared with those held, which gives a plan of changes (merging/)
    account  the rows and the catch that were read must all be used or left out (ledger.py)
    review   the plan is refused if it breaks a rule, and the user is told what it would move
    store    the plan is written as a new data version (storing.py)

The warehouse is locked only once the files are staged. The rest is one transaction.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from itertools import chain

import sqlalchemy as sa

from warehouse.engine.failures import explained
from warehouse.engine.relations import Scratch
from warehouse.engine.scratch import LOAD_MEMORY, duck, scratch, scratch_file
from warehouse.engine.workspace import Workspace
from warehouse.errors import DataError, UsageError
from warehouse.kinds.catalogue import find_kind
from warehouse.loading.formats.sources import Source, fingerprint, second_files, source_name
from warehouse.loading.merging import drags, general, lengths, periods
from warehouse.loading.merging.changes import Plan
from warehouse.loading.merging.context import Load, Names
from warehouse.loading.merging.review import review
from warehouse.loading.parsing.problems import report_problems
from warehouse.loading.parsing.staging import Stager
from warehouse.loading.recipe_step import recipe_step
from warehouse.loading.request import LoadOptions, LoadResult
from warehouse.loading.storing import store
from warehouse.progress import Progress, silent
from warehouse.schema.loads import fleets, stocks
from warehouse.store.database import Database, resolve_version

# By the name that a kind gives in `Kind.merge`.
MERGES = {
    "general": general.merge,
    "drags": drags.merge,
    "periods": periods.merge,
    "lengths": lengths.merge,
}


def load(
    database: Database,
    kind_name: str,
    sources: Sequence[Source],
    options: LoadOptions,
    progress: Progress = silent,
) -> LoadResult:
    """Load files as one new data version, or as none if they change nothing.

    Args:
        database: The warehouse, which is created if need be.
        kind_name: The kind of data, such as "catches".
        sources: Paths or DataFrames.
        options: How to read them, and what to do about the rows that are held.
        progress: Told of each stage as it starts.
    """
    kind = find_kind(kind_name)
    if not sources:
        raise UsageError("Name at least one file to load.")
    seconds = list(second_files(vars(options)).values())
    if seconds and len(sources) > 1:
        raise UsageError(f"{source_name(seconds[0])} can go with only one file. Load each in turn.")
    files = [source_name(source) for source in (*sources, *seconds)]
    result = LoadResult(kind.name, dry_run=options.dry_run, files=files)
    if options.recipe:
        result.recipe = recipe_step(kind.name, sources, options)

    with staging_database(database) as staging, ThreadPoolExecutor(1) as hasher:
        stager = Stager(staging, kind, options, result)
        hashes = _stage(stager, sources, result, progress)
        for part in stager.parts:
            if part.layout.lacks and not database.engine.exists():
                raise DataError(part.layout.lacks)  # nothing is held for a short file to correct
        report_problems(stager.problems, options.skip_bad_rows, result)

        # For speed: staging keeps every core busy, and what follows it does not.
        unhashed = [*sources, *seconds][len(hashes) :]
        hashing = hasher.submit(", ".join, chain(hashes, map(fingerprint, unhashed)))

        progress("Comparing with the warehouse", 0.5)
        with workspace_for(database, staging, options) as workspace:
            planned = plan_load(workspace, stager, sha256=hashing.result)
            store_plans([planned], options, result, progress)
    return result


@contextmanager
def staging_database(database: Database) -> Iterator[sa.Connection]:
    """The scratch database for a load into the warehouse `database`."""
    with explained(database.engine), scratch() as staging:
        duck(staging).execute(f"SET memory_limit = '{LOAD_MEMORY}'")
        yield staging


def workspace_for(
    database: Database, staging: sa.Connection, options: LoadOptions
) -> AbstractContextManager[Workspace]:
    """The load's one transaction on the `database`, which is created unless this is a dry run."""
    if not database.engine.exists():
        if options.dry_run:
            database = Database(scratch_file(staging, "trial.duckdb"))
        database.create()
    return database.workspace(None if options.dry_run else "load", staging)


def plan_load(
    workspace: Workspace,
    stager: Stager,
    sha256: Callable[[], str],
    earlier: Load | None = None,
    all_new: bool = False,
) -> tuple[Load, Plan]:
    """Merge, account for and review the rows of one kind.

    Args:
        workspace: The load's transaction.
        stager: Has the rows, the options and the result.
        sha256: Gives the hashes of the files.
        earlier: The load of another kind for the same version, whose new names this one shares.
        all_new: As in `Load`.
    """
    result = stager.result
    this_load = Load(
        kind=stager.kind,
        options=stager.options,
        result=result,
        scratch=Scratch(workspace),
        stocks=earlier.stocks if earlier else Names(workspace.warehouse, stocks),
        fleets=earlier.fleets if earlier else Names(workspace.warehouse, fleets),
        sha256=sha256,
        ledger=stager.ledger,
        rejects=[stager.problems.rejects],
        all_new=all_new,
    )
    plan = MERGES[stager.kind.merge](this_load, stager.parts)
    account = stager.ledger.close(plan.used)
    result.rows = account["rows"]
    result.amounts = account["amounts"]
    result.columns_left_out = account["columns_left_out"]
    result.version = resolve_version(workspace.warehouse)
    review(this_load, plan)
    return this_load, plan


def store_plans(
    planned: Sequence[tuple[Load, Plan]],
    options: LoadOptions,
    result: LoadResult,
    progress: Progress,
) -> None:
    """Count what is `planned` into the `result` and, if it changes anything, store one version."""
    for this_load, plan in planned:
        result.version = this_load.result.version
        result.added += plan.counts.added
        result.retired += plan.counts.retired
        result.unchanged += plan.counts.unchanged
        result.simulated |= this_load.scratch.has_rows(plan.incoming.rows, "simulated")
    if (result.added or result.retired) and not options.dry_run:
        progress(f"Storing {result.added:,} rows", 0.7)
        result.version += 1
        result.changed = True
        store(planned, options, result)


def _stage(
    stager: Stager, sources: Sequence[Source], result: LoadResult, progress: Progress
) -> list[str]:
    """Stage each of `sources` that is not a copy of another. If several, return their hashes."""
    hashes = [fingerprint(source) for source in sources] if len(sources) > 1 else []
    for number, source in enumerate(sources):
        name = source_name(source)
        progress(f"Reading {name}", 0.5 * number / len(sources))
        if number and hashes[number] in hashes[:number]:
            result.note(f"{name} is the same as an earlier file, and was read only once.")
        else:
            stager.add(number, source)
    return hashes
