"""Columns whose rows are of different things, and not parts of one total."""

import re

from warehouse.kinds.units import words

_STOCK = re.compile(
    r"\b(species|spp?|taxon|taxa|(fish)?stock|espece|especie|(valid)?aphia(id)?|tsn|genus"
    r"|(spec|race) ?code|(common|scientific|sci|latin) ?name)\b|\bspecies"
)
_ESTIMATE = re.compile(
    r"\b((data ?)?source|scenario|assess\w*|model|run|version|revision|vintage|replicate"
    r"|iteration|iter|(report|publication|advice) ?year)\b"
)


def names_stocks(header: str) -> bool:
    """Whether the column with this `header` says which species or stock a row is of."""
    return _STOCK.search(" ".join(words(header))) is not None


def names_estimates(header: str) -> bool:
    """Whether the column with this `header` tells apart several estimates of the same thing."""
    return not names_stocks(header) and _ESTIMATE.search(" ".join(words(header))) is not None


def is_unlike(header: str) -> bool:
    """Whether rows that differ under this `header` should seldom be added up."""
    return names_stocks(header) or names_estimates(header)
