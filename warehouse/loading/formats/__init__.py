"""From bytes to a grid of cells. Nothing here knows what a column means.

`sources.open_grid` is the way in, and returns a `grid.Grid` whatever the format:

    text files             delimited.py, with text_files.py and large_files.py
    workbooks              workbooks.py, with extents.py
    zip, gzip              archives.py
    ICES DATRAS            exchange.py, which gives rows and not a grid
    DataFrames, Parquet    typed.py

Text files and workbooks are first read as records, among which header_row.py finds the header.
heading.py joins it to any second row, and records.py then makes the grid.
"""
