"""Measurements of animals."""

from dataclasses import replace

from warehouse.kinds.common import COUNT_HEADERS, text
from warehouse.kinds.fields import Field, Kind, RowRule
from warehouse.schema.biology import length_frequencies, sizes

LOWER_EDGE_HEADERS = "lower lower_length length_lower lower_edge length_min min_length length_from"

_LENGTH = Field(
    "length",
    "number",
    "len mantle_length fork_length total_length",
    own_unit="length",
    required=True,
)

SIZES = Kind(
    "sizes",
    "Length and weight at age, of single animals or as means.",
    sizes,
    fields=(
        Field("age", required=True),
        replace(_LENGTH, positive=True),
        Field("weight", "number", "wt mass", own_unit="mass", positive=True, descriptive=True),
        text("sex", "gender"),
        Field(
            "count",
            "number",
            "n frequency freq numbers number",
            unit="number",
            help="by default one animal",
        ),
    ),
    amounts=("count",),
)

LENGTH_FREQUENCIES = Kind(
    "length-frequencies",
    "Counts by length class.",
    length_frequencies,
    fields=(
        replace(
            _LENGTH,
            filled=True,
            infinite=True,
            fallbacks=f"{LOWER_EDGE_HEADERS} length_class size_class length_bin length_group class",
            help="Inf marks an open last class",
        ),
        Field(
            "count",
            "number",
            COUNT_HEADERS,
            unit="number",
            default=1,
            help="a row is then one fish",
        ),
        text("sample", "sample_id year yr"),
        Field(
            "upper",
            "number",
            "upper_length length_upper upper_edge length_max max_length length_to",
            infinite=True,
            unit_of="length",
            help="the upper edge of the class, whose length is then its lower edge",
        ),
    ),
    key=("sample", "length"),
    within="sample",
    rules=(RowRule("upper", '"upper" < length', "is below the lower edge of its class"),),
    amounts=("count",),
    merge="lengths",
)
