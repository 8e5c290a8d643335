"""`variant`, which makes a `Problem` from a built-in one and what the user changes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fireopt.core.errors import InputError, shown
from fireopt.core.method import AnyConstraints, Method, functions_of
from fireopt.core.problem import AnyProblem
from fireopt.core.problem_parts import PlanViews, Samples, Term
from fireopt.core.records import Instance, Plan
from fireopt.core.verdict import Tables
from fireopt.heuristics.local_search import LocalSearchParameters
from fireopt.problems.registry import is_built_in, problem_named, register
from fireopt.problems.variants import generating
from fireopt.problems.variants.checking import Objective, Rules, VariantChecker
from fireopt.problems.variants.methods import judged_heuristic, local_search


def variant(
    base: str,
    instance_type: type[Instance],
    *,
    rules: Rules | Sequence[Rules] | None = None,
    objective: Objective | None = None,
    constraints: AnyConstraints = None,
    sample: generating.Sample | None = None,
    summary: str | None = None,
) -> AnyProblem:
    """Register a variant of a built-in problem, and return it. It keeps that problem's plans, files and pictures.

    Its methods are `tight` with your rows, a local search named `search`, and the base problem's other heuristics.
    For engines, your functions get one point of the front at a time, as a plan of its own.

    Args:
        base: The built-in problem's name.
        instance_type: A subclass of its instance class, whose field `problem` holds the variant's name.
        rules: A `function(instance, plan)`, or several, that yields a sentence for each way in which the plan
            breaks a further rule. It sees only plans that obey the base problem's rules.
        objective: A `function(instance, plan, verdict)` that gives the plan's value, in place of the base
            objective and in the same sense. The verdict is the base checker's.
        constraints: A `function(model, instance)`, or several, that adds the rules to the `tight` model as rows,
            and replaces its objective if that changes.
        sample: A `function(instance, random)` that returns values of the further fields for a synthetic instance
            of the base problem. `generate` and `verify` use it.
        summary: One line for `fireopt list`.
    """
    problem = _base_problem(base, instance_type)
    name = instance_type.model_fields["problem"].default
    if objective is not None:
        functions_of(objective, "objective", ["instance", "plan", "verdict"])
    check = VariantChecker(problem, tuple(functions_of(rules, "rules", ["instance", "plan"])), objective)
    rows = functions_of(constraints, "constraints", ["model", "instance"])
    assert problem.generate is not None and problem.samples.small is not None
    made = replace(
        problem,
        name=name,
        summary=summary or f"A variant of {base}",
        base=problem,
        instance_type=instance_type,
        check=check,
        methods=_methods(problem, check, tuple(rows)),
        generate=generating.generator(instance_type, problem.instance_type, problem.generate, sample),
        samples=Samples(
            small=partial(generating.small_instances, instance_type, problem.samples.small, sample)
        ),
        # These know the base problem's fields and objective alone.
        evaluator=None,
        changes=replace(problem.changes, replan=None),
    )
    if objective is not None:
        made = _with_other_objective(made)
    register(made)
    return made


def _base_problem(base: str, instance_type: type[Instance]) -> AnyProblem:
    problem = problem_named(base)
    if not is_built_in(base):
        raise InputError(f"a variant starts from a built-in problem, and {base!r} is none")
    parent = problem.instance_type
    if not (isinstance(instance_type, type) and issubclass(instance_type, parent)):
        raise InputError(
            f"a variant of {base} needs a subclass of {parent.__name__}, got {shown(instance_type)}"
        )
    name = instance_type.model_fields["problem"].default
    if not isinstance(name, str) or is_built_in(name):
        raise InputError(
            f'{instance_type.__name__} needs a name of its own, as in `problem: Literal["mine"] = "mine"`'
        )
    return problem


def _methods(base: AnyProblem, check: VariantChecker, rows: tuple[Any, ...]) -> list[Method]:
    """The default comes first. The base problem's algorithms and other formulations cannot take the user's rows."""
    heuristics = [method for method in base.methods if method.kind == "heuristic"]
    # The last heuristic of each problem is its best.
    start = heuristics[-1]
    # The search keeps to the base rules, since the user's rules are not asked about a plan that breaks one.
    within_base = replace(check, values_any_plan=False)
    methods = [
        Method(
            "search",
            "heuristic",
            partial(local_search, base, within_base, start.name),
            f"Local search over the moves of {base.name}, judged by the variant's checker",
            LocalSearchParameters,
            start.supports,
            takes_start=True,
        )
    ]
    for method in heuristics:
        if method.name != "search":
            target = partial(judged_heuristic, base, check, method.name)
            summary = f"{method.summary}. It knows only {base.name}, and its plan may be rejected"
            methods.append(replace(method, target=target, summary=summary))
    # Without rows, `tight` would solve the base problem.
    if rows or (not check.rules and check.objective is None):
        tight = base.method("tight")
        methods.insert(0, replace(tight, rows=rows, summary=f"{tight.summary}, with the variant's rows"))
    if check.objective is not None:
        # A lexicographic order is one of the base objective's terms.
        methods = [replace(method, supports=set(method.supports) - {"lexicographic"}) for method in methods]
    return methods


def _with_other_objective(problem: AnyProblem) -> AnyProblem:
    """The base problem's terms now only describe a plan, and the objective's unit is unknown."""
    quantities = {name: kind for name, kind in problem.views.quantities.items() if name != "objective"}
    terms = {name: Term(term.meaning, counted=False) for name, term in problem.terms.items()}
    problem = replace(
        problem, terms=terms, views=replace(problem.views, term_weights=None, quantities=quantities)
    )
    if problem.front is None:
        return problem
    return replace(
        problem,
        front=problem.front._replace(value="objective", measure=None),
        plan_tables=partial(_tables_with_objective, problem),
        # The base problem's summary tells how its own objective falls along the front.
        views=replace(problem.views, summarise=PlanViews().summarise),
    )


def _tables_with_objective(problem: AnyProblem, instance: Instance, plan: Plan) -> Tables:
    """A front's tables, in which each point's row also has its objective."""
    assert problem.front is not None and problem.front.split is not None
    tables: Tables = problem.plan_tables(instance, plan)
    for row, point in zip(next(iter(tables.values())), problem.front.split(plan), strict=True):
        row["objective"] = problem.check(instance, point).objective
    return tables
