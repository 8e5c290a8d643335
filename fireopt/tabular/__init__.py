"""The one reader of tables, for files, DataFrames and saved plans. It tolerates form, and never guesses meaning.

A library turns each source into a `Table` of cells (`sources/`). `records` reads a table with an item in each
row. `layouts` finds the labels and values of a table of pairs, which `matrices` and `mappings` read. `fields`
reads all the tables of an instance, from DataFrames or from the files that `book_reading` finds. What is expected
of each table follows from the pydantic fields (`shapes`), so no problem has table code of its own.
"""
