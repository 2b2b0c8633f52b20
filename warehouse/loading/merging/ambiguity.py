"""Says which columns tell conflicting rows apart, and which options would settle them.

An option is offered only if it would work on these rows.
"""

import re
from dataclasses import dataclass

from warehouse.engine.relations import Relation
from warehouse.errors import listed
from warehouse.kinds.units import words
from warehouse.loading.formats.grid import is_number
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Incoming
from warehouse.loading.merging.summable import must_agree, why_not_summable
from warehouse.loading.request import argument

# The field that can keep such rows apart, by kind. For the others it is the fleet.
_KEEPS_APART = {
    "indices": "name",
    "length-frequencies": "sample",
    "drags": "drag_id",
    "vessels": "vessel",
    "tag-releases": "batch",
    "tag-samples": "sample",
    "acoustic-surveys": "survey",
    "acoustic-transects": "transect",
}
_SPECIES = re.compile(r"\b(species|spp?|taxon|stock|espece|especie)\b")
_TIME_OF_YEAR = re.compile(r"\b(month|quarter|qtr|week|day|date|year)\b")
# Over numbers, these words mark a label, and these a measurement.
_LABEL = re.compile(
    r"\b(id|code|key|no|nr|year|month|quarter|week|day|season|area|subarea|division|zone|stratum"
    r"|rectangle|gear|fleet|vessel|trip|cruise|station|haul|tow|set|sample|sex|age|species)\b"
)
_MEASURE = re.compile(
    r"\b(prop|proportion|percent|freq|frequency|count|n|weight|wt|catch|catches|landings|discards"
    r"|ssb|biomass|recruits|recruitment|effort|cpue|price|value|mean|cv|se|sd)\b"
)
_MOST_VALUES = 1000
_MOST_CODES = 20  # with decimals, as areas 48.1 and 48.2 have


@dataclass(frozen=True)
class _Difference:
    """A `column` of the incoming rows that differs within a key, its `header`, and its `values`."""

    column: str
    header: str
    values: list[str]


def explain(load: Load, incoming: Incoming, clashing: Relation) -> list[str]:
    """Lines of a refusal, for the `clashing` rows. Those of one key have one `key_hash`."""
    labels = {column: header for header, column in (incoming.attributes | incoming.extras).items()}
    stored = [name for name in sorted(incoming.given) if name not in (*incoming.key, "stock")]
    fields = {name: incoming.header_of(name) for name in stored if name not in labels}
    if load.options.sum:
        fields = {name: fields[name] for name in must_agree(incoming) if name in fields}
        return _cannot_be_added(load, incoming, _differences(load, clashing, fields))

    other_labels = _differences(load, clashing, labels)
    other_fields = _differences(load, clashing, fields)
    rows = load.scratch.value(f"SELECT count(*) FROM {clashing}")
    measures = [each for each in other_labels if _is_measured(each, rows)]
    names = [each for each in other_labels if each not in measures]
    telling = _telling(load, clashing, names, other_fields)
    differing = telling or [*other_fields, *other_labels]
    shown = [f'"{each.header}" ({listed(each.values, 4)})' for each in differing]
    lines = [f"They differ in {listed(shown, 5)}."]

    is_fixed = any(each.column in must_agree(incoming) for each in other_fields)
    headers = [each.header for each in other_labels]
    if not is_fixed and not why_not_summable(incoming, headers):
        lines.append("  If they are parts of one total: --sum")
    if telling:
        lines += _by_label(load, incoming, telling)
    elif other_id := _other_id(load, incoming, other_fields):
        lines.append(other_id)
    if headers and not other_fields and not any(map(incoming.is_field, headers)):
        drops = " ".join(f"--drop {argument(_as_option(header))}" for header in headers)
        lines.append(f"  If they are one record, from several sources: {drops}")
    if not telling:
        lines.append(f"  If one is wrong, keep one row for each {' and '.join(incoming.key)}.")
    if len(load.result.files) > 1 and not telling:
        lines.append("  If the files are of different fleets, load each with its own --fleet.")
    return lines


def _differences(load: Load, clashing: Relation, headers: dict[str, str]) -> list[_Difference]:
    """Those of the columns with these `headers` that differ within a key."""
    found = []
    for column, header in headers.items():
        values = load.scratch.column(f"""
            SELECT coalesce(nullif("{column}"::VARCHAR, ''), 'blank') AS written
            FROM {clashing}
            SEMI JOIN (
                SELECT key_hash FROM {clashing}
                GROUP BY key_hash
                HAVING min(hash("{column}")) <> max(hash("{column}"))
            ) USING (key_hash)
            GROUP BY written
            ORDER BY min(n)
            LIMIT {_MOST_VALUES}
        """)
        if values and header:
            shown = [value.removesuffix(".0").removesuffix(" 00:00:00")[:40] for value in values]
            found.append(_Difference(column, header, shown))
    return found


def _is_measured(difference: _Difference, rows: int) -> bool:
    """Whether a column of so many `rows` holds measurements, which must never be part of a key."""
    values = [value for value in difference.values if value != "blank"]
    said = " ".join(words(difference.header))
    if not all(map(is_number, values)):
        return False
    if _MEASURE.search(said):
        return not said.endswith((" id", " code", " year", " area"))
    if _LABEL.search(said):
        return False
    if all(value.isdecimal() and len(value) <= 2 for value in values):
        return False
    has_decimals = not all(value.isdecimal() for value in values)
    seldom_repeats = len(values) > min(rows, _MOST_VALUES) / 2
    return seldom_repeats or (has_decimals and len(values) > _MOST_CODES)


def _telling(
    load: Load, clashing: Relation, labels: list[_Difference], fields: list[_Difference]
) -> list[_Difference]:
    """The fewest of the `labels` that tell the rows apart as well as all of them do."""

    def distinct(differences: list[_Difference]) -> int:
        columns = ", ".join(["key_hash", *(f'"{each.column}"' for each in differences)])
        return load.scratch.value(f"SELECT count(DISTINCT hash({columns})) FROM {clashing}")

    def is_like_a_measure(label: _Difference) -> tuple[bool, int]:
        return all(map(is_number, label.values)), len(label.values)

    needed = list(labels)
    every_row = distinct(labels)
    for label in sorted(labels, key=is_like_a_measure, reverse=True):
        others = [each for each in needed if each is not label]
        if others and distinct(others) == every_row:
            needed = others
    return needed if every_row == distinct([*labels, *fields]) else []


def _by_label(load: Load, incoming: Incoming, telling: list[_Difference]) -> list[str]:
    """How to keep the rows apart by the `telling` columns, or to load only some of them."""
    if any(each.header not in incoming.parts[0].grid.headers for each in telling):
        return ["  To keep them apart, give that column a header."]
    lines = []
    headers = [each.header for each in telling]
    said = " ".join(words(" ".join(headers)))
    field = _KEEPS_APART.get(load.kind.name, "fleet")
    if _SPECIES.search(said) and len(headers) == 1:
        field = "stock"
    # Neither is a month a fleet, nor a size class a drag with an effort of its own.
    if field != "drag_id" and not (field == "fleet" and _TIME_OF_YEAR.search(said)):
        if own := incoming.header_of(field):
            headers = list(dict.fromkeys([own, *headers]))
        option = f"--map {argument(field, '+'.join(headers))}"
        if getattr(load.options, field, None):
            option += f", in place of --{field}"
        lines.append(f"  To keep them apart: {option}")

    wanted = [(each.header, each.values[0]) for each in telling]
    if all(value != "blank" and len(value) < 40 for _, value in wanted):
        conditions = " ".join(f"--where {argument(*pair)}" for pair in wanted)
        lines.append(f"  To load only one of them: {conditions}")
    return lines


def _other_id(load: Load, incoming: Incoming, fields: list[_Difference]) -> str | None:
    """Where an id is used again on another date or by another vessel, how to make it unique."""
    differing = [each.column for each in fields]
    if code := unique_code(incoming, differing):
        return f"  If the {incoming.key[-1]} was used more than once: {code}"
    return None


def unique_code(incoming: Incoming, differing: list[str]) -> str | None:
    """A --map that joins a row's id to its date or its vessel, if those are among `differing`."""
    field = incoming.key[-1]
    if field != _KEEPS_APART.get(incoming.kind.name):
        return None
    names = ["vessel"] if "vessel" in differing else []
    if {"date", "year", "month"}.intersection(differing):
        names = ["date"] if incoming.header_of("date") else ["year", "month", "day"]
    headers = [header for name in (*names, field) if (header := incoming.header_of(name))]
    if len(set(headers)) < 2:
        return None
    return f"--map {argument(field, '+'.join(headers))}"


def _cannot_be_added(load: Load, incoming: Incoming, fields: list[_Difference]) -> list[str]:
    shown = [f'"{each.header}" ({listed(each.values, 4)})' for each in fields]
    lines = [f"They differ in {listed(shown, 5)}, which --sum cannot add up."]
    if other_id := _other_id(load, incoming, fields):
        return [*lines, other_id]

    differing = {each.column for each in fields}
    lost = [field for field in load.kind.fields if field.stored_as in differing]
    if lost and not any(field.required for field in lost):
        maps = " ".join(f"--map {field.name}=" for field in lost)
        lines.append(f"  To add up the rest without that: {maps}")
    else:
        key = " and ".join(incoming.key)
        lines.append(f"  Give all the rows of one {key} the same value there, or another {key}.")
    return lines


def _as_option(header: str) -> str:
    """A column as --drop names it. One with no header goes by its number."""
    unnamed = re.fullmatch(r"column (\d+)", header)
    return unnamed[1] if unnamed else header
