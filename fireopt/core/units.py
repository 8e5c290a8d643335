"""The instance's units of time and money, beside the figures that are in them."""

from collections.abc import Mapping

from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance


def units_of(problem: AnyProblem, instance: Instance) -> dict[str, str]:
    """The unit of each term and column, and of the `objective`, as far as the instance states one."""
    stated = {"time": instance.unit_of_time, "money": instance.unit_of_money}
    return {name: unit for name, kind in problem.views.quantities.items() if (unit := stated[kind])}


def objective_name(problem: AnyProblem, instance: Instance) -> str | None:
    """What the objective measures, where that depends on the instance."""
    measure = problem.front.measure if problem.front else problem.measure
    return measure(instance) if measure else None


def heading(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def column_heading(column: str, units: Mapping[str, str]) -> str:
    """A column such as `time before` is in the unit of `time`."""
    return heading(column, units.get(column) or units.get(column.rpartition(" ")[0]))


def amount(figure: str, unit: str | None) -> str:
    return f"{figure} {unit}" if unit else figure
