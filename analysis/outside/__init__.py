"""Assessments from outside chokka: users' own scripts, and other programs' results."""
