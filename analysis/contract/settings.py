"""A model's settings. Command-line options, recipe keys and the stored JSON all come from one class."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from warehouse.errors import UsageError, choices


def setting(default: Any, help: str, unit: str = "", **limits: Any) -> Any:
    """A field of a Settings class; `limits` are pydantic's, such as gt and le. A default of ... means none."""
    return Field(default, description=help, json_schema_extra={"unit": unit}, **limits)


class Settings(BaseModel):
    """Every field accepts its command-line text as well as its JSON value.

    A validator raises ValueError with the cause and the remedy. Settings that are valid only together must
    be checked here, in a model validator, as that is how `bridge` knows to move them together.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True
    )

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        given = {name.replace("-", "_"): value for name, value in values.items()}
        for name in given.keys() - cls.model_fields.keys():
            raise UsageError(f'There is no setting "{name}". {choices(name, cls.model_fields)}')
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise UsageError("\n".join(dict.fromkeys(map(_explain, error.errors())))) from None

    def stored(self) -> dict[str, Any]:
        return self.model_dump(mode="json")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _explain(problem: Any) -> str:
    cause = (
        problem["msg"]
        .removeprefix("Value error, ")
        .replace("Input should", "it should")
        .rstrip(".")
    )
    if not problem["loc"]:
        return f"{cause}."
    name = flag(str(problem["loc"][0]))
    return (
        f"{name} must be given."
        if problem["type"] == "missing"
        else f"{name} {problem['input']}: {cause}."
    )


def as_text(value: Any) -> str:
    """A stored setting as it would be typed."""
    if isinstance(value, list | tuple):
        return ",".join(map(as_text, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def split(value: Any) -> Any:
    """Comma-separated text, or a single value, as a list."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return list(value) if hasattr(value, "__iter__") else [value]


def _pair(value: Any) -> Any:
    if isinstance(value, str) and (
        found := re.fullmatch(r"\s*(-?[\d.]+)\s*[-:/]\s*(-?[\d.]+)\s*", value)
    ):
        value = found.groups()
    parts = split(value)
    if len(parts) != 2:
        raise ValueError("give the lowest and the highest, as in 4-20")
    if float(parts[0]) > float(parts[1]):
        raise ValueError("give the lowest first")
    return parts


def _ranges(value: Any, wrap: int | None = None) -> list[int]:
    numbers: list[int] = []
    for part in split(value):
        found = re.fullmatch(r"(\d{1,6})(?:\s*-\s*(\d{1,6}))?", as_text(part))
        if not found:
            raise ValueError("give whole numbers or ranges, as in 1,3,5-12")
        first, last = int(found[1]), int(found[2] or found[1])
        if wrap and not (1 <= first <= wrap and 1 <= last <= wrap):
            raise ValueError(f"months run from 1 to {wrap}")
        if first > last and not wrap:
            raise ValueError("give the start of a range first")
        numbers += (
            range(first, last + 1) if first <= last else [*range(first, 13), *range(1, last + 1)]
        )
    return sorted(set(numbers))


Numbers = Annotated[tuple[float, ...], BeforeValidator(split)]  # 0.1,0.2
Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: [str(part) for part in split(value)])
]
Span = Annotated[tuple[float, float], BeforeValidator(_pair)]  # 4-20 or 0.4,0.7
Integers = Annotated[tuple[int, ...], BeforeValidator(_ranges)]  # 1,3,5-12
Months = Annotated[
    tuple[int, ...], BeforeValidator(lambda value: _ranges(value, wrap=12))
]  # also 10-3


@cache
def defaults(settings: type[Settings]) -> dict[str, Any]:
    """The defaults as they are stored, of the settings that have one."""
    fields = {
        name: field for name, field in settings.model_fields.items() if not field.is_required()
    }
    adapters = {name: TypeAdapter(field.rebuild_annotation()) for name, field in fields.items()}
    return {
        name: adapter.dump_python(adapter.validate_python(fields[name].default), mode="json")
        for name, adapter in adapters.items()
    }
