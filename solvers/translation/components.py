"""Which models, components and domains can be solved as they stand."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent

from fireopt.core.settings import ModelError

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.SOSConstraint, pyo.Suffix, pyo.ExternalFunction)
# By the name of the component's type, so that none of Pyomo's extensions has to be imported.
_TRANSFORMATIONS = {
    "Arc": "network.expand_arcs",
    "Complementarity": "mpec.simple_disjunction",
    "DerivativeVar": "dae.finite_difference",
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "Integral": "dae.finite_difference",
    "LogicalConstraint": "core.logical_to_linear",
}
# These say nothing unless a constraint uses them.
_PASSIVE = ("Port", "Connector")


def require_solvable(model: Any) -> None:
    """Refuse a model of which a solver would see only a part."""
    if not isinstance(model, BlockData):
        kind = f"{type(model).__module__}.{type(model).__name__}"
        raise ModelError(f"the model must be a ConcreteModel of pyomo.environ, not a {kind}")
    if not model.parent_component().is_constructed():
        raise ModelError(f"the model {model.name} is abstract; solve what its create_instance() returns")
    if not model.active:
        raise ModelError(f"the model {model.name} is deactivated")
    for block in model.block_data_objects(active=True):
        for component in block.component_objects(active=True, descend_into=False):
            if _would_be_ignored(component):
                kind = component.ctype.__name__
                cure = _TRANSFORMATIONS.get(kind)
                raise ModelError(
                    f"{component.name} is a {kind}, which no solver takes; "
                    + (
                        f"apply TransformationFactory({cure!r}) first"
                        if cure
                        else "reformulate or deactivate it"
                    )
                )


def _would_be_ignored(component: Any) -> bool:
    kind = component.ctype
    if kind in _UNDERSTOOD or kind.__name__ in _PASSIVE:
        return False
    if issubclass(kind, ActiveComponent):
        return not hasattr(component, "values") or any(member.active for member in component.values())
    return kind.__name__ in _TRANSFORMATIONS


def active_objective(model: Any) -> Any:
    """The one objective, or None."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives[:5])
        raise ModelError(
            f"the model has {len(objectives)} active objectives ({names}); deactivate all but one"
        )
    return objectives[0] if objectives else None


def is_integer(domain: Any) -> bool | None:
    """True for consecutive integers, False for an interval, and None for any other set."""
    first, last, step = domain.get_interval()
    if step == 1 and all(end is None or end % 1 == 0 for end in (first, last)):
        return True
    return False if step == 0 else None
