"""Fails if a source folder imports what the architecture forbids. See docs/architecture.md."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

_BELOW_API = {"instances", "models", "solvers", "heuristics", "exact"}
MAY_IMPORT = {
    "instances": set(),
    "models": {"instances"},
    "solvers": set(),
    "heuristics": {"instances"},
    "exact": _BELOW_API,
    "api": _BELOW_API,
    "experiments": _BELOW_API | {"api"},
    "reports": {"api", "instances"},
    "cli": _BELOW_API | {"api", "experiments", "reports"},
}
SOLVER_LIBRARIES = {"pyomo", "highspy", "pyscipopt"}
WITHOUT_SOLVERS = {"instances", "heuristics"}


def imported_modules(path: Path) -> Iterator[tuple[int, str]]:
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (
                (node.lineno, f"{'.' * node.level}{node.module or ''}.{alias.name}") for alias in node.names
            )


def objection(folder: str, path: Path, module: str) -> str | None:
    package, inner, *_ = [*module.split("."), ""]
    if not package:
        return "imports must be absolute"
    if package in SOLVER_LIBRARIES and folder in WITHOUT_SOLVERS:
        return f"{folder} may not import {package}"
    if package != "fireopt" or path.name == "__main__.py":
        return None
    target = inner if inner in MAY_IMPORT else "api"
    if target != folder and target not in MAY_IMPORT[folder]:
        return f"{folder} may not import {target}"
    return None


def main(root: Path) -> int:
    faults = [
        f"{path.relative_to(root)}:{line}: {fault} ({module})"
        for folder in MAY_IMPORT
        for path in sorted((root / folder).rglob("*.py"))
        for line, module in imported_modules(path)
        if (fault := objection(folder, path, module))
    ]
    print("\n".join(faults) or "The import rules hold.")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parent.parent))
