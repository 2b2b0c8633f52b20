"""A stream of random numbers for each use, as a fit and its projection often share a seed."""

BOOTSTRAP_STREAM = 1
PROJECTION_STREAM = 2
LOGBOOK_STREAM = 3
