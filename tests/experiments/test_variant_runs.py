"""A variant in the runner, wherever its code is written, and what the runner says of its runs."""

import os
import subprocess
import sys

import pytest

from fireopt.experiments import RunSpec, read_records, run_all

VARIANT = """from typing import Literal
import fireopt
from fireopt.instances.shortage import ShortageInstance

class Doubled(ShortageInstance):
    problem: Literal["doubled"] = "doubled"

def twice(instance, plan, verdict):
    return 2 * verdict.objective

def rows(model, instance):
    model.penalty.set_value(2 * model.penalty.expr)

def broken(model, instance):
    return [1 / zero for zero in [0]]

fireopt.variant("shortage", Doubled, objective=twice, constraints=rows)
"""
RUNS = """
from fireopt.experiments import Generated, RunSpec, compare_methods, run_all

def mine(instance, budget):
    assert isinstance(instance, Doubled)
    best = fireopt.solve(instance)
    return fireopt.Outcome(best.solution, bound=best.bound, counters={"cuts": 3})

stock = Doubled.extending(fireopt.load("five-stations"))
specs = [RunSpec(stock), RunSpec(stock, mine), RunSpec(stock, "tight", settings={"constraints": broken})]
run_all(specs, "runs", jobs=1)
small = Generated("doubled", stations=3, events=4)
table = compare_methods(
    small, ["tight", mine, "search"], "out", jobs=1, iterations=20, formulations=True
).table
assert list(table["proven"]) == [1, 1, 0], table
assert 0 < table["LP bound"][0] <= table["objective"][0] + 1e-6, table
"""


@pytest.mark.slow
@pytest.mark.parametrize("home", ["script", "notebook", "module"])
def test_a_variant_runs_wherever_it_is_defined(tmp_path, home):
    (tmp_path / "doubled.py").write_text(VARIANT)
    source = ("from doubled import *" if home == "module" else VARIANT) + RUNS
    (tmp_path / "script.py").write_text(source)
    arguments = ["-c", source] if home == "notebook" else ["script.py"]
    ended = subprocess.run(
        [sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert ended.returncode == 0, ended.stderr
    runs = read_records(tmp_path / "runs").set_index(["method", "status"])
    assert runs.loc[("mine", "optimal"), "counters.cuts"] == 3
    assert runs.loc[("mine", "optimal"), "objective"] == runs.loc[("tight", "optimal"), "objective"]
    assert runs.loc[("tight", "crashed"), "reason"].endswith("division by zero (in broken, line 15)")


@pytest.mark.skipif(os.name != "posix", reason="an older Windows console gets no escape codes")
@pytest.mark.slow
def test_a_terminal_gets_a_bar_with_names_and_keeps_the_failures(tmp_path, monkeypatch, capsys):
    def broken(instance, budget):
        raise KeyError("depot")

    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    specs = [
        RunSpec("five-stations", broken),
        RunSpec("five-stations", "greedy", labels={"method": "[mine]"}),
    ]
    run_all(specs, tmp_path, jobs=1)
    shown = capsys.readouterr().err
    assert "━" in shown and "five-stations [mine]: feasible" in shown
    assert "[2/2]" not in shown
    assert f"(in broken, line {broken.__code__.co_firstlineno + 1})\n" in shown
