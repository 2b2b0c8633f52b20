"""Seeded sequences of loads, reverts, runs and applies, against a plain model in memory.

After every event the warehouse must hold the model's rows, and these must be true:

1. A recipe gives the data that it would on an empty warehouse, but for what was loaded by hand.
2. A run whose result would change is stale, and `apply` agrees with `stale`.
3. A revert restores what was there, or refuses.
4. Whatever rests on a simulated value is marked.
5. A load for another stock changes no run.

CHOKKA_SEQUENCES=100 tries that many seeds, where the suite has one.
"""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from random import Random

import pandas as pd
import pytest

import chokka
from analysis.contract import registry
from warehouse.errors import DataError

STOCKS = ("sole", "hake")  # the recipe is for the first
INVENTED = 100  # every simulated value is above this, and every real one below

# The model is a Counter of facts, each (table, stock, key, value). A drag has no stock, and its
# value is its effort. A jig day's key is its (year, day), which several rows may share.
FACTS = """
    SELECT 'catches' AS "table", stock, year AS first, 0 AS second, catch_t AS value FROM catches
    UNION ALL
    SELECT 'jig_days', stock, year, CAST(extract(day FROM date) AS integer), catch_kg FROM jig_days
    UNION ALL
    SELECT 'drags', '', CAST(drag_id AS integer), 0, effort FROM drags
    UNION ALL
    SELECT 'drag_catches', stock, CAST(drag_id AS integer), 0, catch_kg
    FROM (SELECT stock, drag, catch_kg FROM drag_catches) c JOIN drags USING (drag)
"""


def as_frame(kind, rows):
    """A file's rows, each (key, value) or, for drags, (key, catch, effort)."""
    keys = [row[0] for row in rows]
    frame = pd.DataFrame({"catch": [row[1] for row in rows]})
    if kind == "catches":
        return frame.assign(year=[year for year, _ in keys])
    if kind == "drags":
        efforts = [row[2] for row in rows]
        return frame.assign(drag_id=[drag for drag, _ in keys], year=2020, effort=efforts)
    dates = [f"{year}-03-{day:02}" for year, day in keys]
    return frame.assign(date=dates, vessel="A", crew=9, hours=8)


def facts_of(kind, stock, rows):
    if kind != "drags":
        return Counter((kind, stock, key, value) for key, value in rows)
    efforts = Counter(("drags", "", key, effort) for key, _, effort in rows)
    return efforts + Counter(("drag_catches", stock, key, catch) for key, catch, _ in rows)


def only(facts, wanted):
    return Counter({fact: count for fact, count in facts.items() if wanted(*fact)})


def after_loading(held, kind, stock, rows, replace=False):
    loaded = facts_of(kind, stock, rows)
    if replace:
        years = range(min(rows)[0][0], max(rows)[0][0] + 1)
        gone = only(held, lambda *fact: fact[:2] == (kind, stock) and fact[2][0] in years)
    elif kind == "jig_days":
        gone = Counter()
    else:
        places = {fact[:3] for fact in loaded}
        gone = only(held, lambda *fact: fact[:3] in places)
    return held - gone + loaded


def values_read(facts, view, stock):
    """The values that a run multiplies, for each row that it reads."""
    if view != "drags":
        return [(fact[3],) for fact in facts.elements() if fact[:2] == (view, stock)]
    efforts = {key: value for table, _, key, value in facts if table == "drags"}
    catches = [fact for fact in facts if fact[:2] == ("drag_catches", stock)]
    return [(efforts[key], catch) for _, _, key, catch in catches]


@dataclass
class Fitted:
    stock: str
    view: str
    weight: int
    upstream: "Fitted | None"
    name: str
    pinned: Counter | None
    total: float = 0


class World:
    def __init__(self, warehouse, seed):
        self.warehouse = warehouse
        self.random = Random(seed)
        self.versions = [Counter()]
        self.runs = {}
        self.files = {}  # by name, in the recipe's order: (kind, rows)
        self.by_hand = set()  # the places that a load by hand has had a say in
        self.corrections = {}  # by place, what the user put there in place of the recipe's
        self.applied = Counter()
        self.listed = []  # the files of the recipe, when it was last applied

    @property
    def facts(self):
        return self.versions[-1]

    def held(self, as_of=None):
        found = self.warehouse.sql(FACTS, as_of=as_of).to_numpy()
        return Counter((table, stock, (a, b), value) for table, stock, a, b, value in found)

    def rows(self, kind, simulated=False):
        random = self.random
        if kind == "jig_days":
            keys = [(random.choice([2020, 2021]), random.randint(1, 3)) for _ in range(3)]
        else:
            keys = [(first, 0) for first in random.sample(range(2010, 2017), 3)]
        offset = INVENTED if simulated else 0
        width = 2 if kind == "drags" else 1
        rows = [(key, *(offset + random.randint(1, 3) for _ in range(width))) for key in keys]
        return rows[: random.randint(1, 3)]

    def load(self, kind=None, stock=None):
        random = self.random
        kind = kind or random.choice(["catches", "jig_days", "drags"])
        stock = stock or random.choice(STOCKS)
        simulated = random.random() < 0.25
        rows = self.rows(kind, simulated)
        replace = kind != "drags" and random.random() < 0.4
        append = kind == "jig_days" and not replace
        before, stale_before = self.facts, self.stale()

        options = {"replace": replace, "append": append, "simulated": simulated}
        try:
            frame = as_frame(kind, rows)
            result = self.warehouse.load(kind, frame, stock=stock, fleet="f", **options)
        except DataError:
            assert (kind, simulated) == ("drags", True)  # it would change another stock's drags
            assert self.held() == before
            return
        expected = after_loading(before, kind, stock, rows, replace)
        if append and not result.changed:  # a file that is held already is not added again
            assert not facts_of(kind, stock, rows) - before
            expected = before
        if result.changed:
            self.versions.append(expected)
        assert self.held() == expected

        changed = (expected - before) + (before - expected)
        self.by_hand |= {fact[:3] for fact in changed + facts_of(kind, stock, rows)}
        for place in {fact[:3] for fact in changed}:
            self.corrections.pop(place, None)
            if place[0] != "jig_days" and self.at(place, before) == self.at(place, self.applied):
                self.corrections[place] = self.at(place, expected)

        # 5. Stocks share only their drags.
        others = {name for name, run in self.runs.items() if run.stock != stock}
        if not any(fact[0] == "drags" for fact in before - expected):
            assert self.stale() & others == stale_before & others

    @staticmethod
    def at(place, facts):
        return only(facts, lambda *fact: fact[:3] == place)

    def revert(self):
        newest = len(self.versions) - 1
        version = self.random.randint(max(1, newest - 4), newest)
        before, after = self.versions[version - 1 : version + 1]
        try:
            self.warehouse.revert(version)
        except DataError:
            assert version < newest
            assert self.held() == self.facts
            return

        # 3. All that it added goes, all that it retired comes back, and nothing is doubled.
        now = self.facts
        expected = now - (after - before) + (before - after)
        assert self.held() == expected
        assert not (after - before) - now
        for fact in before - after:
            assert self.at(fact[:3], expected).total() <= max(
                self.at(fact[:3], state).total() for state in (before, now)
            )
        self.versions.append(expected)
        self.corrections.clear()

    def total(self, run, today=False):
        facts = self.facts if run.pinned is None else run.pinned
        rows = values_read(facts, run.view, run.stock)
        own = run.weight * sum(row[0] * row[1] if len(row) == 2 else row[0] for row in rows)
        if run.upstream is None:
            return own
        if today:
            return own + self.total(self.runs[run.upstream.name], today)
        return own + run.upstream.total

    def note_run(self, stored, run):
        run.total = self.total(run)
        assert stored.value("total") == run.total
        self.runs[run.name] = run

        # 4. It is marked if it read an invented value, or builds on a run that is marked.
        rows = values_read(self.facts if run.pinned is None else run.pinned, run.view, run.stock)
        if any(max(row) > INVENTED for row in rows):
            assert stored.simulated
        if run.upstream and self.warehouse.show(stored.upstream[0]).simulated:
            assert stored.simulated

    def run(self, stock=None, part=None):
        random = self.random
        stock = stock or random.choice(STOCKS)
        part = part or random.choice(["index", "advice"])
        upstream = self.runs[f"{stock}-index"] if part == "advice" else None
        as_of = random.randint(2, len(self.versions) - 1) if random.random() < 0.2 else None
        view = random.choice(["catches", "jig_days", "drags"])
        pinned = self.versions[as_of] if as_of else None
        run = Fitted(stock, view, random.randint(1, 2), upstream, f"{stock}-{part}", pinned)
        stored = chokka.run(
            self.warehouse,
            "totals",
            stock=stock,
            name=run.name,
            as_of=as_of,
            from_runs=[upstream.name] if upstream else [],
            view=view,
            weight=run.weight,
        )
        self.note_run(stored, run)

    def stale(self):
        return {each.name for each in chokka.stale(self.warehouse)}

    def check_stale(self):
        # 2. A run whose result would change is stale. One that is pinned, and stands alone, is not.
        stale = self.stale()
        for name, run in self.runs.items():
            if self.total(run, today=True) != run.total:
                assert name in stale
            if run.pinned is not None and run.upstream is None:
                assert name not in stale

    def edit_recipe(self):
        random = self.random
        kind = random.choice(["catches", "catches", "drags", "jig_days"])
        name = f"{kind}-{random.randint(1, 2)}.csv"
        if name in self.files and len(self.files) > 1 and random.random() < 0.25:
            del self.files[name]
            return
        rows = self.rows(kind)
        if name in self.files:
            keys = {row[0] for row in rows}
            kept = [row for row in self.files[name][1] if random.random() < 0.8]
            rows = [row for row in kept if row[0] not in keys] + rows
        if random.random() < 0.2:
            self.files.pop(name, None)  # so that it moves to the end
        self.files[name] = (kind, rows)
        as_frame(kind, rows).to_csv(name, index=False)

    def write_recipe(self):
        lines = ["stock = 'sole'"]
        for name, (kind, _) in self.files.items():
            lines += ["[[load]]", f"kind = '{kind}'", f"file = '{name}'", "fleet = 'f'"]
            if kind == "jig_days":
                lines.append("replace = true")
        for name, (view, upstream) in RECIPE_RUNS.items():
            lines += ["[[run]]", f"name = '{name}'", "model = 'totals'"]
            lines += [f"settings.view = '{view}'", f"from = {[upstream] if upstream else []}"]
        Path("r.toml").write_text("\n".join(lines))

    def apply(self):
        for _ in range(self.random.randint(0 if self.files else 1, 2)):
            self.edit_recipe()
        self.write_recipe()
        stale_before, first_version = self.stale(), len(self.versions)
        applied = chokka.apply(self.warehouse, "r.toml")
        for version in range(first_version, self.warehouse.version + 1):
            self.versions.append(self.held(version))
        self.check_recipe_data()

        # 2. Of the recipe's runs, it refits those that are stale, unless their outside run is too.
        stale = self.stale()
        for step in applied.runs:
            view, upstream = RECIPE_RUNS[step.name]
            if step.name in self.runs and len(self.versions) == first_version:
                assert (step.outcome == "up to date") == (step.name not in stale_before)
            if step.outcome == "fitted":
                run = Fitted("sole", view, 1, self.runs.get(upstream), step.name, None)
                self.note_run(step.run, run)
            if step.outcome == "skipped":
                assert upstream in stale
                assert upstream in step.reason
            else:
                assert step.name not in stale

        again = chokka.apply(self.warehouse, "r.toml")
        assert {step.outcome for step in again.loads + again.runs} <= {"up to date", "skipped"}

    def check_recipe_data(self):
        # 1. Wherever the user has had no say, the rows are those of an empty warehouse.
        on_empty = Counter()
        for kind, rows in self.files.values():
            on_empty = after_loading(on_empty, kind, "sole", rows, replace=kind == "jig_days")
        assert only(self.facts, self.is_recipes) == only(on_empty, self.is_recipes)

        # A correction by hand stays while the files say what they did, and no new file says it.
        for name in self.files.keys() - self.listed:
            kind, rows = self.files[name]
            for fact in facts_of(kind, "sole", rows):
                self.corrections.pop(fact[:3], None)
        for place, corrected in list(self.corrections.items()):
            if self.at(place, on_empty) != self.at(place, self.applied):
                del self.corrections[place]
            else:
                assert self.at(place, self.facts) == corrected
        self.applied = on_empty
        self.listed = list(self.files)

    def is_recipes(self, *fact):
        return fact[:3] not in self.by_hand


RECIPE_RUNS = {
    "first": ("catches", None),
    "second": ("drags", "first"),
    "third": ("jig_days", "sole-index"),
}


@pytest.mark.parametrize("seed", range(int(os.environ.get("CHOKKA_SEQUENCES", "1"))))
def test_the_history_is_true_after_any_sequence_of_events(either, seed, monkeypatch):
    monkeypatch.setitem(registry.MODELS, "totals", "tests.history.totals_model")
    world = World(either, f"{seed} {either.label.startswith('postgres')}")
    for stock in STOCKS:
        world.load("catches", stock)
    for stock in STOCKS:
        world.run(stock, "index")

    events = [world.load] * 7 + [world.revert] * 3 + [world.run] * 2 + [world.apply] * 4
    world.random.shuffle(events)
    for event in events:
        event()
        world.check_stale()
    assert either.check().ok
