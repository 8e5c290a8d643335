"""Writing tables: `writing` lays an instance out as rows, and `saving` puts rows into a workbook or a CSV file."""
