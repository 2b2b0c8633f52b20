"""From the grid that a file has to one with a row for each record and a column for each field.

reshaping.py tells the whole way.
"""
