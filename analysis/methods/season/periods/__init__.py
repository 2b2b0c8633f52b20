"""A season's catch, effort and weights by period, as several models read them."""
