"""A user's formulation, constraints and heuristic, as methods like ours."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.experiments import RunSpec, run_all
from fireopt.models.engines import tight as engines_tight
from fireopt.models.location import tight as location_tight
from fireopt.models.shortage import paper
from support import SOLVERS, case

STOCK, ANSWER = case("shortage")
HOARD = STOCK.available - 1
each_solver = pytest.mark.parametrize("solver", SOLVERS)

USER_FILE = """
import pyomo.environ as pyo
from fireopt.models.shortage import paper

def build(instance):
    return paper.build(instance)

def read_plan(model, instance):
    return {"assigned": {s.name: round(model.x[j].value) for j, s in enumerate(instance.stations)}}

def hoard(model, instance):
    model.closed = pyo.Constraint(expr=model.x[0] == instance.available - 1)

def nothing(instance, budget):
    return {"assigned": {}}
"""


def edited(formulation, edit=lambda model: None, **changes):
    def build(instance):
        edit(model := formulation.build(instance))
        return model

    parts = {"read_plan": formulation.read_plan, "load_plan": formulation.load_plan} | changes
    return SimpleNamespace(name="mine", build=build, **{key: part for key, part in parts.items() if part})


def at_first_station(count, model, instance):
    model.council = pyo.Constraint(expr=model.x[0] == count)


def best_with(count):
    """By enumeration."""
    first, *others = (station.name for station in STOCK.stations)

    def shares(names, left):
        if not names:
            return [{}]
        return [{names[0]: n} | rest for n in range(left + 1) for rest in shares(names[1:], left - n)]

    plans = shares(others, STOCK.available - count)
    return min(fireopt.check(STOCK, {"assigned": plan | {first: count}}).objective for plan in plans)


@each_solver
def test_a_formulation_gets_a_bound_a_size_and_a_start(solver, tmp_path):
    result = fireopt.solve(STOCK, edited(paper), solver, warm_start="greedy")
    assert (result.method, result.status, result.bound_scope) == ("mine", "optimal", "model")
    assert result.objective == pytest.approx(ANSWER["objective"]) == result.bound
    assert (result.started_from, result.warm_start) == ("greedy", "accepted")
    assert result.model_size["variables"] > 0 and result.nodes is not None
    result.save(tmp_path / "result.json")
    assert fireopt.load_result(tmp_path / "result.json") == result


def test_our_own_module_is_our_own_method():
    result = fireopt.solve(STOCK, paper)
    assert (result.method, result.bound_scope) == ("paper", "problem")


def test_a_partial_start_is_completed_and_a_missing_one_noted():
    def counts_only(model, instance, plan):
        model.x.set_values(dict(enumerate(plan.counts(instance).tolist())))

    assert (
        fireopt.solve(STOCK, edited(paper, load_plan=counts_only), warm_start="greedy").warm_start
        == "accepted"
    )
    cold = fireopt.solve(STOCK, edited(paper, load_plan=None), warm_start="greedy")
    assert (cold.status, cold.warm_start) == ("optimal", "rejected") and "no load_plan" in cold.notes[0]


def test_an_engines_formulation_gives_the_front():
    mine, ours = (fireopt.solve("huzhong", method) for method in (edited(engines_tight), "exact"))
    assert mine.status == "optimal"
    assert [point.time for point in mine.front] == pytest.approx([point.time for point in ours.front])


@each_solver
@pytest.mark.parametrize("method", ["paper", "tight"])
def test_constraints_hold_whatever_the_start(solver, method):
    result = fireopt.solve(
        STOCK, method, solver, constraints=partial(at_first_station, HOARD), warm_start="exact"
    )
    assert (result.status, result.bound_scope, result.warm_start) == ("optimal", "model", "rejected")
    assert result.objective == pytest.approx(best_with(HOARD)) and result.objective > ANSWER["objective"]
    assert min(step.objective for step in result.history if step.objective is not None) == pytest.approx(
        result.objective
    )


def test_a_start_that_breaks_the_constraints_is_never_the_answer():
    start = fireopt.solve(STOCK, "exact")
    result = fireopt.solve(
        STOCK, "paper", constraints=partial(at_first_station, HOARD), warm_start=start, gap=1e6
    )
    assert start.solution.counts(STOCK)[0] != HOARD == result.solution.counts(STOCK)[0]
    stopped = fireopt.solve(
        STOCK, "paper", constraints=lambda m, _: m.x[0] <= -1, warm_start=start, time_limit=0
    )
    assert stopped.solution is None


@each_solver
def test_impossible_constraints_are_quoted(solver):
    def impossible(model, instance):
        model.harmless = pyo.Constraint(expr=model.x[0] <= 99)
        model.floor = pyo.Constraint(model.J, rule=lambda m, j: m.x[j] >= instance.available)

    result = fireopt.solve(STOCK, "paper", solver, constraints=impossible, warm_start="greedy")
    assert (result.status, result.bound_scope) == ("infeasible", "model")
    assert "floor[" in result.reason and "harmless" not in result.reason


def test_a_row_that_read_plan_undoes_is_named():
    def nobody_late(model, instance):
        model.slow = pyo.Constraint(expr=sum(model.late.values()) >= len(model.late))

    result = fireopt.solve("small-town", "tight", constraints=nobody_late)
    assert result.status == "no_solution" and any("breaks slow" in note for note in result.notes)


@pytest.mark.parametrize("method", ["exact", "greedy", lambda instance, budget: None])
def test_other_methods_refuse_constraints(method):
    with pytest.raises(fireopt.InputError, match="cannot take constraints; use 'paper' or 'tight'"):
        fireopt.solve(STOCK, method, constraints=partial(at_first_station, HOARD))


def test_compare_skips_them():
    table = fireopt.compare(
        STOCK, ["exact", "tight", edited(paper)], constraints=partial(at_first_station, HOARD)
    )
    assert list(zip(table.method, table.status, strict=True)) == [
        ("exact", "skipped"),
        ("tight", "optimal"),
        ("mine", "optimal"),
    ]


def shifted(change):
    def edit(model):
        model.eq7_penalty.expr = change(model.eq7_penalty.expr)

    return edit


def turned_round(model):
    model.eq7_penalty.expr, model.eq7_penalty.sense = -model.eq7_penalty.expr, pyo.maximize


@pytest.mark.parametrize(
    ("edit", "status", "words"),
    [
        (lambda model: model.eq8_stock.deactivate(), "no_solution", "infeasible (stock: "),
        (shifted(lambda penalty: penalty / 2), "feasible", "leaves something out"),
        (shifted(lambda penalty: penalty + 1), "feasible", "counts something that the checker does not"),
        (shifted(lambda penalty: -penalty), "no_solution", "unbounded"),
        (turned_round, "feasible", "must be minimised"),
    ],
)
def test_a_wrong_model_is_never_optimal_and_says_why(edit, status, words):
    result = fireopt.solve(STOCK, edited(paper, edit))
    assert result.status == status and words in result.reason
    assert all(step.objective is None or step.objective >= result.objective for step in result.history)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": 7}, "a method is a name"),
        ({"method": edited(paper, read_plan=None)}, "has no read_plan"),
        ({"method": SimpleNamespace(build=lambda instance: None, read_plan=print)}, "must return a Pyomo"),
        ({"method": edited(paper), "options": {"big_m": 3}}, r"cannot be called as build\(instance, big_m"),
        ({"method": "tight", "constraints": lambda model: None}, r"function\(model, instance\)"),
    ],
)
def test_a_wrong_shape_is_named(arguments, words):
    with pytest.raises(fireopt.InputError, match=words):
        fireopt.solve(STOCK, **arguments)


def test_an_export_holds_the_users_rows(tmp_path):
    fireopt.export(STOCK, tmp_path / "m.lp", edited(paper), constraints=partial(at_first_station, HOARD))
    assert "council" in (tmp_path / "m.lp").read_text()


def test_a_heuristic_obeys_iterations_and_can_be_a_start():
    rounds = []

    def looping(instance, budget):
        while not budget.expired():
            rounds.append(None)
        return {"assigned": {}}

    assert (fireopt.solve(STOCK, looping, iterations=7).stop, len(rounds)) == ("finished", 7)
    started = fireopt.solve(STOCK, "tight", warm_start=looping, iterations=3)
    assert (started.started_from, started.warm_start, len(rounds)) == ("looping", "accepted", 10)


def test_reading_the_iteration_limit_does_not_lift_it():
    rounds = []

    def logging(instance, budget):
        assert budget.iterations == 5
        while not (budget.expired() or budget.out_of_time()):
            rounds.append(budget.part().random().random())
        return {"assigned": {}}

    fireopt.solve(STOCK, logging, iterations=5)
    assert len(rounds) == len(set(rounds)) == 5


def test_a_budgets_random_numbers_go_on():
    budget = fireopt.Budget(seed=1)
    assert budget.random().random() != budget.random().random()


def test_a_users_algorithm_gives_its_bound_and_its_counters(tmp_path):
    best = fireopt.solve(STOCK, "exact")

    def bounding(instance, budget, *, bound):
        budget.report(bound=bound / 2)
        return fireopt.Outcome(
            best.solution.to_dict(), bound=bound, nodes=3, counters={"columns": np.int64(12)}
        )

    result = fireopt.solve(STOCK, bounding, options={"bound": best.objective})
    assert (result.status, result.bound_scope, result.nodes) == ("optimal", "model", 3)
    assert [step.bound for step in result.history] == [best.objective / 2, best.objective]
    result.save(tmp_path / "result.json")
    assert fireopt.load_result(tmp_path / "result.json").counters == {"columns": 12}
    assert fireopt.solve(STOCK, bounding, options={"bound": best.objective / 2}).gap == pytest.approx(0.5)
    with pytest.warns(RuntimeWarning, match="withdrawn"):
        assert fireopt.solve(STOCK, bounding, options={"bound": best.objective + 1}).status == "feasible"


def test_a_reported_value_that_no_plan_has_is_not_kept():
    def boastful(instance, budget):
        budget.report(1e-3, bound=1e-3)
        return {"assigned": {}}

    result = fireopt.solve(STOCK, boastful)
    assert [step[1:] for step in result.history] == [(result.objective, None)]
    assert "reported an objective of 0.001" in result.notes[0]


@pytest.mark.slow
def test_a_location_model_with_a_budget():
    def add_budget(model, instance):
        model.budget = pyo.Constraint(expr=model.installation <= 0.99 * free.terms["installation"])

    free = fireopt.solve("grid-5", location_tight)
    held = fireopt.solve("grid-5", "tight", constraints=add_budget)
    assert held.status == "optimal" and held.objective > free.objective
    assert held.terms["installation"] <= 0.99 * free.terms["installation"]


@pytest.mark.slow
def test_the_command_line_and_the_runner_take_a_users_file(cli, tmp_path):
    (file := tmp_path / "my model.py").write_text(USER_FILE)
    fireopt.save(STOCK, stock := tmp_path / "stock.json")
    rows = ("--constraints", f"{file}:hoard")
    solved = cli(
        "solve", stock, "--method", file, *rows, "--warm-start", f"{file}:nothing", "-o", tmp_path / "r.json"
    )
    assert solved.status == 0 and fireopt.load_result(tmp_path / "r.json").objective == pytest.approx(
        best_with(HOARD)
    )
    assert "my model" in cli("compare", stock, "--methods", f"tight,{file}:build,{file}:nothing").out
    assert cli("export", stock, tmp_path / "m.mps", "--method", file, *rows).status == 0
    assert cli("verify", file, stock).status == 0
    (careless := tmp_path / "careless.py").write_text("read_plan = print\ndef build(instance):\n    1 / 0\n")
    for reference, words in (
        (f"{file}:nothin", "did you mean 'nothing'"),
        ("lost.py:f", "no such file"),
        (careless, "ZeroDivisionError: division by zero (careless.py, line 3)"),
    ):
        refused = cli("solve", stock, "--method", reference)
        assert refused.status == 2 and words in refused.err

    from fireopt.cli.user_code import named_code

    settings = {"constraints": named_code(rows[1]), "warm_start": named_code(f"{file}:nothing")}
    frame = run_all([RunSpec(STOCK, named_code(str(file)), settings=settings)], tmp_path / "out", jobs=1)
    assert list(frame.objective) == [pytest.approx(best_with(HOARD))], list(frame.reason)
