"""Command-line options and help, made from the declarations of settings and of kinds of data."""

from __future__ import annotations

import types
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union, get_args, get_origin

import click

if TYPE_CHECKING:
    from analysis.settings import Settings
    from warehouse.loading.fields import Kind


class LazyGroup(click.Group):
    """Subcommands that are built only when asked for, as building one imports its model."""

    def __init__(self, names: Callable[[], Iterable[str]], build: Callable[[str], click.Command], **group: Any) -> None:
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
    from analysis.settings import as_text, defaults, flag

    options: list[click.Parameter] = []
    for name, field in settings.model_fields.items():
        default, unit = defaults(settings).get(name), field.json_schema_extra["unit"]  # type: ignore[index]
        notes = [
            unit,
            "required" if field.is_required() else "" if default in (None, []) else f"default: {as_text(default)}",
        ]
        help = f"{field.description}  [{'; '.join(filter(None, map(str, notes)))}]".removesuffix("  []")
        kinds = _alternatives(field.annotation)
        if kinds == [bool]:
            options.append(click.Option([f"{flag(name)}/{flag('no_' + name)}", name], default=None, help=help))
        else:
            many = any(get_origin(kind) is tuple and ... in get_args(kind) for kind in kinds)
            metavar = "LIST" if many else "|".join(map(_metavar, kinds))
            options.append(click.Option([flag(name), name], multiple=many, metavar=metavar, help=help))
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
    from warehouse.loading.kinds import describe, describe_key

    rows = (f"  {field.name + '*' * field.required:18}{describe(field)}".rstrip() for field in kind.fields)
    either = f"\nIt needs one of: {', '.join(name for name in kind.one_of if name != 'day')}." * bool(kind.one_of)
    return f"{kind.summary}\n\n\b\nFields (* required):\n" + "\n".join(rows) + f"\nKey: {describe_key(kind)}.{either}"
