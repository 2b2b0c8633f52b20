"""Merges drags together with their catches, which are rows of their own."""

from warehouse.engine.quoting import one_of, text_literal
from warehouse.errors import counted, listed
from warehouse.loading.merging.incoming import Incoming
from warehouse.loading.merging.merge import Change, Merge
from warehouse.schema.logbooks import drag_catches


class DragMerge(Merge):
    """`caught` has a row for each incoming drag and each stock that the files speak for."""

    def __init__(self, incoming: Incoming) -> None:
        super().__init__(incoming)
        # Every use joins these to the held drags, so other fleets' catches do no harm.
        of_fleets = f"drag IN (SELECT drag FROM drags_versions WHERE {one_of('fleet', incoming.fleet_names)})"
        incoming.workspace.pull(
            "held_catches", drag_catches, "retired_in IS NULL", needed=of_fleets
        )

    def drop_repeats(self) -> None:
        incoming = self.incoming
        if incoming.by_row:
            self._gather_rows_by_stock()
            return
        catches = [f"catch_{n}" for n in range(len(incoming.catch_stocks))]
        if incoming.key:
            incoming.drop_repeats(incoming.key_sql(), [*incoming.compared(), *catches])
        self.duck.execute(
            "CREATE TEMP VIEW caught AS "
            + " UNION ALL ".join(
                f"SELECT n, {text_literal(stock)} AS stock, {catch} AS catch_kg, simulated FROM incoming"
                for stock, catch in zip(incoming.catch_stocks, catches, strict=True)
            )
        )

    def _gather_rows_by_stock(self) -> None:
        """A drag without a row for a stock known to its fleet caught none of it."""
        incoming, key = self.incoming, self.incoming.key_sql()
        self._drop_columns_by_stock()
        incoming.drop_repeats([*key, "stock"], [*incoming.compared(), "catch_kg"])
        rows = incoming.redefine("FROM {}")
        incoming.drop_repeats(key, incoming.compared(), quietly=True)
        self.duck.execute(
            "CREATE TEMP TABLE fleet_stocks AS SELECT fleet, stock, bool_or(old) AS old FROM ("
            "SELECT DISTINCT fleet, stock, true AS old FROM held_catches JOIN held USING (drag) UNION ALL "
            f"SELECT DISTINCT fleet, stock, false FROM {rows} WHERE stock IS NOT NULL) GROUP BY ALL"
        )
        self.duck.execute(
            "CREATE TEMP TABLE caught AS SELECT i.n, stock, i.simulated, "
            "CASE WHEN r.n IS NULL THEN 0 ELSE r.catch_kg END AS catch_kg "
            "FROM (SELECT n, fleet, drag_id, simulated FROM incoming) i JOIN fleet_stocks USING (fleet) "
            f"LEFT JOIN {rows} r USING (fleet, drag_id, stock)"
        )

    def _drop_columns_by_stock(self) -> None:
        """A column such as price differs between the rows of one drag, so it is no attribute of the drag."""
        kept = self.incoming.kept
        if not kept:
            return
        varies = ", ".join(
            f"min(hash(kept_{n})) <> max(hash(kept_{n})) AS v{n}" for n in range(len(kept))
        )
        [found] = self.duck.execute(
            f"SELECT bool_or(COLUMNS(*)) FROM (SELECT {varies} FROM incoming GROUP BY fleet, drag_id)"
        ).fetchall()
        for n in (n for n, differs in enumerate(found) if differs):
            self.result.warn(f'"{kept[n]}" differs between the rows of one drag, and was not kept.')
            self.result.columns = [
                entry for entry in self.result.columns if entry["column"] != kept[n]
            ]
            kept[n] = ""

    def likenesses(self) -> list[tuple[str, str]]:
        """Drags pair on all they have and then on less, so that a second stock's catches find their drags."""
        stocks = self.incoming.catch_stocks
        own_catch = " + ".join(
            f"hash({text_literal(s)}, catch_{n})::HUGEINT" for n, s in enumerate(stocks)
        )
        held_catch = (
            "(SELECT drag, sum(hash(stock, catch_kg)) AS catches FROM held_catches "
            f"WHERE {one_of('stock', stocks)} GROUP BY drag)"
        )
        own, held = (", ".join(columns) for columns in self.signatures("shared"))
        bare = ", ".join(self.signatures("none")[0])
        return [
            (
                f"SELECT n, hash({own}, {own_catch}) FROM incoming",
                f"SELECT row_id, hash({held}, catches) FROM {self.covered()} JOIN {held_catch} USING (drag)",
            ),
            (
                f"SELECT n, hash({own}) FROM incoming",
                f"SELECT row_id, hash({held}) FROM {self.covered()}",
            ),
            (
                f"SELECT n, hash({bare}) FROM incoming",
                f"SELECT row_id, hash({bare}) FROM {self.covered()}",
            ),
        ]

    def differs(self, seen_before: bool) -> bool:
        self._pair_catches()
        if self.exists("FROM catch_changes WHERE row_id IS NOT NULL"):
            return True
        # The first catches of a stock may be for only some of the drags held.
        return super().differs(seen_before or self.exists("FROM catch_changes"))

    def _pair_catches(self) -> None:
        """The catches of paired drags that are new, or that correct the held catch `row_id`."""
        self.duck.execute(
            "CREATE OR REPLACE TEMP TABLE catch_changes AS SELECT c.*, drag, h.row_id FROM caught c "
            "JOIN (SELECT n, drag FROM pairs JOIN held USING (row_id)) USING (n) "
            "LEFT JOIN held_catches h USING (drag, stock) "
            "WHERE h.row_id IS NULL OR h.catch_kg IS DISTINCT FROM c.catch_kg OR h.simulated <> c.simulated"
        )

    def changes(self) -> list[Change]:
        [drags] = super().changes()
        self._pair_catches()
        columns = "stock, catch_kg, simulated"
        unpaired = "caught ANTI JOIN pairs USING (n)" if self.exists("FROM pairs") else "caught"
        stocks = [
            stock
            for (stock,) in self.duck.execute(
                "SELECT DISTINCT stock FROM caught ORDER BY 1"
            ).fetchall()
        ]
        place = f"list_position([{', '.join(map(text_literal, stocks))}]::VARCHAR[], stock) - 1"
        self.duck.execute(
            f"CREATE TEMP VIEW added_catches AS SELECT *, {self.next_id(drag_catches)} + n * {len(stocks)} "
            f"+ {place if len(stocks) > 1 else 0} AS row_id FROM (SELECT n, {columns}, drag FROM catch_changes "
            f"UNION ALL SELECT n, {columns}, n + {self.first_id} FROM {unpaired})"
        )
        self.duck.execute(
            "CREATE TEMP TABLE orphans AS SELECT row_id, stock FROM held_catches "
            "SEMI JOIN (SELECT drag FROM held SEMI JOIN dropped USING (row_id)) USING (drag)"
        )
        self.duck.execute(
            "CREATE TEMP TABLE retired_catches AS SELECT row_id FROM catch_changes WHERE row_id IS NOT NULL "
            "UNION ALL SELECT row_id FROM orphans"
        )
        self._count_catch_changes()
        self._warn_of_other_stocks(stocks)
        return [drags, Change(drag_catches, "held_catches", "added_catches", "retired_catches")]

    def _count_catch_changes(self) -> None:
        """A load counts drags: one whose catch alone is new or corrected counts as added."""
        [(touched, corrected)] = self.duck.execute(
            "SELECT count(DISTINCT n), count(DISTINCT n) FILTER (row_id IS NOT NULL) FROM catch_changes "
            "ANTI JOIN (FROM pairs WHERE changed) USING (n)"
        ).fetchall()
        self.result.added += touched
        self.result.unchanged -= touched
        self.result.retired += corrected

    def _warn_of_other_stocks(self, stocks: list[str]) -> None:
        lost = f"SELECT stock, count(*) FROM orphans WHERE NOT {one_of('stock', stocks)} GROUP BY 1 ORDER BY 1"
        for stock, count in self.duck.execute(lost).fetchall():
            self.result.warn(
                f"{counted(count, 'retired drag')} also had a catch of {stock}, which the file does not speak "
                f"for. Load {stock} again, or both at once with --catch."
            )
        if self.incoming.by_row and not self.nothing_held:
            new = self.duck.execute(
                "SELECT DISTINCT stock FROM fleet_stocks WHERE NOT old ORDER BY 1"
            ).fetchall()
            earlier = self.count("held") - self.count("pairs") - self.count("dropped")
            if new and earlier:
                self.result.note(
                    f"The catch of {listed(stock for (stock,) in new)} is unknown for {counted(earlier, 'drag')} "
                    "loaded earlier. If they caught none, load their files again."
                )
