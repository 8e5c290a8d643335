"""The axes of a matrix: as a field declares them, and as a table's headings and labels name them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fireopt.core.limits import MAX_ITEMS, MAX_NUMBER
from fireopt.tabular.names import Names, folded, keyword, names_of


@dataclass(frozen=True)
class Axis:
    """One axis of a matrix: what an entry is called, and the earlier field that lists the entries.

    Without `field` the axis has any length above zero and is numbered from 1.

    Args:
        noun: What one entry is called, such as "station". It heads the column of labels in a table.
        field: The name of the list whose items the axis follows.
        first: The label of an extra entry before those of the list.
    """

    noun: str
    field: str | None = None
    first: str | None = None

    def labels(self, fields: Mapping[str, Any]) -> list[str] | None:
        if self.field is None:
            return None
        names = names_of(fields.get(self.field) or ())
        if self.first is None:
            return names
        # The extra label, such as `start`, goes in brackets if an item has the same name.
        first, taken = self.first, set(map(folded, names))
        while folded(first) in taken:
            first = f"({first})"
        return [first, *names]


class Grid:
    """What the reader needs to know of a matrix field. `fireopt.Matrix` adds its validation."""

    def __init__(
        self,
        *forms: tuple[Axis, ...],
        nullable: bool = False,
        unreachable: bool = False,
        durations: bool = False,
        rate: bool = False,
        most: float = MAX_NUMBER,
    ) -> None:
        self.forms = {len(form): form for form in forms}
        self.nullable = nullable
        self.unreachable = unreachable
        self.durations = durations
        self.rate = rate
        self.most = most


@dataclass(frozen=True)
class Dimension:
    """An axis of one instance. Without `labels` it is `numbered` from 1, or else takes any text as a key."""

    noun: str
    # What the heading of a column of its labels may be.
    keywords: frozenset[str]
    labels: Names | None = None
    numbered: bool = False
    has_first: bool = False

    def key(self, text: str) -> int | str | None:
        """A label's position from 0, or a mapping's key. None if the axis has no such label."""
        if self.labels:
            return self.labels.position(text)
        if not self.numbered:
            return text
        number = re.fullmatch(r"(\d{1,9})(?:[.,]00?)?", text)
        return int(number[1]) - 1 if number and 1 <= int(number[1]) <= MAX_ITEMS else None

    def label(self, key: int | str) -> int | str:
        return key if isinstance(key, str) else self.labels.all[key] if self.labels else key + 1


Form = tuple[Dimension, ...]


def dimensions_of(axes: Sequence[Axis], fields: Mapping[str, Any]) -> Form:
    """`fields` holds the instance's lists, of names or of named records."""
    words = [
        {axis.noun, axis.noun.split()[-1], f"{axis.noun} name", axis.field or axis.noun} for axis in axes
    ]
    if not any(axis.noun in ("from", "to") for axis in axes):
        for aliases, general in zip(words, [("from", "origin"), ("to", "destination")], strict=False):
            aliases.update(general)
    uses = Counter(word for aliases in words for word in aliases)
    return tuple(
        Dimension(
            axis.noun,
            frozenset(keyword(word) for word in aliases if uses[word] == 1 or word == axis.noun),
            None if axis.field is None else Names(axis.labels(fields) or ()),
            numbered=axis.field is None,
            has_first=axis.first is not None,
        )
        for axis, aliases in zip(axes, words, strict=True)
    )


def value_keywords(field: str) -> frozenset[str]:
    """What the heading of a long table's numbers may be: `value`, `travel_time` or `time`."""
    return frozenset({"value", keyword(field), field.rpartition("_")[2]})


IF_UNREACHABLE = (
    "if the pair cannot be travelled, write inf (null in JSON), or set `missing_pairs` to unreachable"
)
