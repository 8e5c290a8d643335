"""import-linter holds the layers. This holds the modules within them: no import circle, however indirect."""

import graphlib
import subprocess
import sys

import pytest

from fireopt.jit.cache import LAYERS

grimp = pytest.importorskip("grimp")


def test_there_is_no_import_circle():
    graph = grimp.build_graph("fireopt", cache_dir=None, exclude_type_checking_imports=True)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # The package's own names are imported on first use, from any layer.
    del imports["fireopt"]
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 100


PROBLEMS = {"engines", "rescue", "location", "helicopters", "shortage"}


def test_no_problems_methods_import_another_problems():
    """The cache of compiled code relies on this."""
    graph = grimp.build_graph("fireopt", cache_dir=None)
    for layer in ("instances", "models", "heuristics", "exact"):
        for module in graph.find_descendants(f"fireopt.{layer}"):
            own = PROBLEMS.intersection(module.split("."))
            for imported in graph.find_modules_directly_imported_by(module):
                assert PROBLEMS.intersection(imported.split(".")) <= own, (module, imported)


def test_kernels_import_only_what_their_cache_watches():
    graph = grimp.build_graph("fireopt", cache_dir=None)
    with_kernels = graph.find_modules_that_directly_import("fireopt.jit.decorators")
    imported = {other for module in with_kernels for other in graph.find_modules_directly_imported_by(module)}
    assert with_kernels and {module.split(".")[1] for module in imported} <= set(LAYERS)


IMPORTING = """
import csv, gc, importlib, logging, pkgutil, signal, sys, threading, warnings, os
import dask.distributed, highspy, matplotlib.pyplot, numba, openpyxl, pandas, pyomo.environ, pyscipopt, scipy.stats
import scipy.optimize, scipy.sparse.csgraph, pydantic, typer
from numba.core import event

def state():
    return (
        csv.field_size_limit(), gc.isenabled(), sys.unraisablehook, sys.excepthook, sys.getrecursionlimit(),
        signal.getsignal(signal.SIGINT), threading.active_count(), list(warnings.filters), dict(os.environ),
        {kind: list(listeners) for kind, listeners in event._registered.items() if listeners},
        [list(logging.getLogger(name).filters) for name in ("", "pyomo", "pyomo.core")],
        list(logging.getLogger().handlers),
    )

os.environ.clear()
before = state()
import fireopt
for module in pkgutil.walk_packages(fireopt.__path__, "fireopt."):
    if not module.name.endswith(("__main__", "cp_sat")):
        importlib.import_module(module.name)
print([(one, other) for one, other in zip(before, state()) if one != other])
"""


@pytest.mark.slow
def test_importing_every_module_changes_nothing_in_the_process():
    run = subprocess.run([sys.executable, "-c", IMPORTING], capture_output=True, text=True)
    assert run.stdout == "[]\n", run.stderr
