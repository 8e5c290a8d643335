"""What the words of a heading say: its unit, its quantity, and which of our columns it stands for."""

import difflib
import re
import unicodedata
from collections.abc import Collection

from fireopt.core.durations import SECONDS_IN, UNIT_WORDS
from fireopt.tabular.axes import Dimension
from fireopt.tabular.names import keyword, one_typo_apart

SECONDS = SECONDS_IN | {"milliseconds": 0.001}
# What a heading states if it has a word for a unit, but not one that can be relied on.
UNCLEAR = "unclear"
_UNITS = {word: unit for word, unit in UNIT_WORDS.items() if word not in ("d", "day")} | {
    **dict.fromkeys(["ms", "msec", "msecs", "millis", "millisecond", "milliseconds", "毫秒"], "milliseconds"),
    **dict.fromkeys(["sek", "sekunden", "secondes", "segundos", "秒"], "seconds"),
    **dict.fromkeys(["minuten", "minutos", "mn", "分", "分钟"], "minutes"),
    **dict.fromkeys(["week", "weeks", "ns"], UNCLEAR),
    **dict.fromkeys(["stunden", "heures", "horas", "小时"], "hours"),
}
_CLOCKS = {"h:mm:ss": r"hh?\W?mm\W?ss", "h:mm": r"hh?\W?mm|h:min", "mm:ss": r"mm\W?ss|m:ss|min:sec"}
_TIME = {"time", "times", "traveltime", "drivetime", "duration", "durations"}
_COST = {"cost", "costs", "price"}
# Words that leave a travel time a travel time.
_NEUTRAL = {"total", "travel", "drive", "driving", "in", "mean", "median", "average", "avg", "p", "50"}
_NOT_TIME = {
    *("distance", "distances", "dist", "length", "speed", "per", "mph", "kmh", "kph"),
    *("m", "km", "mi", "miles", "ft", "feet", "meters", "metres", "kilometers", "kilometres"),
}
# The other units that fields have, and those that they could be mistaken for.
_MEASURES = {
    "km/h": r"km ?/? ?h|kph",
    "litres": r"l|lit(re|er)s?",
    "degrees Celsius": r"c|celsius",
    "degrees": r"deg|degrees|dd",
    "radians": r"rad|radians",
    "mph": r"mph",
    "knots": r"kn|kts?|knots",
    "m/s": r"m s|mps",
    "gallons": r"gal|gallons?",
    "cubic metres": r"m 3",
    "degrees Fahrenheit": r"f|fahrenheit",
    "percent": r"pct|percent",
}
_TOTALS = frozenset(
    {
        *("total", "totals", "subtotal", "sum", "all", "overall", "mean", "average"),
        *("gesamt", "summe", "gesamtergebnis", "totaal", "totale", "итого", "合计", "总计", "合計"),
    }
)
_BESIDE_TOTALS = frozenset({"grand", "sub", "row", "column", "general", "of"})
_ENDS = {"from": "from|origin|orig|source|src|start|input|o", "to": "to|destination|dest|dst|target|end|d"}


def words_of(heading: str) -> list[str]:
    """`Total_TravelTime (s)` has the words total, travel, time and s."""
    text = unicodedata.normalize("NFKC", heading[:200])
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+|[^\W\da-zA-Z_]+", text)]


def time_unit_in(heading: str) -> str | None:
    """The unit of time that a heading states anywhere: a key of `SECONDS`, a clock such as "mm:ss", or `UNCLEAR`."""
    for clock, pattern in _CLOCKS.items():
        if re.search(rf"(?i)(?<![a-z])({pattern})(?![a-z])", heading):
            return clock
    words = words_of(re.sub(r"(?i)(time|duration)(?=sec|min|hour|hr)", r"\1 ", heading))
    stated = set()
    for position, word in enumerate(words):
        before = words[position - 1] if position else ""
        if word in _UNITS:
            # In `min_time`, `time_24h` and `rush_hour_time` the word is no unit, and in `time_10min` it may be.
            is_minimum = word == "min" and bool(_TIME.intersection(words[position + 1 :]))
            is_doubtful = is_minimum or before.isdecimal() or (word == "hour" and before not in _TIME)
            stated.add(UNCLEAR if is_doubtful and before != "50" else _UNITS[word])
    return None if not stated else stated.pop() if len(stated) == 1 else UNCLEAR


def measure_in(heading: str) -> str | None:
    """The unit other than time that a heading ends in, such as "km/h"."""
    text = " ".join(words_of(heading.replace("%", " percent").replace("(°)", " deg")))
    return next((unit for unit, pattern in _MEASURES.items() if re.search(rf" ({pattern})$", text)), None)


def without_unit(heading: str) -> str:
    """A heading without what may be a unit at its end: `flown (min)` and `flown_in_min` are `flown`."""
    pattern = r"\s*[(\[（][^(\[（]*[)\]）]$|[ _](in[ _])?(km[ _/]?h|[^ _.]+)$|(?<=[a-z])[A-Z][a-z]+$"
    return re.sub(pattern, "", heading, count=1)


def is_unit_heading(heading: str) -> bool:
    return keyword(heading) in ("unit", "units", "timeunit", "timeunits", "uom")


def is_no_time(heading: str) -> bool:
    """Whether a heading speaks of a distance or a speed."""
    return bool(_NOT_TIME.intersection(words_of(heading)))


def mentions_quantity(heading: str, field: str, *, is_time: bool) -> bool:
    """Whether a heading has a word for a field's kind of quantity, as `walk_time` has."""
    words = set(words_of(heading))
    if is_time:
        is_other = bool(words & {"departure", "arrival"}) or is_no_time(heading) or is_unit_heading(heading)
        return bool(words & _TIME or words & _UNITS.keys()) and not is_other
    return field.endswith("cost") and bool(words & _COST)


def names_quantity(heading: str, field: str, *, is_time: bool) -> bool:
    """Whether a heading is a synonym for a field: each of its words is one for its quantity, or for a unit."""
    known = _NEUTRAL | {"value", *words_of(field)}
    known |= _TIME | _UNITS.keys() | {"hh", "mm", "ss"} if is_time else _COST
    return set(words_of(heading)) <= known and mentions_quantity(heading, field, is_time=is_time)


def names_axis(heading: str, dimension: Dimension) -> bool:
    """Whether a heading is a synonym for an axis's labels, as `from_id` and `StationName` are."""
    stems = "|".join(_ENDS.get(word, re.escape(word)) for word in dimension.keywords)
    return bool(re.fullmatch(rf"({stems})(point|zone)?(id|name|code|no)?", keyword(heading)))


def near_miss(heading: str, known: Collection[str], absent: Collection[str]) -> str | None:
    """The known heading that this one was probably meant for. Those that are `absent` are matched more freely."""
    whole, stem = keyword(heading), keyword(re.split(r"[.:\[(]", heading)[0])
    if whole in ("altitude", "height"):
        return None
    for name in known:
        word = keyword(name)
        if one_typo_apart(stem, word):
            return name
        is_alike = whole.startswith(word) or difflib.SequenceMatcher(None, stem[:100], word).ratio() >= 0.8
        has_unit_first = whole.endswith(word) and time_unit_in(heading[: -len(name)])
        if name in absent and len(word) > 3 and (is_alike or has_unit_first):
            return name
    return None


def is_total(name: str) -> bool:
    """Whether a name is what totals are called, such as `Grand Total:` or pandas' `All`."""
    return mentions_total(name) and set(words_of(name)) <= _TOTALS | _BESIDE_TOTALS


def mentions_total(name: str) -> bool:
    """Whether a name has such a word among others, as `Total calls` and `All Saints` have."""
    return not _TOTALS.isdisjoint(words_of(name))
