"""Recomputing and comparing runs, through the model contract alone."""
