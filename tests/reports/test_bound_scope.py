"""What is proven of a user's model judges no other method."""

import math

import pytest
import typer

import fireopt
from fireopt.analysis.side_by_side import Entry
from fireopt.cli.output import exit_unless_planned
from fireopt.reports import plots
from fireopt.reports.html import report_html
from fireopt.reports.results import best_of
from fireopt.reports.terminal import print_comparison, print_result
from support.reports import Page, result_of, solved

INSTANCE, PLAN = solved("shortage")
WORST = fireopt.check(INSTANCE, {"assigned": {}}).objective
OWN = result_of(INSTANCE, {"assigned": {}}, status="optimal", bound=WORST, gap=0.0, bound_scope="model")
FINDER = result_of(INSTANCE, PLAN, method="finder")
LATE = fireopt.Result(
    problem="shortage", instance_digest=OWN.instance_digest, method="late", status="no_solution", seconds=1.0
)
REFUTED = LATE.replace(method="own", status="infeasible", bound_scope="model")


def test_a_better_plan_wins_and_gets_no_bound_from_the_model():
    assert best_of([OWN, FINDER]) is FINDER
    prose = Page(report_html(INSTANCE, [OWN, FINDER])).prose
    assert "How far the plan is from the best is unknown" in prose
    assert "optimal for its own model only" in prose
    assert "Proven optimal" not in prose and "No plan has an objective" not in prose


def test_alone_it_says_what_it_holds_for():
    prose = Page(report_html(INSTANCE, OWN)).prose
    assert "Optimal for its own model only" in prose and "Proven optimal" not in prose
    prose = Page(report_html(INSTANCE, OWN.replace(status="feasible"))).prose
    assert "The model allows no objective below" in prose and "from the best" not in prose


def test_the_problems_bound_still_judges_its_plan():
    prover = result_of(INSTANCE, {"assigned": {}}, method="prover", bound=WORST / 2)
    assert "(50.00%) from the best" in Page(report_html(INSTANCE, [OWN, LATE.replace(bound=WORST / 2)])).prose
    assert best_of([OWN, prover]) is prover


def test_an_infeasible_model_is_no_infeasible_problem():
    assert "This model allows no plan" in Page(report_html(INSTANCE, REFUTED)).prose
    assert "No plan was found" in Page(report_html(INSTANCE, [REFUTED, LATE])).prose
    with pytest.raises(typer.Exit):
        exit_unless_planned([REFUTED, LATE])
    with pytest.raises(fireopt.InfeasibleError, match="that model only"):
        exit_unless_planned([REFUTED])


def test_the_terminal_says_so(capsys):
    print_result(INSTANCE, OWN)
    print_comparison([Entry(run.method, run, "") for run in (OWN, FINDER)])
    out = capsys.readouterr().out
    assert (out.count("optimal for its own model only"), out.count("(own model)")) == (2, 2)


def test_its_bound_is_not_drawn_beside_other_methods(ax):
    plots.plot_progress([OWN, FINDER], ax)
    bounds = [value for line in ax.lines if line.get_linestyle() == "--" for value in line.get_ydata()]
    assert bounds and all(map(math.isnan, bounds))
