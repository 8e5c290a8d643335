"""The benchmark's verdicts, on made-up records. Nothing here is timed."""

import math
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from fireopt.experiments import RunSpec, Task, run_all
from fireopt.experiments.benchmark import evaluators, findings, measure
from fireopt.experiments.benchmark.measure import has_cp_sat, planned_runs
from fireopt.experiments.runner.specs import method_name
from fireopt.registry import PROBLEMS
from support import CASES, case


def records(problem, **fields):
    """What the runner would return if every run of a problem had ended with `fields`."""
    return pd.DataFrame(
        {"instance": str(spec.instance), "method": method_name(spec.method), "time_limit": spec.time_limit}
        | dict(spec.labels)
        | fields
        for spec in planned_runs([problem])
    )


def verdicts(problem, frame):
    return list(import_module(f"fireopt.experiments.benchmark.{problem}").findings(frame))


@pytest.mark.parametrize("problem", PROBLEMS)
def test_runs_that_crashed_meet_no_target(problem):
    numbers = dict.fromkeys(("objective", "bound", "gap", "seconds"), math.nan)
    frame = records(
        problem, ending="crashed", status="crashed", stop=None, result={}, peak_mib=1.0, **numbers
    )
    assert [finding.target for finding in verdicts(problem, frame) if finding.met] == []


@pytest.mark.parametrize("problem", PROBLEMS)
def test_instant_proofs_beside_slow_and_poor_baselines_meet_every_target(problem):
    numbers = {"objective": 10.0, "bound": 10.0, "gap": 0.0, "seconds": 0.01, "peak_mib": 100.0}
    result = {"history": [[0.01, 10.0, 10.0]]}
    frame = records(problem, ending="done", status="optimal", stop="finished", result=result, **numbers)
    frame.loc[frame.method == "paper", "seconds"] = 30.0
    frame.loc[frame.method == "sched", "objective"] = 11.0
    alone = frame.group == "threads=1"
    frame.loc[alone, "seconds"] = 20.0
    frame["result"] = frame["result"].mask(alone, pd.Series([{"history": [[20.0, 10.0, 10.0]]}] * len(frame)))
    assert [finding for finding in verdicts(problem, frame) if not finding.met] == []


def test_two_threads_are_timed_to_the_gap_that_both_runs_reach_whichever_ends_closer():
    def speed_up(one, two):
        runs = [
            {"group": f"threads={threads}", "contender": method, "instance": "a", "seconds": 30.0}
            | {"stop": "finished", "gap": 1 - history[-1][2] / 100, "result": {"history": history}}
            for threads, history in enumerate((one, two), 1)
            for method in ("search", "exact")
        ]
        return list(findings.speed_ups(pd.DataFrame(runs)))[1].measured

    closer, farther = [[1, 100, 90], [5, 100, 98], [25, 100, 99]], [[1, 100, 90], [20, 100, 98]]
    assert speed_up(farther, closer).startswith("4.00 times")
    assert speed_up(closer, farther).startswith("0.25 times")


def test_runs_on_two_threads_and_their_counterparts_get_two_cores(tmp_path, monkeypatch):
    at_a_time = {}

    def spy(specs, out, *, jobs, **keywords):
        for spec in specs:
            at_a_time.setdefault(spec.labels["group"], jobs)
        return run_all(specs, out, jobs=1, **keywords)

    monkeypatch.setattr(measure, "run_all", spy)
    specs = [
        findings.run("plain", "huzhong", "greedy", 60),
        findings.run("wide", "huzhong", "greedy", 60, threads=8),
        *findings.thread_runs("huzhong", "greedy", 60),
    ]
    assert len(measure.measure(specs, tmp_path, jobs=4, whole=False)[-1].frame) == 4
    assert at_a_time == {"plain": 4, "wide": 1, "threads=1": 2, "threads=2": 2}


def test_a_bound_beaten_by_another_methods_plan_is_found():
    frame = pd.DataFrame({"instance": "a", "objective": [10.0, 9.0], "bound": [9.5, math.nan]})
    assert not findings.bounds_hold(frame, maximise=False).met
    assert findings.bounds_hold(frame.assign(bound=[8.0, 9.0]), maximise=False).met


@pytest.mark.parametrize("source", [CASES / "engines-huzhong.json", Path("huzhong")], ids=["file", "example"])
def test_the_command_measures_a_users_instance(cli, tmp_path, source):
    run = cli("benchmark", "--instance", source, "--out", tmp_path)
    assert run.status == 0
    assert f"{source.name}: a plan and a bound" in run.out
    assert pd.read_csv(tmp_path / "runs.csv").objective.tolist() == [pytest.approx(6.058247)]


def test_the_evaluators_are_timed_beside_the_checker(cli, tmp_path, monkeypatch):
    # In place of a time, what each side computes.
    monkeypatch.setattr(
        evaluators, "_microseconds", lambda call: getattr(value := call(), "objective", value)
    )
    assert cli("benchmark", "evaluators", "--out", tmp_path).status == 0
    assert pd.read_csv(tmp_path / "evaluators.csv")["times faster"].tolist() == pytest.approx([1, 1])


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
