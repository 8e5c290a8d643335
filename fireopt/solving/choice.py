"""From what a user gives as a method, with its options and constraints, to something that runs."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from fireopt.core.errors import InputError, NotApplicableError, listed, shown
from fireopt.core.features import features_of, further_fields
from fireopt.core.method import AnyConstraints, AnyMethod, Formulation, Method, accepts, functions_of, name_of
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance, Plan
from fireopt.core.references import resolve
from fireopt.core.run import Outcome, Run
from fireopt.problems.registry import is_built_in
from fireopt.runtime.blas import one_blas_thread
from fireopt.solving.operations import as_plan
from fireopt.solving.user_function import run_heuristic

if TYPE_CHECKING:
    from fireopt.exact.formulation.user_model import UserModel

Runner = Callable[[Instance, Run[Any]], Outcome[Any]]


class Choice(NamedTuple):
    """`formulation` builds the method's model, if it has one. `user_model` is set where it is in part the user's."""

    method: Method
    run: Runner
    options: dict[str, Any]
    user_model: "UserModel | None" = None
    formulation: Any = None

    @property
    def is_constrained(self) -> bool:
        """Whether the user added constraints, which a plan from elsewhere may break."""
        return bool(self.user_model and self.user_model.constraints)

    @property
    def may_reject_plans(self) -> bool:
        """Whether a feasible plan from elsewhere may break the user's constraints or lazy rows."""
        return bool(self.user_model and self.user_model.may_reject_plans)


def method_of(problem: AnyProblem, method: AnyMethod) -> Method:
    """The problem's method of that name, or an entry for the user's own."""
    if isinstance(method, str):
        return problem.method(method)
    if not hasattr(method, "build"):
        if not callable(method):
            raise InputError(
                "a method is a name, a function(instance, budget), or a module or object with build and "
                f"read_plan; got {shown(method)}"
            )
        return Method(name_of(method), "heuristic", method)
    formulation = method() if inspect.isclass(method) else method
    if not isinstance(formulation, Formulation):
        raise InputError(f"the formulation {name_of(method)!r} has no read_plan(model, instance)")
    for own in problem.methods:
        if own.target is formulation or own.target == getattr(formulation, "__name__", None):
            return own
    return Method(name_of(method), "formulation", formulation)


def choose(
    problem: AnyProblem,
    wanted: AnyMethod,
    options: Mapping[str, Any] | None = None,
    constraints: AnyConstraints = None,
    optimum: Plan | None = None,
) -> Choice:
    """Import and check all that a method needs. A formulation is also held against an `optimum`, if given."""
    method = method_of(problem, wanted)
    added = functions_of(constraints, "constraints", ["model", "instance"])
    own = method in problem.methods
    if added and method.kind != "formulation":
        names = " or ".join(repr(other.name) for other in problem.methods if other.kind == "formulation")
        raise NotApplicableError(
            f"method {method.name!r} cannot take constraints; use {names or 'a formulation'}"
        )
    chosen = method.checked(options or {}) if own else _bound_options(method, options or {})
    if method.kind == "formulation":
        from fireopt.exact.formulation.extensive import ExtensiveForm, ExtensiveUserModel
        from fireopt.exact.formulation.user_model import UserModel

        formulation = ExtensiveForm(method.code) if problem.has_scenarios else method.code
        user_model = None
        if not own or problem.is_variant or added or optimum is not None:
            kind = ExtensiveUserModel if problem.has_scenarios else UserModel
            formulation = user_model = kind(problem, as_plan, formulation, method.rows, added, optimum)
        driver: Callable[..., Outcome[Any]] = resolve(problem.formulation_driver)
        return Choice(method, partial(driver, formulation, **chosen), chosen, user_model, formulation)
    function = partial(method.code, **chosen)
    if method.kind == "algorithm":
        return Choice(method, one_blas_thread()(function), chosen)
    if method.takes_start:
        return Choice(
            method, lambda instance, run: Outcome(function(instance, run.budget, start=run.start)), chosen
        )
    if own and is_built_in(problem.family):
        return Choice(method, lambda instance, run: Outcome(function(instance, run.budget)), chosen)
    return Choice(method, partial(run_heuristic, problem, function), chosen)


def require_support(problem: AnyProblem, instance: Instance, choice: Choice) -> None:
    """Refuse a method of the problem that would ignore a feature of the instance.

    The user's own method or constraints may read any field, and the claims then hold for that code alone.
    """
    features = features_of(instance, problem.instance_type)
    if choice.is_constrained:
        features -= further_fields(instance, problem.instance_type)
    missing = features.difference(choice.method.supports)
    if not missing or choice.method not in problem.methods:
        return
    able = [repr(method.name) for method in problem.methods if features.issubset(method.supports)]
    advice = " or ".join(able) or "a method of your own, or a formulation with constraints= that obey it"
    raise NotApplicableError(
        f"method {choice.method.name!r} does not support {listed(sorted(missing))}; use {advice}"
    )


def require_formulation(problem: AnyProblem, method: Method, verb: str) -> None:
    if method.kind != "formulation":
        names = ", ".join(repr(other.name) for other in problem.methods if other.kind == "formulation")
        raise InputError(f"{method.name!r} is not a formulation; {verb} one of {names}")


def _bound_options(method: Method, options: Mapping[str, Any]) -> dict[str, Any]:
    """A user's function gets its options as they are, if it can be called with them."""
    is_model = method.kind == "formulation"
    function, leading = (
        (method.code.build, ["instance"]) if is_model else (method.code, ["instance", "budget"])
    )
    if not accepts(function, leading, options):
        arguments = ", ".join([*leading, *(f"{name}=..." for name in options)])
        raise InputError(
            f"method {method.name!r} cannot be called as {name_of(function)}({arguments}); "
            f"it takes {inspect.signature(function)}"
        )
    return dict(options)
