"""One pipeline for every kind of data: read, name the columns, parse, validate, merge."""
