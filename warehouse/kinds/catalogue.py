"""The kinds of data that can be loaded. To add one: a table, a migration, and a declaration here."""

from dataclasses import replace

from warehouse.errors import UsageError, choices
from warehouse.kinds.fields import DAY, MONTH, YEAR, Field, Kind, RowRule, Type, text
from warehouse.schema import acoustics, biology, landings, logbooks, tags

CATCH = "catches landings landed yield catch_weight capture captures captura prises kg tonnes tons"
EFFORT = "duration hours hours_fished fishing_hours trawl_duration tow_duration minutes hooks pots esfuerzo"
VESSEL = "vessel_id vessel_code vessel_no boat boat_id vessel_name boat_name ship navire"
DATE = "datetime timestamp fishing_date start_date drag_date haul_date fecha datum"
COUNT = "n number frequency freq numbers no"


def dated(type: Type, synonyms: str = "", *, filled: bool = True) -> tuple[Field, ...]:
    """A date in one column or in three."""
    day = Field(
        "date",
        type,
        f"{synonyms} {DATE}",
        required=filled,
        filled=filled,
        help="or year, month, day",
    )
    return day, *(replace(part, filled=filled) for part in (YEAR, MONTH, DAY))


def catch(unit: str, synonyms: str = "", *, required: bool = True) -> Field:
    return Field("catch", "number", f"{CATCH} {synonyms}", f"catch_{unit}", unit, required=required)


def detail(name: str, synonyms: str, column: str = "", unit: str | None = None) -> Field:
    """A positive measurement that describes a row."""
    return Field(name, "number", synonyms, column, unit, descriptive=True, positive=True)


def metres(name: str, synonyms: str = "", *, required: bool = False) -> Field:
    return Field(
        name,
        "number",
        synonyms,
        f"{name}_m",
        "m",
        required=required,
        filled=required,
        positive=True,
    )


def whole(name: str, synonyms: str, *, positive: bool = False) -> Field:
    return Field(name, "integer", synonyms, required=True, filled=True, positive=positive)


TAG_COUNT = Field("count", "integer", f"{COUNT} tags", filled=True, default=1)
BATCH = text(
    "batch", "batch_id tag tag_id tag_no tag_number", required=True, help="a batch, or one tag"
)
POSITION = text("position", "location site")
SURVEY = text("survey", "survey_id cruise", required=True)
AREA = Field("area", "number", "stratum_area survey_area", "area_km2", "km2", positive=True)
DENSITY = Field("density", "number", "mean_density", "density_g_m2", "g/m2")
MEAN_WEIGHT = Field(
    "mean_weight", "number", "mean_mass mean_wt", "mean_weight_g", "g", positive=True
)
CV = Field("cv", "number", "coefficient_of_variation", unit="fraction", high=5)
LENGTH = Field("length", "number", "len mantle_length fork_length total_length", own_unit="length")

_KINDS = (
    Kind(
        "vessels",
        "The vessel register. Without --fleet it serves every fleet.",
        logbooks.vessels,
        (
            text("vessel", VESSEL, required=True),
            detail("length", "vessel_length loa length_overall", "length_m", "m"),
            detail("gross_tonnage", "gt grt tonnage"),
            detail("power", "engine_power kw hp", "power_kw", "kW"),
            text("propeller", "propeller_type"),
            Field("kort_nozzle", "flag", "kort nozzle", descriptive=True),
            Field("foreign", "flag", "is_foreign", "is_foreign", descriptive=True),
        ),
        key=("vessel",),
    ),
    Kind(
        "drags",
        "Logbooks by drag, haul or set, with the catch of one stock or several.",
        logbooks.drags,
        (
            *dated("date"),
            Field("effort", "number", EFFORT, unit="h", own_unit="effort", required=True),
            catch("kg"),
            Field("drag_id", "text", "haul_id tow_id set_id trawl_id", filled=True),
            text("vessel", VESSEL),
            Field("time", "time", "start_time", descriptive=True, help="or as part of the date"),
            Field(
                "total_catch",
                "number",
                "all_species",
                "total_catch_kg",
                "kg",
                help="of all species",
            ),
            Field("latitude", "number", "lat start_lat", descriptive=True, low=-90, high=90),
            Field(
                "longitude",
                "number",
                "lon long lng start_lon",
                descriptive=True,
                low=-180,
                high=360,
            ),
            replace(detail("depth", "bottom_depth profondeur", "depth_m", "m"), either_sign=True),
            text("grid", "grid_block block rectangle"),
            text("area", "region"),
            detail("mesh", "mesh_size", "mesh_mm", "mm"),
            text("target", "target_species"),
            Field("landing_date", "date", "date_landed", descriptive=True),
            Field(
                "daily",
                "flag",
                "daily_return",
                descriptive=True,
                help="the catch is the whole day's",
            ),
        ),
        key=("drag_id",),
        calendar="any",
    ),
    Kind(
        "jig-days",
        "Logbooks by vessel and day, with crew and hours.",
        logbooks.jig_days,
        (
            text("vessel", VESSEL, required=True),
            *dated("date"),
            Field("crew", "integer", "crew_size men fishers", required=True),
            Field(
                "hours", "number", "hours_fished duration fishing_hours", unit="h", required=True
            ),
            catch("kg"),
        ),
        calendar="day",
        total="catch_kg",
    ),
    Kind(
        "monthly-effort",
        "A fleet's catch and effort by month.",
        landings.monthly_effort,
        (
            replace(YEAR, required=True),
            replace(MONTH, required=True),
            Field("date", "date", "year_month", filled=True, help="in place of year and month"),
            catch("t"),
            Field(
                "effort",
                "number",
                f"man_hours {EFFORT}",
                unit="h",
                own_unit="effort",
                required=True,
            ),
            Field("cpue", "number", "catch_rate", unit="t/h", help="by default catch ÷ effort"),
        ),
        key=("year", "month"),
        calendar="month",
        total="catch_t",
    ),
    Kind(
        "catches",
        "Catch by year. A stock's fleets add up.",
        landings.catches,
        (
            replace(YEAR, required=True, synonyms=f"{YEAR.synonyms} timec"),
            catch("t", "total_catch total obsc"),
        ),
        key=("year",),
        total="catch_t",
        annual=True,
    ),
    Kind(
        "indices",
        "Indices of abundance by year: one row a value, or one column an index.",
        landings.indices,
        (
            replace(YEAR, required=True, synonyms=f"{YEAR.synonyms} timei"),
            Field(
                "value",
                "number",
                "cpue index abundance biomass catch_rate lpue obsi",
                required=True,
            ),
            text("name", "index_name series index survey", help="by default the column's header"),
            CV,
        ),
        key=("name", "year"),
        within="name",
        total="value",
        annual=True,
        wide="value",
    ),
    Kind(
        "periods",
        "Catch, effort and size through one season, by day, week or other equal period.",
        landings.periods,
        (
            Field(
                "period",
                "integer",
                "week day fortnight",
                filled=True,
                help="else from date or row order",
            ),
            Field("date", "date", f"period_beginning {DATE}"),
            text("season", "year"),
            catch("kg", required=False),
            Field(
                "catch_number",
                "number",
                "catch_numbers catch_in_numbers catch_n numbers number_caught",
            ),
            Field("effort", "number", EFFORT, own_unit="effort"),
            Field("directed_percent", "number", "directed percent_directed", unit="%", high=100),
            Field("f", "number", "fishing_mortality f_value"),
            MEAN_WEIGHT,
        ),
        key=("season", "period"),
        one_of=("catch", "catch_number", "effort", "directed_percent", "f", "mean_weight"),
        within="season",
    ),
    Kind(
        "sizes",
        "Length and weight at age, of single animals or as means.",
        biology.sizes,
        (
            Field("age", required=True),
            replace(LENGTH, required=True, positive=True),
            Field("weight", "number", "wt mass", own_unit="mass", positive=True, descriptive=True),
            text("sex", "gender"),
        ),
    ),
    Kind(
        "length-frequencies",
        "Counts by length class.",
        biology.length_frequencies,
        (
            replace(
                LENGTH,
                required=True,
                filled=True,
                infinite=True,
                help="Inf marks an open last class",
            ),
            Field("count", "number", COUNT, required=True),
            text("sample", "sample_id"),
        ),
        key=("sample", "length"),
        within="sample",
    ),
    Kind(
        "tag-releases",
        "Tagged animals put back, in batches or one by one.",
        tags.tag_releases,
        (
            BATCH,
            *dated("timestamp", "release_date"),
            replace(TAG_COUNT, positive=True, synonyms=f"released tagged {TAG_COUNT.synonyms}"),
            text("tag_type"),
            POSITION,
        ),
        key=("batch",),
        calendar="day",
    ),
    Kind(
        "tag-samples",
        "Catches that were searched for tags.",
        tags.tag_samples,
        (
            text("sample", "sample_id", required=True),
            *dated("timestamp", "sample_date"),
            Field("examined", "number", "number_examined scanned", required=True, filled=True),
            text("gear"),
        ),
        key=("sample",),
        calendar="day",
    ),
    Kind(
        "tag-recaptures",
        "Tags found, in a sample or on a date. Load the releases and samples first.",
        tags.tag_recaptures,
        (
            BATCH,
            text("sample", "sample_id"),
            *dated("timestamp", "recapture_date", filled=False),
            replace(TAG_COUNT, synonyms=f"recaptured recaptures recovered {TAG_COUNT.synonyms}"),
            POSITION,
        ),
        one_of=("sample", "date", "day"),
        calendar="day",
        rules=(
            RowRule(
                "batch", '"sample" IS NULL AND "date" IS NULL', "has neither a sample nor a date"
            ),
        ),
    ),
    Kind(
        "survival-trials",
        "Tagged animals held to see how many die.",
        tags.survival_trials,
        (
            text("tag_type", required=True),
            whole("held", "number_held", positive=True),
            whole("deaths", "died dead"),
            Field("days", required=True, filled=True, positive=True),
        ),
        rules=(RowRule("deaths", "deaths > held", "is more than the number held"),),
    ),
    Kind(
        "acoustic-surveys",
        "One row for each echo-sounder survey: its summary, its grid, or both.",
        acoustics.acoustic_surveys,
        (
            SURVEY,
            Field("date", "timestamp", DATE),
            text("sample", "sample_id", help="the tag sample that it goes with"),
            AREA,
            DENSITY,
            CV,
            Field("abundance", "number", "numbers number"),
            MEAN_WEIGHT,
            *(metres(name) for name in ("ns_length", "ew_length", "ns_spacing", "ew_spacing")),
        ),
        key=("survey",),
    ),
    Kind(
        "acoustic-transects",
        "Density or backscatter along each line of a survey.",
        acoustics.acoustic_transects,
        (
            SURVEY,
            text("transect", "transect_id line", required=True),
            metres("length", "transect_length distance", required=True),
            DENSITY,
            Field("sa", "number", "nasc", "sa_m2_nmi2", "m2/nmi2"),
            text("stratum", "strata"),
            replace(AREA, help="of the stratum"),
            text("direction"),
            metres("spacing"),
        ),
        key=("survey", "stratum", "transect"),
        one_of=("density", "sa"),
        within="survey",
    ),
    Kind(
        "target-strengths",
        "Echoes from single animals, one by one or counted in classes.",
        acoustics.target_strengths,
        (
            text("experiment", required=True),
            Field(
                "ts",
                "number",
                "target_strength",
                "ts_db",
                "dB",
                required=True,
                filled=True,
                low=-150,
                high=0,
            ),
            Field("count", "number", COUNT, filled=True, default=1),
        ),
    ),
)

KINDS = {kind.name: kind for kind in _KINDS}


def find_kind(name: str) -> Kind:
    if (kind := KINDS.get(name.replace("_", "-"))) is None:
        raise UsageError(f'There is no kind of data called "{name}". {choices(name, KINDS)}')
    return kind


def describe(field: Field) -> str:
    """A field's unit and use, for help and the manual."""
    unit = field.unit or ("any unit" if field.own_unit else "")
    default = f"default {field.default:g}" if field.default is not None else ""
    return "; ".join(
        filter(None, [unit, "yes or no" if field.type == "flag" else "", default, field.help])
    )


def describe_key(kind: Kind) -> str:
    optional = kind.key and kind.table.c[kind.key[0]].nullable and len(kind.key) == 1
    return ", ".join(kind.key) + (", else none" if optional else "") or "none"
