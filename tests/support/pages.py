"""Runs the examples on a page of the docs, as a reader would."""

import re
import shlex
import sys
from pathlib import Path

BLOCK = re.compile(
    r"^```(python|console|json|csv|text|toml)(?: +(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL
)


def run_examples(page, cli):
    """In the current folder. A block that names a file is saved, and every other one is run."""
    namespace = {"__name__": "example"}
    for language, file_name, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file_name:
            Path(file_name).parent.mkdir(parents=True, exist_ok=True)
            Path(file_name).write_text(code, encoding="utf-8")
            # Another page may have had a module of the same name.
            sys.modules.pop(Path(file_name).stem, None)
        elif language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        for line in re.findall(r"^\$ fireopt (.*)", code.replace("\\\n", ""), re.MULTILINE):
            run = cli(*shlex.split(line, comments=True))
            assert run.status == 0, (line, run.err)
