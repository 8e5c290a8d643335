"""Writes matrices in the LP and MPS formats, using only what HiGHS, SCIP, CBC and GLPK all read alike.

Readers differ on ranges, on the objective's constant and on default bounds. So a range becomes two rows, the constant
becomes the cost of a last column that is fixed at 1, and both bounds of every column are stated.
"""

import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyomo.repn import generate_standard_repn

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.runtime.deadline import Deadline
from fireopt.solvers.matrices.matrices import Matrices

# CBC reads names of up to 100 characters. This leaves room for a suffix that makes a name unique.
_LONGEST_NAME = 80
_MPS_SENSES = {"<=": "L", ">=": "G", "=": "E"}


class Polynomial(NamedTuple):
    """Σ coefficient · column over `terms`, plus Σ coefficient · column · column over `products`."""

    terms: dict[int, float]
    products: list[tuple[int, int, float]]


class Row(NamedTuple):
    """`body` `sense` `side`. `origin` is the row's position in the matrices, with the nonlinear rows last."""

    name: str
    body: Polynomial
    sense: str
    side: float
    origin: int


class ModelFile:
    """A linear or quadratic model without ordered sets, ready to write. Its columns keep their order.

    With `objective_name`, the file has the model's own names. Otherwise columns and rows are numbered.
    """

    def __init__(self, matrices: Matrices, objective_name: str | None = None) -> None:
        self._matrices = matrices
        self._is_named = objective_name is not None
        self._taken: set[str] = set()
        self._objective_name = self._label(objective_name or "objective")
        self.columns = [
            self._label(matrices.column_name(column)) if self._is_named else f"x{column}"
            for column in range(len(matrices.costs))
        ]
        lower, upper = matrices.whole_bounds()
        self._domains = list(zip(lower.tolist(), upper.tolist(), matrices.integer.tolist(), strict=True))
        self._objective = Polynomial(dict(enumerate(matrices.costs.tolist())), [])
        constant = matrices.offset
        if matrices.nonlinear_objective is not None:
            self._objective, constant = self._expanded(matrices.nonlinear_objective, self._objective_name)
        if constant or not self.columns:
            self._objective.terms[len(self.columns)] = constant
            self.columns.append(self._label("constant"))
            self._domains.append((1.0, 1.0, False))
        self._rows = list(self._one_sided_rows())
        if not self._rows:  # GLPK refuses a file without rows.
            self._rows.append(Row(self._label("nothing"), Polynomial({}, []), ">=", 0.0, 0))

    def row_duals(self, duals: ArrayLike) -> Floats:
        """The duals of the matrices' rows, given those of the file's."""
        height = self._matrices.rows.shape[0]
        return np.bincount([row.origin for row in self._rows], duals, height)[:height].astype(np.float64)

    def lp_lines(self) -> Iterator[str]:
        """The model in the LP format."""
        yield "Maximize" if self._matrices.maximise else "Minimize"
        yield f"{self._objective_name}:"
        # Readers number the columns as they meet them, so the objective lists them all.
        yield from self._lp_terms(dict.fromkeys(range(len(self.columns)), 0.0) | self._objective.terms)
        if self._objective.products:
            yield from ["+ [", *self._lp_products(self._objective.products, factor=2), "] / 2"]
        yield "Subject To"
        for row in self._rows:
            yield f"{row.name}:"
            yield from self._lp_terms(row.body.terms or {0: 0.0})
            if row.body.products:
                yield from ["+ [", *self._lp_products(row.body.products, factor=1), "]"]
            yield f"{row.sense} {row.side!r}"
        yield "Bounds"
        for name, (lower, upper, _) in zip(self.columns, self._domains, strict=True):
            yield f"{lower!r} <= {name} <= {upper:+}"
        if self._matrices.integer.any():
            yield "General"
            yield from (self.columns[column] for column in np.flatnonzero(self._matrices.integer))
        yield "End"

    def mps_lines(self) -> Iterator[str]:
        """The model in the free MPS format, as a minimisation: CBC ignores OBJSENSE, and GLPK refuses it."""
        sign = self._matrices.sign
        if self._matrices.maximise:
            yield "* The model maximises. This file minimises the negative of its objective."
        yield from ["NAME model FREE", "ROWS", f" N {self._objective_name}"]
        yield from (f" {_MPS_SENSES[row.sense]} {row.name}" for row in self._rows)
        yield "COLUMNS"
        yield from self._mps_columns()
        yield "RHS"
        yield from (f" RHS {row.name} {row.side!r}" for row in self._rows)
        yield "BOUNDS"
        for name, (lower, upper, _) in zip(self.columns, self._domains, strict=True):
            yield f" LO BOUND {name} {lower!r}" if lower > -math.inf else f" MI BOUND {name}"
            yield f" UP BOUND {name} {upper!r}" if upper < math.inf else f" PL BOUND {name}"
        if self._objective.products:
            yield "QMATRIX"  # It stands for ½ xᵀQx, and QCMATRIX for xᵀQx.
            yield from self._mps_matrix(self._objective.products, factor=2 * sign)
        for row in self._rows:
            if row.body.products:
                yield f"QCMATRIX {row.name}"
                yield from self._mps_matrix(row.body.products, factor=1)
        yield "ENDATA"

    def _lp_terms(self, terms: dict[int, float]) -> Iterator[str]:
        return (f"{coefficient:+} {self.columns[column]}" for column, coefficient in terms.items())

    def _lp_products(self, products: list[tuple[int, int, float]], factor: float) -> Iterator[str]:
        for first, second, coefficient in products:
            other = "^2" if first == second else f"* {self.columns[second]}"
            yield f"{factor * coefficient:+} {self.columns[first]} {other}"

    def _mps_columns(self) -> Iterator[str]:
        entries: list[list[str]] = [[] for _ in self.columns]
        for row in self._rows:
            for column, coefficient in row.body.terms.items():
                entries[column].append(f"{row.name} {coefficient!r}")
        for column, (name, (_, _, integer)) in enumerate(zip(self.columns, self._domains, strict=True)):
            cost = self._matrices.sign * self._objective.terms.get(column, 0.0)
            lines = [f" {name} {entry}" for entry in (f"{self._objective_name} {cost!r}", *entries[column])]
            yield from (
                [" MARKER 'MARKER' 'INTORG'", *lines, " MARKER 'MARKER' 'INTEND'"] if integer else lines
            )

    def _mps_matrix(self, products: list[tuple[int, int, float]], factor: float) -> Iterator[str]:
        for first, second, coefficient in products:
            cells = sorted({(first, second), (second, first)})
            for row, column in cells:
                yield f" {self.columns[row]} {self.columns[column]} {factor * coefficient / len(cells)!r}"

    def _one_sided_rows(self) -> Iterator[Row]:
        matrices = self._matrices
        for row, (lower, terms, upper) in enumerate(matrices.linear_rows()):
            name = matrices.row_name(row) if self._is_named else f"r{row}"
            yield from self._sides(name, lower, Polynomial(terms, []), upper, row)
        for row, (name, lower, expression, upper) in enumerate(
            matrices.nonlinear_rows, len(matrices.row_lower)
        ):
            body, constant = self._expanded(expression, name)
            yield from self._sides(name, lower - constant, body, upper - constant, row)

    def _sides(self, name: str, lower: float, body: Polynomial, upper: float, origin: int) -> Iterator[Row]:
        sides = {"=": lower} if lower == upper else {">=": lower, "<=": upper}
        for sense, side in sides.items():
            if math.isfinite(side):
                yield Row(self._label(name), body, sense, side, origin)

    def _expanded(self, expression: Any, owner: str) -> tuple[Polynomial, float]:
        """A quadratic expression's terms, and its constant."""
        form = generate_standard_repn(expression, quadratic=True)
        if form.nonlinear_expr is not None:
            raise ModelError(f"{owner} is neither linear nor quadratic, so a file cannot hold it")
        column = self._matrices.nonlinear_positions
        terms = {column[id(x)]: float(c) for x, c in zip(form.linear_vars, form.linear_coefs, strict=True)}
        products = [
            (column[id(x)], column[id(y)], float(c))
            for (x, y), c in zip(form.quadratic_vars, form.quadratic_coefs, strict=True)
        ]
        if not np.isfinite([form.constant, *form.linear_coefs, *form.quadratic_coefs]).all():
            raise ModelError(f"{owner} has a coefficient that is no finite number")
        return Polynomial(terms, products), float(form.constant)

    def _label(self, name: str) -> str:
        """A readable label that is unique and plain ASCII, whatever text the name holds."""
        label = re.sub(r"[^A-Za-z0-9_()]", "_", name.replace("[", "(").replace("]", ")"))[:_LONGEST_NAME]
        # LP readers take a leading digit, "e1", "inf" or "nan" for a number, and bare words for keywords.
        if re.match(r"\d|e\d|inf|nan|[a-z]*$", label, re.IGNORECASE):
            label = f"_{label}"
        while label in self._taken:
            label += f"_{len(self._taken)}"
        self._taken.add(label)
        return label


@contextmanager
def temporary_lp_file(model: ModelFile, deadline: Deadline) -> Iterator[Path]:
    """The model in an LP file, in a folder of its own that the solver may also write to."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "model.lp")
        with path.open("w", encoding="ascii") as file:
            for line in model.lp_lines():
                deadline.check()
                file.write(f"{line}\n")
        yield path
