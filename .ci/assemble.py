"""Copies the source folders into FOLDER/fireopt, as they are installed. mypy does not follow their mapping."""

import shutil
import sys
from pathlib import Path

root = Path(__file__).resolve().parent.parent
package = Path(sys.argv[1]) / "fireopt"
shutil.rmtree(package, ignore_errors=True)
for marker in sorted(root.glob("*/__init__.py"), key=lambda path: path.parent.name != "api"):
    folder = marker.parent
    target = package if folder.name == "api" else package / folder.name
    shutil.copytree(folder, target, ignore=shutil.ignore_patterns("__pycache__"))
