"""Fails unless the docs' Python examples pass mypy, the public functions carry types, and a misspelt name fails."""

import re
import sys
import tempfile
from pathlib import Path

from mypy import api

ROOT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(r"^```python(?: +(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
# An ignore that is not needed is an error, so each of them here asserts that its line is refused.
TYPES = """# mypy: warn-unused-ignores
from typing import assert_type

import fireopt
from fireopt import experiments, solvers
from fireopt.instances.location import LocationInstance, LocationPlan
from fireopt.instances.rescue import RescueInstance, RescuePlan

town = LocationInstance.from_dict({})
assert_type(fireopt.solve(town, "tight", time_limit=1).solution, LocationPlan | None)
assert_type(fireopt.solve(RescueInstance()), fireopt.Result[RescuePlan])
fireopt.slove(town)  # type: ignore[attr-defined]
solvers.slove  # type: ignore[attr-defined]
experiments.run_al  # type: ignore[attr-defined]
fireopt.solve(town, timelimit=1)  # type: ignore[call-arg]
"""

with tempfile.TemporaryDirectory() as folder:
    Path(folder, "public_types.py").write_text(TYPES)
    # The scripts under exact/ only regenerate their pages' tables, and the answers go on from their notebooks.
    pages = [
        page for page in sorted((ROOT / "docs").rglob("*.md")) if page.parent.name not in ("exact", "answers")
    ]
    for page in [ROOT / "README.md", *pages]:
        text = page.read_text(encoding="utf-8")
        # Each example keeps its line numbers, so that an error's place is the page's.
        lines = [""] * (text.count("\n") + 1)
        for block in BLOCK.finditer(text):
            if block[1]:
                Path(folder, block[1]).write_text(block[2], encoding="utf-8")
            else:
                first, code = text.count("\n", 0, block.start(2)), block[2].splitlines()
                lines[first : first + len(code)] = code
        # A variant gives the field `problem` another value than its base class allows, as it must.
        lines = [
            f"{line}  # type: ignore" if line.startswith("    problem: Literal") else line for line in lines
        ]
        name = re.sub(r"\W", "_", str(page.relative_to(ROOT)))
        Path(folder, f"{name}.py").write_text("\n".join(lines), encoding="utf-8")
    lenient = [
        "--allow-untyped-defs",
        "--allow-untyped-calls",
        "--allow-incomplete-defs",
        "--no-check-untyped-defs",
        "--no-warn-unused-ignores",
    ]
    report, errors, status = api.run([folder, "--config-file", str(ROOT / "pyproject.toml"), *lenient])
print(report + errors, end="")
sys.exit(status)
