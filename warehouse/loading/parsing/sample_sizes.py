"""Tells the number of fish at each length from the size of their sample, which "n" may head too."""

from itertools import pairwise
from statistics import median

from warehouse.errors import DataError
from warehouse.loading.formats.grid import cell_column
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.numbers import number_sql
from warehouse.loading.request import argument

_LENGTHS_TO_TELL = 3  # fewer classes than this may well have equal counts
_STEPS_TO_TELL = 5
_NEARLY_ALL = 0.8
_ROUNDING = 0.03  # how far from 1 a sample's rounded proportions may add up


def check_count_is_by_length(matcher: Matcher) -> None:
    """Refuse, or warn of, a column of counts that is the same at every length of a sample."""
    count, length = matcher.columns.get("count"), matcher.columns.get("length")
    if count is None or length is None or count.place is None or length.place is None:
        return
    if "count" in matcher.mapped:
        return
    preview = matcher.preview
    others = [place for place in matcher.free if preview.holds_numbers(place)]
    remedies = [_remedy_by_sums(matcher, count.place, length.place, place) for place in others]
    remedy = next(filter(None, remedies), None)
    if remedy is None and not _is_flat(matcher, count.place, length.place):
        return

    said = (
        f'{matcher.grid.name}, column "{count.header}" is the same from length to length, as the '
        "size of a whole sample would be"
    )
    if remedy is None and not any(_may_be_shares(matcher, place) for place in others):
        matcher.result.warn(
            f"{said}. If it is not the number at each length, revert this load and name that "
            "with --map count=COLUMN."
        )
        return
    remedy = remedy or (
        f"If a column has each length's proportion: "
        f"--map {argument('count', f'{count.header}*COLUMN')}"
    )
    raise DataError(
        f"{said}; nothing was loaded.\n  {remedy}\n"
        f"  If it is the number at each length after all: --map {argument('count', count.header)}"
    )


def _is_flat(matcher: Matcher, count: int, length: int) -> bool:
    """Whether the count seldom changes with the length. Counts of 0 and 1 often do not."""
    rows = zip(matcher.preview.cells(length), matcher.preview.cells(count), strict=True)
    is_same = [
        n == next_n
        for (size, n), (next_size, next_n) in pairwise(rows)
        if size != next_size and n not in ("", "0", "1", "0.0", "1.0")
    ]
    return len(is_same) >= _STEPS_TO_TELL and sum(is_same) >= _NEARLY_ALL * len(is_same)


def _may_be_shares(matcher: Matcher, place: int) -> bool:
    numbers = matcher.preview.numbers(place)
    return len(set(numbers)) > 1 and all(0 <= number <= 1 for number in numbers)


def _remedy_by_sums(matcher: Matcher, count: int, length: int, other: int) -> str | None:
    """How to get the counts, if the `other` column adds up to 1, 100 or n in a sample of n fish.

    Several samples may be of one size, so it may add up to a multiple of that.
    """
    size = number_sql(cell_column(count), "either")
    share = number_sql(f"rtrim({cell_column(other)}, '% ')", "either")
    groups = matcher.preview.database.execute(f"""
        SELECT n, sum(share), max(share), min(share) < max(share), count(DISTINCT length)
        FROM (
            SELECT {size} AS n, {share} AS share, {cell_column(length)} AS length
            FROM {matcher.grid.relation}
        )
        WHERE n > 1 AND isfinite(n) AND isfinite(share) AND length IS NOT NULL
        GROUP BY n
    """).fetchall()
    samples = [
        (n, total, largest)
        for n, total, largest, varies, lengths in groups
        if varies and lengths >= _LENGTHS_TO_TELL
    ]
    if not samples or len(samples) < _NEARLY_ALL * len(groups):
        return None

    def adds_up_to(whole: float | None) -> bool:
        """To a `whole`, or with None to the sample's size."""
        if any(largest > (whole or n) for n, _, largest in samples):
            return False
        multiples = [total / (whole or n) for n, total, _ in samples]
        return median(abs(times - max(1, round(times))) for times in multiples) <= _ROUNDING

    header = matcher.free[other]
    product = f"--map {argument('count', f'{matcher.grid.headers[count]}*{header}')}"
    if adds_up_to(1):
        return f'If "{header}" is the proportion at each length: {product}'
    if adds_up_to(None):
        return f'If "{header}" is the number at each length: --map {argument("count", header)}'
    if adds_up_to(100):
        unit = argument("count", "0.01 fish")
        return f'If "{header}" is the percentage at each length: {product} --unit {unit}'
    return None
