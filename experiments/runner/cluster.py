"""Sends jobs to a Dask cluster. Each of its threads supervises a worker process, as a local thread does."""

import logging
import sys
import threading
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

from distributed import Client, KilledWorker, Security, Semaphore, as_completed, get_client, get_worker
from distributed.comm import get_address_host

from fireopt.core.errors import InputError, shown
from fireopt.experiments.runner.jobs import Job
from fireopt.experiments.runner.local import Finish
from fireopt.experiments.runner.supervisor import RunLimits, Supervisor

# On a Dask worker: the supervisors that have no run in hand, by the thread that each belongs to.
_idle: dict[int, Supervisor] = {}


def run_on_cluster(jobs: Sequence[Job], address: str, limits: RunLimits, finish: Finish) -> None:
    """Records are written here, so the cluster needs no shared folder. Dask repeats a lost worker's jobs."""
    if address.startswith("tls://") and Security().get_connection_args("client")["ssl_context"] is None:
        raise InputError(
            f"{shown(address)} needs a TLS key: set DASK_DISTRIBUTED__COMM__TLS__CA_FILE, and likewise "
            "..._CLIENT__CERT and ..._CLIENT__KEY"
        )
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {shown(address)}: {error}") from None
    try:
        if not client.nthreads():
            print("The scheduler has no workers yet. Waiting for one.", file=sys.stderr)
        futures = {client.submit(_run, job, limits, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            finish(futures.pop(future), _ending(future))
        with suppress(OSError):
            client.run(_close_idle, on_error="ignore")
    finally:
        _close_quietly(client)


def _close_quietly(client: Any) -> None:
    """A client that is trying to reach a lost scheduler logs a traceback as it closes."""
    log = logging.getLogger("distributed.client")
    disabled, log.disabled = log.disabled, True
    try:
        client.close()
    finally:
        log.disabled = disabled


def _ending(future: Any) -> dict[str, Any]:
    try:
        return dict(future.result())
    except KilledWorker:
        return {"ending": "crashed", "error": "each Dask worker that took this run died"}
    except Exception as error:
        # A run's own failure comes back as an ending, so this is the cluster's, and must leave no record.
        raise InputError(
            f"the cluster failed ({type(error).__name__}: {shown(str(error))}). Its scheduler and workers "
            "need the same fireopt as this machine. The finished runs are kept, and the same command resumes."
        ) from None


class _Cancellation(threading.Event):
    """Set once the client that asked for this thread's task has gone."""

    def __init__(self) -> None:
        super().__init__()
        worker = get_worker()
        self._task = worker.state.tasks[worker.get_current_task()]

    def is_set(self) -> bool:
        return bool(self._task.state == "cancelled")


def _run(job: Job, limits: RunLimits) -> dict[str, Any]:
    """Do a job on a Dask worker. All the workers on one machine share its memory and their threads."""
    host = get_address_host(get_worker().address)
    workers = get_client().nthreads()
    threads = sum(count for address, count in workers.items() if get_address_host(address) == host)
    at_a_time = max(1, threads // job.threads)
    turn = Semaphore(at_a_time, f"fireopt-{host}-{at_a_time}") if job.threads > 1 else nullcontext()
    supervisor = _idle.pop(threading.get_ident(), None) or Supervisor()
    with turn:
        ending = supervisor.run(job, replace(limits, sharers=at_a_time), _Cancellation())
    _idle[threading.get_ident()] = supervisor
    return ending


def _close_idle() -> None:
    with suppress(KeyError):
        while True:
            _idle.popitem()[1].close()
