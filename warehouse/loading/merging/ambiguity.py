"""Says which columns tell conflicting rows apart, and which options would settle them.

An option is offered only if it would work on these rows.
"""

import re
from dataclasses import dataclass

from warehouse.engine.quoting import text_literal
from warehouse.engine.relations import Relation
from warehouse.errors import listed
from warehouse.kinds.units import words
from warehouse.loading.formats.grid import is_number
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Incoming
from warehouse.loading.merging.summable import must_agree, why_not_summable
from warehouse.loading.merging.unlike import is_unlike, names_estimates, names_stocks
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
    names = [each for each in other_labels if not _is_measured(each, rows)]
    telling = _telling(load, clashing, names, other_fields)
    unlike = [each for each in other_labels if is_unlike(each.header)]
    unlike = _telling(load, clashing, unlike, [])
    differing = unlike or telling or [*other_fields, *other_labels]
    lines = [f"They differ in {_with_values(differing)}."]

    is_fixed = any(each.column in must_agree(incoming) for each in other_fields)
    headers = [each.header for each in other_labels]
    can_add = not is_fixed and not why_not_summable(incoming, headers)
    if unlike:
        lines += _of_unlike_things(load, incoming, clashing, unlike, can_add)
    elif can_add:
        lines.append("  If they are parts of one total: --sum")
    if telling and not unlike:
        lines += _by_label(load, incoming, telling)
    elif not telling and (other_id := _other_id(load, incoming, other_fields)):
        lines.append(other_id)
    if headers and not other_fields and not any(map(incoming.is_field, headers)):
        drops = " ".join(f"--drop {argument(_as_option(header))}" for header in headers)
        lines.append(f"  If they are one record, from several sources: {drops}")
    if not (telling or unlike):
        lines.append(f"  If one is wrong, keep one row for each {' and '.join(incoming.key)}.")
    if len(load.result.files) > 1 and not telling:
        lines.append("  If the files are of different fleets, load each with its own --fleet.")
    return lines


def _with_values(differences: list[_Difference]) -> str:
    return listed((f'"{each.header}" ({listed(each.values, 4)})' for each in differences), 5)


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

    if not labels:
        return []
    needed = list(labels)
    every_row = distinct(labels)
    for label in sorted(labels, key=is_like_a_measure, reverse=True):
        others = [each for each in needed if each is not label]
        if others and distinct(others) == every_row:
            needed = others
    return needed if every_row == distinct([*labels, *fields]) else []


def _of_unlike_things(
    load: Load, incoming: Incoming, clashing: Relation, unlike: list[_Difference], can_add: bool
) -> list[str]:
    """How to load rows that differ in `unlike` columns: in their species, say, or their source."""
    stocks = [each for each in unlike if names_stocks(each.header)]
    estimates = [each for each in unlike if each not in stocks]
    example = _example(load, clashing, unlike)

    def where(chosen: list[_Difference]) -> list[str]:
        return [f"--where {argument(each.header, example[each.column])}" for each in chosen]

    columns = ", ".join(["key_hash", *(f'"{each.column}"' for each in unlike)])
    query = f"SELECT 1 FROM {clashing} GROUP BY {columns} HAVING count(*) > 1 LIMIT 1"
    rest = ["--sum"] if can_add and load.scratch.rows(query) else []
    by_stock = f"--map {argument('stock', '+'.join(each.header for each in stocks))}"

    only_one = where(unlike)
    if stocks and load.kind.name == "drags" and load.options.catches is None:
        only_one.insert(0, by_stock)  # so that the drags which caught none of it stay, as zeros
    lines = [f"  To load only one of them: {' '.join(only_one + rest)}"]
    if stocks and any("stock" in table.c for table in load.kind.tables):
        instead = ", in place of --stock" if load.options.stock else ""
        lines.append(
            f"  To keep them apart: {' '.join([by_stock, *where(estimates), *rest])}{instead}"
        )
    elif not load.kind.amounts:  # as several indices, they are not added up
        lines += _by_label(load, incoming, unlike)[:1]
    if can_add:
        lines.append("  Only if these really are parts of one total: --sum")
    return lines


def _example(load: Load, clashing: Relation, unlike: list[_Difference]) -> dict[str, str]:
    """One row's values in the `unlike` columns: of the stock that was named, and the latest."""
    columns = [f'"{each.column}"' for each in unlike]
    order = [" OR ".join(f"coalesce({column}, '') = ''" for column in columns)]
    if load.options.stock:
        names = f"lower(concat_ws(' ', {', '.join(columns)}))"
        order.append(f"NOT contains({names}, {text_literal(load.options.stock.lower())})")
    for each in unlike:
        if names_estimates(each.header):
            order.append(f'try_cast("{each.column}" AS DOUBLE) DESC')
    [values] = load.scratch.rows(
        f"SELECT {', '.join(columns)} FROM {clashing} ORDER BY {', '.join(order)}, n LIMIT 1"
    )
    return {each.column: value or "" for each, value in zip(unlike, values, strict=True)}


def _by_label(load: Load, incoming: Incoming, telling: list[_Difference]) -> list[str]:
    """How to keep the rows apart by the `telling` columns, or to load only some of them."""
    if any(each.header not in incoming.parts[0].grid.headers for each in telling):
        return ["  To keep them apart, give that column a header."]
    lines = []
    headers = [each.header for each in telling]
    said = " ".join(words(" ".join(headers)))
    field = _KEEPS_APART.get(load.kind.name, "fleet")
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
    lines = [f"They differ in {_with_values(fields)}, which --sum cannot add up."]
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
