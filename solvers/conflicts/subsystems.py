"""A model as a list of members (constraints, fixings and bounds), any of which can be left out."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
import scipy.sparse

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.solvers.matrices.matrices import Mask, Matrices, Positions
from fireopt.solvers.translation.to_matrices import Compiled
from fireopt.solvers.translation.variables import declared_bounds

_KINDS = (pyo.Constraint, pyo.SOSConstraint, pyo.Var)


class Elastic(NamedTuple):
    """An LP that minimises the violation of the suspects. Row i stands for `members[i]`."""

    matrices: Matrices
    members: Positions


class Subsystems:
    """The members are numbered: linear rows, nonlinear rows, ordered sets, fixings, lower bounds, upper bounds."""

    def __init__(self, compiled: Compiled) -> None:
        model = compiled.matrices
        self._model = model
        variables = model.variables
        self._constraints = [*compiled.constraints, *compiled.nonlinear_constraints, *compiled.sets]
        bounds = np.array([declared_bounds(variable) for variable in variables]).reshape(-1, 2).T
        binary = np.array([variable.is_binary() for variable in variables], dtype=np.bool_)
        # A binary's range is taken for granted, and is no member.
        self._given = np.where(binary, 0.0, -np.inf), np.where(binary, 1.0, np.inf)
        fixed = np.flatnonzero([variable.fixed for variable in variables])
        # A value that is within the tolerance of its bounds does not contradict them.
        consistent = fixed[model.lower[fixed] == model.upper[fixed]]
        bounds[0, consistent] = np.minimum(bounds[0, consistent], model.lower[consistent])
        bounds[1, consistent] = np.maximum(bounds[1, consistent], model.upper[consistent])
        below = np.flatnonzero(bounds[0] > self._given[0])
        above = np.flatnonzero(bounds[1] < self._given[1])
        values = np.array([variables[column].value for column in fixed], dtype=np.float64)
        # Each fixing and bound is a range of one column.
        self._columns = np.concatenate([fixed, below, above])
        self._lower = np.concatenate([values, bounds[0, below], np.full(len(above), -np.inf)])
        self._upper = np.concatenate([values, np.full(len(below), np.inf), bounds[1, above]])
        counts = [len(compiled.constraints), len(model.nonlinear_rows), len(model.ordered_sets)]
        self._ends = np.cumsum(counts)
        self._fixings = len(fixed)
        self.size = len(self._constraints) + len(self._columns)

    def groups(self, members: Mask) -> list[Positions]:
        """Constraints first and bounds last, since bounds keep the tests easy."""
        chosen = np.flatnonzero(members)
        cuts = np.searchsorted(chosen, [len(self._constraints), len(self._constraints) + self._fixings])
        return [group for group in np.split(chosen, cuts) if len(group)]

    def members_of(self, components: Iterable[Any]) -> Mask:
        listed = [components] if hasattr(components, "ctype") else components
        ids = {id(member) for component in listed for member in _members(component)}
        owners = [*self._constraints, *(self._model.variables[column] for column in self._columns)]
        return np.array([id(owner) in ids for owner in owners], dtype=np.bool_)

    def names(self, members: Mask) -> tuple[tuple[str, ...], tuple[str, ...]]:
        count = len(self._constraints)
        bounds = []
        for index in np.flatnonzero(members[count:]):
            lower, upper = self._lower[index], self._upper[index]
            relation = "=" if lower == upper else ">=" if np.isfinite(lower) else "<="
            value = upper if relation == "<=" else lower
            bounds.append(f"{self._model.column_name(self._columns[index])} {relation} {value:.12g}")
        constraints = [self._constraints[index].name for index in np.flatnonzero(members[:count])]
        return tuple(constraints), tuple(bounds)

    def matrices(self, members: Mask) -> Matrices:
        """The model with these members alone."""
        model = self._model
        linear, nonlinear, sets, bounds = np.split(members, self._ends)
        rows = np.flatnonzero(linear)
        lower, upper = self._bounds(bounds)
        part = replace(
            model,
            rows=model.rows[rows],
            row_lower=model.row_lower[rows],
            row_upper=model.row_upper[rows],
            lower=lower,
            upper=upper,
            nonlinear_rows=[row for row, kept in zip(model.nonlinear_rows, nonlinear, strict=True) if kept],
            ordered_sets=[sos for sos, kept in zip(model.ordered_sets, sets, strict=True) if kept],
            row_name=lambda row: model.row_name(rows[row]),
        )
        # A column that no member uses is fixed, so that the solver never sees it.
        used = np.concatenate(
            [part.rows.indices, part.nonlinear_columns, *(s.columns for s in part.ordered_sets)]
        )
        unused = np.flatnonzero(np.bincount(used, minlength=len(lower)) == 0)
        values = np.clip(0.0, *part.whole_bounds())[unused]
        return part.within(unused, np.minimum(values, upper[unused]), np.maximum(values, lower[unused]))

    def elastic(self, members: Mask, suspects: Mask) -> Elastic:
        """The LP relaxation, in which bounds are rows too, and each suspect has slack at a cost."""
        model = self._model
        width = len(model.costs)
        linear, _, _, bounds = np.split(members, self._ends)
        soft_bounds = bounds & suspects[self._ends[-1] :]
        owners = np.append(np.flatnonzero(linear), self._ends[-1] + np.flatnonzero(soft_bounds))
        rows = scipy.sparse.vstack(
            [model.rows[linear], scipy.sparse.eye_array(width, format="csr")[self._columns[soft_bounds]]]
        )
        slack = scipy.sparse.eye_array(len(owners), format="csc")[:, suspects[owners]]
        added = (0, 2 * slack.shape[1])
        lower, upper = self._bounds(bounds & ~soft_bounds)
        matrices = Matrices(
            np.pad(np.zeros(width), added, constant_values=1.0),
            scipy.sparse.hstack([rows, slack, -slack], format="csr"),
            np.append(model.row_lower[linear], self._lower[soft_bounds]),
            np.append(model.row_upper[linear], self._upper[soft_bounds]),
            np.pad(lower, added),
            np.pad(upper, added, constant_values=np.inf),
            np.zeros(width + added[1], dtype=np.bool_),
        )
        return Elastic(matrices, owners)

    def _bounds(self, kept: Mask) -> tuple[Floats, Floats]:
        lower, upper = np.array(self._given)
        np.maximum.at(lower, self._columns[kept], self._lower[kept])
        np.minimum.at(upper, self._columns[kept], self._upper[kept])
        return lower, upper


def _members(component: Any) -> Iterator[Any]:
    kind = getattr(component, "ctype", None)
    if kind not in (*_KINDS, pyo.Block):
        raise ModelError(f"a suspect must be a constraint, a variable or a block, not {component!r}")
    for member in component.values() if component.is_indexed() else [component]:
        yield from member.component_data_objects(_KINDS) if kind is pyo.Block else [member]
