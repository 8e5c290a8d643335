"""A small instance does not wait for the compiler, unless the user names the method."""

import importlib
import inspect
import json
import os
import pkgutil
import subprocess
import sys

import pytest

import fireopt.exact
import fireopt.heuristics
from fireopt.jit.decorators import Kernel
from support import CASES

SOLVE = """
import json, sys, fireopt
result = fireopt.solve(*sys.argv[2:], **json.loads(sys.argv[1]))
print(json.dumps(result.to_dict()))
"""


def solved(cache, *method, **keywords):
    """The result of a new process whose cache is that folder, and what it said while it ran."""
    command = [sys.executable, "-c", SOLVE, json.dumps(keywords), CASES / "engines-two-depots.json", *method]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "NUMBA_CPU_NAME": "generic"}
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return json.loads(run.stdout), run.stderr


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.slow
def test_the_result_names_the_formulation_that_ran(tmp_path, threads):
    result, said = solved(tmp_path, threads=threads)
    assert (result["method"], result["status"], said) == ("tight", "optimal", "")
    assert "fireopt warmup" in result["notes"][-1]


@pytest.mark.slow
def test_after_the_formulation_fails_the_method_is_compiled_and_all_is_timed(tmp_path):
    result, said = solved(tmp_path, solver_options={"time_limit": 0.0, "presolve": "off"})
    assert (result["method"], result["status"]) == ("exact", "optimal") and "Compiling" in said
    assert result["seconds"] >= result["build_seconds"] > 0
    result, said = solved(tmp_path)
    assert (result["method"], result["build_seconds"], said) == ("exact", 0, "")


@pytest.mark.slow
def test_warmup_runs_a_problems_methods(cli):
    run = cli("warmup", "shortage")
    assert run.status == 0 and run.out.startswith("shortage: ready")


def kernels():
    modules = [
        importlib.import_module(module.name)
        for package in (fireopt.exact, fireopt.heuristics)
        for module in pkgutil.walk_packages(package.__path__, package.__name__ + ".")
    ]
    return {
        value.py_func for module in modules for value in vars(module).values() if isinstance(value, Kernel)
    }


def called_by(functions):
    """The names of all that these functions call, at any depth."""
    names, callers = set(), list(functions)
    for caller in callers:
        for name in set(caller.__code__.co_names) & set(caller.__globals__) - names:
            names.add(name)
            callers += filter(inspect.isfunction, [caller.__globals__[name]])
    return names


@pytest.mark.slow
def test_warmup_reaches_every_kernel(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run(
        [sys.executable, "-m", "fireopt", "warmup"], env=environment, capture_output=True, check=True
    )
    cached = {file.name.rpartition("-")[0] for file in tmp_path.iterdir()}
    # A kernel that another one calls is part of that one's code.
    inner = called_by(every := kernels())
    needed = {f"{kernel.__module__}.{kernel.__name__}" for kernel in every if kernel.__name__ not in inner}
    assert needed and needed - cached == set()
