"""The settings of `production` and `production-projection`."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, field_validator, model_validator

from analysis.contract.settings import Names, Numbers, Settings, Span, as_text, setting
from warehouse.engine.portable import fold

TIMES = {"start": 0.0, "mid": 0.5, "end": 1.0}

_DECLINE = re.compile(r"(?P<first>\d{4})(?:-(?P<last>\d{4}))?:(?P<size>estimate|\d*\.?\d+)")


@dataclass(frozen=True)
class Decline:
    """A fall by `size` in each year from `first` to `last`. A size of None is to be estimated."""

    first: int
    last: int
    size: float | None

    @classmethod
    def parse(cls, text: str) -> Decline:
        """From `text` such as 2011-2013:0.2."""
        if found := _DECLINE.fullmatch(text.replace(" ", "")):
            first = int(found["first"])
            last = int(found["last"] or first)
            size = None if found["size"] == "estimate" else float(found["size"])
            if first <= last:
                return cls(first, last, size)
        raise ValueError("write FIRST-LAST:SIZE, as in 2011-2013:0.2 or 2011-2013:estimate")

    @property
    def years(self) -> int:
        """How long it lasts."""
        return self.last - self.first + 1


def _valid_decline(text: str) -> str:
    Decline.parse(text)
    return text.replace(" ", "")


_DeclineText = Annotated[str, AfterValidator(_valid_decline)]


class ProductionSettings(Settings):
    """The options of `chokka run production`. Each field has its meaning and unit."""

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
        "When in the year an index is taken: start, mid, end or a fraction; NAME:mid sets one. "
        "A timing that was loaded wins over start, but not over 0.",
    )
    use_cv: bool = setting(
        False, "Weight each point by its CV, plus an extra variance for its index."
    )
    first_year: int | None = setting(None, "Leave out earlier data.", "year")
    last_year: int | None = setting(None, "Leave out later data.", "year")
    catchability_decline: _DeclineText | None = setting(
        None,
        "FIRST-LAST:SIZE. Catchability falls by SIZE of its first value a year; "
        'SIZE may be "estimate".',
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
        if value == "estimate":
            return value
        if not re.fullmatch(r"\d*\.?\d+", str(value)) or not 0 < float(str(value)) <= 2:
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
    def _times_of_year(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        for entry in entries:
            when = entry.rpartition(":")[2]
            if when not in TIMES and not re.fullmatch(r"0?\.\d+|[01](\.0)?", when):
                raise ValueError(
                    "give start, mid, end or a fraction of the year, as in mid or survey:0.25"
                )
        return entries

    @model_validator(mode="after")
    def _together(self) -> Self:
        if self.p is not None and self.shape != "pella":
            raise ValueError("--p goes with --shape pella")
        decline = self.declines.get("catchability")
        if decline and decline.size and decline.size * decline.years >= 1:
            raise ValueError(
                f"--catchability-decline of {decline.size} for {decline.years} years leaves no "
                f"catchability. Keep it under {1 / decline.years:.3g}"
            )
        return self

    @property
    def fixed_p(self) -> float | None:
        """The shape's exponent, or None if it is estimated."""
        return {"schaefer": 1.0, "fox": 0.0, "pella": self.p}[self.shape]

    @property
    def declines(self) -> dict[str, Decline]:
        """Those that are given, by name: "catchability" and "productivity"."""
        given = {
            "catchability": self.catchability_decline,
            "productivity": self.productivity_decline,
        }
        return {name: Decline.parse(text) for name, text in given.items() if text}

    @property
    def timings(self) -> dict[str, float]:
        """Fractions of the year, by the name of an index. That of the others has no name."""
        timings = {}
        for entry in self.index_timing:
            name, _, when = entry.rpartition(":")
            timings[name] = TIMES[when] if when in TIMES else float(when)
        return timings

    def timing(self, index: str, loaded: float = math.nan) -> float:
        """The fraction of the year that has passed when the `index` of this name is taken.

        One that was `loaded` with the index takes the place of the default.
        """
        timings = {fold(name): fraction for name, fraction in self.timings.items()}
        if fold(index) in timings:
            return timings[fold(index)]
        is_default = "" not in timings or "start" in self.index_timing
        if is_default and not math.isnan(loaded):
            return loaded
        return timings.get("", TIMES["start"])


@dataclass(frozen=True)
class Scenario:
    """One future: a catch in tonnes, a multiple of the last effort, or a yearly cut in it."""

    policy: str  # "catch", "effort" or "cut"
    level: float

    @property
    def name(self) -> str:
        """As it is stored, such as "catch 400"."""
        return f"{self.policy} {as_text(self.level)}"


class ProductionProjectionSettings(Settings):
    """The options of `chokka run production-projection`. Each field has its meaning and unit."""

    years: int = setting(20, "How long to project.", "years", ge=1, le=200)
    effort_cut: Numbers = setting(
        (),
        "Cut effort by this share of its last level a year, from the second year; "
        "a list tries each.",
    )
    cut_years: int = setting(3, "How many yearly cuts are made.", "years", ge=1)
    effort: Numbers = setting(
        (), "Hold effort at this multiple of its last level; a list tries each."
    )
    catch: Numbers = setting((), "Take this catch each year; a list tries each.", "t")
    recover_by: int | None = setting(
        None, "The year by which a decline is undone; by default never.", "year"
    )
    limit: float = setting(0.4, "The biomass to stay above.", "share of Bmsy", gt=0, le=2)
    effort_basis: Literal["observed", "model"] = setting(
        "observed", "The last effort is the last catch over this value of the index."
    )
    index: str | None = setting(
        None, "The index that is the fleet's CPUE; by default the most recent."
    )

    @model_validator(mode="after")
    def _one_policy(self) -> Self:
        given = [levels for levels in (self.effort_cut, self.effort, self.catch) if levels]
        if len(given) > 1:
            raise ValueError("Give only one of --effort-cut, --effort and --catch")
        negative = any(level < 0 for level in (*self.effort, *self.catch))
        if negative or any(cut > 1 for cut in self.effort_cut):
            raise ValueError(
                "--effort and --catch cannot be negative, and --effort-cut is a fraction up to 1"
            )
        return self

    @property
    def policy(self) -> tuple[str, list[float]]:
        """What is held, and each level to try. With none given, effort stays as it was."""
        if self.catch:
            name, levels = "catch", self.catch
        elif self.effort:
            name, levels = "effort", self.effort
        else:
            name, levels = "cut", self.effort_cut or (0.0,)
        return name, list(dict.fromkeys(levels))

    @property
    def scenarios(self) -> list[Scenario]:
        """One for each level of the policy."""
        name, levels = self.policy
        return [Scenario(name, level) for level in levels]
