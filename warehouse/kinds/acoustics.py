"""Echo-sounder surveys, their transects, and target strength experiments."""

from dataclasses import replace

from warehouse.kinds.common import COUNT_HEADERS, CV, DATE_HEADERS, MEAN_WEIGHT, text
from warehouse.kinds.fields import Field, Kind
from warehouse.schema.acoustics import acoustic_surveys, acoustic_transects, target_strengths

_SURVEY = text("survey", "survey_id cruise", required=True)
_AREA = Field("area", "number", "stratum_area survey_area", "area_km2", "km2", positive=True)
_DENSITY = Field("density", "number", "mean_density", "density_g_m2", "g/m2")


def _metres(name: str, synonyms: str = "") -> Field:
    return Field(name, "number", synonyms, column=f"{name}_m", unit="m", positive=True)


ACOUSTIC_SURVEYS = Kind(
    "acoustic-surveys",
    "One row for each echo-sounder survey: its summary, its grid, or both.",
    acoustic_surveys,
    fields=(
        _SURVEY,
        Field("date", "timestamp", DATE_HEADERS),
        text("sample", "sample_id", help="the tag sample that it goes with"),
        _AREA,
        _DENSITY,
        CV,
        Field("abundance", "number", "numbers number", unit="number"),
        MEAN_WEIGHT,
        _metres("ns_length"),
        _metres("ew_length"),
        _metres("ns_spacing"),
        _metres("ew_spacing"),
    ),
    key=("survey",),
)

ACOUSTIC_TRANSECTS = Kind(
    "acoustic-transects",
    "Density or backscatter along each line of a survey.",
    acoustic_transects,
    fields=(
        _SURVEY,
        text("transect", "transect_id line", required=True),
        replace(_metres("length", "transect_length distance"), required=True, filled=True),
        _DENSITY,
        Field("sa", "number", "nasc", column="sa_m2_nmi2", unit="m2/nmi2"),
        text("stratum", "strata"),
        replace(_AREA, help="of the stratum"),
        text("direction"),
        _metres("spacing"),
    ),
    key=("survey", "stratum", "transect"),
    one_of=("density", "sa"),
    within="survey",
    amounts=("density_g_m2", "sa_m2_nmi2"),
)

TARGET_STRENGTHS = Kind(
    "target-strengths",
    "Echoes from single animals, one by one or counted in classes.",
    target_strengths,
    fields=(
        text("experiment", required=True),
        Field(
            "ts",
            "number",
            "target_strength",
            column="ts_db",
            unit="dB",
            required=True,
            filled=True,
            low=-150,
            high=0,
        ),
        Field("count", "number", COUNT_HEADERS, filled=True, default=1),
    ),
    amounts=("count",),
)
