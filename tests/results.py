"""Ways into a result or a stored run, and into the answers that other software gave."""

import pandas as pd


def frozen_answers(path):
    """A table of `name` and `value`, as a script in a folder `frozen/` wrote it."""
    return pd.read_csv(path, index_col="name")["value"]


def check(result, name):
    return result.checks.set_index("name").loc[name]


def said(result, name):
    """A check's status and message."""
    return "{status}: {message}".format(**check(result, name))


def by_year(result, name, column="value"):
    return result.series[result.series["name"] == name].set_index("year")[column]


def account(result, of):
    """How much `of` something was read, used, and left out for each reason."""
    rows = result.series[(result.series["name"] == "account") & (result.series["scenario"] == of)]
    return dict(zip(rows["label"], rows["value"], strict=True))


def doubted(result):
    """The names of the checks that warn or fail."""
    return set(result.checks["name"][result.checks["status"] != "pass"])
