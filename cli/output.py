"""What commands print and save."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

import fireopt
from fireopt.cli.arguments import Exit
from fireopt.instances.errors import InfeasibleError
from fireopt.instances.files import json_text, require_writable
from fireopt.instances.records import Instance


def print_json(data: Any) -> None:
    """JSON is UTF-8, whatever the console's code page."""
    sys.stdout.flush()
    sys.stdout.buffer.write(f"{json_text(data)}\n".encode())
    sys.stdout.buffer.flush()


def emit_instance(instance: Instance, path: Path | None) -> None:
    if path is None:
        print_json(instance.to_dict())
    else:
        fireopt.save(instance, path)


def require_outputs(source: str, *paths: Path | None) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace the input."""
    for path in filter(None, paths):
        require_writable(path)
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise fireopt.InputError(f"{path}: writing here would replace the input")


def require_result_output(source: str, instance: Instance, path: str | None) -> None:
    if path is not None:
        require_outputs(source, Path(path))


def save_result(instance: Instance, result: "fireopt.Result", path: str) -> None:
    fireopt.save(result, path)


def exit_unless_planned(results: "Sequence[fireopt.Result]") -> None:
    if any(result.solution is not None for result in results):
        return
    for result in results:
        if result.status == "infeasible":
            raise InfeasibleError(result.reason)
    raise typer.Exit(Exit.NO_PLAN)
