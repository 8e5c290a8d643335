"""The one reader of tables, for files, DataFrames and saved plans. It tolerates form, and never guesses meaning.

A library turns each source into a `Table` of cells (`sources/`). `records` reads a table with an item in each
row, and `pairs` one whose cells are found by their labels. `fields` reads all the tables of an instance. What is
expected of each table follows from the pydantic fields (`shapes`), so no problem has table code of its own.
"""
