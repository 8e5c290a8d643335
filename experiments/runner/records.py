"""The folder of records, with one JSON file for each run, and those records as a DataFrame."""

import os
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from fireopt.core.errors import InputError
from fireopt.storage.files import PathLike, naming, read_json, write_json
from fireopt.storage.inputs import peeking

RECORD_VERSION = 1
RunRecord = dict[str, Any]
# The record that was just written, how many runs of this call have ended, and how many it has to do.
RecordListener = Callable[[RunRecord, int, int], None]
# What the column of a method's own counter begins with, so that no counter takes the place of another column.
COUNTER = "counters."

_FROM_RESULT = ("objective", "bound", "gap", "seconds", "build_seconds", "nodes")
_SIZES = ("variables", "constraints", "nonzeros")
_FROM_RECORD = ("cpu_seconds", "peak_mib")
_NUMBERS = ("time_limit", *_FROM_RESULT, *_SIZES, *_FROM_RECORD)
_COLUMNS = (
    *("problem", "instance", "method", "solver", "seed", "ending", "status", "stop"),
    *_NUMBERS,
    *("reason", "withdrawn", "versions", "key", "instance_digest", "settings", "result"),
)


class RecordFolder:
    def __init__(self, out: PathLike) -> None:
        self.folder = Path(out) / "records"

    def create(self) -> None:
        with naming(self.folder.parent):
            self.folder.mkdir(parents=True, exist_ok=True)
            if not os.access(self.folder, os.W_OK):
                raise InputError("no permission to write")

    def find(self, key: str) -> RunRecord | None:
        """A run's record. One that is missing, damaged or of another format means that the run is still to do."""
        try:
            with peeking():
                record = read_json(self.folder / f"{key}.json")
        except (OSError, InputError):
            return None
        is_valid = record.get("record_version") == RECORD_VERSION and record.get("key") == key
        return record if is_valid and "ending" in record else None

    def add(self, header: dict[str, Any], ending: dict[str, Any]) -> RunRecord:
        ended = datetime.now(UTC).isoformat(timespec="seconds")
        record = {"record_version": RECORD_VERSION, **header, "ended_at": ended, **ending}
        write_json(self.folder / f"{header['key']}.json", record)
        return record

    def set_aside(self, keys: Iterable[str]) -> None:
        """Move records into a folder of `replaced`, where `read_records` can still open them."""
        aside = self.folder.parent / "replaced" / f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}" / "records"
        for key in keys:
            with naming(aside):
                aside.mkdir(parents=True, exist_ok=True)
                (self.folder / f"{key}.json").replace(aside / f"{key}.json")


def read_records(out: PathLike) -> pd.DataFrame:
    """Every record in an output folder, one to a row, whichever study, settings or `versions` it came from.

    A method's own counter, such as `cuts`, is the column `counters.cuts`.

    Args:
        out: The folder.
    """
    records = RecordFolder(out)
    if not records.folder.is_dir():
        raise InputError(f"{out}: holds no records")
    return frame_of(filter(None, (records.find(path.stem) for path in sorted(records.folder.glob("*.json")))))


def frame_of(records: Iterable[RunRecord]) -> pd.DataFrame:
    """One row for each record. A label with the name of a column, such as `method`, takes its place."""
    rows = [_row(record) for record in records]
    frame = pd.DataFrame(rows) if rows else pd.DataFrame(columns=_COLUMNS)
    return frame.astype(dict.fromkeys(_NUMBERS, float))


def _row(record: RunRecord) -> dict[str, Any]:
    result = record.get("result") or {}
    row = {
        **{name: record[name] for name in ("problem", "instance", "seed", "ending", "key", "settings")},
        **{name: record.get(name) for name in _FROM_RECORD},
        **{name: result.get(name) for name in ("solver", "stop", *_FROM_RESULT)},
        **{name: (result.get("model_size") or {}).get(name) for name in _SIZES},
        "method": result.get("method", record["method"]),
        "instance_digest": record.get("instance_digest", record["instance"]),
        "time_limit": record["settings"].get("time_limit"),
        "status": result.get("status", record["ending"]),
        "reason": result.get("reason") or record.get("error", ""),
        "withdrawn": " ".join(result.get("withdrawn", ())),
        "versions": ", ".join(f"{name} {version}" for name, version in record.get("versions", {}).items()),
        "result": result,
    }
    counters = {COUNTER + name: value for name, value in (result.get("counters") or {}).items()}
    return {**record["labels"], **{name: row[name] for name in _COLUMNS}, **counters, **record["labels"]}


def counters_in(frame: pd.DataFrame) -> list[str]:
    """The columns that hold methods' own counters."""
    return [name for name in frame.columns if name.startswith(COUNTER)]
