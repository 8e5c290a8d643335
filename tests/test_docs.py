"""Runs the examples in the README and the docs, and follows their links."""

import re
import shutil
import subprocess
import tomllib
from importlib.metadata import EntryPoint

import pytest

from support import ROOT
from support.pages import BLOCK, run_examples

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These go on from their lessons' cells, so test_lessons.py runs them.
ANSWERS = sorted((ROOT / "docs" / "lessons" / "answers").glob("*.md"))
NEW_PROBLEM, PAPER = TESTED_FURTHER = (ROOT / "docs" / "new-problem.md", ROOT / "docs" / "paper.md")
SLOW = {"docs/comparing.md", "docs/variants.md", "docs/own-model.md"}


def named(pages, slow=()):
    names = [page.relative_to(ROOT).as_posix() for page in pages]
    marks = [pytest.mark.slow if name in slow else () for name in names]
    cases = [
        pytest.param(page, id=name, marks=mark) for page, name, mark in zip(pages, names, marks, strict=True)
    ]
    return pytest.mark.parametrize("page", cases)


@pytest.fixture
def run_page(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return lambda page: run_examples(page, cli)


@named(
    [
        page
        for page in PAGES
        if page not in (*TESTED_FURTHER, *ANSWERS) and BLOCK.search(page.read_text(encoding="utf-8"))
    ],
    SLOW,
)
def test_the_examples_run(page, run_page):
    run_page(page)


def test_the_new_problem_runs_and_its_entry_point_names_it(run_page, tmp_path):
    run_page(NEW_PROBLEM)
    project = tomllib.loads((tmp_path / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    [(name, target)] = project["entry-points"]["fireopt.problems"].items()
    assert EntryPoint(name, target, "fireopt.problems").load().name == name


@pytest.mark.slow
def test_the_study_runs_and_its_paper_compiles(run_page, tmp_path):
    run_page(PAPER)
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    for _ in range(2):
        latex = subprocess.run(
            ["pdflatex", "-interaction=nonstopmode", "paper.tex"], capture_output=True, text=True
        )
        assert latex.returncode == 0, latex.stdout
    assert "undefined" not in latex.stdout and "Overfull" not in latex.stdout


@named(PAGES)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
