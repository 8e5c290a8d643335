"""An output folder: its tables and figures in each format, and an HTML index of them."""

import hashlib
import io
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from fireopt.core.errors import InputError
from fireopt.core.text import printable
from fireopt.experiments.tables.grid import footnote_marks
from fireopt.experiments.tables.latex import as_latex
from fireopt.experiments.tables.table import Table, as_csv, as_markdown
from fireopt.storage.files import PathLike, naming, replacing, write_text
from fireopt.storage.inputs import require_no_input

_TABLE_FORMATS = {"csv": as_csv, "md": as_markdown, "tex": as_latex}
_FIGURE_FORMATS = ("png", "pdf")
_INDEX = "index.html"


class OutputFolder:
    """A folder in which we replace only what we wrote ourselves, and nobody has changed since.

    It is made before the runs, with the names of all that will be written, and refuses a file that is in the way.
    """

    def __init__(self, out: PathLike, tables: Iterable[str], figures: Iterable[str] = ()) -> None:
        self.path = Path(out)
        # Here are each file's hash, and each table's part of the index, so that it also shows earlier commands'.
        self._hidden = self.path / ".fireopt"
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{out}: is a file, not a folder")
        # Among an instance's CSV files, ours would be taken for sheets.
        require_no_input(self.path)
        names = [f"{name}.{suffix}" for name in tables for suffix in _TABLE_FORMATS]
        names += [f"{name}.{suffix}" for name in figures for suffix in _FIGURE_FORMATS]
        for name in [*names, _INDEX]:
            self._require_ours(name)

    def write_table(self, table: Table, figures: Mapping[str, Figure]) -> None:
        """Write a table, the figures that go with it, and its section of the index."""
        for suffix, text_of in _TABLE_FORMATS.items():
            self._write(f"{table.name}.{suffix}", text_of(table).encode())
        for name, figure in figures.items():
            for suffix in _FIGURE_FORMATS:
                # Many journals refuse matplotlib's default, Type 3 fonts. Type 42 is TrueType.
                with matplotlib.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Glyph .* missing from")
                    figure.savefig(picture := io.BytesIO(), format=suffix, dpi=130)
                self._write(f"{name}.{suffix}", picture.getvalue())
        section = _template("section.html").render(
            table=table, tables=as_html(table), figures=list(figures), formats=list(_TABLE_FORMATS)
        )
        write_text(self._hidden / f"{table.name}.section", section)

    def write_index(self, title: str, names: Sequence[str]) -> Path:
        """Write one page with those of the named tables that the folder holds."""
        paths = {name: self._hidden / f"{name}.section" for name in names}
        sections = {name: path.read_text(encoding="utf-8") for name, path in paths.items() if path.is_file()}
        self._write(_INDEX, _template("index.html").render(title=title, sections=sections).encode())
        return self.path / _INDEX

    def _require_ours(self, name: str) -> None:
        path = self.path / name
        require_no_input(path)
        if os.path.lexists(path) and not (path.is_file() and self._receipt(name, path.read_bytes()).exists()):
            raise InputError(
                f"{path} is in the way: this version of fireopt did not write it, or it was edited since. "
                "Move it, or use another folder"
            )

    def _receipt(self, name: str, content: bytes) -> Path:
        """An empty file whose name says that we wrote this content."""
        return self._hidden / f"{name}.{hashlib.sha256(content).hexdigest()[:16]}"

    def _write(self, name: str, content: bytes) -> None:
        self._require_ours(name)
        with naming(self._hidden):
            self._hidden.mkdir(parents=True, exist_ok=True)
            self._receipt(name, content).touch()
        with replacing(self.path / name) as scratch:
            scratch.write_bytes(content)


def as_html(table: Table, heading: str = "") -> str:
    """The table and its notes, as a fragment of a page or of a notebook."""
    return _template("table.html").render(
        grids=table.grids, marks=footnote_marks(table.grids), notes=table.notes, heading=heading
    )


@cache
def _template(name: str) -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["printable"] = printable
    return environment.get_template(name)
