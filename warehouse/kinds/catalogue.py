"""The kinds of data that can be loaded.

To add one, give it a table and a migration, declare it in its subject's module, and list it here.
"""

from warehouse.errors import UsageError, choices
from warehouse.kinds import acoustics, biology, landings, logbooks, tags
from warehouse.kinds.fields import Field, Kind

_KINDS = (
    logbooks.VESSELS,
    logbooks.DRAGS,
    logbooks.JIG_DAYS,
    landings.MONTHLY_EFFORT,
    landings.CATCHES,
    landings.INDICES,
    landings.PERIODS,
    biology.SIZES,
    biology.LENGTH_FREQUENCIES,
    tags.TAG_RELEASES,
    tags.TAG_SAMPLES,
    tags.TAG_RECAPTURES,
    tags.SURVIVAL_TRIALS,
    acoustics.ACOUSTIC_SURVEYS,
    acoustics.ACOUSTIC_TRANSECTS,
    acoustics.TARGET_STRENGTHS,
)

KINDS = {kind.name: kind for kind in _KINDS}


def find_kind(name: str) -> Kind:
    """The kind called `name`, which may have underscores for its hyphens."""
    kind = KINDS.get(name.replace("_", "-"))
    if kind is None:
        raise UsageError(f'There is no kind of data called "{name}". {choices(name, KINDS)}')
    return kind


def describe(field: Field) -> str:
    """A field's unit and use, for help and the manual."""
    remarks = []
    if field.unit:
        remarks.append(field.unit)
    elif field.own_unit:
        remarks.append("any unit")
    if field.type == "flag":
        remarks.append("yes or no")
    if field.default is not None:
        remarks.append(f"default {field.default:g}")
    if field.help:
        remarks.append(field.help)
    return "; ".join(remarks)


def describe_key(kind: Kind) -> str:
    """A kind's key, for help and the manual."""
    if not kind.key:
        return "none"
    columns = ", ".join(kind.key)
    if kind.key_is_optional:
        return f"{columns}, else none"
    return columns
