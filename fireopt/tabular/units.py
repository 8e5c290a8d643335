"""Which unit a table states: in a heading, a setting, a column of units, or a title."""

import re
from collections.abc import Iterable
from itertools import chain

from fireopt.core.errors import shown
from fireopt.tabular.cells import text_of
from fireopt.tabular.headings import (
    SECONDS,
    UNCLEAR,
    is_no_time,
    is_unit_heading,
    measure_in,
    time_unit_in,
    words_of,
)
from fireopt.tabular.options import Options
from fireopt.tabular.paths import Steps
from fireopt.tabular.shapes import Shape
from fireopt.tabular.table import Table

# How many rows at the end of a table may be footnotes.
_FOOT_ROWS = 5


def stated_unit(heading: str, shape: Shape, options: Options, steps: Steps = ()) -> str | None:
    """The unit of time of the cells under a heading, from it or from the settings. Another unit must be the field's.

    Where the heading begins with the `steps` that it stands for, as `min_rest` does, those state no unit.
    """
    own_name = r"\W*_?".join(re.escape(word) for step in steps for word in re.findall(r"[^\W_]+", str(step)))
    said = re.sub(rf"(?i)^{own_name}", "field", heading) if own_name else heading
    if not shape.duration:
        if (shape.unit or shape.most == 1) and (measure := measure_in(said)) not in (None, shape.unit):
            wanted = f"in {shape.unit}" if shape.unit else "a share from 0 to 1"
            raise ValueError(f"{shown(heading)} is in {measure}, but must be {wanted}; convert its numbers")
        return None
    unit = None if is_no_time(said) else time_unit_in(said)
    if options.unit is None and unit == UNCLEAR:
        raise ValueError(f"the unit of {shown(heading)} is not clear; {options.how_to_state_unit()}")
    if options.unit in SECONDS and unit in SECONDS and unit != options.unit:
        setting = f"the setting `units.{options.name}`"
        raise ValueError(f"{shown(heading)} is in {unit}, but {setting} says {options.unit}")
    return None if options.unit == "none" else options.unit or unit


def unit_in_a_column(table: Table, unread: Iterable[int], options: Options) -> str | None:
    """The unit of time that a column such as `unit` gives to all rows."""
    for column in unread:
        if options.unit or not is_unit_heading(table.headings[column]):
            continue
        texts = set(filter(None, map(text_of, table.distinct(column)[0])))
        if any(len(words_of(text)) > 1 for text in texts):
            # These are names, such as those of rescue units.
            continue
        units = set(map(time_unit_in, texts))
        if any(map(is_no_time, texts)) or UNCLEAR in units or len(units) > 1:
            cure = (
                f"write each time with its own, as in `90 s`, and delete it, or {options.how_to_state_unit()}"
            )
            raise table.header_error(column, f"this column does not give one unit of time; {cure}")
        if unit := next(iter(units), None):
            return unit
    return None


def unit_in_prose(table: Table) -> str | None:
    """The unit that a table's name, title or footnote speaks of. Prose is never relied on, but it is not ignored."""
    last_rows = (list(filter(None, table.texts(at))) for at in range(len(table))[-_FOOT_ROWS:])
    footnotes = [texts[0] for texts in last_rows if len(texts) == 1 and " " in texts[0]]
    for text in (table.label, *chain.from_iterable(table.above.values()), *footnotes):
        # A short word counts only where a unit is expected, and `rush hour` has none.
        words = [word for word in words_of(text) if len(word) > 2 and word != "hour"]
        words += re.findall(r"(?i)(?:[(\[]|\bin |\bunits?: ?)(\w+)(?:[)\]]|\.?$)", text)
        if (unit := time_unit_in(" ".join(words))) in SECONDS:
            return unit
    return None


def require_unit_of_prose(table: Table, counted_in: str | None, options: Options) -> None:
    """Refuse plain times beside prose that speaks of another unit than the instance's, which is `counted_in`."""
    if counted_in and not options.unit and (unit := unit_in_prose(table)) not in (None, counted_in):
        cure = options.how_to_state_unit(str(unit))
        raise table.error(None, None, f"its name, title or footnote speaks of {unit}; {cure}")
