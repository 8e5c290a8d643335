"""A formulation as mathematics, and its rows by name."""

from types import SimpleNamespace

import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.problems.registry import PROBLEMS
from support import CASES

INSTANCES = {
    path.stem: fireopt.load(path) for path in sorted(CASES.glob("*.json")) if ".answer" not in path.name
}
SHOWN = [
    (name, method.name, options)
    for name, instance in INSTANCES.items()
    for method in PROBLEMS[instance.problem].methods
    if method.kind == "formulation" and (method.name != "paper-p0" or name == "engines-huzhong")
    for options in ([{}, {"linear": True}] if "linear" in method.option_names else [{}])
]


@pytest.mark.parametrize(("name", "method", "options"), SHOWN)
def test_every_component_of_ours_has_its_notation(name, method, options):
    instance = INSTANCES[name]
    shown = fireopt.show(instance, method, options=options)
    notation = PROBLEMS[instance.problem].method(method).code.NOTATION
    components = (notation(instance) if callable(notation) else notation).components
    for statement in shown.statements:
        letters, latex = components[statement.name]
        assert latex == statement.latex and latex.count("{") == latex.count("}")
        assert len(letters.split()) >= shown.model.component(statement.name).dim(), statement.name
    assert len(shown.rows()) == shown.model.nconstraints() + 1


def test_rows_carry_the_users_names():
    instance = fireopt.load("two-stations")
    one, other = (station.name for station in instance.stations)
    assert fireopt.show(instance, "paper").rows("eq8_stock") == [f"eq8_stock: x[{one}] + x[{other}] ≤ 8"]
    with pytest.raises(fireopt.InputError, match="did you mean 'eq8_stock'"):
        fireopt.show(instance, "paper").rows("eq8_stok")


def test_a_users_model_is_shown_by_its_docs_or_by_example():
    def build(instance):
        model = pyo.ConcreteModel()
        model.J = pyo.Set(initialize=[0, 1], doc="stations")
        model.x = pyo.Var(model.J, domain=pyo.Binary)
        model.cost = pyo.Objective(expr=2 * model.x[0] * model.x[1] + 1, doc="$2 x_0 x_1 + 1$")
        model.band = pyo.Constraint(model.J, rule=lambda m, j: (2, 3 - m.x[j], 4))
        return model

    instance = fireopt.load("two-stations")
    renamed = instance.replace(stations=[{"name": name, "weight": 1} for name in ("A_$1}", "B")])
    shown = fireopt.show(renamed, SimpleNamespace(build=build, read_plan=print))
    assert shown.rows() == [
        "cost: min 2 x[A_$1}] x[B] + 1",
        "band[A_$1}]: -1 ≤ - x[A_$1}] ≤ 1",
        "band[B]: -1 ≤ - x[B] ≤ 1",
    ]
    assert shown.statements[1].latex == "2 x_0 x_1 + 1"
    assert r"\text{x[A}\_\$\text{1}\}\text{]}" in str(shown)


def test_the_command(cli):
    assert "$$" in cli("show", "two-stations").out
    assert cli("show", "two-stations", "--method", "paper", "--only", "eq8_stock").out.count("\n") == 1
    assert "is not a formulation" in cli("show", "two-stations", "--method", "greedy").err
