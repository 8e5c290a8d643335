"""Each kind of source as a `Table`: CSV files, workbooks, layers and DataFrames."""
