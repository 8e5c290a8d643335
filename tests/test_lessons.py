"""Runs each lesson cell by cell, and holds what its text says against what its cells compute."""

import ast
import re
import types

import nbformat
import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib import pyplot

import fireopt
from support import ROOT

FOLDER = ROOT / "docs" / "lessons"
LESSONS = sorted(FOLDER.glob("*.ipynb"))


def cells(path, kind):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == kind]


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Run a lesson, and return its variables."""

    def show():
        pyplot.gcf().draw_without_rendering()
        pyplot.close("all")

    def lesson(name):
        variables = {}
        for cell in cells(FOLDER / f"{name}.ipynb", "code"):
            exec(compile(cell.source, f"{name}, {cell.id}", "exec"), variables)
        return variables

    pyplot.switch_backend("agg")
    monkeypatch.setattr(pyplot, "show", show)
    monkeypatch.chdir(tmp_path)
    return lesson


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_is_stored_with_its_outputs_and_uses_public_names(path):
    nbformat.validate(nbformat.read(path, as_version=4))
    code_cells = cells(path, "code")
    assert [cell.execution_count for cell in code_cells] == list(range(1, len(code_cells) + 1))
    outputs = [output for cell in code_cells for output in cell.outputs]
    assert outputs and not any(
        output.output_type == "error" or output.get("name") == "stderr" for output in outputs
    )
    assert "## Exercises" in cells(path, "markdown")[-1].source
    assert path.name in (FOLDER / "README.md").read_text(encoding="utf-8")
    code = ast.parse("\n".join(cell.source for cell in cells(path, "code")))
    modules = {node.module for node in ast.walk(code) if isinstance(node, ast.ImportFrom)}
    ours = {module for module in modules if module.startswith("fireopt")}
    problem = path.stem.partition("-")[2]
    assert ours <= {"fireopt", "fireopt.reports", f"fireopt.models.{problem}", f"fireopt.instances.{problem}"}


def test_engines(run):
    lesson = run("1-engines")
    front, bounds, ridge = lesson["front"], lesson["bounds"], lesson["ridge"]
    assert (np.diff(lesson["savings"]) < 0).all()
    assert lesson["verified"].ok and lesson["price"] == pytest.approx(front[34] - front[33])
    assert list(front.index) == list(range(29, 41))
    assert bounds.iloc[0] < 0.95 * bounds["optimum"]
    assert list(bounds.iloc[1:]) == pytest.approx([bounds["optimum"]] * 3)
    assert list(lesson["greedy"].values()) == pytest.approx(list(front))
    assert ridge.loc[34, "saved by the last engine"] > ridge.loc[33, "saved by the last engine"] > 0
    assert list(ridge.index[ridge["its LP bound"] < ridge["with it"] - 1e-4]) == [33]


def test_rescue(run):
    lesson = run("2-rescue")
    optimum, gaps = lesson["best"].objective, lesson["bounds"]["gap in %"]
    assert gaps["printed"] > 10 and 0.05 < gaps["tight"] < 1
    assert lesson["values"][0] > optimum
    assert lesson["master"].objective == pytest.approx(optimum)
    assert lesson["lp"].columns < 0.01 * sum(map(len, lesson["routes"]))
    assert lesson["verdict"].feasible and lesson["verdict"].objective > optimum + 1
    assert max(map(len, lesson["plan"].routes.values())) == 3


def test_location(run):
    lesson = run("3-location")
    bounds, council, optimum = lesson["bounds"], lesson["council"], lesson["best"].objective
    assert list(lesson["toy"].loc["LP bound"]) == pytest.approx([100, 100 / 3, 1])
    assert lesson["instance"].needs.max() == 3
    assert bounds.loc["printed", "damage"] < bounds.loc["optimum", "damage"] / 2
    assert (np.diff(bounds["total"].iloc[1:]) > 1).all()
    assert bounds.loc["and stations together", "damage"] == pytest.approx(bounds.loc["optimum", "damage"])
    assert bounds.loc["tight", "total"] == pytest.approx(optimum)
    assert lesson["city_damage"]["tight LP"]["damage"] < lesson["city_damage"]["optimum"]["damage"] - 1
    assert len(lesson["best"].solution.vehicles) == 3
    assert lesson["refused"].status == "infeasible"
    assert all(row in lesson["refused"].reason for row in ("staffed", "promised[0]", "promised[2]"))
    ruled = council.loc["optimum", "no M"]
    assert ruled > optimum + 1
    assert council.to_numpy() == pytest.approx(np.array([[optimum, optimum, ruled], [ruled] * 3]))
    do_the_first_location_exercise(lesson)


def do_the_first_location_exercise(lesson):
    """Copy the lesson's function, with and without the mistake, and run the code that the exercise gives."""
    path = FOLDER / "3-location.ipynb"
    (cell,) = [cell.source for cell in cells(path, "code") if "def strengthened" in cell.source]
    function = ast.unparse(ast.parse(cell).body[0])
    exercise = cells(path, "markdown")[-1].source
    make, mark = re.findall(r"`(theirs = .*?|fireopt.verify.*?)`", exercise)
    marks = []
    for copy in (function.replace("int(instance.needs[j, k])", "1"), function):
        # Without the lesson's own town, which the copy must not lean on.
        variables = {"paper": lesson["paper"], "fireopt": fireopt, "types": types}
        exec(f"{copy}\n{make}", variables)
        marks.append(eval(mark, variables))
    assert (marks[0].kind, marks[0].row.partition("[")[0]) == ("cuts_off", "stronger_eq8")
    assert marks[1].ok


def test_helicopters(run):
    lesson = run("4-helicopters")
    optimum, bounds = lesson["best"].objective, lesson["bounds"]
    assert list(lesson["alone"]) == pytest.approx([lesson["flow"].objective] * 3)
    assert 1.7 < bounds.loc["printed", "LP bound"] / optimum < 2.3
    assert bounds.loc["tight", "LP bound"] == pytest.approx(optimum)
    assert bounds.loc["tight", "variables"] < bounds.loc["printed", "variables"]
    assert lesson["verdict"].feasible and lesson["verdict"].objective < optimum - 1
    stops = [stop for own in lesson["plan"].stops.values() for stop in own]
    assert not any(stop.node == "Ridge" and 10 <= stop.first <= 12 for stop in stops)


def test_shortage(run):
    lesson = run("5-shortage")
    savings, bounds, fairness = lesson["savings"], lesson["bounds"], lesson["fairness"]
    assert [mark.kind for mark in lesson["marks"]] == [None, "misvalued"]
    assert lesson["price"] < 0 and lesson["step"] < 0
    assert savings["units short"].is_monotonic_decreasing
    assert list(savings.index[savings["both"].diff() > 0]) == [3, 8]
    assert (bounds["tight", "gap in %"] < 1).all() and (bounds["printed", "gap in %"] > 5).all()
    assert (np.diff(bounds["printed", "variables"]) > 0).all()
    assert bounds.loc[100, ("tight", "variables")] == bounds.loc[200, ("tight", "variables")]
    assert list(fairness["printed"]) == pytest.approx(list(fairness["tight"]))
    assert (np.diff(fairness["tight"]) < 0).all()
    assert fairness.loc[8, "tight"] == pytest.approx(lesson["best"].objective)

    class Neighbourly(lesson["Table"]):
        """Exercise 1: the lesson's class must work on every instance that `verify` tries."""

        def build(self, instance):
            model = super().build(instance)
            model.h = pyo.Var(model.J, range(len(instance.events)), domain=pyo.NonNegativeReals)
            model.pool = pyo.ConstraintList()
            for (j, k), lacking in model.h.items():
                need = int(instance.needs[k])
                model.pool.add(lacking >= need - sum(model.x[i] for i in instance.pools[j]))
                own_shortfall = sum(max(need - n, 0) * model.z[j, n] for n in model.N)
                model.penalty.expr += instance.unit_penalty[k, j] * (lacking - own_shortfall)
            return model

    assert fireopt.verify(Neighbourly(), "shortage").ok
