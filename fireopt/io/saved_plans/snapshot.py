"""A copy of a plan's cells as they were saved, which travels with its tables.

Once a plan is edited, its derived cells no longer agree with it. The snapshot tells a cell that is merely out of
date from one that someone has typed in, and which would otherwise be ignored.
"""

import base64
import json
import zlib
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter

from fireopt.core.limits import MAX_FILE_BYTES
from fireopt.core.verdict import Row, Tables

# The name of its rows in a summary, which are numbered, and its key in a DataFrame's `attrs`.
SNAPSHOT = "snapshot"


class Snapshot(NamedTuple):
    """A plan's tables, and the rows of the summary that follow from the plan."""

    tables: Tables
    figures: Row

    def to_text(self) -> str:
        """Compressed JSON, in letters and digits that no spreadsheet changes."""
        return base64.b32encode(zlib.compress(json.dumps(self, default=_plain).encode())).decode()

    @classmethod
    def from_text(cls, text: str) -> "Snapshot | None":
        """None if it has been deleted, wholly or in part, as any derived cell may be."""
        try:
            data = zlib.decompressobj().decompress(base64.b32decode(text), MAX_FILE_BYTES)
            return TypeAdapter(cls).validate_python(json.loads(data))
        except (ValueError, RecursionError, zlib.error):
            return None


def _plain(cell: object) -> object:
    """A user's tables may hold NumPy's numbers, or anything else that is written as text."""
    return cell.item() if isinstance(cell, np.generic) else str(cell)
