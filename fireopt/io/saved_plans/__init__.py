"""Plans in workbooks, CSV files and DataFrames, which people edit.

`layout` says what is written, and `files` where. `book` finds each table, and `table` gives its cells to the problem,
which reads its decisions from them. `audit` compares every other cell with the plan so read.
"""
