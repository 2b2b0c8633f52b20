"""What --sum may add up, and what must be the same in all the rows that it adds."""

import re
from collections.abc import Iterable

from warehouse.kinds.units import words
from warehouse.loading.merging.incoming import Incoming
from warehouse.schema.base import content

# Rows that differ in these lie along a transect, or measure the same fish again.
_NOT_LAYERS = re.compile(
    r"\b(interval|edsu|esdu|esu|log|segment|ping|lat|latitude|lon|longitude|time|datetime"
    r"|frequency|freq|khz|beam|date|year|replicate|pass)\b"
)


def adds_effort(incoming: Incoming) -> bool:
    """Whether effort adds up. A drag's is its own, however many rows its catch takes."""
    return "effort" in incoming.given and incoming.kind.name != "drags"


def must_agree(incoming: Incoming) -> list[str]:
    """The columns that the files give, and that are neither part of the key nor added up."""
    kind = incoming.kind
    settled = {*kind.key, *kind.owners, *kind.amounts, "simulated", "cpue"}
    if adds_effort(incoming):
        settled.add("effort")
    if kind.name == "periods":
        settled.add("date")  # a period starts on the first of its days
    names = [column.name for column in content(kind.table)]
    return [name for name in names if name in incoming.given and name not in settled]


def why_not_summable(incoming: Incoming, differing: Iterable[str] = ()) -> str | None:
    """Why the rows that share a key cannot be added up, with a remedy. None if they can.

    Args:
        incoming: The rows.
        differing: The headers of the extra columns in which they differ.
    """
    kind = incoming.kind
    if not kind.amounts:
        return (
            f"--sum is for amounts such as catches, and {kind.name} cannot be added up. "
            "Load without it, choosing rows with --where if need be."
        )
    if header := incoming.header_of("cpue"):
        return (
            f'"{header}" is a rate, which cannot be added up. Add --map cpue= to leave it out, '
            "and it is then the summed catch ÷ the summed effort."
        )
    if kind.name == "acoustic-transects":
        along = [name for name in differing if _NOT_LAYERS.search(" ".join(words(name)))]
        if along:
            return (
                f'The rows of a transect differ in "{along[0]}", so they are not its layers, and '
                "their densities cannot be added up. Choose one frequency or survey with --where, "
                "or average the intervals of each transect first, weighted by their lengths."
            )
    return None
