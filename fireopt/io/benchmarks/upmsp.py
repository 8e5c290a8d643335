"""Workbooks of unrelated parallel machines with total weighted completion time, as a RUASP with no travel.

The sheet "Weights" has a row for each job. "Processing times" has a row for each machine and a column for each job.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl.utils import get_column_letter
from python_calamine import CalamineError, CalamineWorkbook

from fireopt.core.errors import InputError, shown
from fireopt.instances.rescue import RescueInstance

SHEETS = WEIGHTS, TIMES = "Weights", "Processing times"


def sheet_names(path: Path) -> list[str]:
    try:
        return CalamineWorkbook.from_path(path).sheet_names
    except CalamineError:
        return []


def read_upmsp(path: Path) -> RescueInstance:
    if missing := [name for name in SHEETS if name not in sheet_names(path)]:
        raise InputError(f"expected a workbook with a sheet {missing[0]!r}")
    book = CalamineWorkbook.from_path(path)
    weights, times = (
        book.get_sheet_by_name(name, load_merged_cells=False).to_python(skip_empty_area=False)
        for name in SHEETS
    )
    if len(weights) < 2 or len(weights[0]) < 2 or len(times) < 2:
        raise InputError(f"{WEIGHTS!r} needs a row for each job, and {TIMES!r} one for each machine")
    jobs = [_name(row[0]) for row in weights[1:]]
    if [_name(heading) for heading in times[0][1:]] != jobs:
        raise InputError(f"sheet {TIMES!r}, row 1: the jobs must be those of {WEIGHTS!r}, in the same order")
    severities = _numbers(WEIGHTS, [row[:2] for row in weights])
    return RescueInstance.from_dict(
        {
            "description": f"{path.stem}: unrelated parallel machines",
            "incidents": [
                {"name": job, "severity": weight, "needs": ["job"]}
                for job, (weight,) in zip(jobs, severities, strict=True)
            ],
            "units": [{"name": _name(row[0]), "capabilities": ["job"]} for row in times[1:]],
            "processing_time": _numbers(TIMES, times),
            "travel_time": np.zeros((len(jobs) + 1, len(jobs))),
        }
    )


def _name(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def _numbers(sheet: str, rows: list[list[Any]]) -> list[list[float]]:
    """All but the headings of rows and columns."""
    for row, cells in enumerate(rows[1:], 2):
        for column, cell in enumerate(cells[1:], 2):
            if type(cell) not in (int, float) or not 0 <= cell < math.inf:
                raise InputError(
                    f"sheet {sheet!r}, row {row}, column {get_column_letter(column)}: "
                    f"must be a number of at least 0, got {shown(cell)}"
                )
    return [cells[1:] for cells in rows[1:]]
