"""Short reprs, and HTML for notebooks. Users' text is escaped, and nothing grows with the size of the data."""

import reprlib
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import islice
from typing import Any

import numpy as np
from pydantic import BaseModel

from fireopt.core.text import printable

_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 12, 12, 100
_LONGEST_REPR = 200
_RESULT_FACTS = ("method", "solver", "status", "objective", "objective_name", "bound", "gap", "seconds")


class _Brief(reprlib.Repr):
    def __init__(self) -> None:
        super().__init__()
        self.maxstring, self.maxlevel, self.maxlist, self.maxtuple = _MOST_CHARACTERS, 3, 4, 4

    def repr1(self, x: Any, level: int) -> str:
        if isinstance(x, BaseModel):
            x = _fields(x)
        if isinstance(x, Mapping):
            shown = islice(x.items(), 6 if level > 0 else 0)
            items = [f"{self.repr1(key, 0)}: {self.repr1(value, level - 1)}" for key, value in shown]
            return "{" + ", ".join(items + ["..."] * (len(x) > len(items))) + "}"
        if isinstance(x, np.ndarray):
            return f"<{' × '.join(map(str, x.shape))}>" if x.ndim else self.repr1(x.item(), level)
        return f"{x:.7g}" if isinstance(x, float) else super().repr1(x, level)


_brief = _Brief().repr


def _fields(record: BaseModel) -> dict[str, Any]:
    """The fields that are set, under the names that files give them."""
    values = (
        (field.alias or name, getattr(record, name)) for name, field in type(record).model_fields.items()
    )
    return {name: value for name, value in values if value is not None}


def call_text(name: str, facts: Mapping[str, Any]) -> str:
    return f"{name}({', '.join(f'{key}={_brief(value)}' for key, value in facts.items())})"


def document_repr(document: BaseModel) -> str:
    """An instance's or a plan's fields, as far as they fit. A long collection gives only its size."""
    parts, room = [], _LONGEST_REPR
    for name, value in _fields(document).items():
        if name not in ("problem", "version", "description"):
            text = _brief(value)
            if isinstance(value, Mapping | tuple | list) and (len(text) > room or "..." in text):
                text = f"<{len(value):,}>"
            parts.append(f"{name}={text}")
            room -= len(text)
    return f"{type(document).__name__}({', '.join(parts)})"


def document_html(document: BaseModel) -> str:
    return card(type(document).__name__, *_sections(document))


def _sections(document: BaseModel) -> Iterator[str]:
    fields = {key: value for key, value in _fields(document).items() if key not in ("problem", "version")}
    if description := fields.pop("description", None):
        yield paragraph(description)
    tables = {key: rows for key, value in fields.items() if (rows := _as_rows(value))}
    yield facts_html({key: value for key, value in fields.items() if key not in tables})
    for key, rows in tables.items():
        yield folded(f"{key} ({len(fields[key]):,})", rows_html(rows, len(fields[key])))


def _as_rows(value: Any) -> list[dict[str, Any]]:
    """The first rows of a list of records or of a mapping by name. Other values have none."""
    if isinstance(value, Mapping):
        return [{"name": name, "value": item} for name, item in islice(value.items(), _MOST_ROWS)]
    is_records = isinstance(value, tuple | list) and all(isinstance(item, BaseModel) for item in value[:1])
    return [_fields(item) for item in value[:_MOST_ROWS]] if is_records else []


def _result_facts(result: Any) -> dict[str, Any]:
    facts = {name: getattr(result, name) for name in _RESULT_FACTS if getattr(result, name) is not None}
    if result.bound_scope == "model":
        facts["bound_scope"] = "model"
    if result.withdrawn:
        facts["withdrawn"] = len(result.withdrawn)
    return facts


def result_repr(result: Any) -> str:
    return call_text("Result", {"problem": result.problem, **_result_facts(result)})


def result_html(result: Any) -> str:
    scope = " (for its own model only)" * (result.bound_scope == "model" and result.status != "feasible")
    return card(
        f"{result.problem}: {result.status.replace('_', ' ')}{scope}",
        *map(paragraph, filter(None, (result.reason, *result.withdrawn, *result.notes))),
        rows_html([_result_facts(result)]),
        rows_html([result.terms] if result.terms else []),
        *(() if result.solution is None else _sections(result.solution)),
    )


def card(title: str, *parts: str) -> str:
    # These classes keep Jupyter from typesetting what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore"><strong>{_text(title)}</strong>{"".join(parts)}</div>'


def paragraph(text: str) -> str:
    return f"<p>{_text(text, 10 * _MOST_CHARACTERS)}</p>"


def folded(title: str, body: str, *, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{_text(title)}</summary>{body}</details>"


def facts_html(facts: Mapping[str, Any]) -> str:
    rows = "".join(f"<tr><th>{_text(name)}</th>{_cell(value)}</tr>" for name, value in facts.items())
    return f"<table>{rows}</table>" if rows else ""


def rows_html(rows: Sequence[Mapping[str, Any]], count: int | None = None) -> str:
    """A table of the first rows, of `count` in all."""
    first = rows[:_MOST_ROWS]
    if not first:
        return ""
    columns = list(dict.fromkeys(column for row in first for column in row))[:_MOST_COLUMNS]
    head = "".join(f"<th>{_text(column)}</th>" for column in columns)
    body = "".join(f"<tr>{''.join(_cell(row.get(column)) for column in columns)}</tr>" for row in first)
    hidden = (count or len(rows)) - len(first)
    more = paragraph(f"… and {hidden:,} more") if hidden else ""
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"


def _cell(value: Any) -> str:
    if isinstance(value, int | float):
        return f"<td>{_brief(value)}</td>"
    if isinstance(value, tuple | list) and all(isinstance(item, str) for item in value):
        value = ", ".join(value[:_MOST_CHARACTERS])
    text = "" if value is None else value if isinstance(value, str) else _brief(value)
    return f'<td style="text-align: left">{_text(text, 2 * _MOST_CHARACTERS)}</td>'


def _text(text: str, most: int = _MOST_CHARACTERS) -> str:
    cut = text if len(text) <= most else f"{text[: most - 1]}…"
    return escape(printable(cut).encode(errors="backslashreplace").decode())
