"""Which columns of a logbook without ids may be suggested as telling one drag from another."""

import re

from warehouse.kinds.units import squash
from warehouse.loading.parsing.preview import HAS_CLOCK, Preview

_NUMBERED = "(no|nr|num|number|id|code)?"
_HAUL = re.compile(f"(haul|tow|set|drag|shot){_NUMBERED}")
_TRIP = re.compile(f"(trip|cruise|voyage|survey|station){_NUMBERED}")


def likely_drag_id(preview: Preview, places: dict[str, int | None]) -> str:
    """Headers joined by +, or "COLUMN" if the file does not show what tells drags apart.

    A vessel may make several drags in a day, so it takes a haul's number or a time of day.

    Args:
        preview: Of the file.
        places: Of the columns that have a field, by its name.
    """
    headers = preview.grid.headers
    free = [place for place in range(len(headers)) if place not in places.values()]
    hauls = [place for place in free if _HAUL.fullmatch(squash(headers[place]))]
    hauls = [place for place in hauls if all(preview.cells(place))]
    names = ("vessel", "date", "year", "month", "day", "time")
    parts = list(dict.fromkeys(place for name in names if (place := places.get(name)) is not None))
    if hauls:  # whose numbers may start again with each trip or day
        parts += [place for place in free if _TRIP.fullmatch(squash(headers[place]))] + hauls
    elif places.get("time") is None and not any(_has_times(preview, place) for place in parts):
        return "COLUMN"

    def distinct(*more: int) -> int:
        return len(set(zip(*map(preview.cells, [*parts, *more]), strict=True)))

    effort = places.get("effort")
    if effort is not None and distinct(effort) > distinct():  # one drag has one effort
        return "COLUMN"
    return "+".join(headers[place] for place in parts)


def _has_times(preview: Preview, place: int) -> bool:
    """Spreadsheets write midnight after a date that has no time."""
    return preview.mostly(place, HAS_CLOCK) and not preview.mostly(place, r".*[ T]0?0:00")
