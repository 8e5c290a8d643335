"""Sizes past which input is refused before it can use up memory."""

MAX_FILE_BYTES = 512 * 2**20
MAX_ITEMS = 200_000
MAX_MATRIX_CELLS = 100_000_000
# Solvers treat 1e15 and above as infinite or drop it; products of two inputs are checked there.
MAX_NUMBER = 1e12
MAX_COUNT = 1_000_000_000

# Tables. A sheet's cells are counted from column A to the last filled cell of each row.
MAX_CSV_CELLS = MAX_MATRIX_CELLS
MAX_WORKBOOK_CELLS = 20_000_000
# A workbook is a zip archive. Real ones unpack to some 5 to 30 times their size.
MAX_UNPACKED_BYTES = MAX_FILE_BYTES
MAX_UNPACKED_RATIO = 200
# What a sheet of the .xlsx format can hold.
MAX_SHEET_ROWS = 1_048_576
MAX_SHEET_COLUMNS = 16_384
MAX_CELL_CHARACTERS = 32_767
