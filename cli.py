"""The `chokka` command: parse, call the library, print.

The helpers come first, and then the commands. Each command imports what it needs, so that none
waits for another's libraries.
"""

from __future__ import annotations

import atexit
import gc
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import asdict
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union, get_args, get_origin

import click

from analysis.report import streams, terminal
from warehouse.errors import ChokkaError, UsageError, WarehouseError, counted, listed

if TYPE_CHECKING:
    from analysis.contract.settings import Settings
    from analysis.running.import_storing import Imported
    from warehouse.api import Warehouse
    from warehouse.kinds.fields import Kind
    from warehouse.loading.request import LoadResult
    from warehouse.store.runs import Run

Function = Callable[..., Any]

_COMMANDS_THAT_STORE = ("load", "revert", "run", "apply", "import", "copy")


# Groups of commands


class Chokka(click.Group):
    """Turns an error into a message, and exits with 2 for wrong usage or 1 for anything else."""

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command of this `ctx`."""
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except KeyboardInterrupt:
            stored = ctx.meta.get("stored")
            if stored == [] and ctx.invoked_subcommand in _COMMANDS_THAT_STORE:
                terminal.say("Interrupted. Nothing was stored.", aside=True)
            if not stored:
                raise
            terminal.say(f"Interrupted. Already stored: {listed(stored)}.", aside=True)
            ctx.exit(1)
        except Exception as error:
            if ctx.params["debug"]:
                raise
            terminal.say(f"Error: {_explain(error)}", aside=True)
            if isinstance(error, OSError | WarehouseError) and ctx.meta.get("stored"):
                terminal.say(f"Stored before that: {listed(ctx.meta['stored'])}.", aside=True)
            ctx.exit(2 if isinstance(error, UsageError) else 1)


def _explain(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'} could not be used: {error.strerror or error}."
    if isinstance(error, ChokkaError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Memory ran out. Close other programs, or ask for less at a time."
    return (
        f"{type(error).__name__}: {error}\nThis is a bug. Please report it, with `chokka --debug`."
    )


class LazyGroup(click.Group):
    """Subcommands that are built only when asked for, as building one imports its model.

    Args:
        names: Gives the names of the subcommands.
        build: Makes the subcommand of a name.
        **group: As for any click group.
    """

    def __init__(
        self,
        names: Callable[[], Iterable[str]],
        build: Callable[[str], click.Command],
        **group: Any,
    ) -> None:
        super().__init__(**group)
        self.names = names
        self.build = build

    def list_commands(self, ctx: click.Context) -> list[str]:
        """The subcommands' names."""
        return list(self.names())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        """The subcommand called `cmd_name`."""
        return self.build(cmd_name)


def example(*lines: str) -> str:
    """The end of a page of help, with these command `lines`. \\b stops click from wrapping them."""
    indented = [f"  {line}" for line in lines]
    return "\n".join(["\b", "Example:", *indented])


def command(*examples: str) -> Callable[[Function], click.Command]:
    """Make a function a command of `chokka` that takes --json, with `examples` in its help."""

    def register(function: Function) -> click.Command:
        return main.command(epilog=example(*examples))(json_option(function))

    return register


# Options


def _note_json(ctx: click.Context, _: click.Parameter, given: bool) -> None:
    """--json means the same after the command as before it."""
    if given:
        ctx.find_root().params["as_json"] = True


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
stored_code_option = click.option(
    "--run-stored-code", is_flag=True, help="Show a run's stored script, and let it be executed."
)
DAY = click.DateTime(["%Y-%m-%d"])


def pairs_option(flag: str, metavar: str, help: str) -> Callable[[Function], Function]:
    """A `flag`, with its `metavar` and `help`, that collects NAME=VALUE pairs into a dict."""
    return click.option(flag, multiple=True, callback=_pairs, metavar=metavar, help=help)


def _pairs(_: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or name in pairs:
            raise click.BadParameter(f"write {option.metavar}, once for each name.")
        pairs[name] = value
    return pairs


def settings_options(settings: type[Settings]) -> list[click.Parameter]:
    """An option for each of a model's `settings`. Values stay text, for that class to parse."""
    from analysis.contract.settings import flag

    options: list[click.Parameter] = []
    for name, field in settings.model_fields.items():
        help = _setting_help(settings, name)
        types = _alternatives(field.annotation)
        if types == [bool]:
            on_or_off = f"{flag(name)}/{flag('no_' + name)}"
            option = click.Option([on_or_off, name], default=None, help=help)
        elif any(_is_list(each) for each in types):
            option = click.Option([flag(name), name], multiple=True, metavar="LIST", help=help)
        else:
            metavar = "|".join(_metavar(each) for each in types)
            option = click.Option([flag(name), name], metavar=metavar, help=help)
        options.append(option)
    return options


def script_options(defaults: dict[str, Any]) -> list[click.Parameter]:
    """An option for each of the `defaults` in a model file. Values stay text, as above."""
    from analysis.contract.settings import as_text, flag

    options: list[click.Parameter] = []
    for name, default in defaults.items():
        help = f"[default: {as_text(default)}]"
        if isinstance(default, bool):
            on_or_off = f"{flag(name)}/{flag('no_' + name)}"
            option = click.Option([on_or_off, name], default=None, help=help)
        elif isinstance(default, list):
            option = click.Option([flag(name), name], multiple=True, metavar="LIST", help=help)
        else:
            metavar = "TEXT" if isinstance(default, str) else "X"
            option = click.Option([flag(name), name], metavar=metavar, help=help)
        options.append(option)
    return options


def _setting_help(settings: type[Settings], name: str) -> str:
    """A setting's description, and then in brackets its unit and its default."""
    from analysis.contract.settings import as_text, defaults

    field = settings.model_fields[name]
    extra: Any = field.json_schema_extra
    default = defaults(settings).get(name)
    notes = []
    if extra["unit"]:
        notes.append(extra["unit"])
    if field.is_required():
        notes.append("required")
    elif default not in (None, []):
        notes.append(f"default: {as_text(default)}")
    if not notes:
        return str(field.description)
    return f"{field.description}  [{'; '.join(notes)}]"


def _alternatives(annotation: Any) -> list[Any]:
    """The types that an annotation allows, apart from None."""
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        types = []
        for member in get_args(annotation):
            types += _alternatives(member)
        return types
    if annotation is NoneType:
        return []
    return [annotation]


def _is_list(annotation: Any) -> bool:
    return get_origin(annotation) is tuple and ... in get_args(annotation)


def _metavar(annotation: Any) -> str:
    if get_origin(annotation) is Literal:
        return "|".join(str(choice) for choice in get_args(annotation))
    if get_origin(annotation) is tuple:
        return "LOW-HIGH"
    return {int: "N", float: "X"}.get(annotation, "TEXT")


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Those of the `options` that the user gave. A list that is given twice is joined up."""
    values = {}
    for name, value in options.items():
        if value is None or value == ():
            continue
        values[name] = ",".join(value) if isinstance(value, tuple) else value
    return values


def kind_help(kind: Kind) -> str:
    """The help for loading one `kind` of data: its fields and its key."""
    from warehouse.kinds.catalogue import describe, describe_key

    lines = [kind.summary, "", "\b", "Fields (* required):"]
    for field in kind.fields:
        name = f"{field.name}*" if field.required else field.name
        lines.append(f"  {name:18}{describe(field)}".rstrip())
    lines.append(f"Key: {describe_key(kind)}.")
    if kind.one_of:
        names = [name for name in kind.one_of if name != "day"]
        lines.append(f"It needs one of: {', '.join(names)}.")
    return "\n".join(lines)


# The warehouse, and the output


def open_warehouse() -> Warehouse:
    """The warehouse that --db names, showing its progress until the command ends."""
    from warehouse.api import Warehouse, database_of

    ctx = click.get_current_context()
    progress = ctx.with_resource(terminal.progress_line())
    ctx.with_resource(streams.waits_shown())
    warehouse = Warehouse(ctx.find_root().params["db"], progress=progress)
    ctx.meta["stored"] = database_of(warehouse).stored  # to be told if the command is cut short
    return warehouse


def wants_json() -> bool:
    """Whether --json was given."""
    return click.get_current_context().find_root().params["as_json"]


def finish(as_json: Any, print_readably: Callable[[], object], ok: bool = True) -> None:
    """With --json print the value `as_json`, or else call `print_readably`. Exit 1 unless `ok`."""
    if wants_json():
        terminal.print_json(as_json)
    else:
        print_readably()
    if not ok:
        click.get_current_context().exit(1)


def tell(as_json: Any, *lines: str, ok: bool = True) -> None:
    """With --json print the value `as_json`, or else these `lines`. Exit 1 unless `ok`."""
    finish(as_json, lambda: terminal.say("\n".join(lines)), ok)


def finish_load(result: LoadResult) -> None:
    """Print the `result` of a load or a revert."""
    from analysis.report.loads import print_load, print_remarks

    print_remarks(result)
    finish(result.to_dict(), lambda: print_load(result))


def finish_import(result: Imported) -> None:
    """Print the `result` of an import."""
    from analysis.report.imports import print_import, print_remarks

    print_remarks(result)
    finish(result.to_dict(), lambda: print_import(result))


def finish_run(run: Run, strict: bool) -> None:
    """Print a `run`. If `strict`, exit 1 where it or any of its checks failed."""
    if not run.summary:  # it was stored in an earlier format
        from analysis.contract.verdict import summarised

        run = summarised(run)
    if wants_json():
        terminal.warn_of_failed_checks(run)
    failed = bool(run.error) or not run.failed_checks.empty
    finish(run.to_dict(), lambda: terminal.print_run(run), ok=not (strict and failed))


# The commands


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
    # Importing libraries makes many objects and little garbage. Searching them for it as often as
    # Python likes to, and again on the way out, takes a fifth of a short command.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    streams.use_utf8()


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

    assessments = demo(open_warehouse(), folder, only=only)
    as_json = [assessment.to_dict() for assessment in assessments]
    ok = all(assessment.applied.ok for assessment in assessments)
    finish(as_json, lambda: terminal.print_demo(assessments), ok)


@command("chokka --db survey.duckdb init")
def init() -> None:
    """Create an empty warehouse."""
    warehouse = open_warehouse()
    created = warehouse.init()
    if created:
        line = f"Created {warehouse.label}."
    else:
        line = f"{warehouse.label} is a warehouse already."
    tell({"warehouse": warehouse.label, "created": created}, line)


@command("chokka upgrade")
def upgrade() -> None:
    """Migrate to the newest format, keeping a backup of a file."""
    done = open_warehouse().upgrade()
    if done.from_format == done.to_format:
        line = f"Already in format {done.to_format}."
    else:
        line = f"Upgraded from format {done.from_format} to {done.to_format}."
    if done.backup:
        line += f" Backup: {done.backup}"
    tell(asdict(done), line)


@command("chokka check")
def check() -> None:
    """Audit the keys and references of everything stored."""
    audit = open_warehouse().check()
    lines = audit.problems or [f"All {audit.checked} rules hold."]
    tell(asdict(audit) | {"ok": audit.ok}, *lines, ok=audit.ok)


def _kind_names() -> list[str]:
    from warehouse.kinds.catalogue import KINDS

    return [*KINDS, "datras"]


@click.command("datras", epilog=example("chokka load datras ibts.zip --species cod=126436"))
@click.argument("files", nargs=-1, required=True)
@pairs_option("--species", metavar="STOCK=CODE", help="Without it, the codes are listed.")
@click.option("--fleet", metavar="NAME", help="By default the file's Survey, or else datras.")
@click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Load only these hauls.")
@click.option("--sheet", metavar="NAME", help="One of several files in a zip.")
@click.option("--replace", is_flag=True, help="The files stand for their years, and for all sizes.")
@click.option("--append", is_flag=True, help="The sizes are further records.")
@click.option("--skip-bad-rows", is_flag=True, help="Load the rest, and keep the rejects.")
@click.option("--dry-run", is_flag=True, help="Show what would happen, and write nothing.")
@click.option("--simulated", is_flag=True, help="Mark the data, and every result from them.")
@click.option("--note", help="Kept with the data version.")
@json_option
def load_datras(files: tuple[str, ...], **options: Any) -> None:
    """ICES trawl survey exchange files, as drags, length frequencies and sizes."""
    finish_load(open_warehouse().load("datras", *files, **options))


def _load_command(name: str) -> click.Command:
    from warehouse.kinds.catalogue import find_kind

    if name == "datras":
        return load_datras
    kind = find_kind(name)
    owner = "--fleet trawl" if kind.name == "vessels" else "--stock hake"
    epilog = example(f"chokka load {name} {name}.csv {owner} --dry-run")

    @click.command(name, help=kind_help(kind), epilog=epilog)
    @click.argument("files", nargs=-1, required=True)
    @click.option("--stock", metavar="NAME", help="Whose data these are.")
    @click.option("--fleet", metavar="NAME", help="By default the stock's name.")
    @pairs_option("--map", metavar="FIELD=COLUMN", help="FIELD= leaves it out.")
    @pairs_option("--unit", metavar="FIELD=UNIT", help="Wins over the header's.")
    @pairs_option("--set", metavar="FIELD=VALUE", help="One value for every row.")
    @pairs_option("--catch", metavar="STOCK=COLUMN", help="A further stock's catch.")
    @click.option("--sum", is_flag=True, help="Add up the rows that share a key.")
    @click.option(
        "--where", multiple=True, metavar="COLUMN=VALUE", help="Load only these rows; or use !=."
    )
    @click.option("--across", metavar="FIELD", help="The other columns' headers are its values.")
    @click.option("--drop", multiple=True, metavar="COLUMN", help="Read the file without it.")
    @click.option("--no-header", is_flag=True, help="The columns are called 1, 2 and so on.")
    @click.option("--catches", metavar="FILE", help="The drags' catches.", hidden=name != "drags")
    @click.option(
        "--areas", metavar="FILE", help="The strata's areas.", hidden=name != "acoustic-transects"
    )
    @click.option("--cv-file", metavar="FILE", help="The CVs.", hidden=name != "indices")
    @click.option(
        "--log-se-file", metavar="FILE", help="The log-scale errors.", hidden=name != "indices"
    )
    @click.option("--zero", multiple=True, metavar="CODE", help="A code that means zero.")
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
    @click.option("--recipe", is_flag=True, help="Print this load as a step of a recipe.")
    @json_option
    def load(files: tuple[str, ...], **options: Any) -> None:
        finish_load(open_warehouse().load(name, *files, **options))

    return load


main.add_command(
    LazyGroup(
        _kind_names,
        _load_command,
        name="load",
        help="Load files as one new data version.",
        subcommand_metavar="KIND FILE... [OPTIONS]",
        epilog=example("chokka load catches c.csv --stock sole", "chokka load catches --help"),
    )
)


@command("chokka loads")
def loads() -> None:
    """List the data versions."""
    from warehouse.store.runs import records

    versions = records(open_warehouse().loads().astype({"reverts": "Int64"}))
    hidden = ("sha256", "unchanged")
    finish(versions, lambda: terminal.print_records(versions, "Nothing has been loaded.", hidden))


@command('chokka revert 7 --note "wrong units"')
@click.argument("version", type=int)
@click.option("--note", help="Kept with the new data version.")
def revert(version: int, note: str | None) -> None:
    """Undo a data version by making a new one."""
    finish_load(open_warehouse().revert(version, note=note))


def _simulator_names() -> list[str]:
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
        lines = [f"Wrote simulated {kind} to {path}" for kind, path in paths.items()]
        tell(paths, *lines)

    write.params = settings_options(simulator.settings) + write.params
    return write


main.add_command(
    LazyGroup(
        _simulator_names,
        _simulate_command,
        name="simulate",
        help="Write simulated logbooks.",
        subcommand_metavar="KIND [OPTIONS]",
        epilog=example("chokka simulate drags --seed 1", "chokka simulate drags --help"),
    )
)


def _model_names() -> list[str]:
    from analysis.contract.registry import MODELS

    return list(MODELS)


def _run_command(name: str) -> click.Command:
    from analysis.contract.registry import find_model
    from analysis.running import runner
    from analysis.running.request import choose

    if script := choose(name).script:
        summary = f"Run {' '.join(script.declared.command)}, and store its code and its results."
        usage = f"chokka run {name} --stock sole"
        own_options = script_options(script.declared.settings)
        sources = "Any run"
    else:
        model = find_model(name)
        summary, usage = model.summary, model.example
        own_options = settings_options(model.settings)
        sources = f"A {' or '.join(model.builds_on)} run" if model.builds_on else ""
        if model.takes_series:
            sources += f", or any other with a series `{model.takes_series}`,"

    @click.command(name, help=summary, epilog=example(usage))
    @click.option("--stock", metavar="NAME", help="By default, that of --from." if sources else "")
    @click.option(
        "--from",
        "from_runs",
        multiple=True,
        metavar="RUN",
        help=f"{sources} to build on; may be repeated.",
        hidden=not sources,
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
        warehouse = open_warehouse()
        try:
            done = runner.run(warehouse, name, name=run_name, from_runs=from_runs, **given(options))
        except runner.RunFailed as failure:
            if wants_json():
                terminal.print_json(failure.run.to_dict())
            raise
        finish_run(done, strict)

    stock, from_runs, *others = run.params
    run.params = [stock, from_runs, *own_options, *others]
    return run


main.add_command(
    LazyGroup(
        _model_names,
        _run_command,
        name="run",
        help="Fit a model, built in or in a .toml file, and store the run.",
        subcommand_metavar="MODEL [OPTIONS]",
        epilog=example("chokka run production --stock sole", "chokka run production --help"),
    )
)


@command("chokka new-model my-model --language r")
@click.argument("name")
@click.option("--language", type=click.Choice(["r", "python"], case_sensitive=False), required=True)
def new_model(name: str, language: str) -> None:
    """Write a model file and a script, to start a model of your own from."""
    from analysis.outside.scripts.starting import new_model
    from analysis.report.text import shell_word

    model_file, script = new_model(name, language=language)
    lines = [f"Wrote {model_file} and {script}."]
    lines.append(f"Try: chokka run {shell_word(str(model_file))} --stock NAME")
    tell({"files": [model_file, script]}, *lines)


@main.group("import", epilog=example("chokka import ss3 base/ --stock hake --assessment-year 2024"))
@json_option
def import_group() -> None:
    """Store other programs' results as runs."""


def import_command(name: str, *examples: str) -> Callable[[Function], click.Command]:
    """Make a function the import of this `name`, with the options of all and its `examples`."""

    def register(function: Function) -> click.Command:
        made = import_group.command(name, epilog=example(*examples))(function)
        made.params += [
            click.Option(["--name"], help="Of the run.  [default: {stock}-{year}]"),
            click.Option(["--note"], help="Kept with each run."),
            click.Option(["--simulated"], is_flag=True, help="These results are not real."),
        ]
        return json_option(made)

    return register


def reading_options(function: Function) -> Function:
    """Give a `function` the options for reading a table's text."""
    function = click.option("--encoding", metavar="NAME", help="Of a text file.")(function)
    marks = click.Choice(["point", "comma"])
    function = click.option("--decimal", type=marks, help="The decimal mark.")(function)
    help = "A code that means unknown; may be repeated."
    return click.option("--missing", multiple=True, metavar="CODE", help=help)(function)


assessment_year_option = click.option(
    "--assessment-year", type=int, metavar="YEAR", help="When it was made. It is accepted for then."
)


@import_command("ss3", "chokka import ss3 base/ --stock hake --assessment-year 2024 --ssb-unit t")
@click.argument("path")
@click.option("--stock", required=True, metavar="NAME", help="Whose run it is.")
@assessment_year_option
@click.option("--ssb-unit", metavar="UNIT", help="Such as t.  [default: spawning output]")
def import_ss3(path: str, **options: Any) -> None:
    """A Stock Synthesis Report.sso, ss_summary.sso or their folder."""
    from analysis.running.importing import import_ss3

    finish_import(import_ss3(open_warehouse(), path, **options))


@import_command("sag", "chokka import sag summary.csv refpts.csv --stock sol.27.4")
@click.argument("files", nargs=-1, required=True)
@click.option("--stock", metavar="CODE", help="Only this stock.")
@reading_options
def import_sag(files: tuple[str, ...], **options: Any) -> None:
    """ICES stock assessment graphs: summaries and reference points."""
    from analysis.running.importing import import_sag

    finish_import(import_sag(open_warehouse(), files, **options))


@import_command("table", "chokka import table summary.csv --stock sole --unit ssb=t")
@click.argument("file")
@click.option("--stock", metavar="NAME", help="Whose results they are; or the one to pick.")
@assessment_year_option
@click.option("--last-year", type=int, metavar="YEAR", help="Later years are forecasts.")
@pairs_option("--map", metavar="FIELD=COLUMN", help="Such as ssb=Spawners; may be repeated.")
@pairs_option("--unit", metavar="SERIES=UNIT", help="Such as ssb=kt; may be repeated.")
@click.option(
    "--where", multiple=True, metavar="COLUMN=VALUE", help="Only these rows; also COLUMN!=VALUE."
)
@click.option("--limits", metavar="LEVEL", help="What the lower and upper limits are, as 95%.")
@click.option("--sheet", metavar="NAME", help="Of a workbook; or its number.")
@reading_options
def import_table(file: str, **options: Any) -> None:
    """A long or wide table of results, of one assessment or many."""
    from analysis.running.importing import import_table

    finish_import(import_table(open_warehouse(), file, **options))


@command("chokka apply hake.toml --jobs 4")
@click.argument("recipe")
@click.option(
    "--jobs", type=click.IntRange(1), default=1, metavar="N", help="Fits to compute side by side."
)
@click.option("--scheduler", metavar="ADDRESS", help="Send the fits to this Dask cluster.")
@click.option("--report", "page", metavar="PATH", help="Also write the recipe's report.")
@strict_option
def apply(recipe: str, jobs: int, scheduler: str | None, page: str | None, strict: bool) -> None:
    """Do a recipe's loads, imports and runs, skipping those that are up to date."""
    from analysis.running.applying import apply

    warehouse = open_warehouse()
    applied = apply(warehouse, recipe, jobs=jobs, scheduler=scheduler)
    if page:
        from analysis.report.pages import report

        report(warehouse, applied, page)

    ok = applied.ok
    if strict:
        steps = [*applied.imports, *applied.runs]
        ok = ok and all(step.run.failed_checks.empty for step in steps if step.run)
    terminal.print_failures(applied)
    finish(applied.to_dict(), lambda: terminal.print_applied(applied), ok)


@command("chokka runs --model production --since 2026-01-01")
@click.option("--model", metavar="MODEL")
@click.option("--stock", metavar="NAME")
@click.option("--name", metavar="NAME", help="* stands for any text.")
@click.option("--status", type=click.Choice(["ok", "failed"]))
@click.option("--since", type=DAY, metavar="DATE", help="From this day, in UTC.")
@click.option("--until", type=DAY, metavar="DATE", help="Up to and including it.")
@click.option("--limit", type=click.IntRange(1), metavar="N", help="Only the newest N.")
def runs(**conditions: Any) -> None:
    """List the stored runs."""
    from warehouse.api import database_of
    from warehouse.store.listing import RunFilter, runs_records

    found = runs_records(database_of(open_warehouse()), RunFilter(**conditions))
    finish(found, lambda: terminal.print_records(found, "No runs match."))


@command("chokka show sole-productivity")
@click.argument("run")
@strict_option
def show(run: str, strict: bool) -> None:
    """Print a run, given its id or name."""
    finish_run(open_warehouse().show(run), strict)


@command('chokka accept sole-2024 --year 2024 --note "working group, June"')
@click.argument("run")
@click.option("--year", type=int, required=True, help="In which the assessment was made.")
@click.option("--note", help="Kept with the acceptance.")
def accept(run: str, year: int, note: str | None) -> None:
    """Record that a run was the assessment of a year."""
    accepted = open_warehouse().accept(run, year=year, note=note)
    terminal.warn_of_acceptance(accepted)
    finish(accepted.to_dict(), lambda: terminal.print_accepted(accepted))


@command("chokka compare base low-m high-m -o compared.html", "chokka compare --stock sol.27.4")
@click.argument("runs", nargs=-1)
@click.option("--stock", metavar="NAME", help="Compare this stock's accepted assessments.")
@click.option(
    "--series", multiple=True, metavar="NAME", help="To follow; by default the main ones."
)
@click.option("-o", "--out", "path", metavar="PATH", help="Also write it as an HTML page.")
def compare(
    runs: tuple[str, ...], stock: str | None, series: tuple[str, ...], path: str | None
) -> None:
    """Set runs of any models side by side, against the first."""
    from analysis.history.comparison import compare
    from analysis.report.pages import report
    from analysis.report.side_by_side import print_comparison

    warehouse = open_warehouse()
    compared = compare(warehouse, runs, stock=stock, series=series)
    if path:
        written = report(warehouse, compared, path)
        terminal.say(f"Wrote {written}", aside=True)
    finish(compared.to_dict(), lambda: print_comparison(compared))


@command("chokka diff 12 hake-advice")
@click.argument("a")
@click.argument("b")
def diff(a: str, b: str) -> None:
    """Show the settings, data, upstream runs and results that differ."""
    from analysis.history.diff import diff
    from analysis.report.comparisons import print_diff

    found = diff(open_warehouse(), a, b)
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
@stored_code_option
def bridge(
    a: str, b: str, estimates: tuple[str, ...], path: str | None, run_stored_code: bool
) -> None:
    """Go from run A to run B one change at a time, refitting at each."""
    from analysis.history.bridge import bridge
    from analysis.report.comparisons import print_bridge
    from analysis.report.pages import report

    warehouse = open_warehouse()
    built = bridge(warehouse, a, b, estimates=estimates, run_stored_code=run_stored_code)
    if path:
        written = report(warehouse, built, path)
        terminal.say(f"Wrote {written}", aside=True)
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
@stored_code_option
def rerun(run: str | None, every: bool, **options: Any) -> None:
    """Recompute a run, and compare every result with the stored one."""
    from analysis.history.rerun import not_rerun, rerun, rerun_all
    from analysis.report.comparisons import print_not_rerun, print_reruns

    names_a_run = run is not None
    if names_a_run == every:
        raise click.UsageError("Name one RUN, or give --all.")
    if run:
        one = rerun(open_warehouse(), run, **options)
        finish(one.to_dict(), lambda: print_reruns([one]), one.matches)
    else:
        warehouse = open_warehouse()
        reruns = rerun_all(warehouse, **options)
        left_out = not_rerun(warehouse, options["run_stored_code"])
        matches = all(each.matches for each in reruns)
        as_json = {"matches": matches, "runs": [each.to_dict() for each in reruns]}

        def print_all() -> None:
            print_reruns(reruns)
            print_not_rerun(left_out)

        finish(as_json | {"not_recomputed": left_out}, print_all, matches)


@command("chokka stale")
@click.option(
    "--all", "every", is_flag=True, help="Also runs that a newer one of their name has replaced."
)
def stale(every: bool) -> None:
    """List the runs whose inputs have changed, and why."""
    from analysis.history.stale import stale
    from analysis.report.comparisons import print_stale

    found = stale(open_warehouse(), every=every)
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

    files = export(open_warehouse(), run, path, format=format)
    lines = [f"Wrote {file}" for file in files]
    tell({"files": files}, *lines)


@command("chokka sql \"SELECT run_name, value FROM estimates WHERE name = 'msy'\"")
@click.argument("query")
@click.option("--format", type=click.Choice(["table", "csv", "json"]), default="table")
@as_of_option
def sql(query: str, format: str, as_of: int | None) -> None:
    """Query the data and the runs; - reads the query from standard input."""
    from warehouse.api import database_of
    from warehouse.store.query import query_batches

    database = database_of(open_warehouse())
    if query == "-":
        query = streams.read_input()
    with closing(query_batches(database, query, as_of)) as batches:
        streams.print_answer(batches, "json" if wants_json() else format)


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
@stored_code_option
def report(runs: tuple[str, ...], path: str, as_bridge: bool, run_stored_code: bool) -> None:
    """Write one HTML file on some runs, or on every named run."""
    from analysis.history.bridge import bridge
    from analysis.report.pages import report

    if as_bridge and len(runs) != 2:
        raise click.UsageError("--bridge takes two runs.")
    warehouse = open_warehouse()
    subject = bridge(warehouse, *runs, run_stored_code=run_stored_code) if as_bridge else runs
    written = report(warehouse, subject, path)
    tell({"report": written}, f"Wrote {written}")


@command("chokka copy postgresql://fish@db.example.org/assessments")
@click.argument("target")
def copy(target: str) -> None:
    """Copy everything, history included, to an empty warehouse."""
    counts = open_warehouse().copy(target)
    rows = counted(sum(counts.values()), "row")
    line = f"Copied {rows} of {len(counts)} tables. Counts and checksums agree."
    tell({"verified": True, "rows": counts}, line)


if __name__ == "__main__":
    main()
