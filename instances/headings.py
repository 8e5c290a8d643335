"""What the headings of other programs' tables stand for, be they files, layers or DataFrames."""

import difflib
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from fireopt.core.durations import UNIT_WORDS
from fireopt.core.errors import InputError, listed, shown
from fireopt.instances.axes import Dimension, Form, value_keywords
from fireopt.instances.labels import keyword, one_typo_apart

# How many rows of a long table show what its columns hold.
SAMPLE_ROWS = 5000
# Best first. `{}` is what an item of the list is called.
_SYNONYMS = {
    "name": ("{}name", "{}id", "{}", "id", "objectid", "fid"),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
}
_NO_TYPOS = ("altitude", "height")
_ENDS = {"from": "from|origin|orig|source|src|start|input|o", "to": "to|destination|dest|dst|target|end|d"}
_WORDS_FOR = {
    "time": {"time", "traveltime", "drivetime", "duration", "minutes", "mins", "seconds", "secs", "hours"},
    "cost": {"cost", "price"},
    "distance": {"distance", "dist", "length", "km", "kilometers", "kilometres", "miles", "meters", "metres"},
}


def with_synonyms(headings: Mapping[int, str], fields: Collection[str], listing: str) -> dict[int, str]:
    """The headings of the list called `listing`, with `lat`, `id` and the like in place of absent fields."""
    columns = {keyword(heading): column for column, heading in reversed(list(headings.items()))}
    roles, noun = dict(headings), keyword(listing).removesuffix("s")
    for field, synonyms in _SYNONYMS.items():
        found = [word for word in (synonym.format(noun) for synonym in synonyms) if word in columns]
        if found and field in fields and field not in columns:
            roles[columns[found[0]]] = field
    return roles


def near_miss(heading: str, known: Collection[str], absent: Collection[str]) -> str | None:
    """The known heading that this one was probably meant for. Those that are `absent` are matched more freely."""
    whole, stem = keyword(heading), keyword(re.split(r"[.:\[(]", heading)[0])
    if whole in _NO_TYPOS:
        return None
    for name in known:
        word = keyword(name)
        if one_typo_apart(stem, word):
            return name
        is_alike = whole.startswith(word) or difflib.SequenceMatcher(None, stem[:100], word).ratio() >= 0.8
        if name in absent and len(word) > 3 and is_alike:
            return name
    return None


def unit_in(heading: str) -> str | None:
    """The unit of time that a heading such as `Total_Minutes` or `duration (s)` ends in."""
    words = _words(heading)
    return UNIT_WORDS.get(words[-1]) if words and words[-1] != "d" and words != ["min"] else None


def is_distance(heading: str) -> bool:
    words = set(_words(heading))
    return bool(words & _WORDS_FOR["distance"]) and not (words & _WORDS_FOR["time"] or unit_in(heading))


class Column(NamedTuple):
    heading: str
    # The distinct texts in its first rows.
    sample: Collection[str]


class UnclearColumnsError(InputError):
    """Several columns could play one `role`, or none could while the others are clear."""

    def __init__(self, role: str, headings: Sequence[str]) -> None:
        choice = f"could be any of {listed(headings)}" if headings else "is missing"
        super().__init__(f"the column for {role!r} {choice}")
        self.role = role


def long_columns(
    columns: Mapping[int, Column], forms: Sequence[Form], field: str
) -> tuple[Form, list[int], int] | None:
    """The form of a long table, its column of labels for each axis, and that of its values.

    A heading that says what its column is counts first, and then what the column holds. None if this is no long
    table.
    """
    unclear = None
    for form in sorted(forms, key=len, reverse=True):
        try:
            labels = _label_columns(columns, form, field)
        except UnclearColumnsError as error:
            unclear = error
            continue
        if labels is not None:
            others = {at: column for at, column in columns.items() if at not in labels}
            _refuse_mistakes(columns, form, field)
            return form, labels, _value_column(others, field)
    if unclear:
        raise unclear
    return None


def _label_columns(columns: Mapping[int, Column], form: Form, field: str) -> list[int] | None:
    free = {at: column for at, column in columns.items() if _value_rank(column.heading, field) is None}
    chosen: dict[int, int] = {}
    tied: dict[int, list[int]] = {}
    for fits in (_is_headed_by_noun, _is_headed_as_ours, _is_headed_as_others, _holds_labels):
        # A second round lets one axis's choice break another's tie.
        for axis, dimension in 2 * list(enumerate(form)):
            found = [at for at, column in free.items() if axis not in chosen and fits(column, dimension)]
            found = [at for at in found if at in tied.get(axis, found)]
            rivals = [d for other, d in enumerate(form) if other != axis and other not in chosen]
            if len(found) == 1 and not any(fits(free[found[0]], rival) for rival in rivals):
                chosen[axis] = found[0]
                del free[found[0]]
            elif found:
                tied[axis] = found
    unmatched = [axis for axis in range(len(form)) if axis not in chosen]
    if len(columns) <= len(form) or any(axis not in tied for axis in unmatched):
        return None
    for axis in unmatched:
        raise UnclearColumnsError(form[axis].noun, [columns[at].heading for at in tied[axis]])
    return [chosen[axis] for axis in range(len(form))]


def heads(heading: str, dimension: Dimension) -> bool:
    """Whether a heading says that its column holds an axis's labels."""
    return _is_headed_as_others(Column(heading, ()), dimension)


def _is_headed_by_noun(column: Column, dimension: Dimension) -> bool:
    return keyword(column.heading) == keyword(dimension.noun)


def _is_headed_as_ours(column: Column, dimension: Dimension) -> bool:
    return keyword(column.heading) in dimension.keywords


def _is_headed_as_others(column: Column, dimension: Dimension) -> bool:
    stems = "|".join(_ENDS.get(word, re.escape(word)) for word in dimension.keywords)
    pattern = rf"({stems})(node|point|zone)?(id|oid|fid|vid|name|code|no)?"
    return bool(re.fullmatch(pattern, keyword(column.heading)))


def _holds_labels(column: Column, dimension: Dimension) -> bool:
    if not dimension.labels:
        return False
    known = sum(dimension.key(text) is not None for text in column.sample)
    return 2 * known > min(len(column.sample), len(dimension.labels.all))


def _value_rank(heading: str, field: str) -> int | None:
    """Lowest for a heading of ours, then others' words for the field's quantity, then for other quantities."""
    if keyword(heading) in value_keywords(field):
        return -1 if keyword(heading) == "value" else 0
    words = set(_words(heading))
    ranks = [1 if field.endswith(kind) else 2 for kind, usual in _WORDS_FOR.items() if words & usual]
    return None if words & {"departure", "arrival"} else min(ranks, default=None)


def _value_column(columns: Mapping[int, Column], field: str) -> int:
    ranks = {at: _value_rank(column.heading, field) for at, column in columns.items()}
    best = min((rank for rank in ranks.values() if rank is not None), default=None)
    found = [at for at, rank in ranks.items() if rank == best]
    if len(found) != 1:
        raise UnclearColumnsError("value", [columns[at].heading for at in found])
    return found[0]


def _refuse_mistakes(columns: Mapping[int, Column], form: Form, field: str) -> None:
    known = [*(dimension.noun for dimension in form), "value", field]
    for heading, _ in columns.values():
        is_ours = any(keyword(heading) in dimension.keywords for dimension in form)
        if not is_ours and (meant := near_miss(heading, known, ())):
            raise InputError(f"unknown column {shown(heading)}; did you mean {meant!r}?")


def _words(heading: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", heading)]
