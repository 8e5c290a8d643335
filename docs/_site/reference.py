"""Sphinx directives that write the reference from the code: public names, methods' options and commands."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import typer
from pydantic import BaseModel
from sphinx.util.docutils import SphinxDirective

from fireopt.cli.main import _application
from fireopt.core.records import Instance
from fireopt.problems.registry import PROBLEMS

HIDDEN_COLON = "\N{RATIO}"


class Written(SphinxDirective):
    """A directive whose `lines` are reStructuredText."""

    def lines(self) -> Iterator[str]:
        raise NotImplementedError

    def run(self) -> list[Any]:
        return self.parse_text_to_nodes("\n".join(self.lines()), allow_section_headings=True)


def table(headings: list[str], rows: list[list[str]]) -> Iterator[str]:
    if rows:
        yield from (".. list-table::", "   :header-rows: 1", "")
        for row in (headings, *rows):
            yield from (
                f"   {'*' if i == 0 else ' '} - {' '.join(cell.split())}" for i, cell in enumerate(row)
            )
        yield ""


def prose(text: str | None) -> str:
    return re.sub(r"([*|]|_\b)", r"\\\1", text or "")


def field_rows(model: type[BaseModel]) -> list[list[str]]:
    def default(field: Any) -> str:
        return "required" if field.is_required() else f"``{field.get_default(call_default_factory=True)!r}``"

    # Every instance repeats these two, which its class fixes.
    fixed = ("problem", "version") if issubclass(model, Instance) else ()
    fields = [(name, field) for name, field in model.model_fields.items() if name not in fixed]
    return [
        [f"``{field.alias or name}``", default(field), prose(field.description)] for name, field in fields
    ]


class PublicNames(Written):
    """Each name in a module's `__all__`."""

    required_arguments = 1

    def lines(self) -> Iterator[str]:
        module = import_module(self.arguments[0])
        yield from (f".. currentmodule:: {module.__name__}", "")
        found = {name: getattr(module, name) for name in module.__all__}
        for name, thing in sorted(found.items(), key=lambda item: inspect.isclass(item[1])):
            if inspect.isclass(thing) and issubclass(thing, BaseModel):
                own = [
                    key
                    for key in vars(thing)
                    if not key.startswith(("_", "model_")) and key not in thing.model_fields
                ]
                yield from (f".. autoclass:: {name}()", *[f"   :members: {', '.join(own)}"] * bool(own), "")
                yield from (
                    f"   {line}" for line in table(["Field", "Default", "Meaning"], field_rows(thing))
                )
            elif inspect.isclass(thing):
                yield from (f".. autoclass:: {name}", "   :members:", "")
            elif inspect.isfunction(thing):
                yield from (f".. autofunction:: {name}", "")


class MethodOptions(Written):
    def lines(self) -> Iterator[str]:
        for problem in PROBLEMS.values():
            yield from (problem.name, "-" * len(problem.name), "")
            for method in problem.methods:
                yield from (f".. rubric:: {problem.name}: {method.name}", "", f"{prose(method.summary)}.", "")
                if method.parameter_class:
                    yield from table(["Option", "Default", "Meaning"], field_rows(method.parameter_class))
                elif method.option_names:
                    yield from (f"Options: {', '.join(f'``{name}``' for name in method.option_names)}.", "")


class Commands(Written):
    def lines(self) -> Iterator[str]:
        for name, command in typer.main.get_command(_application()).commands.items():  # type: ignore[attr-defined]
            yield from (
                f"fireopt {name}",
                "-" * (8 + len(name)),
                "",
                prose(inspect.cleandoc(command.help)),
                "",
            )
            yield from table(["Argument", "Default", "Meaning"], [_argument_row(p) for p in command.params])


def _argument_row(parameter: Any) -> list[str]:
    flags = ", ".join(flag for flag in parameter.opts if flag.startswith("-"))
    default = (
        "" if parameter.default in (None, "") or parameter.default is False else f"``{parameter.default}``"
    )
    words = " ".join(filter(None, [flags, parameter.metavar])) or parameter.name.upper()
    return [f"``{words}``", default, prose(parameter.help)]


def _markdown_tables(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """A docstring's Markdown table, as one of reStructuredText."""
    rows = [i for i, line in enumerate(lines) if line.startswith("|") and line.endswith("|")]
    if rows:
        headings, _, *body = ([cell.strip() for cell in lines[i].strip("|").split("|")] for i in rows)
        lines[rows[0] : rows[-1] + 1] = table(headings, body)


def _hide_colons(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Napoleon takes what precedes an attribute's first colon for its type, so it must see none."""
    if what in ("attribute", "data", "property") and lines:
        lines[0] = lines[0].replace(":", HIDDEN_COLON)


def _show_colons(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    lines[:] = [line.replace(HIDDEN_COLON, ":") for line in lines]


def setup(app: Any) -> None:
    app.add_directive("public-names", PublicNames)
    app.add_directive("method-options", MethodOptions)
    app.add_directive("commands", Commands)
    app.connect("autodoc-process-docstring", _markdown_tables)
    # Napoleon runs between these two.
    app.connect("autodoc-process-docstring", _hide_colons, priority=400)
    app.connect("autodoc-process-docstring", _show_colons, priority=600)
