"""Runs models and recipes, here or on workers, and stores what happened."""
