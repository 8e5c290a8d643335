"""Shows a formulation as mathematics, and its rows in the user's names."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import SymbolMap, expression_to_string
from pyomo.repn import generate_standard_repn

from fireopt.core.errors import InputError, unknown
from fireopt.core.method import AnyConstraints, AnyMethod
from fireopt.core.records import Instance
from fireopt.exact.formulation.driver import build_model
from fireopt.exact.formulation.extensive import ExtensiveForm, is_later_scenario
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.io.documents import Source, load
from fireopt.models.notation import Notation
from fireopt.problems.registry import problem_named
from fireopt.solving.choice import choose, require_formulation, require_support

_KINDS = (pyo.Var, pyo.Expression, pyo.Objective, pyo.Constraint)
_MOST_TERMS = 6


class Statement(NamedTuple):
    """One component of a model: its name, how many rows or variables it has, and its mathematics in LaTeX."""

    name: str
    size: int
    latex: str


class ShownModel:
    """A built formulation. A notebook typesets it; `print` gives the same as Markdown.

    Attributes:
        model: The Pyomo model.
        statements: The variables, the objective, and each constraint.
    """

    def __init__(self, model: pyo.ConcreteModel, instance: Instance, notation: Notation | None) -> None:
        self.model = model
        self._components = notation.components if notation else {}
        self._labels = notation.labels(instance) if notation else {}
        self._instance = instance
        self.statements = [
            Statement(component.name, len(component), self._latex(component))
            for kind in _KINDS
            for component in model.component_objects(kind, active=True)
            if len(component) and not is_later_scenario(component)
        ]

    def rows(self, constraint: str | None = None) -> list[str]:
        """Each row written out, with the user's names in place of positions.

        Args:
            constraint: One constraint's name. The default is the objective and all of them.
        """
        found = {c.name: c for kind in _KINDS[2:] for c in self.model.component_objects(kind, active=True)}
        if constraint is not None and constraint not in found:
            raise InputError(unknown("constraint", constraint, found))
        chosen = found.values() if constraint is None else [found[constraint]]
        return [
            f"{self._name(row)}: {self._written(row)}"
            for rows in chosen
            for row in rows.values()
            if row.active
        ]

    def _name(self, member: Any) -> str:
        component, index = member.parent_component(), member.index()
        if index is None:
            return str(component.name)
        positions = index if isinstance(index, tuple) else (index,)
        letters = self._letters(component)
        names = [
            _label(self._labels.get(letter) or self._names_in(letter), position)
            for letter, position in zip([*letters, *[""] * len(positions)], positions, strict=False)
        ]
        return f"{component.name}[{', '.join(names)}]"

    def _letters(self, component: Any) -> list[str]:
        """By the notation, or else by each index set's `doc`, which may name a list of the instance."""
        if component.name in self._components:
            return self._components[component.name][0].split()
        return [part.doc or "" for part in component.index_set().subsets() for _ in range(part.dimen or 1)]

    def _names_in(self, field: str) -> list[str]:
        items = getattr(self._instance, field) if field in type(self._instance).model_fields else None
        return [str(getattr(item, "name", item)) for item in items] if isinstance(items, tuple) else []

    def _written(self, row: Any, latex: bool = False) -> str:
        if row.ctype is not pyo.Constraint:
            sense = "" if row.ctype is pyo.Expression else "min " if row.is_minimizing() else "max "
            return (
                ("\\" if latex and sense else "") + sense + self._sum(row.expr, latex, with_constant=True)[0]
            )
        body, constant = self._sum(row.body, latex, with_constant=False)
        at_most, at_least = (r"\le", r"\ge") if latex else ("≤", "≥")
        lower, upper = (None if side is None else f"{side - constant + 0.0:.6g}" for side in (row.lb, row.ub))
        if row.equality or upper is None:
            return f"{body} {'=' if row.equality else at_least} {lower}"
        return f"{body} {at_most} {upper}" if lower is None else f"{lower} {at_most} {body} {at_most} {upper}"

    def _sum(self, expression: Any, latex: bool, with_constant: bool) -> tuple[str, float]:
        """An expression's terms, and its constant."""
        form = generate_standard_repn(expression)
        symbol: Callable[[Any], str] = (lambda member: _text(self._name(member))) if latex else self._name
        times = r"\," if latex else " "
        terms = [(c, symbol(v)) for c, v in zip(form.linear_coefs, form.linear_vars, strict=True)]
        terms += [
            (c, times.join(map(symbol, vs)))
            for c, vs in zip(form.quadratic_coefs, form.quadratic_vars, strict=True)
        ]
        if form.nonlinear_expr is not None:
            rest = expression_to_string(form.nonlinear_expr, smap=SymbolMap(self._name))
            terms.append((1, _text(rest) if latex else rest))
        if with_constant and form.constant:
            terms.append((form.constant, ""))
        words = [
            f"{'-' if c < 0 else '+'} {name if abs(c) == 1 and name else f'{abs(c):.6g}{times * bool(name)}{name}'}"
            for c, name in terms
        ]
        if latex and len(words) > _MOST_TERMS:
            words[_MOST_TERMS - 2 : -1] = [r"+ \cdots"]
        return " ".join(words).removeprefix("+ ") or "0", form.constant

    def _latex(self, component: Any) -> str:
        """The notation's statement, a `doc` between dollars, or else the first member as an example."""
        if component.name in self._components:
            return self._components[component.name][1]
        if stated := re.fullmatch(r"\$(.+)\$", component.doc or "", re.DOTALL):
            return stated[1]
        first = next(iter(component.values()))
        more = r"\quad \text{and so on}" * (len(component) > 1)
        if component.ctype is pyo.Var:
            return rf"{_text(self._name(first))} \in {_text(str(first.domain))}{more}"
        return self._written(first, latex=True) + more

    def _repr_markdown_(self) -> str:
        return "\n\n".join(f"`{name}` ({size:,})\n\n$$\n{latex}\n$$" for name, size, latex in self.statements)

    def __str__(self) -> str:
        return self._repr_markdown_()

    def __repr__(self) -> str:
        return f"<ShownModel: {self.model.nvariables():,} variables, {self.model.nconstraints():,} rows>"


def _label(labels: Any, position: Any) -> str:
    if isinstance(labels, Mapping):
        return str(labels.get(position, position))
    return str(labels[position] if isinstance(position, int) and 0 <= position < len(labels) else position)


def _text(words: str) -> str:
    """Users' text inside a formula. Renderers disagree on escapes within `\\text`, so they stand outside it."""
    special = {"\\": r"\backslash ", "^": r"\hat{}", "~": r"\sim ", "<": r"\lt ", ">": r"\gt "}
    pieces = filter(None, re.split(r"([\\^~<>{}$&#%_])", " ".join(words.split())))
    return "".join(
        special.get(p) or (rf"\{p}" if p in "{}$&#%_" and len(p) == 1 else rf"\text{{{p}}}") for p in pieces
    )


def show(
    instance: Source,
    method: AnyMethod = "tight",
    *,
    options: Mapping[str, Any] | None = None,
    constraints: AnyConstraints = None,
) -> ShownModel:
    """A formulation as mathematics, constraint by constraint. Its `rows()` are this instance's, by name.

    In a formulation of your own, give a constraint its mathematics as `doc="$...$"`, and name the list that an
    index set runs over as `doc="stations"`.

    Args:
        instance: An instance, or anything that `load` takes.
        method: A formulation's name, or your own formulation.
        options: The formulation's own.
        constraints: A `function(model, instance)` that adds rows, or a list of them.
    """
    loaded = load(instance)
    problem = problem_named(loaded.problem)
    choice = choose(problem, method, options, constraints)
    require_support(problem, loaded, choice)
    require_formulation(problem, choice.method, "show")
    loaded.require_feasible()
    model = build_model(choice.formulation, loaded, **choice.options)
    if isinstance(loaded, Scenarios):
        return ShownModel(model, loaded.base, ExtensiveForm(choice.method.code).notation(model, loaded))
    notation = getattr(choice.method.code, "NOTATION", None)
    return ShownModel(model, loaded, notation(loaded) if callable(notation) else notation)
