"""Compiled code is never stale, may be shared, and needs no writable folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import fireopt
from fireopt.core import clock
from fireopt.jit.decorators import compiled
from fireopt.jit.permission import NotCompiled, cached_code_only


def twice(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def as_a_new_process(argument=1):
    """The kernel's value, and whether its code came from the cache."""
    kernel = compiled(twice)
    return kernel(argument), bool(kernel.stats.cache_hits)


def test_each_signature_has_a_file_of_its_own(folder):
    runs = [as_a_new_process(argument) for argument in (1, 0.25, 1, 0.25)]
    assert runs == [(2, False), (0.5, False), (2, True), (0.5, True)]
    assert len(list(folder.iterdir())) == 2


def test_a_folder_that_cannot_be_written_only_costs_the_compiling(folder):
    folder.write_text("A file is in the way, which stops even root.")
    assert [as_a_new_process(), as_a_new_process()] == [(2, False), (2, False)]


def test_a_warm_cache_is_only_read(folder):
    as_a_new_process()
    changed = folder.stat().st_mtime_ns
    assert as_a_new_process() == (2, True) and folder.stat().st_mtime_ns == changed


def test_a_damaged_file_is_compiled_afresh(folder):
    as_a_new_process()
    for file in folder.iterdir():
        file.write_bytes(file.read_bytes()[:40])
    assert [as_a_new_process(), as_a_new_process()] == [(2, False), (2, True)]


def test_a_caller_can_decline_to_wait_for_the_compiler(folder):
    with pytest.raises(NotCompiled), cached_code_only():
        as_a_new_process()
    assert as_a_new_process() == (2, False)
    with cached_code_only():
        assert as_a_new_process() == (2, True)


def test_compiling_is_off_the_clock(folder):
    before = clock.paused_seconds()
    as_a_new_process()
    assert clock.paused_seconds() > before


def test_so_is_that_of_a_users_own_function():
    def compiling(instance, budget):
        before = clock.paused_seconds()
        numba.njit(twice)(1)
        assert clock.paused_seconds() > before
        return {"assigned": {}}

    assert fireopt.solve("two-stations", compiling).status == "feasible"


KERNEL = """
from fireopt.heuristics.shortage.constants import STEP
from fireopt.jit.decorators import compiled

@compiled
def step(x):
    return x + STEP
"""
CALL = "from fireopt.heuristics.shortage.kernel import step; print(step(0), bool(step.stats.cache_hits))"


@pytest.mark.slow
def test_an_edit_to_another_file_or_another_cpu_compiles_afresh(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(fireopt.__file__).parent, tmp_path / "fireopt", ignore=ignored)
    (package / "heuristics" / "shortage" / "kernel.py").write_text(KERNEL)

    def called(step, **variables):
        (package / "heuristics" / "shortage" / "constants.py").write_text(f"STEP = {step}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        command = [sys.executable, "-B", "-c", CALL]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout

    assert [called(1), called(5), called(1)] == ["1 False\n", "5 False\n", "1 True\n"]
    assert called(1, NUMBA_CPU_NAME="generic") == "1 False\n"
