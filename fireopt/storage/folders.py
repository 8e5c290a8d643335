"""Writing a folder's files whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from fireopt.core.errors import InputError
from fireopt.storage.files import PathLike, naming
from fireopt.storage.inputs import require_no_input


def require_writable_folder(path: PathLike) -> None:
    """Fail now, not after a long solve, if the folder cannot be written or is an input."""
    require_no_input(path)
    _require_permission(path)


def _require_permission(path: PathLike) -> None:
    folder = Path(path)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{path}: is a file, not a folder")
    if not folder.parent.is_dir():
        raise InputError(f"{path}: the folder {folder.parent} does not exist")
    if not os.access(folder if folder.exists() else folder.parent, os.W_OK | os.X_OK):
        raise InputError(f"{path}: no permission to write")


@contextmanager
def replacing_files(folder: Path, replaceable: Collection[Path]) -> Iterator[Path]:
    """Yield a scratch folder, whose files take the place of the `replaceable` ones in `folder`.

    Other files stay, and one that is in the way is an error. If anything fails, `folder` is left as it was.
    """
    _require_permission(folder)
    for path in replaceable:
        require_no_input(path)
    is_new = not folder.exists()
    scratch = (folder.parent if is_new else folder) / f".{uuid.uuid4().hex}.part"
    new = scratch / "new"
    old = scratch / "old"
    with naming(folder):
        try:
            new.mkdir(parents=True)
            yield new
            if is_new:
                new.rename(folder)
                return
            old.mkdir()
            kept = {path.name.casefold() for path in folder.iterdir() if path not in replaceable}
            for path in new.iterdir():
                if path.name.casefold() in kept:
                    raise InputError(
                        f"{path.name} is in the way, and is not ours to replace; use another folder"
                    )
            _move_all(
                [(path, old / path.name) for path in replaceable]
                + [(path, folder / path.name) for path in new.iterdir()]
            )
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
