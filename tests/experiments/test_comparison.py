import csv
import math

import pandas as pd
import pytest

import fireopt
from fireopt.experiments import compare_methods, curves
from fireopt.experiments.output.tables import Table, as_csv, as_latex, as_markdown

AWKWARD = r"=A1&<b>|$\frac_{%"


def test_a_users_heuristics_are_compared_and_their_names_stay_text(tmp_path):
    def fewest(instance, budget):
        return [fireopt.solve(instance, "greedy").front[0].to_dict()]

    methods = {AWKWARD: fewest, "_broken": lambda instance, budget: 1 / 0, "dp": "dp"}
    compared = compare_methods({AWKWARD: "huzhong"}, methods, tmp_path, seeds=[1, 2], jobs=1, time_limit=30)

    summary = compared.summary.set_index("method")
    assert list(summary["plans"]) == [2, 0, 2]
    assert list(summary["reached best"]) == list(summary["proven"]) == [0, 0, 2]
    assert summary.loc[AWKWARD, "off best %"] == pytest.approx(100 * (39.60 / 6.058 - 1), rel=1e-3)
    assert summary.loc["_broken", "remarks"] == "_broken: crashed (2 of 2)"
    page = compared.index.read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "&lt;b&gt;" in page
    assert "ZeroDivisionError" in page
    for name in ("convergence", "profile"):
        assert f'src="{name}.png"' in page
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_text_is_escaped_in_every_format():
    table = Table("t", AWKWARD, pd.DataFrame({AWKWARD: [AWKWARD, "[x]\n"], "n": [-1.5, math.nan]}))
    assert list(csv.reader(as_csv(table).splitlines())) == [
        [f"'{AWKWARD}", "n"],
        [f"'{AWKWARD}", "-1.5"],
        ["[x]_x000A_", ""],
    ]
    assert r"| =A1\&\<b\>\|\$\\frac\_{% | -1.50 |" in as_markdown(table)
    latex = as_latex(table).splitlines()
    assert r"=A1\&\textless{}b\textgreater{}\textbar{}\$\textbackslash{}frac\_\{\% & -1.50 \\" in latex
    assert r"{[}x{]}\textbackslash{}n & -- \\" in latex


def test_the_profile_counts_time_to_the_best_plan_and_never_counts_a_miss():
    histories = {
        ("a", "fast"): [(1, 5, None), (2, 10, None), (9, 10, None)],
        ("a", "slow"): [(8, 10, None)],
        ("b", "fast"): [(1, 6, None)],
        ("b", "slow"): [(3, 8, None)],
    }
    runs = pd.DataFrame(
        {"instance": instance, "method": method, "objective": history[-1][1], "result": {"history": history}}
        for (instance, method), history in histories.items()
    ).assign(problem="helicopters", seed=0, **{"off best %": [0.0, 0.0, 25.0, 0.0]})
    assert list(curves.seconds_to_target(runs, 1e-6)) == [2, 8, math.inf, 3]
    assert list(curves.seconds_to_target(runs, 0.3)) == [2, 8, 1, 3]
    fast, slow = (dict(line.get_xydata()) for line in curves.profile(runs, 1e-6).axes[0].lines)
    assert set(fast.values()) == {0.5}
    assert (slow[1], slow[4]) == (0.5, 1)
