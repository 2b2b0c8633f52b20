"""Tables of known totals for each kind of data, and the ways in which real files disguise them."""

import csv
import io
import random
from dataclasses import dataclass, field
from itertools import product

from chokka import DataError

MASSES = {"kg": 1, "t": 1000, "lb": 0.45359237}  # in kg
DAYS = ["2020-03-01", "2020-03-02", "2021-04-05"]
YEARS = [2001, 2002, 2003]


@dataclass
class Plain:
    """A kind's plain table: a row for each combination of `keys`, with one number under `amount`.

    `query` gives the first key and the total of that number as stored, which is in `unit`.
    """

    keys: dict
    amount: str
    query: str
    fixed: dict = field(default_factory=dict)
    unit: str | None = None
    split_by: tuple = ()  # columns that may divide the number, which --sum then adds up
    across: str | None = None  # the key whose values may be headers


def totals(view, key, amount):
    return f"SELECT {key}, sum({amount}) FROM {view} GROUP BY 1"


PLAIN = {
    "catches": Plain(
        {"year": YEARS, "fleet": ["trawl", "line"]},
        "catch",
        totals("catches", "year", "catch_t"),
        unit="t",
        split_by=("area", "port", "quarter"),
        across="fleet",
    ),
    "monthly-effort": Plain(
        {"year": YEARS, "month": [1, 2]},
        "catch",
        totals("monthly_effort", "year", "catch_t"),
        {"effort": 50},
        "t",
        ("area", "size"),
    ),
    "periods": Plain(
        {"week": [1, 2, 3]},
        "catch",
        totals("periods", "period", "catch_kg"),
        unit="kg",
        split_by=("port", "size"),
    ),
    "drags": Plain(
        {"haul_id": ["a1", "a2", "a3"], "species": ["hake", "sole"]},
        "catch",
        totals("drag_catches", "drag_id", "catch_kg"),
        {"date": DAYS[0], "hours": 2},
        "kg",
        ("size_class",),
    ),
    "jig-days": Plain(
        {"date": DAYS, "vessel": ["Ann", "Bo"]},
        "catch",
        totals("jig_days", "date", "catch_kg"),
        {"crew": 9, "hours": 8},
        "kg",
    ),
    "indices": Plain(
        {"year": YEARS, "name": ["survey", "longline"]},
        "value",
        totals("indices", "year", "value"),
        across="year",
    ),
    "length-frequencies": Plain(
        {"length": [10, 15, 20], "sample": ["early", "late"]},
        "count",
        totals("length_frequencies", "length", "count"),
        split_by=("sex", "station"),
        across="sample",
    ),
    "sizes": Plain(
        {"age": [1, 2, 3], "length": [20, 30]}, "count", totals("sizes", "age", "count")
    ),
    "vessels": Plain(
        {"vessel": ["Ann", "Bo"]}, "gross_tonnage", totals("vessels", "vessel", "gross_tonnage")
    ),
    "tag-releases": Plain(
        {"batch": ["b1", "b2"]},
        "count",
        totals("tag_releases", "batch", "count"),
        {"date": DAYS[0]},
        split_by=("sex", "tagger"),
    ),
    "tag-samples": Plain(
        {"sample": ["s1", "s2"]},
        "examined",
        totals("tag_samples", "sample", "examined"),
        {"date": DAYS[0]},
        split_by=("boat",),
    ),
    "tag-recaptures": Plain(
        {"date": DAYS, "batch": ["b1", "b2"]}, "count", totals("tag_recaptures", "date", "count")
    ),
    "survival-trials": Plain(
        {"tag_type": ["dart", "disc"]},
        "held",
        totals("survival_trials", "tag_type", "held"),
        {"deaths": 1, "days": 5},
    ),
    "acoustic-surveys": Plain(
        {"survey": ["s1", "s2"]}, "abundance", totals("acoustic_surveys", "survey", "abundance")
    ),
    "acoustic-transects": Plain(
        {"transect": ["t1", "t2", "t3"]},
        "NASC",
        totals("acoustic_transects", "transect", "sa_m2_nmi2"),
        {"survey": "s", "length_nmi": 5},
        split_by=("layer",),
    ),
    "target-strengths": Plain(
        {"experiment": ["e1", "e2"], "ts": [-40, -42]},
        "count",
        totals("target_strengths", "experiment", "count"),
    ),
}
NOT_ADDED_UP = ("indices", "vessels", "acoustic-surveys")


@dataclass
class Disguised:
    """A file's `text`, the `options` that a user would give, and the totals by the first key."""

    text: str
    options: dict
    truth: dict


def disguise(kind, seed):
    chance = random.Random(f"{kind} {seed}")
    plain = PLAIN[kind]
    keys = dict(plain.keys)
    options = {"fleet": "trawl"} if kind in ("drags", "vessels") else {"stock": "hake"}
    if plain.split_by and chance.random() < 0.6:
        keys[chance.choice(plain.split_by)] = chance.choice([["x", "y"], ["1", "2", "3"]])
        options["sum"] = chance.random() < 0.9  # some users forget

    # Equal numbers are common, as they are what passes for a repeat.
    numbers = [chance.randint(2, 900) for _ in range(chance.choice([1, 3, 50]))]
    rows = [
        dict(zip(keys, values, strict=True)) | plain.fixed | {plain.amount: chance.choice(numbers)}
        for values in product(*keys.values())
    ]
    unit = chance.choice(list(MASSES)) if plain.unit else None
    factor = MASSES[unit] / MASSES[plain.unit] if unit else 1
    first = next(iter(keys))
    truth = dict.fromkeys(map(str, keys[first]), 0)
    for row in rows:
        truth[str(row[first])] += row[plain.amount] * factor

    is_wide = plain.across and chance.random() < 0.4
    if kind not in NOT_ADDED_UP:
        rows = with_subtotals(chance, rows, list(keys), plain.amount, blanks=not is_wide)
    if is_wide:
        options["across"] = plain.across
        rows = crossed(rows, plain.across, plain.amount)
    elif not options.get("sum") and kind in ("catches", "periods", "drags", *NOT_ADDED_UP):
        rows += chance.sample(rows[:1], chance.randint(0, 1))  # a record written twice

    headers = list(rows[0])
    table = [headers, *([row.get(header, "") for header in headers] for row in rows)]
    if unit:
        table = with_unit(chance, table, unit, options)
    return Disguised(as_text(chance, table), options, truth)


def with_subtotals(chance, rows, keys, amount, blanks):
    """Add totals over the last key, and perhaps over the last two, before or after their parts."""
    label = chance.choice(["Total", "TOTAL", "Subtotal", "All", "Sum"])
    is_before = chance.random() < 0.25
    parts = rows
    for depth in range(1, min(len(keys), chance.choice([0, 1, 1, 2])) + 1):
        same, over = keys[:-depth], keys[-depth:]
        groups = {}
        for row in rows:
            groups.setdefault(tuple(row[key] for key in same), []).append(row)
        rows = []
        for values, group in groups.items():
            own = [row for row in parts if tuple(row[key] for key in same) == values]
            total = own[0] | dict.fromkeys(over, label) | {amount: sum(r[amount] for r in own)}
            if blanks and depth > 1:
                total[over[-1]] = chance.choice([label, ""]) if len(groups) == 1 else ""
            rows += [total, *group] if is_before else [*group, total]
    return rows


def crossed(rows, across, amount):
    wide = {}
    for row in rows:
        rest = {header: cell for header, cell in row.items() if header not in (across, amount)}
        wide.setdefault(tuple(rest.values()), rest)[str(row[across])] = row[amount]
    return list(wide.values())


def with_unit(chance, table, unit, options):
    """State the catch's unit in one of five places."""
    headers, *rows = table
    places = ["option", "title"] + (["header", "row", "column"] if "catch" in headers else [])
    place = chance.choice(places)
    if place == "option":
        options["unit"] = {"catch": unit}
        return table
    if place == "title":
        return [[f"Landings in {unit}"], *table]
    if place == "header":
        return [[f"catch ({unit})" if header == "catch" else header for header in headers], *rows]
    if place == "row":
        return [headers, [f"({unit})" if header == "catch" else "" for header in headers], *rows]
    return [[*headers, "catch_unit"], *([*row, unit] for row in rows)]


def as_text(chance, table):
    """Delimited text, perhaps with a note at its side and another at its foot."""
    width = max(map(len, table))
    table = [[*row, *[""] * (width - len(row))] for row in table]
    if chance.random() < 0.3:
        table = [[*row, "", ""] for row in table]
        table[-2][-1] = "Provisional, see the annual report"
    if chance.random() < 0.3:
        table.append(["Source: the annual report"] + [""] * (len(table[0]) - 1))
    text = io.StringIO()
    csv.writer(text, delimiter=chance.choice(",;\t"), lineterminator="\n").writerows(table)
    return text.getvalue()


def outcome(warehouse, kind, seed, path):
    """Load a disguised table into an empty warehouse: "right", "refused" or "wrong", and why."""
    case = disguise(kind, seed)
    if kind == "tag-recaptures":
        path.write_text("batch,date,count\nb1,2019-01-01,99999\nb2,2019-01-01,99999\n")
        warehouse.load("tag-releases", path, stock="hake")
    path.write_text(case.text)
    try:
        result = warehouse.load(kind, path, **case.options)
    except DataError as error:
        return "refused", f"{case.options}\n{case.text}{error}"

    stored = {}
    for key, total in warehouse.sql(PLAIN[kind].query).itertuples(index=False):
        stored[str(key).removesuffix(" 00:00:00").removesuffix(".0")] = total
    is_right = stored.keys() == case.truth.keys() and all(
        abs(stored[key] / total - 1) < 1e-9 for key, total in case.truth.items()
    )
    said = f"{case.options}\n{case.text}{stored}, not {case.truth}\n{result.warnings}"
    return "right" if is_right else "wrong", said
