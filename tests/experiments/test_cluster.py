import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

import fireopt
from fireopt.cli.user_code import named_code
from fireopt.experiments import RunSpec, run_all
from fireopt.storage.files import read_json
from support import ROOT
from support.experiments import records_in, wait_until

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

FORMULATION = """
from fireopt.models.shortage import paper

def build(instance):
    return paper.build(instance)

def read_plan(model, instance):
    return paper.read_plan(model, instance)
"""
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path):
    """The address of a real scheduler with two workers, and the workers' processes."""
    with ExitStack() as stack:

        def start(program, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = read_json(file)["address"]
        own = ("--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        yield address, [start("worker", address, *own) for _ in range(2)]


@pytest.mark.slow
def test_a_cluster_runs_users_methods_to_the_end_though_a_worker_is_killed_midway(cluster, tmp_path):
    address, workers = cluster
    (tmp_path / "mine").mkdir()
    (file := tmp_path / "mine" / "own_model.py").write_text(FORMULATION)
    # The workers cannot import this file.
    own = run_all([RunSpec("two-stations", named_code(str(file)))], tmp_path / "own", scheduler=address)
    assert list(own["status"]) == ["optimal"] and own["bound"][0] == pytest.approx(2.43 / 0.7)

    marker, victim = tmp_path / "killed", workers[0].pid

    def mine(instance, budget):
        # The first run that lands on the victim kills it, and the other worker waits for that.
        if os.getppid() == victim:
            marker.touch()
            os.kill(victim, 9)
            time.sleep(600)
        while not marker.exists():
            time.sleep(0.02)
        return fireopt.solve(instance, "greedy").solution

    specs = [RunSpec("huzhong", mine, settings={"seed": seed}) for seed in range(8)]
    ended = []
    frame = run_all(
        specs, tmp_path, scheduler=address, on_record=lambda record, *_: ended.append(record["seed"])
    )
    assert workers[0].wait(60) != 0
    assert sorted(ended) == list(range(8)) == sorted(record["seed"] for record in records_in(tmp_path))
    assert list(frame["objective"]) == [fireopt.solve("huzhong").objective] * 8
    # The records are the same as local runs', so nothing is left to do here.
    run_all(specs, tmp_path, resume=True, on_record=lambda *_: pytest.fail("a run was repeated"))


@pytest.mark.slow
def test_workers_on_one_machine_share_its_memory_and_its_threads(tmp_path):
    def overlaps(instance, budget):
        (tmp_path / "busy").touch(exist_ok=False)
        time.sleep(0.5)
        (tmp_path / "busy").unlink()

    specs = [
        RunSpec("huzhong", "dp"),
        *(RunSpec("huzhong", overlaps, settings={"threads": 2, "seed": n}) for n in (0, 1)),
    ]
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        frame = run_all(specs, tmp_path, scheduler=cluster.scheduler_address)
    assert list(frame["ending"]) == ["done"] * 3, list(frame["reason"])
    limits = {record["method"]: record["memory_limit_mib"] for record in records_in(tmp_path)}
    assert limits["dp"] < 0.75 * psutil.virtual_memory().available / 2**20 < limits["overlaps"]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix" or not shutil.which("openssl"), reason="needs bash and openssl")
def test_the_documented_cluster_works_over_tls_and_admits_no_client_without_its_key(tmp_path):
    page = (ROOT / "docs" / "runs.md").read_text(encoding="utf-8")
    script = re.search(r"#!/bin/bash.*?(?=```)", page, re.DOTALL)[0]
    # Stand-ins for SLURM, which keep everything on this machine's loopback address, and a shorter study.
    stand_ins = """
hostname() { echo 127.0.0.1; }
srun() { exec "$@" --host 127.0.0.1; }
fireopt() {
    "$PYTHON" -m fireopt reproduce engines-figure-2 "${@:6}" || exit 1
    openssl s_client -quiet -connect "${address#tls://}" < /dev/null > greeting 2> refusal
    echo "$address"
}
"""
    environment = os.environ | {"SLURM_JOB_ID": "1", "SLURM_CPUS_PER_TASK": "1", "PYTHON": sys.executable}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])
    command = ["bash", "-c", stand_ins + script]
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=log, start_new_session=True) as job,
    ):
        try:
            assert job.wait(300) == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGKILL)
    assert "tls://127.0.0.1" in (tmp_path / "log").read_text()
    assert [record["ending"] for record in records_in(tmp_path / "results")] == ["done"] * 3
    # A scheduler greets each client that it admits.
    assert (tmp_path / "greeting").read_bytes() == b""
    assert "alert" in (tmp_path / "refusal").read_text()


def test_a_tls_address_without_a_key_is_bad_input(tmp_path):
    with socket.socket() as ours, pytest.raises(fireopt.InputError, match="needs a TLS key"):
        ours.bind(("127.0.0.1", 0))
        run_all([RunSpec("huzhong")], tmp_path, scheduler=f"tls://127.0.0.1:{ours.getsockname()[1]}")


def test_a_missing_scheduler_is_bad_input(tmp_path):
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        # Bound but not listening, so the port is this test's own and refuses connections.
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(fireopt.InputError, match="cannot reach a Dask scheduler"):
            run_all([RunSpec("huzhong")], tmp_path, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
