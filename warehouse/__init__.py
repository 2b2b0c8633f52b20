"""Stores data, its revisions and model runs. Knows no statistics."""
