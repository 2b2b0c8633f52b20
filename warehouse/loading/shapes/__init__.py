"""From the grid that a file has to one with a row for each record and a column for each field.

reshaping.py tells the whole way, through these steps:

    tidying.py         a first row that is data, merged cells, and columns with no header
    selecting.py       --where and --drop
    combining.py       --map FIELD=A+B and A*B
    cross_tables.py    --across, and headers that are years or length classes,
                       with cross_headers.py, cross_totals.py, transposing.py and melting.py
    zeros.py           --zero
    second_files.py    --catches and --areas, with joins.py
    error_files.py     --cv-file and --log-se-file

Each takes a `context.Shaping` and a grid, and returns a grid. A step that has nothing to do
returns the grid that it was given, so an ordinary file is not read here at all.

datras.py and datras_tables.py stand apart: they make three tables of one exchange file.
"""
