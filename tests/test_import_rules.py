import subprocess
import sys

import pytest

from support import ROOT


def check_imports(root):
    return subprocess.run(
        [sys.executable, ROOT / ".ci" / "check_imports.py", root], capture_output=True, text=True
    )


def test_the_project_obeys_its_import_rules():
    run = check_imports(ROOT)
    assert run.returncode == 0, run.stdout


@pytest.mark.parametrize(
    ("folder", "line"),
    [
        ("heuristics", "import pyomo.environ"),
        ("heuristics", "from fireopt import solvers"),
        ("solvers", "from fireopt.instances.errors import InputError"),
        ("instances", "import fireopt"),
        ("models", "from . import algebra"),
    ],
)
def test_a_forbidden_import_is_caught(tmp_path, folder, line):
    (tmp_path / folder).mkdir()
    (tmp_path / folder / "module.py").write_text(f"def lazily():\n    {line}\n")
    run = check_imports(tmp_path)
    assert run.returncode == 1
    assert "module.py:2" in run.stdout
