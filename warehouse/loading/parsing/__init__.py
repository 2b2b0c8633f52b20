"""From a grid of cells to typed rows. staging.py tells the whole way, through these steps:

    matching.py                which column is which field, and in which unit: a `columns.Layout`
      matcher.py, headers.py     by the options and the headers
      stated_units.py, titles.py units in a column of their own, or in a sentence
      multipliers.py             thousands and millions that are stated apart from any unit
      indices.py, index_*.py     which columns are indices, and which their errors
      logbooks.py, lengths.py    positions, durations and length classes
      sample_sizes.py            whether "n" counts a length class or its whole sample
      hints.py                   the refusal, if something is missing
      catch_hints.py, drag_ids.py  the columns that may be suggested for a catch, and for an id
    styles.py                  how each column writes its numbers or dates: a `readers.Reader`
    rows.py                    the one query that reads every row
    faults.py                  what can be wrong with a cell or a row
    problems.py                what was wrong, and how the user is told

cells.py, numbers.py, dates.py and notations.py hold the SQL that reads one cell. preview.py shows
the first rows to the steps that must see values to know what a column is.

The SQL for a number, a date or a text has a quick branch for the usual spelling, and a careful one
for all the rest. Without any one of the quick branches, parsing takes two to five times as long.
"""
