"""The benchmark's runs and tables. Nothing here depends on a time."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import fireopt
from fireopt.experiments import RunSpec, Task, run_all
from fireopt.experiments.benchmark.measure import has_cp_sat, measure, planned_runs, speed_ups
from fireopt.experiments.benchmark.suites import SUITES, run, thread_runs
from support import CASES, case


@pytest.mark.parametrize("problem", SUITES)
def test_a_problems_runs_name_its_methods(problem):
    specs = [spec for spec in planned_runs([problem]) if isinstance(spec.method, str)]
    assert "exact" in {spec.method for spec in specs}
    for spec in specs:
        own = fireopt.problems.registry.problem_named(getattr(spec.instance, "problem", problem))
        assert spec.method in {method.name for method in own.methods}


def test_a_users_problem_brings_its_own_runs(register):
    own = SimpleNamespace(runs=lambda seed: [run("mine", "five-stations", "greedy", 1, seed=seed)])
    sixth = replace(
        fireopt.problems.registry.problem_named("shortage"),
        name="sixth",
        studies=fireopt.Studies(benchmark=own),
    )
    register(sixth)
    assert [spec.settings["seed"] for spec in planned_runs(["sixth"], 7)] == [7]


def test_two_threads_are_timed_to_the_gap_that_both_runs_reach_whichever_ends_closer():
    def speed_up(one, two):
        runs = pd.DataFrame(
            {"group": f"threads={threads}", "gap": 1 - history[-1][2] / 100, "result": {"history": history}}
            for threads, history in enumerate((one, two), 1)
        )
        return speed_ups(runs.assign(problem="rescue", method="exact", instance="a")).frame["times as fast"][
            0
        ]

    closer = [[1, 100, 90], [5, 100, 98], [25, 100, 99]]
    farther = [[1, 100, 90], [20, 100, 98]]
    assert (speed_up(farther, closer), speed_up(closer, farther)) == (4, 0.25)


def test_the_tables_hold_what_was_measured(tmp_path):
    contenders, threads = measure(list(thread_runs("huzhong", "greedy", 60)), tmp_path)
    assert list(contenders.frame["plans"]) == [1, 1]
    assert threads.frame["times as fast"][0] > 0
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 2


@pytest.mark.parametrize("source", [CASES / "engines-huzhong.json", Path("huzhong")], ids=["file", "example"])
def test_the_command_measures_a_users_instance(cli, tmp_path, source):
    ended = cli("benchmark", "--instance", source, "--out", tmp_path)
    assert ended.status == 0
    assert f"[1/1] {source.name} exact: optimal" in ended.err and "Methods side by side" in ended.out
    assert pd.read_csv(tmp_path / "runs.csv").objective.tolist() == [pytest.approx(6.058247)]


@pytest.mark.slow
def test_the_evaluators_are_timed_beside_the_checker(cli, tmp_path):
    assert cli("benchmark", "evaluators", "--out", tmp_path).status == 0
    assert list(pd.read_csv(tmp_path / "evaluators.csv")["instance"]) == ["synthetic-city", "rescue 40/10"]


@pytest.mark.slow
@pytest.mark.skipif(not has_cp_sat(), reason="needs the extra `benchmark`")
def test_the_cp_sat_models_find_the_known_optima(tmp_path):
    cases = [case(name) for name in ("rescue", "rescue-collaboration", "location")]
    specs = [
        RunSpec(
            instance,
            Task(f"fireopt.experiments.benchmark.cp_sat:{instance.problem}", "cp-sat"),
            settings={"time_limit": 60},
        )
        for instance, _ in cases
    ]
    frame = run_all(specs, tmp_path, jobs=1)
    assert frame.objective.tolist() == pytest.approx([answer["objective"] for _, answer in cases])
    assert (frame.bound <= frame.objective + 1e-9).all()


@pytest.mark.slow
def test_a_million_calls_are_simulated(cli, tmp_path):
    assert cli("benchmark", "simulation", "--out", tmp_path).status == 0
    table = pd.read_csv(tmp_path / "simulation.csv")
    assert list(table["calls"]) == pytest.approx([1e6] * 3, rel=0.01)
    assert list(table["overloaded"]) == [False, False, True]
