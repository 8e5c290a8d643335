"""A problem from outside that has none of the optional hooks."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
import openpyxl
import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.core.plan_views import Front
from fireopt.reports.html import report_html
from support.reports import Page


class Crates(fireopt.Instance):
    problem: Literal["crates"] = "crates"
    weights: dict[str, float]


class Load(fireopt.Plan):
    taken: tuple[str, ...]
    sealed: bool = True


def check(instance, plan):
    unknown = [fireopt.Violation("unknown", name) for name in plan.taken if name not in instance.weights]
    return fireopt.Verdict(sum(instance.weights.get(name, 0) for name in plan.taken), {}, tuple(unknown))


BARE = fireopt.Problem(
    name="crates", summary="", instance_type=Crates, plan_type=Load, check=check, methods=(), maximise=True
)
TABLED = replace(BARE, plan_tables=lambda instance, plan: {"crates": [{"name": name} for name in plan.taken]})
CRATES = Crates(weights={"a": 1, "b": 2})


@pytest.mark.parametrize("problem", [BARE, TABLED])
@pytest.mark.parametrize("form", ["plan", "plan.csv", "plan.xlsx"])
def test_it_gets_tables_that_are_read_back_and_reports(register, tmp_path, problem, form):
    register(problem)
    fireopt.save(Load(taken=["b"]), tmp_path / form, instance=CRATES)
    assert fireopt.check(CRATES, tmp_path / form).objective == 2
    assert "The plan in full" in Page(report_html(CRATES, tmp_path / form)).prose
    found = fireopt.contrast(CRATES, tmp_path / form, {"taken": ["a", "b"]})
    assert found.moves == {"plan": [{"field": "taken", "value before": '["b"]', "value after": '["a", "b"]'}]}
    assert "better by 1 (50.00%)" in Page(report_html(CRATES, found)).prose


def test_an_edit_is_judged_or_refused(register, tmp_path):
    register(TABLED)
    path = tmp_path / "plan.xlsx"
    fireopt.save(Load(taken=["b"]), path, instance=CRATES)
    book = openpyxl.load_workbook(path)
    book["crates"]["A2"] = "a"
    book.save(path)
    with pytest.raises(fireopt.InputError, match=r"sheet 'crates', row 2, column A .* table 'solution'"):
        fireopt.check(CRATES, path)
    book["solution"]["B2"] = '["z"]'
    book.save(path)
    assert not fireopt.check(CRATES, path).feasible


def test_any_value_in_its_tables_comes_back_and_a_bad_name_is_refused(register, tmp_path):
    row = {"far": math.inf, "open": True, "count": np.int64(3), "share": np.float64(0.1), "when": None}
    register(replace(BARE, plan_tables=lambda *_: {"facts": [row]}))
    for form in ("plan", "plan.csv"):
        fireopt.save(Load(taken=["b"]), tmp_path / form, instance=CRATES)
        assert fireopt.check(CRATES, tmp_path / form).objective == 2
    register(replace(BARE, plan_tables=lambda *_: {"summary": [row]}))
    with pytest.raises(fireopt.InputError, match="under the name 'summary'"):
        fireopt.save(Load(taken=["b"]), tmp_path / "plan", instance=CRATES)


def test_a_front_of_which_one_point_was_solved_is_not_reported_as_proven(register):
    class Heaviest:
        def build(self, instance):
            model = pyo.ConcreteModel()
            model.x = pyo.Var(list(instance.weights), domain=pyo.Binary)
            total = sum(weight * model.x[name] for name, weight in instance.weights.items())
            model.total = pyo.Objective(expr=total, sense="maximize")
            return model

        def read_plan(self, model, instance):
            return Load(taken=[name for name, x in model.x.items() if x.value > 0.5])

    front = Front(lambda plan: [(len(plan.taken), 3.0)], "crates", "weight")
    methods = [fireopt.Method("exact", "formulation", Heaviest())]
    register(replace(BARE, front=front, methods=methods))
    prose = Page(report_html(CRATES, fireopt.solve(CRATES, "exact"))).prose
    assert "the front as a whole is not proven" in prose
    assert "Proven optimal" not in prose
