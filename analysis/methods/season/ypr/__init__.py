"""Yield per recruit. The method is in `equations`."""
