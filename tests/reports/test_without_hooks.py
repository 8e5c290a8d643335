"""A problem from outside that has none of the optional hooks."""

from dataclasses import replace
from typing import Literal

import openpyxl
import pytest

import fireopt
from fireopt import registry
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
def test_it_gets_tables_that_are_read_back_and_reports(monkeypatch, tmp_path, problem, form):
    monkeypatch.setitem(registry._loaded, "crates", problem)
    fireopt.save(Load(taken=["b"]), tmp_path / form, instance=CRATES)
    assert fireopt.check(CRATES, tmp_path / form).objective == 2
    assert "The plan in full" in Page(report_html(CRATES, tmp_path / form)).prose
    found = fireopt.contrast(CRATES, tmp_path / form, {"taken": ["a", "b"]})
    assert found.moves == {"plan": [{"field": "taken", "value before": '["b"]', "value after": '["a", "b"]'}]}
    assert "better by 1 (50.00%)" in Page(report_html(CRATES, found)).prose


def test_an_edit_is_judged_or_refused(monkeypatch, tmp_path):
    monkeypatch.setitem(registry._loaded, "crates", TABLED)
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
