"""Ways into a result or a stored run."""


def check(result, name):
    return result.checks.set_index("name").loc[name]


def said(result, name):
    """A check's status and message."""
    return "{status}: {message}".format(**check(result, name))


def by_year(result, name, column="value"):
    return result.series[result.series["name"] == name].set_index("year")[column]
