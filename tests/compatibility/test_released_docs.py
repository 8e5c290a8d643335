"""A program that follows the docs of a release keeps working. These are those docs' examples, unchanged."""

import subprocess
import sys

import pytest
from matplotlib import pyplot

from support import ROOT
from support.pages import run_examples

RELEASED = ROOT / "tests" / "released"
PAGES = sorted(RELEASED.glob("*-docs/*.md"))
OUTSIDE_PACKAGE = """
import fireopt, toy
fireopt.register(toy.PROBLEM)
fireopt.solvers.register(toy.BACKEND)
truck = fireopt.generate("packing", seed=3)
print(*fireopt.compare(truck, solvers="toy").status, *fireopt.tables(truck, fireopt.solve(truck)))
"""


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=[f"{page.parent.name}/{page.stem}" for page in PAGES])
def test_the_examples_still_run(page, cli, tmp_path, monkeypatch):
    pyplot.switch_backend("agg")
    monkeypatch.setattr(pyplot, "show", lambda: pyplot.close("all"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    run_examples(page, cli)


def test_a_problem_and_a_back_end_from_outside_still_work():
    command = [sys.executable, "-B", "-c", OUTSIDE_PACKAGE]
    done = subprocess.run(command, cwd=RELEASED / "v1-docs", capture_output=True, text=True)
    assert done.stdout == "optimal feasible taken solution\n", done.stderr
