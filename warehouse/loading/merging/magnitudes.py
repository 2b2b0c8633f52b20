"""Warnings of numbers that cannot be right, or that jump from year to year: slips of unit."""

from dataclasses import dataclass
from itertools import pairwise

import sqlalchemy as sa

from warehouse.engine.relations import Relation
from warehouse.errors import listed
from warehouse.loading.merging.changes import Plan
from warehouse.loading.merging.context import Load
from warehouse.loading.parsing.headers import hinted_effort_unit

# Halfway, on a log scale, between a collapse that could be real and a mix-up of kg and tonnes.
SLIP_OF_UNIT = 300

# A stated CPUE may be standardised, but should be within this factor of catch ÷ effort.
CPUE_FACTOR = 5

# For speed, the medians of a longer table are those of about so many rows, evenly spread.
SAMPLE_ROWS = 20_000


@dataclass(frozen=True)
class Measure:
    """What is usual of a field.

    Attributes:
        field: As --unit calls it.
        column: Its column in the table.
        unit: That of `most`. A field in the user's own unit is held to `most` only in this one.
        most: A median above this cannot be right.
        instead: The unit that such numbers are most often in.
        jump: A median that moves by more than this factor between years is suspect.
    """

    field: str
    column: str
    unit: str
    most: float | None
    instead: str
    jump: float | None = None


# The largest fishery has landed 13 million t in a year, and the largest hauls are of 1,000 t.
# Minutes are 60 times hours, where a fleet's usual tow may change a few times over.
_MEASURES = {
    "drags": (
        Measure("effort", "effort", "h", 24, "min", jump=15),
        Measure("catch", "catch_kg", "kg", 1e6, "g", jump=SLIP_OF_UNIT),
        Measure("depth", "depth_m", "m", 6000, "ft"),
    ),
    "jig-days": (
        Measure("hours", "hours", "h", 24, "min", jump=15),
        Measure("catch", "catch_kg", "kg", 1e6, "g", jump=SLIP_OF_UNIT),
    ),
    "monthly-effort": (
        Measure("effort", "effort", "h", None, "min", jump=40),
        Measure("catch", "catch_t", "t", 5e6, "kg", jump=SLIP_OF_UNIT),
    ),
    "catches": (Measure("catch", "catch_t", "t", 1.5e7, "kg"),),
    "vessels": (Measure("length", "length_m", "m", 150, "cm"),),
    "sizes": (Measure("length", "length", "cm", 500, "mm"),),
    "length-frequencies": (Measure("length", "length", "cm", 500, "mm"),),
    "acoustic-transects": (Measure("length", "length_m", "m", 2e6, "m"),),
}
# Pots and lines may soak for days, so hours that the file states are believed up to a month.
_LONGEST_SOAK = 720
# No echo-sounder transect is as short as this many metres, but many are so many nautical miles.
_SHORTEST_TRANSECT = 50


def warn_of_magnitudes(load: Load, plan: Plan, after: dict[sa.Table, Relation]) -> None:
    """Look over what a `plan` adds, by itself and beside the rest of each table `after` it."""
    kind = load.kind
    added = plan.changes[0].added
    if kind.annual:
        _warn_of_slips_of_unit(load, added, after[kind.table])
    if kind.field("cpue"):
        _warn_if_cpue_is_not_catch_rate(load, added)

    measures = [
        each for each in _MEASURES.get(kind.name, ()) if plan.incoming.has_column(each.field)
    ]
    if not measures or not plan.counts.added:
        return
    sample = _sample(load, plan, after)
    for measure in measures:
        _warn_if_impossible(load, plan, measure, sample)
        if measure.jump:
            _warn_of_jumps(load, measure, measure.jump, sample)


def _sample(load: Load, plan: Plan, after: dict[sa.Table, Relation]) -> Relation:
    """Rows as they will be, with `is_new`. A drag has a row for each stock, with its catch."""
    scratch, kind = load.scratch, load.kind
    first_id = plan.changes[0].first_id
    names = [name for name in ("stock", "fleet", "year", "drag") if name in kind.table.c]
    for measure in _MEASURES[kind.name]:
        names += [
            name for name in (measure.column, f"{measure.column}_unit") if name in kind.table.c
        ]

    step = (plan.counts.added + scratch.count(plan.held.rows)) // SAMPLE_ROWS + 1
    is_taken = f"hash({kind.serial or 'row_id'}) % {step} = 0"
    query = f"""
        SELECT {", ".join(names)}, row_id >= {first_id} AS is_new
        FROM {after[kind.table]}
        WHERE {is_taken}
    """
    for table in kind.child_tables:
        query = f"""
            SELECT *
            FROM ({query})
            LEFT JOIN (SELECT drag, stock, catch_kg FROM {after[table]} WHERE {is_taken})
                USING (drag)
        """
    return scratch.table("sample", query)


def _warn_if_impossible(load: Load, plan: Plan, measure: Measure, sample: Relation) -> None:
    if measure.most is None:
        return
    unit_column = f"{measure.column}_unit"
    in_unit = f"{unit_column} = '{measure.unit}'" if unit_column in load.kind.table.c else "true"
    usual = load.scratch.value(f"""
        SELECT median({measure.column}) FROM {sample}
        WHERE is_new AND {measure.column} > 0 AND {in_unit}
    """)
    if usual is None:
        return

    columns = [part.layout.columns.get(measure.field) for part in plan.incoming.parts]
    is_stated = all(column and column.unit for column in columns)
    most, instead = measure.most, measure.instead
    if load.kind.name == "drags" and measure.field == "effort":
        if not is_stated and hinted_effort_unit(plan.incoming.header_of("effort")):
            return  # its header has had a warning, which names the unit
        most = _LONGEST_SOAK if is_stated else most
        instead = "hooks" if usual > _LONGEST_SOAK else instead
    is_short = load.kind.name == "acoustic-transects" and usual < _SHORTEST_TRANSECT
    if is_short and not is_stated:
        instead = "nmi"
    elif usual <= most:
        return
    load.result.warn(
        f'"{plan.incoming.header_of(measure.field)}" is typically {usual:,.6g} {measure.unit}, '
        f"which is hard to believe. If it is in another unit, revert this load and give that, as "
        f"in --unit {measure.field}={instead}."
    )


def _warn_of_jumps(load: Load, measure: Measure, factor: float, sample: Relation) -> None:
    """Set each year's median against that of the year before."""
    owners = "fleet" if measure.field != "catch" else "stock || ' of fleet ' || fleet"
    series = load.scratch.rows(f"""
        SELECT owner, list((year, usual, has_new) ORDER BY year)
        FROM (
            SELECT {owners} AS owner, year, median({measure.column}) AS usual,
                bool_or(is_new) AS has_new
            FROM {sample}
            WHERE {measure.column} > 0
            GROUP BY owner, year
        )
        GROUP BY owner
        ORDER BY owner
    """)
    for owner, years in series:
        jumps = []
        for (year, usual, is_new), (next_year, then, is_next_new) in pairwise(years):
            if (is_new or is_next_new) and max(usual / then, then / usual) > factor:
                jumps.append(f"from {usual:,.4g} in {year} to {then:,.4g} in {next_year}")
        if jumps:
            load.result.warn(
                f"The usual {measure.field} of {owner} jumps {listed(jumps, 4)}. If the years are "
                f"in different units, load each apart, with --where and "
                f"--unit {measure.field}=UNIT."
            )


def _warn_of_slips_of_unit(load: Load, added: Relation, after: Relation) -> None:
    """Set each added value against the median of the three before it and the three after."""
    value = load.kind.annual
    series = "stock, fleet, name" if load.kind.wide else "stock, fleet"
    slips = load.scratch.rows(f"""
        WITH compared AS (
            SELECT row_id, year, {value} AS amount, median({value}) OVER neighbours AS usual
            FROM {after}
            WHERE {value} > 0
            WINDOW neighbours AS (
                PARTITION BY {series}
                ORDER BY year
                ROWS BETWEEN 3 PRECEDING AND 3 FOLLOWING EXCLUDE CURRENT ROW
            )
        )
        SELECT year, amount, usual
        FROM compared
        SEMI JOIN {added} USING (row_id)
        WHERE greatest(amount / usual, usual / amount) > {SLIP_OF_UNIT}
        ORDER BY year
    """)
    if slips:
        said = [
            f"{year} has {amount:,.6g} among about {usual:,.4g}" for year, amount, usual in slips
        ]
        load.result.warn(
            f"{listed(said, 4)}. Check the units: is it in kg where the rest are in tonnes, "
            "or the reverse?"
        )


def _warn_if_cpue_is_not_catch_rate(load: Load, added: Relation) -> None:
    ratio = load.scratch.value(f"""
        SELECT median(cpue * effort / catch_t)
        FROM {added}
        WHERE catch_t > 0 AND effort > 0
    """)
    if ratio is not None and not 1 / CPUE_FACTOR < ratio < CPUE_FACTOR:
        load.result.warn(
            f"cpue is about {ratio:,.3g} times catch ÷ effort. Check the units: state its own with "
            "--unit cpue=kg/h, or leave it out with --map cpue=."
        )
