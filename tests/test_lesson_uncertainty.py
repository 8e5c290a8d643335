"""Runs lesson 9, and holds what its text says against what its cells compute."""

from itertools import combinations_with_replacement

import nbformat
import numpy as np
import pytest
from matplotlib import pyplot

import fireopt
from support import ROOT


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


def test_the_lesson_says_what_it_computes(monkeypatch):
    pyplot.switch_backend("agg")
    monkeypatch.setattr(pyplot, "show", lambda: pyplot.close("all"))
    lesson = {}
    for cell in nbformat.read(ROOT / "docs" / "lessons" / "9-uncertainty.ipynb", as_version=4).cells:
        if cell.cell_type == "code":
            exec(cell.source, lesson)
    check_uncertainty(lesson)
