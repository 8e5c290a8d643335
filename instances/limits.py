"""Sizes past which input is refused before it can use up memory."""

MAX_FILE_BYTES = 512 * 2**20
MAX_ITEMS = 200_000
MAX_MATRIX_CELLS = 100_000_000
# Solvers treat 1e15 and above as infinite or drop it; products of two inputs are checked there.
MAX_NUMBER = 1e12
MAX_COUNT = 1_000_000_000
