"""Cohorts in a length frequency. The method is in `equations`."""
