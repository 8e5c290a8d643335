"""Runs each lesson cell by cell and then its worked answers, and holds their text against what they compute.

Lesson `N-name.ipynb` ends with a numbered list of exercises. `answers/N-name.md` has a section for each, with a Python
block, a text block of what that prints, and an explanation. `check_name` below tests the lesson's own claims.
"""

import ast
import re
from itertools import combinations_with_replacement
from typing import NamedTuple

import nbformat
import numpy as np
import pytest
from matplotlib import pyplot

import fireopt
from support import ROOT

FOLDER = ROOT / "docs" / "lessons"
LESSONS = sorted(FOLDER.glob("*.ipynb"))
SLOW = {"3-location", "4-helicopters", "8-metaheuristics"}
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)

ANSWER = re.compile(r"```python\n(.*?)```\n\n```text\n(.*?)```\n(.*)", re.DOTALL)
NUMBER = re.compile(r"\d+(?:\.\d+)?")
DECIMAL = re.compile(r"\d+\.\d+")
NAME = re.compile(r"[^\W\d]\w*")


class Exercise(NamedTuple):
    text: str
    code: str
    printed: str
    explanation: str


def cells(path, kind):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == kind]


def exercises(path):
    listed = cells(path, "markdown")[-1].source.split("## Exercises")[1].rpartition("The [worked answers]")[0]
    texts = re.split(r"(?m)^\d\. ", listed)[1:]
    page = (FOLDER / "answers" / f"{path.stem}.md").read_text(encoding="utf-8")
    answers = re.split(r"(?m)^## Exercise \d.*", page)[1:]
    return [
        Exercise(text, *ANSWER.search(answer).groups()) for text, answer in zip(texts, answers, strict=True)
    ]


@pytest.fixture
def notebook(monkeypatch, tmp_path):
    """The variables of an empty notebook, whose figures are drawn and not shown."""

    def show():
        pyplot.gcf().draw_without_rendering()
        pyplot.close("all")

    pyplot.switch_backend("agg")
    monkeypatch.setattr(pyplot, "show", show)
    monkeypatch.chdir(tmp_path)
    return {"__name__": "__main__"}


@each_lesson
def test_a_lesson_is_stored_with_its_outputs_and_is_listed(path):
    nbformat.validate(nbformat.read(path, as_version=4))
    code_cells = cells(path, "code")
    assert [cell.execution_count for cell in code_cells] == list(range(1, len(code_cells) + 1))
    outputs = [output for cell in code_cells for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output.output_type == "error" or output.get("name") == "stderr" for output in outputs)
    assert path.name in (FOLDER / "README.md").read_text(encoding="utf-8")
    assert f"answers/{path.stem}.md" in (FOLDER / "answers.md").read_text(encoding="utf-8")


@each_lesson
def test_the_links_of_a_lesson_lead_somewhere(path):
    prose = "\n".join(cell.source for cell in cells(path, "markdown"))
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", prose)
    assert f"answers/{path.stem}.md" in targets
    assert [target for target in targets if not (FOLDER / target).exists()] == []


@each_lesson
def test_a_lesson_and_its_answers_import_only_public_modules(path):
    sources = [cell.source for cell in cells(path, "code")] + [exercise.code for exercise in exercises(path)]
    modules = {
        node.module for node in ast.walk(ast.parse("\n".join(sources))) if isinstance(node, ast.ImportFrom)
    }
    public = re.compile(r"fireopt(\.reports|\.experiments|\.(models|instances)\.[a-z]+)?")
    assert [name for name in modules if name.startswith("fireopt") and not public.fullmatch(name)] == []


@each_lesson
def test_an_answer_uses_the_names_of_its_exercise_and_states_what_it_prints(path):
    assert len(exercises(path)) >= 4
    code = "\n".join(cell.source for cell in cells(path, "code"))
    for exercise in exercises(path):
        code += exercise.code
        quoted = " ".join(re.findall(r"`(.*?)`", exercise.text))
        assert set(NAME.findall(quoted)) <= set(NAME.findall(code))
        bold = NUMBER.findall(" ".join(re.findall(r"\*\*(.*?)\*\*", exercise.explanation, re.DOTALL)))
        stated = {*bold, *DECIMAL.findall(exercise.explanation)}
        assert stated <= set(NUMBER.findall(exercise.printed + exercise.text))


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=pytest.mark.slow if path.stem in SLOW else ())
        for path in LESSONS
    ],
)
def test_a_lesson_and_its_answers_compute_what_they_say(path, notebook, capsys):
    for cell in cells(path, "code"):
        exec(compile(cell.source, f"{path.stem}, {cell.id}", "exec"), notebook)
    check = globals()["check_" + path.stem.partition("-")[2].replace("-", "_")]
    check(notebook)
    capsys.readouterr()
    for number, exercise in enumerate(exercises(path), start=1):
        exec(compile(exercise.code, f"{path.stem}, exercise {number}", "exec"), notebook)
        assert capsys.readouterr().out == exercise.printed, f"exercise {number}"


def check_engines(lesson):
    front, bounds, ridge = lesson["front"], lesson["bounds"], lesson["ridge"]
    assert (np.diff(lesson["savings"]) < 0).all()
    assert lesson["verified"].ok and lesson["price"] == pytest.approx(front[34] - front[33])
    assert list(front.index) == list(range(29, 41))
    assert bounds.iloc[0] < 0.95 * bounds["optimum"]
    assert list(bounds.iloc[1:]) == pytest.approx([bounds["optimum"]] * 3)
    assert list(lesson["greedy"].values()) == pytest.approx(list(front))
    assert ridge.loc[34, "saved by the last engine"] > ridge.loc[33, "saved by the last engine"] > 0
    assert list(ridge.index[ridge["its LP bound"] < ridge["with it"] - 1e-4]) == [33]


def check_rescue(lesson):
    optimum, gaps = lesson["best"].objective, lesson["bounds"]["gap in %"]
    assert gaps["printed"] > 10 and 0.05 < gaps["tight"] < 1
    assert lesson["values"][0] > optimum
    assert lesson["master"].objective == pytest.approx(optimum)
    assert lesson["lp"].columns < 0.01 * sum(map(len, lesson["routes"]))
    assert lesson["verdict"].feasible and lesson["verdict"].objective > optimum + 1
    assert max(map(len, lesson["plan"].routes.values())) == 3


def check_location(lesson):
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


def check_helicopters(lesson):
    optimum, bounds = lesson["best"].objective, lesson["bounds"]
    assert list(lesson["alone"]) == pytest.approx([lesson["flow"].objective] * 3)
    assert 1.7 < bounds.loc["printed", "LP bound"] / optimum < 2.3
    assert bounds.loc["tight", "LP bound"] == pytest.approx(optimum)
    assert bounds.loc["tight", "variables"] < bounds.loc["printed", "variables"]
    assert lesson["verdict"].feasible and lesson["verdict"].objective < optimum - 1
    stops = [stop for own in lesson["plan"].stops.values() for stop in own]
    assert not any(stop.node == "Ridge" and 10 <= stop.first <= 12 for stop in stops)


def check_shortage(lesson):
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


def check_branch_and_bound(lesson):
    runs, optimum = lesson["runs"], lesson["best"].objective
    for run in runs.values():
        assert run["cost"] == pytest.approx(optimum)
        assert fireopt.check(lesson["instance"], run["plan"]).objective == pytest.approx(optimum)
    root = {name: run["nodes"]["bound"][0] for name, run in runs.items()}
    assert root["weak model"] < 0.7 * optimum and 0.99 * optimum < root["with cuts"] < optimum - 0.1
    assert root["lazy and cuts"] == pytest.approx(root["with cuts"])
    assert len(runs["with cuts"]["nodes"]) < len(runs["weak model"]["nodes"]) / 10
    assert runs["with cuts"]["added"] == pytest.approx(98 / 4, abs=6)
    assert [lesson[build](lesson["instance"]).nvariables() for build in ("small_model", "weak_model")] == [
        21,
        105,
    ]
    assert all(mark.ok for mark in lesson["marks"])
    assert (lesson["by_scip"].status, lesson["by_scip"].objective) == ("optimal", pytest.approx(optimum))


def check_lagrangian_relaxation(lesson):
    alone, figures, relax_stock = lesson["alone"], lesson["figures"], lesson["relax_stock"]
    assert (np.diff(lesson["bounds"], 2) < 1e-9).all()
    assert lesson["bounds"].max() <= lesson["dual_bound"] < lesson["optimum_alone"] - 0.01
    assert lesson["dual_bound"] == pytest.approx(lesson["lp_bound"])
    before, after = (relax_stock(alone, lesson[price])[1] for price in ("low", "high"))
    assert before.sum() > alone.available > after.sum() and np.count_nonzero(before - after) == 1
    assert 0.999 < figures["our bound"] / figures["LP bound of tight"] < 1 + 1e-9
    assert figures["our plan, by the checker"] == pytest.approx(lesson["history"]["best penalty"].iloc[-1])
    assert figures["our plan, by the checker"] < 1.02 * figures["our bound"]
    assert (np.diff(lesson["history"]["bound"]) < 0).any()
    assert lesson["verified"].ok


def check_metaheuristics(lesson):
    traces, gaps, tests = lesson["traces"], lesson["gaps"], lesson["tests"]
    for (name, _), trace in traces.items():
        assert (np.diff(trace) > 0).any() == (name == "annealing")
    assert max(traces["descent", seed][-1] for seed in range(3)) > 1.05 * lesson["optimum"]
    assert min(lesson["trace"]) == pytest.approx(fireopt.check(lesson["instance"], lesson["plan"]).objective)
    assert lesson["verified"].ok
    assert len(lesson["runs"]) == 10 * 3 * 3 and lesson["runs"]["gap"].notna().all()
    assert list(gaps.mean().sort_values().index) == ["annealing", "descent", "sched"]
    against_annealing = tests[tests["against"] == "annealing"]
    assert list(against_annealing["better"]) == ["annealing"] * 2
    assert (against_annealing["adjusted p"] < 0.05).all()


def check_uncertainty(lesson):
    covering, expected, pair, late = (lesson[name] for name in ("covering", "expected", "pair", "late"))
    assert covering.terms["last_in_time"] == 1 > fireopt.check(lesson["town"], expected).terms["last_in_time"]
    in_time = [side.figures["last_in_time"] for side in (pair.before, pair.after)]
    assert [f"{share:.0%}" for share in (*in_time, lesson["predicted"])] == ["83%", "85%", "89%"]
    assert pair.change["last_in_time"].low > 0.01 and pair.before.waited < 0.05 < pair.before.nearest_empty
    assert (pair.after.fleet - pair.before.fleet).ravel().tolist() == [-1, 0, 1, 0, 0, 0, 0, 0, 0]
    assert pair.after.fleet.max() == 2 and lesson["utilisation"].max() > 2 * lesson["utilisation"].min()
    assert list(np.sign(late.loc["for the scenarios"] - late.loc["for the mean times"])) == [1, -1, -1]
    # The model against its own formula, over all fleets. The best has no tie.
    covers, q = lesson["minutes"] <= 8, lesson["q"]
    fleets = np.array(list(combinations_with_replacement(range(len(covers)), 5)))
    values = np.sort((1 - q ** covers[fleets].sum(axis=1)) @ lesson["shares"])
    assert lesson["predicted"] == pytest.approx(values[-1]) and values[-1] > values[-2] + 1e-5
