"""A small instance does not wait for the compiler, unless the user names the method."""

import json
import os
import subprocess
import sys

import pytest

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
def test_the_result_names_the_formulation_that_ran(tmp_path, threads):
    result, said = solved(tmp_path, threads=threads)
    assert (result["method"], result["status"], said) == ("tight", "optimal", "")
    assert "fireopt warmup" in result["notes"][-1]


def test_after_the_formulation_fails_the_method_is_compiled_and_all_is_timed(tmp_path):
    result, said = solved(tmp_path, solver_options={"time_limit": 0.0, "presolve": "off"})
    assert (result["method"], result["status"]) == ("exact", "optimal") and "Compiling" in said
    assert result["seconds"] >= result["build_seconds"] > 0
    result, said = solved(tmp_path)
    assert (result["method"], result["build_seconds"], said) == ("exact", 0, "")


def test_warmup_runs_a_problems_methods(cli):
    run = cli("warmup", "shortage")
    assert run.status == 0 and run.out.startswith("shortage: ready")


NEVER_CALLED = """
import importlib, inspect, pkgutil
import fireopt.exact, fireopt.heuristics
from numba.core.dispatcher import Dispatcher
from fireopt.cli.main import run

assert run(["warmup"]) == 0
functions = {
    function
    for package in (fireopt.exact, fireopt.heuristics)
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + ".")
    for function in vars(importlib.import_module(module.name)).values()
    if isinstance(function, Dispatcher)
}
# A loop that another one calls is part of that one's code.
inner, callers = set(), [function.py_func for function in functions]
for caller in callers:
    for name in set(caller.__code__.co_names) & set(caller.__globals__) - inner:
        inner.add(name)
        callers += filter(inspect.isfunction, [caller.__globals__[name]])
print(len(functions), sorted(f.__name__ for f in functions if not f.signatures and f.__name__ not in inner))
"""


def test_warmup_reaches_every_compiled_loop():
    run = subprocess.run([sys.executable, "-c", NEVER_CALLED], capture_output=True, text=True, check=True)
    count, missed = run.stdout.splitlines()[-1].split(" ", 1)
    assert (int(count) > 0, missed) == (True, "[]")
