"""A result's status and bound are shown only for the instance that was solved."""

import json

import pytest

import fireopt
from fireopt.reports.html import report_html
from fireopt.reports.terminal import print_result
from support import ROOT
from support.reports import CASES, Page, renamed, result_of, solved

RELEASED = ROOT / "tests" / "released" / "v1"


def proven(instance, plan, **fields):
    objective = fireopt.check(instance, plan).objective
    return result_of(instance, plan, status="optimal", bound=objective, gap=0.0, **fields)


@pytest.mark.parametrize("form", ["plan", "plan.csv", "plan.xlsx", "plan.json"])
def test_a_proof_is_not_saved_for_another_instance(tmp_path, form):
    fire = fireopt.load("huzhong")
    more = fire.replace(depots=[{"name": fire.depots[0].name, "engines": 50}])
    result = fireopt.solve(fire, "exact")
    with pytest.raises(fireopt.InputError, match="solved for other data"):
        fireopt.save(result, tmp_path / form, instance=more)
    fireopt.save(result.solution, tmp_path / form, instance=more)
    assert fireopt.check(more, tmp_path / form).objective == result.objective


def test_a_proof_is_not_reported_for_another_instance(tmp_path):
    instance, plan = solved("shortage")
    more = instance.replace(available=instance.available + 5)
    result = proven(instance, plan)
    for form in ("plan", "plan.json"):
        fireopt.save(result, tmp_path / form, instance=instance)
        assert "Proven optimal" in Page(report_html(instance, tmp_path / form)).prose
    assert "not proven optimal" in Page(report_html(more, tmp_path / "plan")).prose
    refuted = result.replace(status="infeasible", solution=None, objective=None, bound=None, terms={})
    for source in (result, [result], tmp_path / "plan.json", refuted):
        with pytest.raises(fireopt.InputError, match="not for this instance"):
            report_html(more, source)
    with pytest.raises(fireopt.InputError, match="not for this instance"):
        report_html(more, fireopt.contrast(instance, plan, {"assigned": {}}))


@pytest.mark.parametrize("name", CASES)
def test_every_problems_result_knows_its_instance(tmp_path, name):
    instance, plan = solved(name)
    with pytest.raises(fireopt.InputError, match="not for this instance"):
        fireopt.save(proven(instance, plan), tmp_path / "plan", instance=renamed(instance, plan, "x")[0])


def test_a_released_result_is_kept_whole_but_not_called_proven(tmp_path):
    result = fireopt.load_result(RELEASED / "engines.result.json")
    fireopt.save(result, tmp_path / "plan", instance=RELEASED / "engines.json")
    assert "status,feasible" in (tmp_path / "plan" / "summary.csv").read_text(encoding="utf-8")
    assert fireopt.load_result(tmp_path / "plan") == result
    assert result.status == "optimal"
    assert "does not say which instance" in Page(report_html(RELEASED / "engines.json", result)).prose


def test_an_edited_plan_keeps_no_proof(tmp_path):
    data = fireopt.solve("huzhong", "exact").to_dict()
    del data["front"][3]
    (tmp_path / "plan.json").write_text(json.dumps(data))
    assert fireopt.check("huzhong", tmp_path / "plan.json").feasible
    with pytest.raises(fireopt.InputError, match=r"edited|changed"):
        report_html("huzhong", tmp_path / "plan.json")


def test_a_withdrawn_claim_is_shown_everywhere(tmp_path, capsys):
    instance, plan = solved("shortage")
    sentence = "The bound of 9 was beaten."
    result = result_of(instance, plan, withdrawn=[sentence])
    print_result(instance, result)
    fireopt.save(result, tmp_path / "plan", instance=instance)
    assert sentence in capsys.readouterr().out
    assert sentence in (tmp_path / "plan" / "summary.csv").read_text(encoding="utf-8")
    assert sentence in Page(report_html(instance, result)).prose


def test_a_bound_is_not_reported_beside_a_plan_that_beats_it():
    instance, plan = solved("shortage")
    prose = Page(report_html(instance, [proven(instance, {"assigned": {}}), result_of(instance, plan)])).prose
    assert "Withdrawn from own" in prose
    assert "Proven optimal" not in prose


@pytest.mark.parametrize(("objective", "other"), [("rescue", "extinguishing"), ("extinguishing", "rescue")])
def test_engines_output_names_its_objective(cli, tmp_path, monkeypatch, objective, other):
    monkeypatch.chdir(tmp_path)
    fireopt.save(fireopt.load("huzhong").replace(objective=objective), "fire.json")
    texts = [
        cli("solve", "fire.json", "-o", "plan", "--report", "plan.html").out,
        cli("solve", "fire.json", "--json").out,
        cli("check", "fire.json", "plan").out,
        cli("check", "fire.json", "plan", "--json").out,
        cli("compare", "fire.json", "--methods", "exact").out,
        cli("contrast", "fire.json", "plan", "exact").out,
        (tmp_path / "plan" / "summary.csv").read_text(encoding="utf-8"),
        (tmp_path / "plan.html").read_text(encoding="utf-8"),
    ]
    for text in texts:
        assert f"{objective} time" in text
        assert f"{other} time" not in text
