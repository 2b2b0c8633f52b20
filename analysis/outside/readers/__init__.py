"""Readers of other programs' results. Each gives an `assessment.Reading`, and stores nothing.

    Stock Synthesis    ss3.py, with ss3_files.py, ss3_bases.py and ss3_indices.py
    ICES SAG           sag.py, with sag_meanings.py
    plain tables       table.py, with table_columns.py and table_meanings.py

cells.py opens a table with the loader's own readers. quantities.py knows the series by their
names, units.py gives each unit one spelling, and scales.py doubts those that are stated wrongly.
"""
