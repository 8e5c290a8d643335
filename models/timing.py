"""Lets a time limit or Ctrl-C end the building of a model.

Nothing interrupts a builder from outside: it looks at the clock itself. A `TimedModel` does so before each component
and each row of an `@model.Constraint`. A `TimedSet` does so before each member, and so for the variables
that it indexes. `timed` does so in any other long loop. Outside `build_in_budget` there is no limit.
"""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

import pyomo.environ as pyo
from pyomo.core.base.set import OrderedScalarSet

from fireopt.core.budget import Budget
from fireopt.runtime.deadline import Deadline, OutOfTime

Item = TypeVar("Item")
_deadline: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


def build_in_budget(budget: Budget, build: Callable[[], pyo.ConcreteModel]) -> pyo.ConcreteModel | None:
    """The model that `build` returns, or None if it looked at the clock after the budget had run out."""

    def is_not_about_time(_: logging.LogRecord) -> bool:
        return not isinstance(sys.exception(), OutOfTime)

    # Pyomo logs an error for any exception that passes through a component's construction.
    logger = logging.getLogger("pyomo.core")
    logger.addFilter(is_not_about_time)
    token = _deadline.set(Deadline(budget.remaining(), budget.stop))
    try:
        return build()
    except OutOfTime:
        return None
    finally:
        _deadline.reset(token)
        logger.removeFilter(is_not_about_time)


def check_time() -> None:
    """End the build if its time is up."""
    if (deadline := _deadline.get()) is not None:
        deadline.check()


def timed(items: Iterable[Item]) -> Iterator[Item]:
    """The items, with a look at the clock before each."""
    for item in items:
        check_time()
        yield item


class TimedSet(OrderedScalarSet):  # type: ignore[misc]
    """A `Set` of tuples of length `dimen`, which looks at the clock while it is filled or gone through."""

    def __init__(self, members: Iterable[Any], dimen: int) -> None:
        super().__init__(dimen=dimen)
        self.construct()
        self.update(timed(members))

    def __iter__(self) -> Iterator[Any]:
        members = super().__iter__()
        return members if _deadline.get() is None else timed(members)


class TimedModel(pyo.ConcreteModel):  # type: ignore[misc]
    """A `ConcreteModel` that looks at the clock while it is built."""

    def add_component(self, name: str, val: Any) -> None:
        check_time()
        super().add_component(name, val)

    def Constraint(self, *indices: Any, **options: Any) -> Callable[[Callable[..., Any]], Any]:
        """Pyomo's decorator of the same name, with a look at the clock before each row."""

        def declare(rule: Callable[..., Any]) -> Any:
            def timed_rule(*arguments: Any) -> Any:
                check_time()
                return rule(*arguments)

            constraint = pyo.Constraint(*indices, rule=timed_rule if indices else rule, **options)
            setattr(self, rule.__name__, constraint)
            return rule

        return declare
