"""A model's settings. Command-line options, recipe keys and stored JSON all come from one class."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from warehouse.errors import UsageError, choices


def setting(default: Any, help: str, unit: str = "", **limits: Any) -> Any:
    """A field of a Settings class.

    Args:
        default: Its value unless given, or ... if it must be given.
        help: What it means, for --help.
        unit: Such as "t/year".
        **limits: pydantic's, such as gt and le.
    """
    return Field(default, description=help, json_schema_extra={"unit": unit}, **limits)


class Settings(BaseModel):
    """Every field accepts its command-line text as well as its JSON value.

    A validator raises ValueError with the cause and the remedy. Settings that are valid only
    together must be checked in a model validator, as that is how `bridge` knows to move them
    together.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True
    )

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Check settings, and raise UsageError with a line for each that is wrong.

        Args:
            values: By name, with either dashes or underscores.
        """
        given = with_underscores(values)
        for name in given:
            if name not in cls.model_fields:
                raise UsageError(f'There is no setting "{name}". {choices(name, cls.model_fields)}')
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            lines = dict.fromkeys(_explain(problem) for problem in error.errors())
            raise UsageError("\n".join(lines)) from None

    def stored(self) -> dict[str, Any]:
        """Every setting as a run stores it, in JSON's types."""
        return self.model_dump(mode="json")


class StoredSettings(Settings):
    """Settings that chokka has no class for, such as a script's. Any name and value will do."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """The `values` as they are."""
        return cls.model_validate(dict(values))


def _explain(problem: Any) -> str:
    """One of pydantic's errors as a sentence that names the flag."""
    cause = problem["msg"].removeprefix("Value error, ")
    cause = cause.replace("Input should", "it should").rstrip(".")
    if not problem["loc"]:
        return f"{cause}."
    option = flag(str(problem["loc"][0]))
    if problem["type"] == "missing":
        return f"{option} must be given."
    return f"{option} {problem['input']}: {cause}."


@cache
def defaults(settings: type[Settings]) -> dict[str, Any]:
    """The defaults of a class of `settings`, as they are stored. Required settings are left out."""
    stored = {}
    for name, field in settings.model_fields.items():
        if not field.is_required():
            adapter = TypeAdapter(field.rebuild_annotation())
            value = adapter.validate_python(field.default)
            stored[name] = adapter.dump_python(value, mode="json")
    return stored


def flag(name: str) -> str:
    """The option for the setting of this `name`: "--r-bounds" for "r_bounds"."""
    return "--" + name.replace("_", "-")


def with_underscores(values: Mapping[str, Any]) -> dict[str, Any]:
    """The `values` under Python's names: "r_bounds" for "r-bounds"."""
    return {name.replace("-", "_"): value for name, value in values.items()}


def as_text(value: Any) -> str:
    """The stored `value` of a setting as it would be typed."""
    if isinstance(value, list | tuple):
        return ",".join(as_text(item) for item in value)
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return str(value)


# Types of settings that hold several values.

_SPAN = re.compile(r"\s*(-?[\d.]+)\s*[-:/]\s*(-?[\d.]+)\s*")
_RANGE = re.compile(r"(\d{1,6})(?:\s*-\s*(\d{1,6}))?")


def split(value: Any) -> Any:
    """A `value` as a list, whether it is comma-separated text, a sequence or a single item."""
    if isinstance(value, str):
        parts = [part.strip() for part in value.split(",")]
        return [part for part in parts if part]
    if hasattr(value, "__iter__"):
        return list(value)
    return [value]


def _names(value: Any) -> list[str]:
    return [str(part) for part in split(value)]


def _span(value: Any) -> Any:
    if isinstance(value, str) and (found := _SPAN.fullmatch(value)):
        value = found.groups()
    ends = split(value)
    if len(ends) != 2:
        raise ValueError("give the lowest and the highest, as in 4-20")
    lowest, highest = ends
    if float(lowest) > float(highest):
        raise ValueError("give the lowest first")
    return ends


def _first_and_last(part: Any) -> tuple[int, int]:
    """The ends of a range such as 5-12. A single number is both."""
    found = _RANGE.fullmatch(as_text(part))
    if not found:
        raise ValueError("give whole numbers or ranges, as in 1,3,5-12")
    return int(found[1]), int(found[2] or found[1])


def _integers(value: Any) -> list[int]:
    numbers: set[int] = set()
    for part in split(value):
        first, last = _first_and_last(part)
        if first > last:
            raise ValueError("give the start of a range first")
        numbers.update(range(first, last + 1))
    return sorted(numbers)


def _months(value: Any) -> list[int]:
    months: set[int] = set()
    for part in split(value):
        first, last = _first_and_last(part)
        if not (1 <= first <= 12 and 1 <= last <= 12):
            raise ValueError("months run from 1 to 12")
        if first <= last:
            months.update(range(first, last + 1))
        else:  # over the new year
            months.update(range(first, 13), range(1, last + 1))
    return sorted(months)


Numbers = Annotated[tuple[float, ...], BeforeValidator(split)]  # 0.1,0.2
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]  # year,vessel
Span = Annotated[tuple[float, float], BeforeValidator(_span)]  # 4-20 or 0.4,0.7
Integers = Annotated[tuple[int, ...], BeforeValidator(_integers)]  # 1,3,5-12
Months = Annotated[tuple[int, ...], BeforeValidator(_months)]  # as Integers, or 10-3
