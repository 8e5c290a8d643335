import json

import pytest

import fireopt

HEURISTIC = """
import fireopt

def mine(instance, budget, method="greedy"):
    return fireopt.solve(instance, method).solution
"""
# Two sites and two customers. To open the first alone costs 10 + 1 + 4.
UFLP = "2 2\n100 10\n100 12\n1\n1 5\n1\n4 2\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "set").mkdir()
    for fires in (10, 5):
        fireopt.save(fireopt.generate("engines", fires=fires), f"set/e{fires}.json")
    return tmp_path / "set"


@pytest.mark.slow
def test_a_folder_of_instances_is_compared_and_the_same_command_resumes(cli, folder):
    fireopt.save(fireopt.load("huzhong"), "set/real/")
    (folder / "notes.md").write_text("About these.")
    (folder / "best.csv").write_text("e5,1\ne10,1\nreal,6\n")
    (folder.parent / "my_heuristic.py").write_text(HEURISTIC)
    arguments = [
        "compare",
        "set",
        "--methods",
        "exact",
        "--contender",
        "my_heuristic.py:mine,name=α,method=dp",
    ]
    arguments += ["--seeds", "0-1", "--best-known", "set/best.csv", "--jobs", 1, "--out", "out"]

    first = cli(*arguments)
    assert first.status == 0
    assert "left out, as no instances: 'notes.md'\n" in first.err
    assert "[12/12] real α, seed 1: feasible" in first.err
    assert r"$\alpha$" in (folder.parent / "out" / "methods.tex").read_text()

    second = cli(*arguments, "--json", "--resume")
    assert "[1/" not in second.err
    rows = json.loads(second.out)["table"]
    assert [(row["instance"], row["method"]) for row in rows[1::2]] == [
        ("e5", "α"),
        ("e10", "α"),
        ("real", "α"),
    ]
    assert rows[-1]["gap to best known %"] == pytest.approx(100 * (6.058 / 6 - 1), abs=0.01)


@pytest.mark.slow
def test_public_files_need_their_format_and_formulations_run_on_each_solver(cli, tmp_path):
    (tmp_path / "cap").mkdir()
    (tmp_path / "cap" / "tiny.txt").write_text(UFLP)
    arguments = ["compare", tmp_path / "cap", "--methods", "paper", "--solvers", "highs,scip", "--jobs", 1]
    arguments += ["--out", tmp_path / "out", "--json"]
    assert "--format orlib-uflp" in cli(*arguments).err
    rows = json.loads(cli(*arguments, "--format", "orlib-uflp").out)["table"]
    assert [(row["instance"], row["method"], row["best"]) for row in rows] == [
        ("tiny", "paper (highs)", 15),
        ("tiny", "paper (scip)", 15),
    ]


def test_one_instances_csv_files_are_still_one_instance(cli, folder):
    fireopt.save(fireopt.load("huzhong"), "real/")
    assert [
        row["method"] for row in json.loads(cli("compare", "real", "--methods", "exact", "--json").out)
    ] == ["exact"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "give --out FOLDER"),
        (["--out", "out", "--seeds", "3-1"], "seeds are given as"),
        (["--out", "out", "--methods", "dpp"], "did you mean 'dp'"),
        (["--out", "out", "--contender", "dp,heat=1"], "heat"),
        (["--out", "out", "--contender", "dp,name=a", "--contender", "exact,name=a"], "two contenders"),
        (["--out", "out", "--best-known", "none.csv"], "none.csv: no such file"),
        (["--out", "out", "--format", "tsplib"], "holds no file in the format"),
        (["--out", "out", "--jobs", 0], "at least 1"),
        (["--out", "out", "-o", "x.json"], "for one instance"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_written(cli, folder, arguments, words):
    ended = cli("compare", "set", *arguments)
    assert (ended.status, words in ended.err, (folder.parent / "out").exists()) == (2, True, False), ended.err
