"""Tagging experiments, and the rules that tie recaptures to their releases and samples."""

from dataclasses import replace

import sqlalchemy as sa

from warehouse.engine.quoting import folded_sql
from warehouse.engine.relations import Relation
from warehouse.kinds.common import COUNT_HEADERS, date_fields, text
from warehouse.kinds.fields import Field, Kind, RowRule, TableRule
from warehouse.schema.tags import survival_trials, tag_recaptures, tag_releases, tag_samples


def _named_by_recapture(other: str, column: str) -> str:
    """SQL that is true where the row `found` names the row `other`, in any fleet of its stock."""
    name = folded_sql(f"found.{column}")
    other_name = folded_sql(f"{other}.{column}")
    return f"found.stock = {other}.stock AND {name} = {other_name}"


_ITS_RELEASE = _named_by_recapture("released", "batch")
_ITS_SAMPLE = _named_by_recapture("searched", "sample")


def _without_release(recaptures: Relation, releases: Relation) -> str:
    return f"""
        SELECT found.row_id,
            'batch ' || found.batch || ' is recaptured but has no release. Load its release first.'
        FROM {recaptures} AS found
        ANTI JOIN {releases} AS released ON {_ITS_RELEASE}
    """


def _without_sample(recaptures: Relation, samples: Relation) -> str:
    return f"""
        SELECT found.row_id,
            'sample ' || found.sample
            || ' has recaptures but is not among the tag-samples. Load it first.'
        FROM {recaptures} AS found
        ANTI JOIN {samples} AS searched ON {_ITS_SAMPLE}
        WHERE found.sample IS NOT NULL
    """


def _before_release(recaptures: Relation, releases: Relation, samples: Relation) -> str:
    found_on = "coalesce(searched.date, found.date)"
    return f"""
        SELECT found.row_id,
            'batch ' || found.batch || ' is recaptured on ' || {found_on}
            || ', before its release on ' || released.date || '. Correct one of the dates.'
        FROM {recaptures} AS found
        JOIN {releases} AS released ON {_ITS_RELEASE}
        LEFT JOIN {samples} AS searched ON {_ITS_SAMPLE}
        WHERE found.count > 0
          AND {found_on} < released.date
          AND {found_on} <> released.date::DATE  -- a date without a time may be any time that day
    """


def _more_than_released(recaptures: Relation, releases: Relation) -> str:
    return f"""
        SELECT max(found.row_id),
            'batch ' || released.batch || ' has ' || sum(found.count) || ' recaptures of '
            || released.count || ' tags released. Correct the counts, or remove the repeats.'
        FROM {recaptures} AS found
        JOIN {releases} AS released ON {_ITS_RELEASE}
        GROUP BY released.row_id, released.batch, released.count
        HAVING sum(found.count) > released.count
    """


def _one_fleet_to_a_name(table: sa.Table, column: str) -> TableRule:
    """Recaptures name a batch or sample without its fleet, so two fleets cannot share a name."""

    def query(rows: Relation) -> str:
        return f"""
            SELECT max(row_id),
                '{column} ' || min({column}) || ' is held for both fleet ' || min(fleet)
                || ' and fleet ' || max(fleet) || '. Use the same --fleet, or another name.'
            FROM {rows}
            GROUP BY stock, {folded_sql(column)}
            HAVING min(fleet) <> max(fleet)
        """

    return TableRule(query, (table,), across_fleets=True)


# A load of releases or samples can break these as well as a load of recaptures can.
_TAG_RULES = (
    TableRule(_without_release, (tag_recaptures, tag_releases), across_fleets=True),
    TableRule(_without_sample, (tag_recaptures, tag_samples), across_fleets=True),
    TableRule(_before_release, (tag_recaptures, tag_releases, tag_samples), across_fleets=True),
    TableRule(_more_than_released, (tag_recaptures, tag_releases), across_fleets=True),
    _one_fleet_to_a_name(tag_releases, "batch"),
    _one_fleet_to_a_name(tag_samples, "sample"),
)

_COUNT = Field("count", "integer", f"{COUNT_HEADERS} tags", filled=True, default=1)
_BATCH = text(
    "batch", "batch_id tag tag_id tag_no tag_number", required=True, help="a batch, or one tag"
)
_POSITION = text("position", "location site")

TAG_RELEASES = Kind(
    "tag-releases",
    "Tagged animals put back, in batches or one by one.",
    tag_releases,
    fields=(
        _BATCH,
        *date_fields("timestamp", "release_date"),
        replace(_COUNT, positive=True, synonyms=f"released tagged {_COUNT.synonyms}"),
        text("tag_type"),
        _POSITION,
    ),
    key=("batch",),
    amounts=("count",),
    calendar="day",
    table_rules=_TAG_RULES,
)

TAG_SAMPLES = Kind(
    "tag-samples",
    "Catches that were searched for tags.",
    tag_samples,
    fields=(
        text("sample", "sample_id", required=True),
        *date_fields("timestamp", "sample_date"),
        Field("examined", "number", "number_examined scanned", required=True, filled=True),
        text("gear"),
    ),
    key=("sample",),
    amounts=("examined",),
    calendar="day",
    table_rules=_TAG_RULES,
)

TAG_RECAPTURES = Kind(
    "tag-recaptures",
    "Tags found, in a sample or on a date. Load the releases and samples first.",
    tag_recaptures,
    fields=(
        _BATCH,
        text("sample", "sample_id"),
        *date_fields("timestamp", "recapture_date", required=False),
        replace(_COUNT, synonyms=f"recaptured recaptures recovered {_COUNT.synonyms}"),
        _POSITION,
    ),
    one_of=("sample", "date", "day"),
    calendar="day",
    amounts=("count",),
    rules=(
        RowRule("batch", '"sample" IS NULL AND "date" IS NULL', "has neither a sample nor a date"),
    ),
    table_rules=_TAG_RULES,
)

SURVIVAL_TRIALS = Kind(
    "survival-trials",
    "Tagged animals held to see how many die.",
    survival_trials,
    fields=(
        text("tag_type", required=True),
        Field("held", "integer", "number_held", required=True, filled=True, positive=True),
        Field("deaths", "integer", "died dead", required=True, filled=True),
        Field("days", required=True, filled=True, positive=True),
    ),
    amounts=("held", "deaths"),
    rules=(RowRule("deaths", "deaths > held", "is more than the number held"),),
)
