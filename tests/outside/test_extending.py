"""A sixth problem and a third back end work with no file of ours edited."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fireopt
from fireopt.problems.registry import PROBLEMS

PACKAGE = Path(__file__).with_name("toy_package")
ENTRY_POINTS = "[fireopt.problems]\npacking = toy:PROBLEM\n\n[fireopt.solvers]\ntoy = toy:BACKEND\n"


@pytest.mark.parametrize("way", ["entry points", "register"])
@pytest.mark.slow
def test_every_command_and_the_runner_take_them(way, tmp_path):
    site = shutil.copytree(PACKAGE, tmp_path / "site")
    if way == "entry points":
        # As pip leaves an installed package.
        (metadata := site / "toy-1.0.dist-info").mkdir()
        (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: toy\nVersion: 1.0\n")
        (metadata / "entry_points.txt").write_text(ENTRY_POINTS)
    paths = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, site / "tour.py", way],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert done.stdout.endswith("toured\n"), done.stderr


def test_a_built_in_problem_cannot_be_replaced():
    with pytest.raises(fireopt.InputError, match="built-in"):
        fireopt.register(PROBLEMS["rescue"])
