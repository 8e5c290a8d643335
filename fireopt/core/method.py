"""The contracts of the three kinds of method, and a method's entry in its problem."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Any, Literal, Protocol, runtime_checkable

from fireopt.core.errors import InputError, shown
from fireopt.core.options import checked_options, checked_parameters, keywords_of
from fireopt.core.parameters import Parameters
from fireopt.core.references import resolve

Kind = Literal["formulation", "heuristic", "algorithm"]


@runtime_checkable
class Formulation(Protocol):
    """A module or object that writes an instance as a Pyomo model, and reads a plan from the solved model.

    It may also have:

    - `load_plan(model, instance, plan)`, which gives the variables a plan's values, for a warm start;
    - `nonzeros(instance, **options)`, an estimate by which a model too large for the memory is refused;
    - `separate(model, instance)` and `cuts(model, instance)`, which return lazy rows and cuts, as for `solvers.solve`;
    - `NONLINEAR = True`, which says that `build(instance, linear=True)` gives an exact linearisation;
    - `FIRST_STAGE`, the names of the variables that hold the plan's decisions, which lets it solve `Scenarios`;
    - `NOTATION`, its mathematics and its indices' names for `fireopt.show`, or a function(instance) for it.
    """

    def build(self, instance: Any, /) -> Any:
        """The model. Keyword-only parameters are the method's options."""

    def read_plan(self, model: Any, instance: Any, /) -> Any:
        """The plan that the variables' values stand for, or its dict."""


# `function(model, instance)`, which adds rows to a built model.
Constraints = Callable[[Any, Any], object]
AnyConstraints = Constraints | Sequence[Constraints] | None
# What a user may give as a method: a name, a heuristic or a formulation.
AnyMethod = str | Callable[..., Any] | Formulation


def name_of(code: Any) -> str:
    """The name under which a user's function, module or object appears in results."""
    while isinstance(code, partial):
        code = code.func
    for name in (getattr(code, "name", None), getattr(code, "__name__", None)):
        if isinstance(name, str):
            return name.rpartition(".")[2] if isinstance(code, ModuleType) else name
    return type(code).__name__


def functions_of(given: Any, keyword: str, arguments: Sequence[str]) -> list[Callable[..., Any]]:
    """A user's function, list of functions or None, as a list. Each must take the named arguments."""
    if given is None:
        return []
    functions = list(given) if isinstance(given, list | tuple) else [given]
    for function in functions:
        if not callable(function) or not accepts(function, arguments, {}):
            raise InputError(f"{keyword} must be a function({', '.join(arguments)}), got {shown(function)}")
    return functions


def accepts(function: Callable[..., Any], leading: Sequence[str], keywords: Mapping[str, Any]) -> bool:
    """Whether the function can be called with so many arguments and these keywords."""
    try:
        inspect.signature(function, follow_wrapped=False).bind(*leading, **keywords)
    except TypeError:
        return False
    except ValueError:  # A compiled function may have no signature.
        pass
    return True


class DefaultMethod(str):
    """Stands for a problem's first method, and tells that the user did not ask for that very one."""


DEFAULT_METHOD = DefaultMethod("exact")


@dataclass(frozen=True)
class Method:
    """A named way to solve a problem.

    | `kind` | `target` |
    |---|---|
    | heuristic | `function(instance, budget, **options)`, which returns a plan, None or an `Outcome` |
    | algorithm | `function(instance, run, **options)`, which returns an `Outcome`, with a bound |
    | formulation | a `Formulation` |

    `target` and `parameters` may be given as `"package.module:name"`, and are then imported on first use.
    Without a parameter class, the options are the keyword-only parameters of the function or of `build`.
    `supports` names the optional features of an instance that the method obeys. It is refused any other.
    `rows` are functions that add to a formulation's model, as a variant's do. A heuristic that
    `takes_start` gets a warm start, or None, as its keyword `start`.
    """

    name: str
    kind: Kind
    target: Callable[..., Any] | Formulation | str
    summary: str = ""
    parameters: type[Parameters] | str | None = None
    supports: Collection[str] = ()
    rows: Sequence[Constraints] = ()
    takes_start: bool = False

    @property
    def code(self) -> Any:
        return resolve(self.target)

    @property
    def parameter_class(self) -> type[Parameters] | None:
        return resolve(self.parameters)

    @property
    def option_names(self) -> list[str]:
        parameters = self.parameter_class
        return list(parameters.model_fields) if parameters else keywords_of(self._function)

    def checked(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """A user's options, validated and converted."""
        owner = f"method {self.name!r}"
        if parameters := self.parameter_class:
            return checked_parameters(parameters, options, owner)
        return checked_options(self._function, options, owner)

    @property
    def _function(self) -> Any:
        return self.code.build if self.kind == "formulation" else self.code
