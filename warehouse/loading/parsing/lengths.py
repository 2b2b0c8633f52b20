"""What a file of animals' lengths may hold: classes, their edges, and how many fish a row is."""

import re
from dataclasses import replace
from itertools import pairwise

from warehouse.kinds.biology import LOWER_EDGE_HEADERS
from warehouse.kinds.units import squash
from warehouse.loading.parsing.headers import naming
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.notations import CLASSES, upper_edges
from warehouse.loading.parsing.sample_sizes import check_count_is_by_length
from warehouse.loading.request import argument

_ROWS_TO_TELL = 6  # fewer counts than this may well rise from row to row


def refine(matcher: Matcher) -> None:
    """Check the counts of length frequencies, and find their classes."""
    check_count_is_by_length(matcher)
    _take_classes(matcher)


def _take_classes(matcher: Matcher) -> None:
    """Give length classes their edges, from labels such as "10-14" or from a column `upper`."""
    columns = matcher.columns
    length = columns.get("length")
    if length is None or length.place is None:
        return
    if "upper" in columns and "upper" not in matcher.mapped and _has_other_lower_edge(matcher):
        place = columns.pop("upper").place
        if place is not None:
            matcher.leave_out(place, f'"{length.header}" is not the lower edge')

    if "upper" in columns:
        upper = columns["upper"]
        if upper.unit is None:
            columns["upper"] = replace(
                length,
                field=upper.field,
                header=upper.header,
                place=upper.place,
                constant=upper.constant,
            )
        elif length.unit is None:
            columns["length"] = replace(length, unit=upper.unit)
    elif matcher.preview.anywhere(length.place, CLASSES.sign):
        columns["length"] = replace(length, notation=CLASSES)
        if "upper" not in matcher.mapped:
            edges = upper_edges(matcher.preview.spellings(length.place))
            columns["upper"] = replace(length, field=matcher.fields["upper"], notation=edges)


def _has_other_lower_edge(matcher: Matcher) -> bool:
    """Whether the lengths are the middles of their classes, as a class's `upper` then misleads."""
    lower = replace(matcher.fields["length"], name="lower", synonyms=LOWER_EDGE_HEADERS)
    is_middle = re.search("mid|centre|center|mean", squash(matcher.columns["length"].header))
    return bool(is_middle) or any(naming(lower, header) for header in matcher.free.values())


def check_count(matcher: Matcher) -> None:
    """Leave out a column such as "number" if it numbers the animals, and does not count them."""
    count = matcher.columns.get("count")
    if count is None or count.place is None or "count" in matcher.mapped:
        return
    if squash(count.header) not in ("n", "number"):
        return
    numbers = matcher.preview.numbers(count.place)
    is_rising = all(earlier < later for earlier, later in pairwise(numbers))
    is_id = len(numbers) >= _ROWS_TO_TELL and is_rising
    if is_id or matcher.preview.counts_rows(count.place, at_least=3):
        del matcher.columns["count"]
        matcher.leave_out(count.place, "row numbers")
        matcher.result.warn(
            f'{matcher.grid.name}: "{count.header}" seems to number the animals, so each row was '
            f"taken as one. If it counts them, revert this load and add "
            f"--map {argument('count', count.header)}."
        )
