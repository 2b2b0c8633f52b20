"""A model that fits at once: a weighted sum of all that it reads, and of the run it builds on."""

import sqlalchemy as sa

from analysis.contract.model import Model
from analysis.contract.result import Result
from analysis.contract.settings import Settings, setting

COLUMNS = {"catches": "catch_t", "jig_days": "catch_kg", "drags": "effort * catch_kg"}


class TotalSettings(Settings):
    view: str = setting("catches", "What to add up.")
    weight: int = setting(1, "What to multiply it by.")


def read(snapshot, settings):
    query = sa.select(sa.literal_column(COLUMNS[settings.view]).label("value"))
    values = snapshot.frame(query.select_from(snapshot.table(settings.view)))["value"]
    return float(values.sum()), sum(run.value("total") for run in snapshot.upstream)


def fit(inputs, settings, context):
    own, upstream = inputs
    result = Result()
    result.add_estimate("total", settings.weight * own + upstream)
    return result


MODEL = Model(
    name="totals",
    summary="Adds up.",
    example="chokka run totals",
    settings=TotalSettings,
    read=read,
    fit=fit,
    figures=lambda run: (),
    headline=("total",),
    builds_on=("totals",),
)
