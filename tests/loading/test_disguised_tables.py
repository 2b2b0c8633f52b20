"""However a table is disguised, its totals are right or its load is refused."""

from collections import Counter

from tests.loading.disguises import PLAIN, outcome
from warehouse.kinds.catalogue import KINDS


def test_totals_are_never_wrong_and_seldom_refused(new_warehouse, tmp_path):
    counts = Counter()
    for kind in KINDS:
        for seed in range(3 if PLAIN[kind].split_by else 1):
            result, story = outcome(new_warehouse(), kind, seed, tmp_path / "data.csv")
            assert result != "wrong", story
            counts[result] += 1
    assert counts["right"] >= 0.8 * counts.total()
