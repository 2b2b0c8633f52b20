"""The settings of `production`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, field_validator, model_validator

from analysis.contract.settings import Names, Settings, Span, setting
from warehouse.engine.portable import fold

TIMES = {"start": 0.0, "mid": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Decline:
    """A fall by `size` in each year from `first` to `last`. A size of None is to be estimated."""

    first: int
    last: int
    size: float | None

    @classmethod
    def parse(cls, text: str) -> Decline:
        found = re.fullmatch(r"(\d{4})(?:-(\d{4}))?:(estimate|\d*\.?\d+)", text.replace(" ", ""))
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise ValueError("write FIRST-LAST:SIZE, as in 2011-2013:0.2 or 2011-2013:estimate")
        return cls(
            int(found[1]),
            int(found[2] or found[1]),
            None if found[3] == "estimate" else float(found[3]),
        )

    @property
    def years(self) -> int:
        return self.last - self.first + 1


def _checked(text: str) -> str:
    Decline.parse(text)
    return text.replace(" ", "")


_DeclineText = Annotated[str, AfterValidator(_checked)]


class ProductionSettings(Settings):
    shape: Literal["schaefer", "fox", "pella"] = setting("schaefer", "The production curve.")
    p: float | None = setting(
        None, "Pella-Tomlinson's exponent; estimated unless given.", gt=-1, le=10
    )
    initial_depletion: float | Literal["estimate"] = setting(
        1.0, 'Biomass in the first year over K, or "estimate".', "fraction"
    )
    msy: float | None = setting(None, "Fix MSY, so that K follows from r.", "t", gt=0)
    r_bounds: Span | None = setting(
        None, "Limits on r, as in 0.4,0.7; by default 0.005 to 2.", "1/year"
    )
    index: Names = setting((), "The loaded indices to fit; by default all, or with --from none.")
    index_timing: Names = setting(
        ("start",),
        "When in the year an index is taken: start, mid, end or a fraction; NAME:mid sets one.",
    )
    use_cv: bool = setting(
        False, "Weight each point by its CV, plus an extra variance for its index."
    )
    first_year: int | None = setting(None, "Leave out earlier data.", "year")
    last_year: int | None = setting(None, "Leave out later data.", "year")
    catchability_decline: _DeclineText | None = setting(
        None,
        'FIRST-LAST:SIZE. Catchability falls by SIZE of its first value a year; SIZE may be "estimate".',
    )
    productivity_decline: _DeclineText | None = setting(
        None,
        'FIRST-LAST:SIZE. r and K fall by the factor exp(-SIZE) a year; SIZE may be "estimate".',
    )
    bootstrap: int = setting(0, "Replicates, for intervals on everything.", ge=0, le=100_000)
    peels: int = setting(
        5, "Years to take off, one by one, for Mohn's rho and MASE.", "years", ge=0, le=30
    )

    @field_validator("initial_depletion", mode="before")
    @classmethod
    def _a_fraction(cls, value: object) -> object:
        if value != "estimate" and not (
            re.fullmatch(r"\d*\.?\d+", str(value)) and 0 < float(str(value)) <= 2
        ):
            raise ValueError('give a fraction of K, such as 0.5, or "estimate"')
        return value

    @field_validator("r_bounds")
    @classmethod
    def _positive(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds and bounds[0] <= 0:
            raise ValueError("r must stay above zero")
        return bounds

    @field_validator("index_timing")
    @classmethod
    def _times(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        for when in (entry.rpartition(":")[2] for entry in entries):
            if when not in TIMES and not re.fullmatch(r"0?\.\d+|[01](\.0)?", when):
                raise ValueError(
                    "give start, mid, end or a fraction of the year, as in mid or survey:0.25"
                )
        return entries

    @model_validator(mode="after")
    def _together(self) -> Self:
        if self.p is not None and self.shape != "pella":
            raise ValueError("--p goes with --shape pella")
        fall = self.declines.get("catchability")
        if fall and fall.size and fall.size * fall.years >= 1:
            raise ValueError(
                f"--catchability-decline of {fall.size} for {fall.years} years leaves no catchability. "
                f"Keep it under {1 / fall.years:.3g}"
            )
        return self

    @property
    def declines(self) -> dict[str, Decline]:
        given = {
            "catchability": self.catchability_decline,
            "productivity": self.productivity_decline,
        }
        return {name: Decline.parse(text) for name, text in given.items() if text}

    def timing(self, index: str) -> float:
        """The fraction of the year that has passed when an index is taken."""
        times = {
            fold(name): when
            for name, _, when in (entry.rpartition(":") for entry in self.index_timing)
        }
        when = times.get(fold(index), times.get("", "start"))
        return TIMES[when] if when in TIMES else float(when)
