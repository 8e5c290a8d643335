"""The extensive form of any formulation: one copy of its model for each scenario, tied by their first stage.

    min   risk(v_1, …, v_S)
          the formulation's model of scenario s, with the objective v_s     for each scenario s    scenario_s
          x_s = x_1, for each first-stage variable x                        for each scenario s    same_decision

A formulation names those variables in `FIRST_STAGE`. An index must stand for the same decision in every scenario.
A variable that some scenario's model lacks is a decision that is impossible there, so it is 0 in all of them.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pyomo.environ as pyo

from fireopt.core.errors import InputError, shown, unknown
from fireopt.core.method import Constraints, functions_of, name_of
from fireopt.core.references import resolve
from fireopt.core.run import Outcome, Run
from fireopt.exact.formulation.driver import solve_formulation
from fireopt.exact.formulation.user_model import UserModel, require_model
from fireopt.exact.formulation.user_rows import add_rows
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.recourse import adapted, with_common_choices
from fireopt.models.algebra import row
from fireopt.models.notation import Notation
from fireopt.models.risk import add_risk, load_risk, notation_of_risk
from fireopt.models.timing import TimedModel, timed

_EVERY_VARIABLE = "*"
# In location one vehicle implies damage steps in every scenario, and HiGHS can spend all its time probing them.
_WITHOUT_PROBING = {"presolve_rule_off": 2**15}
_FRONT_DRIVER = "fireopt.exact.engines.scenario_sweep:solve_front_of_scenarios"


class ExtensiveForm:
    """A formulation of `Scenarios`, made from one of their base problem.

    That one may have `for_scenarios(many)`, which returns the formulation to use in its place.
    """

    def __init__(self, formulation: Any) -> None:
        self.__name__ = name_of(formulation)
        self.NONLINEAR = getattr(formulation, "NONLINEAR", False)
        self._formulation = formulation
        _first_stage(formulation)
        # These three are optional, and the driver asks whether they exist.
        if hasattr(formulation, "load_plan"):
            self.load_plan = self._load_plan
        if getattr(formulation, "separate", None) is not None:
            self.separate = partial(self._rows_of_each, "separate")
        if callable(getattr(formulation, "cuts", None)):
            self.cuts = partial(self._rows_of_each, "cuts")

    def _own(self, many: Scenarios) -> Any:
        choose = getattr(self._formulation, "for_scenarios", None)
        return choose(many) if choose else self._formulation

    def nonzeros(self, many: Scenarios, **options: Any) -> int:
        estimate = getattr(self._own(many), "nonzeros", None)
        return len(many) * int(estimate(many.scenario(0), **options)) if estimate else 0

    def build(self, many: Scenarios, **options: Any) -> pyo.ConcreteModel:
        model = self.build_scenarios(many, **options)
        self.combine(model, many)
        return model

    def build_scenarios(self, many: Scenarios, **options: Any) -> pyo.ConcreteModel:
        """A model whose blocks `scenario_1`, `scenario_2`, … are the scenarios' own, each with its objective."""
        model = TimedModel(f"{self.__name__} in {len(many)} scenarios")
        parts = []
        for number, scenario in enumerate(timed(with_common_choices(list(timed(many.instances())))), 1):
            block = require_model(self.__name__, self._own(many).build(scenario, **options))
            model.add_component(f"scenario_{number}", block)
            parts.append((block, scenario))
        # These bypass Pyomo, which would take the parameter for a component of the whole model.
        object.__setattr__(model, "scenarios", parts)
        if many.family == "engines":
            # The dispatch is the same in each scenario, so one's limit on the engines holds for all.
            object.__setattr__(model, "epsilon", parts[0][0].component("epsilon"))
        return model

    def combine(self, model: pyo.ConcreteModel, many: Scenarios) -> None:
        """Tie the scenarios' first stages together, and put the risk in place of their objectives."""
        blocks = [block for block, _ in model.scenarios]
        names = _first_stage(self._own(many))
        variables = dict.fromkeys(
            own.local_name for block in blocks for own in block.component_objects(pyo.Var)
        )
        model.same_decision = pyo.ConstraintList()
        for name in variables if names == (_EVERY_VARIABLE,) else names:
            copies = [block.component(name) for block in blocks]
            if not any(copy is not None and copy.ctype in (pyo.Var, pyo.Expression) for copy in copies):
                raise InputError(
                    f"{self.__name__}: FIRST_STAGE has an {unknown('variable', name, variables)}"
                )
            for relation in timed(
                _same_in_all([{} if copy is None else dict(copy.items()) for copy in copies])
            ):
                model.same_decision.add(row(relation))
        add_risk(model, many, [self._taken_objective(block, many) for block in timed(blocks)])

    def _taken_objective(self, block: pyo.Block, many: Scenarios) -> Any:
        objectives = list(block.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(
                f"{self.__name__}: the model needs one active objective, but has {len(objectives)}"
            )
        (objective,) = objectives
        if objective.is_minimizing() == many.base_maximises:
            sense = "maximised" if many.base_maximises else "minimised"
            raise InputError(f"{self.__name__}: the model's objective must be {sense}")
        objective.deactivate()
        return objective.expr

    def read_plan(self, model: pyo.ConcreteModel, many: Scenarios) -> Any:
        """The first scenario's plan, whose decisions are those of all."""
        return self._own(many).read_plan(*model.scenarios[0])

    def _load_plan(self, model: pyo.ConcreteModel, many: Scenarios, plan: Any) -> None:
        for block, scenario in model.scenarios:
            self._own(many).load_plan(block, scenario, adapted(scenario, plan))
        load_risk(model, many)

    def _rows_of_each(self, name: str, model: pyo.ConcreteModel, many: Scenarios) -> list[Any]:
        given = getattr(self._own(many), name)
        functions = functions_of(given, f"a formulation's {name}", ["model", "instance"])
        return [function(block, scenario) for block, scenario in model.scenarios for function in functions]

    def notation(self, model: pyo.ConcreteModel, many: Scenarios) -> Notation:
        """The formulation's own for each scenario's block, and that of the rows that join them."""
        first = model.scenarios[0][1]
        own = getattr(self._own(many), "NOTATION", None) or getattr(self._formulation, "NOTATION", None)
        own = own(first) if callable(own) else own
        names = ", ".join(_first_stage(self._own(many))).replace(_EVERY_VARIABLE, "every variable")
        same = rf"x_s = x_1 \quad \forall s, \text{{ where }} x \text{{ is {names.replace('_', ' ')}}}"
        components = notation_of_risk(many) | {"same_decision": ("", same)}
        for name, stated in own.components.items() if own else ():
            components |= {f"{block.name}.{name}": stated for block, _ in model.scenarios}
        labels = {"scenario": dict(enumerate(many.names or (), 1))}
        return Notation(components, lambda base: {**(own.labels(base) if own else {}), **labels})


def is_later_scenario(component: Any) -> bool:
    """Whether the component is in an extensive form's second scenario or a later one, which repeat the first."""
    parts = vars(component.model()).get("scenarios")
    return (
        isinstance(parts, list)
        and component.name.startswith("scenario_")
        and not (component.name.startswith("scenario_1."))
    )


def _first_stage(formulation: Any) -> tuple[str, ...]:
    names = getattr(formulation, "FIRST_STAGE", None)
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
        given = "" if names is None else f", not {shown(names)}"
        raise InputError(
            f"to solve scenarios, the formulation {name_of(formulation)!r} must name the variables that are decided "
            f"beforehand, as in FIRST_STAGE = ('x', 'y'){given}"
        )
    return tuple(names)


def _same_in_all(copies: list[dict[Any, Any]]) -> Iterator[Any]:
    """The equations that give each member of a component one value. `copies` has each scenario's members by index."""
    for index in dict.fromkeys(index for copy in copies for index in copy):
        present = [copy[index] for copy in copies if index in copy]
        if len(present) < len(copies):
            yield from (member == 0 for member in present)
        else:
            yield from (member == present[0] for member in present[1:])


class ExtensiveUserModel(UserModel):
    """The user's rows go into each scenario's model, with that scenario as their instance."""

    def _build_without_rows(self, instance: Any, **options: Any) -> pyo.ConcreteModel:
        return self._formulation.build_scenarios(instance, **options)

    def _add_rows(self, function: Constraints, model: pyo.ConcreteModel, instance: Any) -> None:
        for block, scenario in timed(model.scenarios):
            add_rows(function, block, scenario)

    def build(self, instance: Any, **options: Any) -> pyo.ConcreteModel:
        model = super().build(instance, **options)
        self._formulation.combine(model, instance)
        return model


def solve_extensive_form(formulation: Any, many: Scenarios, run: Run[Any], **options: Any) -> Outcome[Any]:
    """Solve the scenarios by a formulation of their base problem, or by its extensive form."""
    if not isinstance(formulation, ExtensiveForm | ExtensiveUserModel):
        formulation = ExtensiveForm(formulation)
    if many.family == "location" and run.solver == "highs":
        run = replace(run, solver_options=_WITHOUT_PROBING | dict(run.solver_options))
    driver: Callable[..., Outcome[Any]] = resolve(
        _FRONT_DRIVER if many.family == "engines" else solve_formulation
    )
    return driver(formulation, many, run, **options)
