"""`fireopt.show` and the problem's page state every part of both formulations."""

import re

import pytest

import fireopt
from fireopt.instances.helicopters import generate
from fireopt.models.helicopters import notation
from support import ROOT

DAY = generate(size="S8", water=2, fires=2, bases=2, intervals=30, interval_minutes=2)
PAGE = (ROOT / "docs" / "helicopters.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(("method", "stated"), [("paper", notation.PAPER), ("tight", notation.TIGHT)])
def test_each_component_has_its_statement_and_a_letter_for_each_index(method, stated):
    model = fireopt.show(DAY, method).model
    shown = {name for name, *_ in fireopt.show(DAY, method).statements}
    assert shown <= set(stated.components)
    for name, (letters, latex) in stated.components.items():
        assert len(letters.split()) == model.component(name).dim() or not len(model.component(name)), name
        assert latex.count("{") == latex.count("}"), name


def test_rows_have_the_users_names():
    assert (
        fireopt.show(DAY, "paper").rows("eq25_begins_at_its_start")[0].endswith("[H1]: y[start, H1, 1] = 1")
    )
    assert fireopt.show(DAY).rows("one_point_of_each_kind")[0] == (
        "one_point_of_each_kind[T1, water, 1]: point[T1, W1, 1] + point[T1, W2, 1] = 1"
    )


def test_the_page_has_every_constraint():
    tags = re.findall(r"&&(?:\\text\{)?\((\d+)(?:–(\d+))?\)", PAGE)
    assert [n for first, last in tags for n in range(int(first), int(last or first) + 1)] == [*range(1, 49)]
    assert [name for name in notation.TIGHT.components if name not in PAGE.replace(r"\_", "_")] == []
