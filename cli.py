"""The `chokka` command: parse, call the library, print.

Imports are made inside the commands, so that --help starts at once.
"""

from __future__ import annotations

import atexit
import gc
import sys
import types
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union, get_args, get_origin

import click

from warehouse.errors import ChokkaError, UsageError, counted

if TYPE_CHECKING:
    from types import ModuleType

    from analysis.contract.settings import Settings
    from warehouse.api import Warehouse
    from warehouse.kinds.fields import Kind
    from warehouse.store.runs import Run

Command = Callable[..., Any]


class LazyGroup(click.Group):
    """Subcommands that are built only when asked for, as building one imports its model."""

    def __init__(
        self,
        names: Callable[[], Iterable[str]],
        build: Callable[[str], click.Command],
        **group: Any,
    ) -> None:
        super().__init__(**group)
        self.names, self.build = names, build

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.names())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        return self.build(cmd_name)


def example(*lines: str) -> str:
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)


def settings_options(settings: type[Settings]) -> list[click.Parameter]:
    """Values stay text, for the settings class to parse. An option that is not given is None, or empty."""
    from analysis.contract.settings import as_text, defaults, flag

    options: list[click.Parameter] = []
    for name, field in settings.model_fields.items():
        default, unit = defaults(settings).get(name), field.json_schema_extra["unit"]  # type: ignore[index]
        notes = [
            unit,
            "required"
            if field.is_required()
            else ""
            if default in (None, [])
            else f"default: {as_text(default)}",
        ]
        help = f"{field.description}  [{'; '.join(filter(None, map(str, notes)))}]".removesuffix(
            "  []"
        )
        kinds = _alternatives(field.annotation)
        if kinds == [bool]:
            options.append(
                click.Option([f"{flag(name)}/{flag('no_' + name)}", name], default=None, help=help)
            )
        else:
            many = any(get_origin(kind) is tuple and ... in get_args(kind) for kind in kinds)
            metavar = "LIST" if many else "|".join(map(_metavar, kinds))
            options.append(
                click.Option([flag(name), name], multiple=many, metavar=metavar, help=help)
            )
    return options


def given(values: dict[str, Any]) -> dict[str, Any]:
    """The options that the user gave. A list option given twice adds up."""
    return {
        name: ",".join(value) if isinstance(value, tuple) else value
        for name, value in values.items()
        if value is not None and value != ()
    }


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, types.UnionType):
        return [kind for each in get_args(annotation) for kind in _alternatives(each)]
    return [] if annotation is type(None) else [annotation]


def _metavar(kind: Any) -> str:
    if get_origin(kind) is Literal:
        return "|".join(map(str, get_args(kind)))
    return "LOW-HIGH" if get_origin(kind) is tuple else {int: "N", float: "X"}.get(kind, "TEXT")


def pairs(_: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    """NAME=VALUE options as a dict."""
    found: dict[str, str] = {}
    for name, equals, value in (text.partition("=") for text in values):
        if not equals or name in found:
            raise click.BadParameter(f"write {option.metavar}, once for each name.")
        found[name] = value
    return found


def kind_help(kind: Kind) -> str:
    from warehouse.kinds.catalogue import describe, describe_key

    rows = (
        f"  {field.name + '*' * field.required:18}{describe(field)}".rstrip()
        for field in kind.fields
    )
    either = (
        f"\nIt needs one of: {', '.join(name for name in kind.one_of if name != 'day')}."
        * bool(kind.one_of)
    )
    return (
        f"{kind.summary}\n\n\b\nFields (* required):\n"
        + "\n".join(rows)
        + f"\nKey: {describe_key(kind)}.{either}"
    )


class Chokka(click.Group):
    """Turns errors into a message and an exit status: 1 for bad data or a failure, 2 for wrong usage."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            if ctx.params["debug"]:
                raise
            message = str(error)
            if isinstance(error, OSError):
                message = (
                    f"{error.filename or 'A file'} could not be used: {error.strerror or error}."
                )
            elif not isinstance(error, ChokkaError):
                message = f"{type(error).__name__}: {error}\nThis is a bug. Please report it, with `chokka --debug`."
            out().say(f"Error: {message}", aside=True)
            ctx.exit(2 if isinstance(error, UsageError) else 1)


@click.group(
    cls=Chokka,
    epilog=example("chokka demo"),
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.option(
    "--db", metavar="PATH_OR_URL", help="The warehouse; else $CHOKKA_DB, else ./chokka.duckdb."
)
@click.option("--json", "as_json", is_flag=True, hidden=True)
@click.option("--debug", is_flag=True, help="Show a traceback with any error.")
@click.version_option(package_name="chokka")
def main(db: str | None, as_json: bool, debug: bool) -> None:
    """A stock-assessment data warehouse: load data, run models, and trace every result."""
    atexit.register(gc.freeze)  # collecting garbage on the way out takes a tenth of a short command
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(
                errors="backslashreplace"
            )  # for consoles that cannot show every letter


def out() -> ModuleType:
    from analysis.report import terminal

    return terminal


def opened() -> Warehouse:
    from warehouse.api import Warehouse

    ctx = click.get_current_context()
    return Warehouse(
        ctx.find_root().params["db"], progress=ctx.with_resource(out().progress_line())
    )


def _note_json(ctx: click.Context, _: click.Parameter, value: bool) -> None:
    ctx.find_root().params["as_json"] |= value


json_option = click.option(
    "--json", is_flag=True, expose_value=False, callback=_note_json, help="Print JSON."
)
strict_option = click.option("--strict", is_flag=True, help="Exit 1 if any check fails.")
seed_option = click.option(
    "--seed", type=int, default=0, metavar="N", help="Of the random draws.  [default: 0]"
)
as_of_option = click.option(
    "--as-of", type=int, metavar="VERSION", help="Use the data as they were then."
)


def command(*examples: str) -> Callable[[Command], click.Command]:
    return lambda function: main.command(epilog=example(*examples))(json_option(function))


def wants_json() -> bool:
    return click.get_current_context().find_root().params["as_json"]


def finish(value: Any, show: Callable[[], object], ok: bool = True) -> None:
    """Print a result as JSON or for reading, and exit 1 unless it is `ok`."""
    if wants_json():
        out().print_json(value)
    else:
        show()
    if not ok:
        click.get_current_context().exit(1)


def tell(value: Any, *lines: str, ok: bool = True) -> None:
    finish(value, lambda: out().say("\n".join(lines)), ok)


def finish_frame(frame: Any, empty: str, *hidden: str) -> None:
    from warehouse.store.runs import records

    readable = frame.drop(columns=list(hidden)).dropna(axis=1, how="all")
    finish(records(frame), lambda: out().print_frame(readable, empty))


def finish_run(run: Run, strict: bool) -> None:
    if wants_json():
        for name, _, message in run.failed_checks.itertuples(index=False):
            out().say(f"FAIL {name}: {message}", aside=True)
    finish(
        run.to_dict(),
        lambda: out().print_run(run),
        ok=not (strict and (run.error or len(run.failed_checks))),
    )


@command("chokka demo --out report")
@click.option(
    "--out", "folder", default="report", metavar="DIR", help="For the reports.  [default: report]"
)
@click.option(
    "--only", multiple=True, metavar="NAME", help="One assessment, such as sole; may be repeated."
)
def demo(folder: str, only: tuple[str, ...]) -> None:
    """Reproduce the published assessments, and report them."""
    from analysis.demo import demo

    done = demo(opened(), folder, only=only)
    finish(
        [each.to_dict() for each in done],
        lambda: out().print_demo(done),
        all(each.applied.ok for each in done),
    )


@command("chokka --db survey.duckdb init")
def init() -> None:
    """Create an empty warehouse."""
    warehouse = opened()
    created = warehouse.init()
    said = (
        f"Created {warehouse.label}." if created else f"{warehouse.label} is a warehouse already."
    )
    tell({"warehouse": warehouse.label, "created": created}, said)


@command("chokka upgrade")
def upgrade() -> None:
    """Migrate to the newest format, keeping a backup of a file."""
    done = opened().upgrade()
    backup = f" Backup: {done.backup}" if done.backup else ""
    said = f"Upgraded from format {done.from_format} to {done.to_format}.{backup}"
    tell(
        asdict(done),
        said if done.from_format != done.to_format else f"Already in format {done.to_format}.",
    )


@command("chokka check")
def check() -> None:
    """Audit the keys and references of everything stored."""
    audit = opened().check()
    said = audit.problems or [f"All {audit.checked} rules hold."]
    tell(asdict(audit) | {"ok": audit.ok}, *said, ok=audit.ok)


def _kinds() -> list[str]:
    from warehouse.kinds.catalogue import KINDS

    return list(KINDS)


def _load_command(name: str) -> click.Command:
    from warehouse.kinds.catalogue import find_kind

    kind = find_kind(name)
    owner = "--stock hake" if kind.name != "vessels" else "--fleet trawl"

    @click.command(
        name,
        help=kind_help(kind),
        epilog=example(f"chokka load {name} {name}.csv {owner} --dry-run"),
    )
    @click.argument("files", nargs=-1, required=True)
    @click.option("--stock", metavar="NAME", help="Whose data these are.")
    @click.option("--fleet", metavar="NAME", help="By default the stock's name.")
    @click.option(
        "--map", multiple=True, callback=pairs, metavar="FIELD=COLUMN", help="FIELD= leaves it out."
    )
    @click.option(
        "--unit",
        multiple=True,
        callback=pairs,
        metavar="FIELD=UNIT",
        help="Wins over the header's.",
    )
    @click.option(
        "--set",
        multiple=True,
        callback=pairs,
        metavar="FIELD=VALUE",
        help="One value for every row.",
    )
    @click.option(
        "--catch",
        multiple=True,
        callback=pairs,
        metavar="STOCK=COLUMN",
        help="A further stock's catch.",
    )
    @click.option(
        "--date-format", metavar="FORMAT", help="dmy, mdy, ymd, excel, or such as %d/%m/%Y."
    )
    @click.option(
        "--decimal", metavar="point|comma", help="The decimal mark, where the file leaves it open."
    )
    @click.option(
        "--missing", multiple=True, metavar="CODE", help="A code for an unknown value, such as -9."
    )
    @click.option("--sheet", metavar="NAME", help="Of a workbook; or its number.")
    @click.option("--encoding", metavar="NAME", help="If not UTF-8, UTF-16 or Windows-1252.")
    @click.option("--replace", is_flag=True, help="The files stand for the years that they cover.")
    @click.option("--append", is_flag=True, help="Rows without a key are further records.")
    @click.option("--skip-bad-rows", is_flag=True, help="Load the rest, and keep the rejects.")
    @click.option("--dry-run", is_flag=True, help="Show what would happen, and write nothing.")
    @click.option("--simulated", is_flag=True, help="Mark the data, and every result from them.")
    @click.option("--note", help="Kept with the data version.")
    @json_option
    def load(files: tuple[str, ...], **options: Any) -> None:
        result = opened().load(name, *files, **options)
        out().print_remarks(result)
        finish(result.to_dict(), lambda: out().print_load(result))

    return load


@command("chokka loads")
def loads() -> None:
    """List the data versions."""
    finish_frame(opened().loads(), "Nothing has been loaded.", "sha256", "unchanged")


@command('chokka revert 7 --note "wrong units"')
@click.argument("version", type=int)
@click.option("--note", help="Kept with the new data version.")
def revert(version: int, note: str | None) -> None:
    """Undo a data version by making a new one."""
    result = opened().revert(version, note=note)
    out().print_remarks(result)
    finish(result.to_dict(), lambda: out().print_load(result))


def _simulators() -> list[str]:
    from analysis.contract.registry import SIMULATORS

    return list(SIMULATORS)


def _simulate_command(name: str) -> click.Command:
    from analysis.contract.registry import find_simulator
    from analysis.running.simulation import simulate

    simulator = find_simulator(name)

    @click.command(name, help=simulator.summary, epilog=example(simulator.example))
    @click.option(
        "-o", "--out", "folder", default="simulated", metavar="DIR", help="[default: simulated]"
    )
    @seed_option
    @json_option
    def write(folder: str, seed: int, **settings: Any) -> None:
        paths = simulate(name, folder, seed=seed, **given(settings))
        tell(paths, *(f"Wrote simulated {kind} to {path}" for kind, path in paths.items()))

    write.params[:0] = settings_options(simulator.settings)
    return write


def _models() -> list[str]:
    from analysis.contract.registry import MODELS

    return list(MODELS)


def _run_command(name: str) -> click.Command:
    from analysis.contract.registry import find_model
    from analysis.running import runner

    model = find_model(name)
    builds_on = f"A {' or '.join(model.builds_on)} run to build on; may be repeated."

    @click.command(name, help=model.summary, epilog=example(model.example))
    @click.option(
        "--stock", metavar="NAME", help="By default, that of --from." if model.builds_on else ""
    )
    @click.option(
        "--from",
        "from_runs",
        multiple=True,
        metavar="RUN",
        help=builds_on,
        hidden=not model.builds_on,
    )
    @click.option(
        "--name", "run_name", metavar="NAME", help="To call the run by, in place of its id."
    )
    @click.option("--note", help="Kept with the run.")
    @click.option("--config", metavar="FILE.toml", help="Settings; options given here win.")
    @as_of_option
    @seed_option
    @strict_option
    @json_option
    def run(run_name: str | None, from_runs: tuple[str, ...], strict: bool, **options: Any) -> None:
        try:
            stored = runner.run(
                opened(), name, name=run_name, from_runs=from_runs, **given(options)
            )
        except runner.RunFailed as failure:
            if wants_json():
                out().print_json(failure.run.to_dict())
            raise
        finish_run(stored, strict)

    run.params[2:2] = settings_options(model.settings)
    return run


for _name, _names, _build, _argument, _help, _example in (
    (
        "load",
        _kinds,
        _load_command,
        "KIND FILE...",
        "Load files as one new data version.",
        "catches c.csv --stock sole",
    ),
    (
        "simulate",
        _simulators,
        _simulate_command,
        "KIND",
        "Write simulated logbooks.",
        "drags --seed 1",
    ),
    (
        "run",
        _models,
        _run_command,
        "MODEL",
        "Fit a model, and store the run.",
        "production --stock sole",
    ),
):
    _group = LazyGroup(
        _names, _build, name=_name, help=_help, subcommand_metavar=f"{_argument} [OPTIONS]"
    )
    _group.epilog = example(
        f"chokka {_name} {_example}", f"chokka {_name} {_example.split()[0]} --help"
    )
    main.add_command(_group)


@command("chokka apply hake.toml --jobs 4")
@click.argument("recipe")
@click.option(
    "--jobs", type=click.IntRange(1), default=1, metavar="N", help="Fits to compute side by side."
)
@click.option("--scheduler", metavar="ADDRESS", help="Send the fits to this Dask cluster.")
@click.option("--report", "page", metavar="PATH", help="Also write the recipe's report.")
@strict_option
def apply(recipe: str, jobs: int, scheduler: str | None, page: str | None, strict: bool) -> None:
    """Do a recipe's loads and runs, skipping those that are up to date."""
    from analysis.running.applying import apply

    warehouse = opened()
    applied = apply(warehouse, recipe, jobs=jobs, scheduler=scheduler)
    if page:
        from analysis.report.pages import report

        report(warehouse, applied, page)
    out().print_failures(applied)
    doubted = strict and any(step.run and len(step.run.failed_checks) for step in applied.runs)
    finish(applied.to_dict(), lambda: out().print_applied(applied), applied.ok and not doubted)


@command("chokka runs --model production --since 2026-01-01")
@click.option("--model", metavar="MODEL")
@click.option("--stock", metavar="NAME")
@click.option("--name", metavar="NAME", help="* stands for any text.")
@click.option("--status", type=click.Choice(["ok", "failed"]))
@click.option(
    "--since", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="From this day, in UTC."
)
@click.option(
    "--until", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="Up to and including it."
)
@click.option("--limit", type=click.IntRange(1), metavar="N", help="Only the newest N.")
def runs(**filters: Any) -> None:
    """List the stored runs."""
    finish_frame(opened().runs(**filters), "No runs match.")


@command("chokka show sole-productivity")
@click.argument("run")
@strict_option
def show(run: str, strict: bool) -> None:
    """Print a run, given its id or name."""
    finish_run(opened().show(run), strict)


@command("chokka diff 12 hake-advice")
@click.argument("a")
@click.argument("b")
def diff(a: str, b: str) -> None:
    """Show the settings, data, upstream runs and results that differ."""
    from analysis.history.diff import diff
    from analysis.report.comparisons import print_diff

    found = diff(opened(), a, b)
    finish(found.to_dict(), lambda: print_diff(found))


@command("chokka bridge 12 hake-advice --estimate msy -o bridge.html")
@click.argument("a")
@click.argument("b")
@click.option(
    "--estimate",
    "estimates",
    multiple=True,
    metavar="NAME",
    help="To follow; by default the main ones.",
)
@click.option("-o", "--out", "path", metavar="PATH", help="Also write it as an HTML report.")
def bridge(a: str, b: str, estimates: tuple[str, ...], path: str | None) -> None:
    """Go from run A to run B one change at a time, refitting at each."""
    from analysis.history.bridge import bridge
    from analysis.report.comparisons import print_bridge
    from analysis.report.pages import report

    warehouse = opened()
    built = bridge(warehouse, a, b, estimates=estimates)
    if path:
        out().say(f"Wrote {report(warehouse, built, path)}", aside=True)
    finish(built.to_dict(), lambda: print_bridge(built))


@command("chokka rerun sole-productivity", "chokka rerun --all")
@click.argument("run", required=False)
@click.option("--all", "every", is_flag=True, help="Every stored run, as after an upgrade.")
@click.option(
    "--tolerance",
    type=click.FloatRange(0),
    default=1e-6,
    metavar="X",
    help="Relative.  [default: 1e-6]",
)
def rerun(run: str | None, every: bool, tolerance: float) -> None:
    """Recompute a run, and compare every result with the stored one."""
    from analysis.history.rerun import rerun, rerun_all
    from analysis.report.comparisons import print_reruns

    if every == (run is not None):
        raise click.UsageError("Name one RUN, or give --all.")
    done = (
        [rerun(opened(), run, tolerance=tolerance)]
        if run
        else rerun_all(opened(), tolerance=tolerance)
    )
    matches = all(each.matches for each in done)
    value = (
        done[0].to_dict()
        if run
        else {"matches": matches, "runs": [each.to_dict() for each in done]}
    )
    finish(value, lambda: print_reruns(done), matches)


@command("chokka stale")
@click.option(
    "--all", "every", is_flag=True, help="Also runs that a newer one of their name has replaced."
)
def stale(every: bool) -> None:
    """List the runs whose inputs have changed, and why."""
    from analysis.history.stale import stale
    from analysis.report.comparisons import print_stale

    found = stale(opened(), every=every)
    finish([vars(each) for each in found], lambda: print_stale(found))


@command("chokka export sole-productivity -o sole.xlsx")
@click.argument("run")
@click.option(
    "-o",
    "--out",
    "path",
    required=True,
    metavar="PATH",
    help="A folder, or a name ending in .xlsx.",
)
@click.option(
    "--format",
    type=click.Choice(["csv", "parquet", "xlsx"]),
    help="By default from PATH, or else csv.",
)
def export(run: str, path: str, format: str | None) -> None:
    """Write a run's tables as CSV files, Parquet files or a workbook."""
    from analysis.report.export import export

    written = export(opened(), run, path, format=format)
    tell({"files": written}, *(f"Wrote {each}" for each in written))


@command("chokka sql \"SELECT run_name, value FROM estimates WHERE name = 'msy'\"")
@click.argument("query")
@click.option("--format", type=click.Choice(["table", "csv", "json"]), default="table")
@as_of_option
def sql(query: str, format: str, as_of: int | None) -> None:
    """Query the data and the runs; - reads the query from standard input."""
    from warehouse.api import database_of
    from warehouse.store.query import query_rows

    answer = query_rows(database_of(opened()), sys.stdin.read() if query == "-" else query, as_of)
    out().print_answer(answer, "json" if wants_json() else format)


@command("chokka report sole-catchability sole-productivity -o sole.html")
@click.argument("runs", nargs=-1)
@click.option(
    "-o", "--out", "path", default="report.html", metavar="PATH", help="[default: report.html]"
)
@click.option(
    "--bridge",
    "as_bridge",
    is_flag=True,
    help="Report the bridge from the first run to the second.",
)
def report(runs: tuple[str, ...], path: str, as_bridge: bool) -> None:
    """Write one HTML file on some runs, or on every named run."""
    from analysis.history.bridge import bridge
    from analysis.report.pages import report

    if as_bridge and len(runs) != 2:
        raise click.UsageError("--bridge takes two runs.")
    warehouse = opened()
    written = report(warehouse, bridge(warehouse, *runs) if as_bridge else runs, path)
    tell({"report": written}, f"Wrote {written}")


@command("chokka copy postgresql://fish@db.example.org/assessments")
@click.argument("target")
def copy(target: str) -> None:
    """Copy everything, history included, to an empty warehouse."""
    counts = opened().copy(target)
    said = f"Copied {counted(sum(counts.values()), 'row')} of {len(counts)} tables. Counts and checksums agree."
    tell({"verified": True, "rows": counts}, said)


if __name__ == "__main__":
    main()
