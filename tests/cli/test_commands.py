import json
import subprocess
import sys

import pytest

import fireopt
from support import CASES, case_data

TWO_DEPOTS = CASES / "engines-two-depots.json"


def test_solve_prints_the_front_and_progress_goes_to_standard_error(cli):
    run = cli("solve", "huzhong", "--method", "tight")
    assert run.status == 0
    assert "optimal" in run.out
    assert "39.60299" in run.out
    assert "incumbent" in run.err
    assert "incumbent" not in run.out


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_json_is_all_that_standard_output_holds(cli, solver):
    run = cli("solve", TWO_DEPOTS, "--method", "tight", "--solver", solver, "--json", "--log")
    result = json.loads(run.out)
    required = {
        "problem",
        "version",
        "method",
        "solver",
        "status",
        "objective",
        "bound",
        "gap",
        "seconds",
        "front",
    }
    assert required <= result.keys()
    assert (result["solver"], result["status"], len(result["front"])) == (solver, "optimal", 4)
    assert "Primal" in run.err


def test_a_generators_flags_are_explained(cli):
    words = " ".join(cli("generate", "engines", "--help").out.split())
    assert "The number of depots." in words and "Args:" not in words


def test_generate_solve_and_check(cli, tmp_path):
    instance, result = tmp_path / "instance.json", tmp_path / "result.json"
    assert cli("generate", "engines", "--fires", 4, "--depots", 2, "--seed", 1, "-o", instance).status == 0
    assert fireopt.load(instance) == fireopt.generate("engines", fires=4, depots=2, seed=1)
    assert cli("solve", instance, "-o", result).status == 0
    assert cli("check", instance, result).status == 0
    front = json.loads(result.read_text())["front"]
    front[0]["dispatch"][0][0] += 50
    result.write_text(json.dumps({"problem": "engines", "front": front}))
    run = cli("check", instance, result)
    assert run.status == 1
    assert "depot stock" in run.out


def test_compare_shows_the_fronts_side_by_side(cli):
    run = cli("compare", "huzhong", "--methods", "exact,dp,greedy")
    assert ["29", "39.60", "39.60", "39.60"] in [line.split() for line in run.out.splitlines()]


@pytest.mark.parametrize("method", ["paper", "paper-p0", "tight"])
@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_an_exported_model_has_the_same_optimum(cli, tmp_path, method, name):
    import pyscipopt

    assert cli("export", "huzhong", "--method", method, tmp_path / name).status == 0
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / name))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(6.058247)


def test_list_names_problems_methods_and_examples(cli):
    run = cli("list")
    assert all(word in run.out for word in ("helicopters", "paper-p0", "huzhong-4"))


@pytest.mark.parametrize("command", ["solve", "compare"])
def test_too_few_engines(cli, tmp_path, command):
    data = case_data("engines-huzhong")
    data["depots"][0]["engines"] = 20
    (tmp_path / "few.json").write_text(json.dumps(data))
    run = cli(command, tmp_path / "few.json")
    assert (run.status, run.out) == (3, "")
    assert run.err == "infeasible: the fires need at least 29 engines, but there are only 20\n"


def test_no_plan_within_the_limit(cli):
    run = cli("solve", "huzhong", "--method", "tight", "--time-limit", 0)
    assert run.status == 4
    assert "time limit of 0 s was reached" in run.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "huzong"], "did you mean 'huzhong'"),
        (["solve", "huzhong", "--time-limit", "nan"], "time_limit"),
        (["solve", "huzhong", "--option", "novalue"], "NAME=VALUE"),
        (["solve", "huzhong", "-o", "no/such/folder/result.json"], "does not exist"),
        (["solve", TWO_DEPOTS, "-o", TWO_DEPOTS], "would replace the input"),
        (["solve", "huzhong", "--frobnicate"], "No such option"),
        (["compare", "huzhong", "--methods", "exact,gredy"], "did you mean 'greedy'"),
        (["check", "huzhong", CASES / "rescue.answer.json"], "the plan is for problem 'rescue'"),
        (["check", "huzhong", CASES / "engines-huzhong.json"], "front: is missing"),
        (["generate", "engine"], "did you mean 'engines'"),
        (["generate", "engines", "--fires", 0], "fires must be from 1"),
        (["generate", "engines", "--fires", 100, "--engines", 200], "too few"),
        (["export", "huzhong", "--method", "dp", "model.lp"], "not a formulation"),
        (["export", "huzhong", "model.txt"], ".lp or .mps"),
    ],
)
def test_a_mistake_exits_2_and_names_its_cause(cli, arguments, words):
    run = cli(*arguments)
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_names_are_not_markup_or_terminal_codes(cli, tmp_path):
    data = case_data("engines-two-depots")
    data["fires"][0]["name"] = "[red]:fire:[/x]\x1b[2J"
    (tmp_path / "odd.json").write_text(json.dumps(data))
    run = cli("solve", tmp_path / "odd.json")
    assert "[red]:fire:[/x]\\x1b[2J" in run.out


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "huzhong"]])
def test_cheap_commands_import_nothing_heavy(arguments):
    script = (
        f"import sys; from fireopt.cli.main import run; run({arguments}); "
        "print([m for m in ('pyomo', 'pandas', 'numba', 'highspy', 'scipy', 'matplotlib') if m in sys.modules])"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert run.stdout.splitlines()[-1] == b"[]"
