"""A variant of each problem: its rows against enumeration, its local search, and all that it keeps."""

from typing import Literal

import numpy as np
import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.experiments import Generated, RunSpec, run_all
from fireopt.instances.engines import EnginesInstance
from fireopt.instances.helicopters import HelicoptersInstance
from fireopt.instances.location import LocationInstance
from fireopt.instances.rescue import RescueInstance
from fireopt.instances.shortage import ShortageInstance
from fireopt.problems.registry import PROBLEMS, unregister
from fireopt.reports.html import report_html
from support import SOLVERS


class Even(EnginesInstance):
    problem: Literal["even"] = "even"


class Short(RescueInstance):
    problem: Literal["short"] = "short"
    most_visits: int = 2


class Capped(LocationInstance):
    problem: Literal["capped"] = "capped"
    budget: float


class Quiet(HelicoptersInstance):
    problem: Literal["quiet"] = "quiet"
    curfew: int = 5


class Level(ShortageInstance):
    problem: Literal["level"] = "level"
    most: int = 2


def first_fire_even(instance, plan):
    if sum(row[0] for row in plan.front[0].dispatch) % 2:
        yield "the first fire gets an odd number"


def even_rows(model, instance):
    model.pairs = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.time.set_value(model.time.expr - 3 * model.pairs)
    return sum(model.y[0, :]) == 2 * model.pairs


def time_less_bonus(instance, plan, verdict):
    return verdict.objective - 1.5 * sum(row[0] for row in plan.front[0].dispatch)


def long_routes(instance, plan):
    return [
        f"{unit} visits too many" for unit, route in plan.routes.items() if len(route) > instance.most_visits
    ]


def over_budget(instance, plan):
    if instance.installation(plan.fleet(instance)).sum() > instance.budget + 1e-9:
        return fireopt.Violation("budget", "the vehicles cost too much")
    return None


def drops_in_curfew(instance, plan):
    fires = {fire.name for fire in instance.fires}
    for stops in plan.stops.values():
        if any(stop.node in fires and stop.first <= instance.curfew <= stop.last for stop in stops):
            yield "a drop falls in the curfew"


def curfew_rows(model, instance):
    day = instance.arrays
    for (a, node, t), stop in model.stop.items():
        if node in day.fire_nodes and t <= instance.curfew < t + day.service[a, node]:
            yield stop == 0


def nearly_enough(instance, random):
    return {"budget": 0.9 * fireopt.solve(instance, "tight").terms["installation"]}


VARIANTS = {
    "even": (
        "engines",
        Even,
        {"rules": first_fire_even, "objective": time_less_bonus, "constraints": even_rows},
    ),
    "short": (
        "rescue",
        Short,
        {
            "rules": long_routes,
            "constraints": lambda m, i: [
                sum(v for (k, _), v in m.visit.items() if k == u) <= i.most_visits for u in m.K
            ],
        },
    ),
    "capped": (
        "location",
        Capped,
        {
            "rules": over_budget,
            "constraints": lambda m, i: m.installation <= i.budget,
            "sample": nearly_enough,
        },
    ),
    "quiet": ("helicopters", Quiet, {"rules": drops_in_curfew, "constraints": curfew_rows}),
    "level": (
        "shortage",
        Level,
        {
            "rules": lambda i, plan: "too many" if plan.counts(i).max() > i.most else None,
            "constraints": lambda m, i: [x <= i.most for x in m.x.values()],
        },
    ),
}
each_variant = pytest.mark.parametrize("name", VARIANTS)


@pytest.fixture
def made():
    """Registers a variant for one test, and gives some of its small instances."""
    names = set()

    def make(name, **changes):
        base, kind, parts = VARIANTS[name]
        names.add(name)
        return list(fireopt.variant(base, kind, **parts | changes).samples.small(0))[2:9]

    yield make
    for name in names & set(PROBLEMS):
        unregister(name)


@each_variant
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_rows_agree_with_enumeration(made, name, solver):
    found = fireopt.verify("tight", made(name), solver)
    assert found.ok and found.references == {"enumeration": 7}, found.message


@each_variant
def test_a_missing_row_is_found(made, name):
    found = fireopt.verify("tight", made(name, constraints=lambda model, instance: None))
    assert found.kind in ("illegal", "misvalued"), found.message


def test_a_row_that_is_too_strong_is_found(made):
    instances = made("level", constraints=lambda m, i: [x <= i.most - 1 for x in m.x.values()])
    assert fireopt.verify("tight", instances).kind == "cuts_off"


@each_variant
def test_the_local_search_comes_near_the_optimum_of_small_instances(made, name):
    found = fireopt.verify("search", made(name), iterations=1500 if name == "capped" else 400, time_limit=60)
    assert found.ok and found.worst_gap < 0.1, found.message


def test_the_local_search_repeats_and_repairs_a_plan_over_budget(made):
    made("capped")
    capped = Capped.extending(fireopt.load("small-town"), budget=470)
    one, other = (fireopt.solve(capped, "search", iterations=2000) for _ in range(2))
    best = fireopt.solve(capped)
    assert (best.method, best.status, best.bound_scope) == ("tight", "optimal", "model")
    assert one.solution == other.solution and best.objective <= one.objective + 1e-9 < 1.1 * best.objective
    assert fireopt.solve(capped, "stingy").status == "no_solution"


def test_the_local_search_takes_a_start_and_follows_a_violations_amount(made):
    def near_home(instance, plan):
        moved = np.abs(plan.counts(instance) - home).sum()
        if moved > 2:
            yield fireopt.Violation("moves", "too many units move", amount=moved - 2)

    made("level", rules=near_home, constraints=None)
    city = Level.extending(fireopt.generate("shortage", stations=8, events=10, seed=1))
    home = np.zeros(8, dtype=int)
    home[0] = city.available
    stay = {"assigned": {city.stations[0].name: city.available}}
    for start in (stay, None):
        result = fireopt.solve(city, "search", iterations=1000, warm_start=start)
        assert result.objective <= fireopt.check(city, stay).objective


def test_a_row_with_a_variable_of_its_own_is_named_as_a_suspect(made):
    def too_strong(model, instance):
        model.top = pyo.Var(bounds=(0, instance.most - 1))
        model.below_top = pyo.Constraint(model.J, rule=lambda m, j: m.x[j] <= m.top)

    assert "below_top" in fireopt.verify("tight", made("level", constraints=too_strong)).message


def test_a_front_has_the_variants_values(made):
    made("even")
    fire = Even.extending(fireopt.load("huzhong"))
    result = fireopt.solve(fire)
    assert result.status == "optimal" and result.objective == result.front[-1].value < 0
    assert [point.engines for point in result.front] == list(range(30, 41))
    assert all(point.dispatch[0][0] % 2 == 0 for point in result.front)
    wrong = result.solution.replace(front=[result.front[0].model_copy(update={"value": 1.0})])
    assert [violation.rule for violation in fireopt.check(fire, wrong).violations] == ["value"]


@each_variant
def test_it_keeps_its_files_and_its_report(made, name, tmp_path, cli):
    instance, result = next((i, r) for i in made(name)[::-1] if (r := fireopt.solve(i)).status == "optimal")
    for form in ("instance.json", "instance.xlsx"):
        fireopt.save(instance, tmp_path / form)
        assert fireopt.load(tmp_path / form) == instance
    for form in ("plan.json", "plan.xlsx"):
        fireopt.save(result, tmp_path / form, instance=instance)
        assert fireopt.check(instance, tmp_path / form).objective == pytest.approx(result.objective)
    assert fireopt.load_result(tmp_path / "plan.json") == result
    assert "<svg" in report_html(instance, result)
    assert fireopt.contrast(instance, result).gain == pytest.approx(0, abs=1e-6)
    assert cli("solve", tmp_path / "instance.xlsx").status == 0


@pytest.mark.slow
def test_it_keeps_its_generator_and_the_runner(made, tmp_path, cli):
    made("level")
    city = Generated("level", stations=4, events=5, most=1)
    runs = run_all(
        [RunSpec(city, "tight"), RunSpec(city, "search", settings={"iterations": 2000})], tmp_path, jobs=1
    )
    assert list(runs.status) == ["optimal", "feasible"] and runs.objective[0] == pytest.approx(
        runs.objective[1]
    )
    assert cli("generate", "level", "--most", "3", "-o", tmp_path / "city.json").status == 0
    assert fireopt.load(tmp_path / "city.json").most == 3


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_a_method_that_would_solve_the_base_problem_is_refused(made, method):
    with pytest.raises(fireopt.InputError, match=f"'{method}' solves shortage.*use 'tight' or 'search'"):
        fireopt.solve(made("level")[0], method)
    assert list(fireopt.compare(made("level")[0], [method, "tight"]).status) == ["skipped", "optimal"]


def test_without_rows_the_default_is_the_local_search(made):
    instance = made("level", constraints=None)[0]
    assert fireopt.solve(instance, iterations=50).method == "search"
    with pytest.raises(fireopt.InputError, match="no constraints="):
        fireopt.solve(instance, "tight")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rules": lambda instance, plan: True}, "'<lambda>' gave True; it must return or yield a sentence"),
        ({"rules": lambda instance: None}, r"rules must be a function\(instance, plan\)"),
        ({"objective": lambda instance, plan, verdict: np.nan}, "must return a finite number"),
    ],
)
def test_a_function_of_the_wrong_shape_is_named(made, changes, words):
    with pytest.raises(fireopt.InputError, match=words):
        fireopt.check(made("level", **changes)[0], {"assigned": {}})


def test_a_class_needs_the_right_base_and_a_name():
    with pytest.raises(fireopt.InputError, match="needs a subclass of RescueInstance"):
        fireopt.variant("rescue", Level)
    with pytest.raises(fireopt.InputError, match="needs a name of its own"):
        fireopt.variant("shortage", ShortageInstance)
    with pytest.raises(fireopt.InputError, match="extends an instance of a class"):
        Level.extending(fireopt.load("storm"))


@pytest.mark.parametrize("objective", [None, lambda instance, plan, verdict: verdict.objective + 1])
def test_the_report_says_whether_the_terms_make_up_the_objective(made, objective):
    instance = made("short", objective=objective)[-1].replace(most_visits=9)
    plan = fireopt.solve(instance, "greedy").solution
    page = report_html(instance, plan)
    assert ("What the objective is made of" in page) == (objective is None)
    assert ("need not add up" in page) == (objective is not None)
