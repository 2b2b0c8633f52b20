"""Echo-sounder surveys, their transects, and target strength experiments."""

from sqlalchemy import DateTime, Double, String

from warehouse.schema.base import optional, required, stock_table

acoustic_surveys = stock_table(
    "acoustic_surveys",
    required("survey", String),
    optional("date", DateTime),
    optional("sample", String),
    optional("area_km2", Double),
    optional("density_g_m2", Double),
    optional("cv", Double),
    optional("abundance", Double),
    optional("mean_weight_g", Double),
    optional("ns_length_m", Double),
    optional("ew_length_m", Double),
    optional("ns_spacing_m", Double),
    optional("ew_spacing_m", Double),
    check="area_km2 > 0 AND density_g_m2 >= 0 AND abundance >= 0",
)

acoustic_transects = stock_table(
    "acoustic_transects",
    required("survey", String),
    optional("stratum", String),
    required("transect", String),
    required("length_m", Double),
    optional("density_g_m2", Double),
    optional("sa_m2_nmi2", Double),
    optional("area_km2", Double),
    optional("direction", String),
    optional("spacing_m", Double),
    check="length_m > 0 AND density_g_m2 >= 0 AND sa_m2_nmi2 >= 0",
)

target_strengths = stock_table(
    "target_strengths",
    required("experiment", String),
    required("ts_db", Double),
    required("count", Double),
    check="count >= 0",
)
