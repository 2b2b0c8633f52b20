"""Computes things from the warehouse's data. Never writes its tables itself."""
