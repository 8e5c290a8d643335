"""Does the runs that have no record yet, and returns all of them as a table."""

import math
import os
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from importlib.util import find_spec
from typing import Any

import pandas as pd

from fireopt.core.errors import InputError, shown
from fireopt.experiments.runner.jobs import Job, prepare
from fireopt.experiments.runner.local import run_locally
from fireopt.experiments.runner.progress import progress_of_runs
from fireopt.experiments.runner.records import RecordFolder, RecordListener, RunRecord, frame_of
from fireopt.experiments.runner.specs import RunSpec
from fireopt.experiments.runner.supervisor import RunLimits
from fireopt.storage.files import PathLike


def cores() -> int:
    """The cores that this process may use, which under a batch system are not all of the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def require_resources(jobs: int | None, scheduler: str | None, memory_limit: float | None) -> None:
    if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
        raise InputError(f"jobs must be an integer of at least 1, got {shown(jobs)}")
    if memory_limit is not None and not 0 < memory_limit < math.inf:
        raise InputError(f"the memory limit must be a number of MiB above 0, got {shown(memory_limit)}")
    if scheduler is None:
        return
    if jobs is not None:
        raise InputError("give either a number of local jobs or a scheduler, whose workers set their own")
    if not scheduler.strip():
        raise InputError("the scheduler's address is empty")
    if find_spec("distributed") is None:
        raise InputError("a scheduler needs Dask, which the extra `fireopt[dask]` installs")


def run_all(
    specs: Iterable[RunSpec],
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    memory_limit: float | None = None,
    grace: float = 10.0,
    retry_failed: bool = False,
    resume: bool = False,
    on_record: RecordListener | None = None,
) -> pd.DataFrame:
    """Do some runs, and return a row for each, in their order, with all that its method returned.

    A run of fireopt's own code is not repeated if `out` has its record from the same versions.

    Args:
        specs: The runs.
        out: The folder of their records.
        jobs: The number of cores to use, by default all. A run on several threads takes that many.
        scheduler: The address of a Dask cluster to use instead.
        memory_limit: A run that holds more MiB is stopped. The default is its share of the free memory.
        grace: A run is stopped when it has taken 1.25 times its time limit, and this many seconds.
        retry_failed: Whether to repeat the runs whose records hold no result.
        resume: Whether to reuse the records of runs with your own code too. Say so only if it has not changed.
        on_record: Called as each run ends, in place of the display of progress.
    """
    require_resources(jobs, scheduler, memory_limit)
    prepared = prepare(specs)
    store = RecordFolder(out)
    store.create()
    unique = {job.key: job for job in prepared}
    found = {key: record for key in unique if (record := store.find(key))}
    records = {
        key: record
        for key, record in found.items()
        if _is_reusable(record, unique[key], memory_limit, retry_failed)
    }
    if not resume and (users := [key for key in records if unique[key].header["users_code"]]):
        print(
            f"{len(users)} of the runs with your own code have records that could have been reused, and run afresh. "
            "If that code has not changed, resume=True or --resume reuses them.",
            file=sys.stderr,
        )
        records = {key: record for key, record in records.items() if not unique[key].header["users_code"]}
    to_do = [job for key, job in unique.items() if key not in records]
    reused = len(records)

    def finish(job: Job, ending: dict[str, Any]) -> None:
        _require_same_versions(job, ending)
        if len(records) == reused:
            # All at once, or resuming after an interruption would mix runs of the old code and the new.
            store.set_aside(found.keys() - records.keys())
        records[job.key] = store.add(job.header, ending)
        listener(records[job.key], len(records) - reused, len(to_do))

    with nullcontext(on_record) if on_record else progress_of_runs(len(to_do)) as listener:
        # Runs that shared a core would be timed wrongly, so those with equally many threads go together.
        for threads in dict.fromkeys(job.threads for job in to_do):
            batch = [job for job in to_do if job.threads == threads]
            if scheduler is None:
                at_a_time = max(1, min((jobs or cores()) // threads, len(batch)))
                run_locally(batch, RunLimits(memory_limit, grace, at_a_time), finish)
            else:
                from fireopt.experiments.runner.cluster import run_on_cluster

                run_on_cluster(batch, scheduler, RunLimits(memory_limit, grace), finish)
    return frame_of(records[job.key] | job.header for job in prepared)


def _is_reusable(record: RunRecord, job: Job, memory_limit: float | None, retry_failed: bool) -> bool:
    if record.get("versions") != job.header["versions"]:
        return False
    if record["ending"] == "out_of_memory" and memory_limit and memory_limit > record["memory_limit_mib"]:
        return False
    return record["ending"] == "done" or not retry_failed


def _require_same_versions(job: Job, ending: dict[str, Any]) -> None:
    ours = job.header["versions"]
    theirs = ending.get("versions", ours)
    # A library that only one side has is not used by this run, or the run has failed for the lack of it.
    if differing := [name for name in ours if theirs.get(name, ours[name]) != ours[name]]:
        versions = "; ".join(f"{name} {theirs[name]} there, {ours[name]} here" for name in differing)
        raise InputError(
            f"the worker on {ending['host']} has other versions than this process ({versions}). Install the same "
            "on every machine, and leave them unchanged during an experiment. The finished runs are kept."
        )
    ending.pop("versions", None)
