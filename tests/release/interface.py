"""What a program can rely on, as sets of plain sentences that can be frozen and compared.

This uses public names alone, so that it describes any release.
"""

import dataclasses
import hashlib
import inspect
import json
from pathlib import Path

import click
from click.testing import CliRunner

import chokka
import cli

SEED = Path(__file__).parents[2] / "seed"


def parameters(name, function):
    """A function's arguments: their names, their places if given by position, and defaults."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_POSITIONAL:
            yield f"{name} takes any number of arguments from place {place}"
        elif parameter.kind is parameter.VAR_KEYWORD:
            yield f"{name} takes any keywords"
        else:
            yield f"{name} takes {parameter.name}"
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{name} takes {parameter.name} in place {place}"
            if parameter.default is parameter.empty:
                yield f"{name} requires {parameter.name}"
            elif isinstance(parameter.default, str | int | float | tuple | None):
                yield f"{name} has {parameter.name} = {parameter.default!r}"


def members(name, kind):
    """A class's own public attributes, and its methods' arguments."""
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] not in ("analysis", "warehouse", "chokka"):
            continue
        for attribute, value in vars(base).items():
            if attribute.startswith(("_", "model_")):
                continue
            yield f"{name} has {attribute}"
            if inspect.isfunction(value):
                yield from parameters(f"{name}.{attribute}", value)
    if dataclasses.is_dataclass(kind):
        for field in dataclasses.fields(kind):
            yield f"{name} has {field.name}"


def python_names():
    for name in chokka.__all__:
        value = getattr(chokka, name)
        yield f"chokka has {name}"
        if inspect.isclass(value) and issubclass(value, Exception):
            for base in value.__mro__[1:-2]:
                yield f"{name} is a {base.__name__}"
            continue
        yield from parameters(name, value)
        if inspect.isclass(value):
            yield from members(name, value)


def flags(command=cli.main, name="chokka"):
    yield f"{name} is a command"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for place, argument in enumerate(arguments):
        yield f"{name} takes an argument in place {place}"
        if argument.required:
            yield f"{name} requires an argument in place {place}"
    for option in command.params:
        if isinstance(option, click.Option):
            yield from option_facts(name, option)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for word in command.list_commands(context):
            yield from flags(command.get_command(context, word), f"{name} {word}")


def option_facts(name, option):
    for flag in option.opts + option.secondary_opts:
        yield f"{name} takes {flag}" if option.is_flag else f"{name} takes {flag} VALUE"
        if option.multiple:
            yield f"{name} takes {flag} repeatedly"
        if option.required:
            yield f"{name} requires {flag}"
        for choice in getattr(option.type, "choices", ()):
            yield f"{name} takes {flag} {choice}"


def keys(value, path):
    """Every key in a JSON value, by its path, with the type of each value that is not null."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key} is there"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}[]")
    elif isinstance(value, bool):
        yield f"{path} is true or false"
    elif isinstance(value, str):
        yield f"{path} is text"
    elif value is not None:
        yield f"{path} is a number"


def json_keys(warehouse):
    """Runs every command on the warehouse, which it changes, writing into the current folder."""
    Path("fix.csv").write_text("year,catch_t\n2011,500\n")
    sole = "--stock agulhas-sole --initial-depletion 0.5 --msy 750 --r-bounds 0.4,0.7"
    commands = [
        "init",
        "upgrade",
        "check",
        "loads",
        "runs",
        "show sole-productivity",
        "rerun sole-productivity",
        "load catches fix.csv --stock agulhas-sole",
        "stale",
        f"run production {sole} --name again",
        "diff sole-productivity again",
        "bridge sole-no-decline again",
        f"revert {warehouse.version + 1}",
        "export again -o tables",
        "report again -o again.html",
        "simulate drags --drags 200",
        "copy copied.duckdb",
        "demo --only emigration",
    ]
    commands = [command.split() for command in commands]
    commands.append(["sql", "SELECT 1 AS one"])
    commands.append(["apply", str(SEED / "illex" / "recipe.toml")])
    for words in commands:
        done = CliRunner().invoke(cli.main, ["--db", warehouse.label, "--json", *words])
        assert done.stdout, f"{words}: {done.output}"
        yield from keys(json.loads(done.stdout), words[0])


def returned_objects(warehouse):
    """The attributes of what calls return, where its class has no name in `chokka`."""
    applied = chokka.apply(warehouse, SEED / "emigration" / "recipe.toml")
    bridge = chokka.bridge(warehouse, "sole-no-decline", "sole-catchability")
    revised = warehouse.runs(model="production")["id"].max()
    returned = {
        "check()": warehouse.check(),
        "upgrade()": warehouse.upgrade(),
        "demo()[0]": chokka.demo(warehouse, only=["emigration"])[0],
        "apply().runs[0]": applied.runs[0],
        "bridge().steps[0]": bridge.steps[0],
        "diff().data[0]": chokka.diff(warehouse, "sole-no-decline", revised).data[0],
    }
    for name, value in returned.items():
        yield from members(name, type(value))
    for name, frame in {"runs()": warehouse.runs(), "loads()": warehouse.loads()}.items():
        for column, kind in frame.dtypes.items():
            yield f"{name} has the column {column} of kind {kind.kind}"


def columns(warehouse):
    """The name, place and type of each column, by table or view."""
    rows = warehouse.sql("""
        SELECT table_name, column_name, ordinal_position, data_type, table_type
        FROM information_schema.columns JOIN information_schema.tables
            USING (table_catalog, table_schema, table_name)
        WHERE table_catalog = current_database() AND table_name <> 'alembic_version'
        ORDER BY table_name, ordinal_position
    """)
    return dict(list(rows.groupby("table_name")))


def view_columns(warehouse):
    for name, own in columns(warehouse).items():
        for row in own[own["table_type"] == "VIEW"].itertuples():
            yield f"{name} has {row.column_name} {row.data_type} in place {row.ordinal_position}"


def describe(warehouse):
    """The whole interface. This changes the warehouse, so give it a copy."""
    parts = {
        "python": python_names(),
        "commands": flags(),
        "views": view_columns(warehouse),
        "returned": returned_objects(warehouse),
        "json": json_keys(warehouse),
    }
    return {name: sorted(set(facts)) for name, facts in parts.items()}


def checksum(warehouse, table, names):
    """The count and a hash of a table's rows, in these columns and in any order."""
    quoted = ", ".join(f'"{name}"' for name in names)
    rows = warehouse.sql(f"SELECT {quoted} FROM {table}")
    lines = sorted(rows.to_csv(index=False, header=False, lineterminator="\n").splitlines())
    return {"rows": len(rows), "sha256": hashlib.sha256("\n".join(lines).encode()).hexdigest()}
