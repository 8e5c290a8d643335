"""The tables on the five problem pages agree with the code."""

import re
from functools import cache

import pytest

import fireopt
from fireopt.problems.registry import PROBLEMS
from support import ROOT

OUTLINE = [
    "A worked example",
    "Data",
    "Plans",
    "Models",
    "Methods",
    "Your own constraints or heuristic",
    "Examples and synthetic instances",
    "Misprints and our readings",
    "Limits",
]
# Keywords of the generators. Together, a problem's instances reach every component of its formulations.
# In the first of each, the lists differ in length, so that a shape tells its axes apart.
INSTANCES = {
    "engines": [{"fires": 3, "depots": 2}, {"fires": 2}, {"fires": 2, "depots": 3, "speeds": 2}],
    "rescue": [
        {"incidents": 4, "units": 3, "capability_chance": 0.9, **more}
        for more in ({}, {"collaboration": True}, {"windows": True})
    ],
    "location": [
        {
            "layout": "city",
            "stations": 3,
            "incidents": 4,
            "vehicle_types": 2,
            "opening_cost": 5,
            "slowdown": 0.2,
        }
    ],
    "helicopters": [{"size": "S1", "intervals": 12}],
    "shortage": [{"stations": 3, "events": 4}],
}
each_page = pytest.mark.parametrize("problem", INSTANCES)


@cache
def instances_of(problem):
    return [fireopt.generate(problem, **keywords) for keywords in INSTANCES[problem]]


def page_of(problem):
    return (ROOT / "docs" / f"{problem}.md").read_text(encoding="utf-8")


def rows_of(text, heading):
    """The cells of each row, in the tables whose first column has this heading."""
    tables = re.findall(rf"(?m)^\| {heading} \|.*\n\|[-:|]+\n((?:\|.*\n)+)", text)
    return [line.strip("| ").split(" | ") for table in tables for line in table.splitlines()]


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def documented_components(problem, method):
    """Each `name[indices]` under the headings that name the formulation, with the rest of its row."""
    sections = re.findall(r"(?ms)^### (.*?)\n(.*?)(?=^##)", page_of(problem))
    own = "".join(text for heading, text in sections if method in quoted(heading))
    return [(name, row[1:]) for row in rows_of(own, "Pyomo name") for name in quoted(row[0])]


def built_components(problem, method):
    """Each `name[indices]` of the models that the formulation builds, with its statement in LaTeX."""
    components = set()
    for instance in instances_of(problem):
        if not instance.features_used() <= set(method.supports):
            continue
        notation = method.code.NOTATION
        stated = (notation(instance) if callable(notation) else notation).components
        for options in [{"linear": False}, {"linear": True}] if "linear" in method.option_names else [{}]:
            model = method.code.build(instance, **options)
            for name, (letters, latex) in stated.items():
                if (component := model.component(name)) is not None:
                    indices = letters.split()[: component.dim() if len(component) else None]
                    components.add((f"{name}[{', '.join(indices)}]" if indices else name, latex))
    return components


@each_page
def test_the_pages_have_one_outline_and_a_picture(problem):
    assert re.findall(r"(?m)^## (.*)", page_of(problem)) == OUTLINE
    assert "](images/" in page_of(problem)


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        pytest.param(problem, method, id=f"{problem}-{method.name}")
        for problem in INSTANCES
        for method in PROBLEMS[problem].methods
        if method.kind == "formulation"
    ],
)
def test_each_component_is_explained_under_its_name_indices_and_number(problem, method):
    documented = documented_components(problem, method.name)
    built = built_components(problem, method)
    assert {name for name, _ in documented} == {name for name, _ in built}
    assert all(len(cells[-1].split()) >= 3 for _, cells in documented)
    for name, latex in built:
        if number := re.search(r"\\qquad (?:\\text\{)?(\([^)]+\))", latex):
            assert any(number[1] in cells[0] for own, cells in documented if own == name), name


@each_page
def test_the_methods_are_listed_with_their_kinds(problem):
    listed = [(name.strip("`"), kind) for name, kind, _ in rows_of(page_of(problem), "Method")]
    assert listed == [(method.name, method.kind) for method in PROBLEMS[problem].methods]


@each_page
def test_each_feature_is_listed_with_the_methods_that_support_it(problem):
    methods = PROBLEMS[problem].methods
    listed = {
        feature.strip("`"): [method.name for method in methods] if names == "all methods" else quoted(names)
        for feature, _, names in rows_of(page_of(problem), "Feature")
    }
    features = {feature for method in methods for feature in method.supports}
    assert listed == {
        feature: [method.name for method in methods if feature in method.supports] for feature in features
    }


@pytest.mark.parametrize("problem", ["engines", "rescue", "location", "shortage"])
def test_the_arrays_have_the_listed_axes(problem):
    instance = instances_of(problem)[0]

    def length(axis):
        if axis == "origin":
            return len(instance.incidents) + 1
        return len(instance.vehicle_types if axis == "type" else getattr(instance, f"{axis}s"))

    # The first row is the evaluator's argument, which the page's own example passes to it.
    _, *rows = rows_of(page_of(problem), "Array")
    assert rows
    for expression, axes, _ in rows:
        array = eval(expression.strip("`"), {"instance": instance, "unit": 0, "kind": 0})
        assert array.shape == tuple(map(length, re.findall(r"\[(\w+)\]", axes))), expression
