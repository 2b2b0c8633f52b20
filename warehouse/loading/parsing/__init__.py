"""From a grid of cells to typed rows. staging.py tells the whole way, through these steps:

    matching.py, headers.py    which column is which field, and in which unit: a `columns.Layout`
    styles.py                  how each column writes its numbers or dates: a `readers.Reader`
    rows.py                    the one query that reads every row
    faults.py                  what can be wrong with a cell or a row
    problems.py                what was wrong, and how the user is told

cells.py, numbers.py and dates.py hold the SQL that reads one cell.

The SQL for a number, a date or a text has a quick branch for the usual spelling, and a careful one
for all the rest. Without any one of the quick branches, parsing takes two to five times as long.
"""
