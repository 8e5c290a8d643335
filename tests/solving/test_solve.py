"""What every result promises."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import fireopt
from fireopt.core.run import Outcome, Run
from fireopt.problems.registry import PROBLEMS
from fireopt.solving.conclusion import conclude
from support import CASES, SOLVERS, case

CASE_NAMES = sorted(path.name.removesuffix(".answer.json") for path in CASES.glob("*.answer.json"))


def claims(gap=1e-6, bound_share=1.0, front_gap=0.0):
    instance = fireopt.load("huzhong")
    best = fireopt.solve(instance)
    outcome = Outcome(best.solution, best.objective * bound_share, front_gap)
    return conclude(PROBLEMS["engines"], instance, Run(gap=gap), outcome, heuristic=False)


@pytest.mark.parametrize(
    ("arguments", "status", "stop"),
    [
        ({"bound_share": 1 - 9e-7}, "optimal", "finished"),
        ({"bound_share": 1 - 2e-6}, "feasible", "solver_limit"),
        ({"bound_share": 0.995, "gap": 0.01}, "feasible", "gap"),
        ({"front_gap": 0.005, "gap": 0.01}, "feasible", "gap"),
        ({"front_gap": float("inf")}, "feasible", "solver_limit"),
    ],
)
def test_only_a_proven_gap_is_optimal(arguments, status, stop):
    concluded = claims(**arguments)
    assert (concluded["status"], concluded["stop"]) == (status, stop)


def test_a_bound_that_a_feasible_plan_beats_is_withdrawn():
    with pytest.warns(RuntimeWarning, match="withdrawn"):
        concluded = claims(bound_share=1.001)
    assert (concluded["status"], concluded.get("bound")) == ("feasible", None)
    assert "a feasible plan has 6.058" in concluded["withdrawn"][0]


def test_an_illegal_plan_never_reaches_a_result(monkeypatch):
    other = fireopt.solve("huzhong-2").solution
    monkeypatch.setattr("fireopt.heuristics.engines.greedy.greedy", lambda instance, budget: other)
    with pytest.raises(RuntimeError, match="infeasible plan"):
        fireopt.solve("huzhong", "greedy")


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_every_method_and_example_in_the_table_exists(problem):
    for method in problem.methods:
        target = method.code
        parts = (
            ["build", "load_plan", "read_plan", "nonzeros"] if method.kind == "formulation" else ["__call__"]
        )
        assert all(hasattr(target, part) for part in parts)
    assert problem.examples
    for name in problem.examples:
        assert fireopt.load(name).problem == problem.name
        assert fireopt.load(name).description


@pytest.mark.parametrize("name", CASE_NAMES)
def test_instances_and_results_come_back_whole_from_their_files(name, tmp_path):
    instance, _ = case(name)
    result = fireopt.solve(instance)
    assert result.status == "optimal"
    fireopt.save(instance, tmp_path / "instance.json")
    result.save(tmp_path / "result.json")
    assert fireopt.load(tmp_path / "instance.json") == instance
    assert fireopt.load_result(tmp_path / "result.json") == result
    assert fireopt.check(instance, tmp_path / "result.json").objective == result.objective
    assert result.history[-1][1:] == (result.objective, result.bound)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_start_may_be_a_method_a_result_or_a_file(solver, tmp_path):
    instance, _ = case("engines-two-depots")
    first = fireopt.solve(instance, "search")
    first.save(tmp_path / "first.json")
    for start, name in (
        ("search", "search"),
        (first, "a given plan"),
        (tmp_path / "first.json", "first.json"),
    ):
        result = fireopt.solve(instance, "tight", solver, warm_start=start)
        assert (result.started_from, result.warm_start, result.status) == (name, "accepted", "optimal")
    assert fireopt.solve(instance, "tight", solver, warm_start="none").warm_start is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "tigt"}, "did you mean 'tight'"),
        ({"solver": "hihgs"}, "unknown solver 'hihgs'"),
        ({"time_limit": -1}, "time_limit"),
        ({"iterations": -1}, "iterations"),
        ({"warm_start": "gredy"}, "did you mean 'greedy'"),
        ({"method": "greedy", "warm_start": "dp"}, "takes no warm start"),
        ({"warm_start": [{"engines": 1, "time": 1, "dispatch": [[1]]}]}, "the warm start breaks a rule"),
        ({"method": "paper", "options": {"liner": True}}, "did you mean 'linear'"),
        ({"method": "paper", "options": {"linear": "perhaps"}}, "linear: must be a valid boolean"),
        ({"method": "tight", "solver_options": {"presolv": "off"}}, "did you mean 'presolve'"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(fireopt.InputError, match=words):
        fireopt.solve("huzhong", **arguments)


def test_a_model_too_large_for_memory_is_refused_before_it_is_built():
    instance = fireopt.generate("engines", fires=20_000)
    with pytest.raises(
        fireopt.InputError, match=r"'paper-p0' model, with about [\d,]+ nonzeros.* GiB.*'exact'"
    ):
        fireopt.solve(instance, "paper-p0")


def test_the_time_limit_covers_building():
    result = fireopt.solve("synthetic-city", "paper", time_limit=0)
    assert (result.status, result.stop, result.bound) == ("no_solution", "time_limit", None)
    assert "still being built" in result.notes[0]


def test_ctrl_c_keeps_the_points_found_so_far():
    sent = []

    def interrupt_once(progress):
        if not sent:
            sent.append(progress)
            signal.raise_signal(signal.SIGINT)

    result = fireopt.solve("huzhong", "tight", on_progress=interrupt_once)
    assert (result.status, result.stop, len(result.front)) == ("feasible", "interrupted", 1)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_solves_can_run_in_threads():
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda solver: fireopt.solve("huzhong", "tight", solver), SOLVERS))
    assert [result.status for result in results] == ["optimal", "optimal"]


def test_compare_has_a_row_for_each_method_and_solver_used():
    instance, answer = case("engines-two-depots")
    table = fireopt.compare(instance, ["exact", "tight", "search", "dp"], SOLVERS)
    assert list(zip(table.method, table.solver.fillna(""), table.status, strict=True)) == [
        ("exact", "highs", "optimal"),
        ("tight", "highs", "optimal"),
        ("tight", "scip", "optimal"),
        ("search", "", "feasible"),
        ("dp", "", "skipped"),
    ]
    assert table.objective[:4].tolist() == pytest.approx([answer["front"][-1]["time"]] * 4)


def test_your_own_heuristic_is_checked_like_any_other():
    def least_only(instance, budget):
        return [{"engines": 29, "time": 39.602989, "dispatch": [instance.least.tolist()]}]

    result = fireopt.solve("huzhong", least_only)
    assert (result.method, result.status, result.bound) == ("least_only", "feasible", None)
    with pytest.raises(fireopt.InputError, match="your heuristic's plan breaks a rule"):
        fireopt.solve("huzhong-2", least_only)
